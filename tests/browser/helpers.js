/* What the tests' expressions may call. */

const shown = (selector, root = document) =>
  [...root.querySelectorAll(selector)].filter((element) => element.checkVisibility({ visibilityProperty: true }));
const area = (element) => element.getBoundingClientRect();
const centred = (element) => (element?.scrollIntoView({ block: "center", behavior: "instant" }), element);
const fontsAreLoaded = () => area(document.body) && document.fonts.status === "loaded";

/* What the address names, once it is in view. Instant navigation swaps the content, and so can lose `:target`. */
function arrivedAt() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  return target && area(target).top >= 0 && area(target).top < innerHeight ? target : null;
}

function textField() {
  const field = document.body.appendChild(document.createElement("textarea"));
  field.style.cssText = "position:fixed;top:50%";
  field.focus();
  return field;
}

const outsideRequests = () =>
  performance
    .getEntriesByType("resource")
    .map((entry) => entry.name)
    .filter((url) => url.startsWith("http") && !url.startsWith(location.origin));

const scrolls = (element) =>
  getComputedStyle(element).overflowX !== "visible" && element.scrollWidth > element.clientWidth + 1;
const sameLine = (a, b) => area(a).top < area(b).bottom - 4 && area(b).top < area(a).bottom - 4;
const texOf = (elements) => elements.map((element) => element.dataset.tex);

function contrast(element) {
  const pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const brightness = (...colours) => {
    for (const colour of ["white", ...colours]) {
      pen.fillStyle = colour;
      pen.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((c) => (c / 255) ** 2.2);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = (e) => (e ? [...behind(e.parentElement), getComputedStyle(e).backgroundColor] : []);
  const ratio = brightness(...behind(element), getComputedStyle(element).color) / brightness(...behind(element));
  return Math.max(ratio, 1 / ratio);
}

/* What is wrong with the derivations on a page. Each formula must show once, as `typeset`. */
function faults(typeset = "math") {
  const found = [];
  const page = document.documentElement;
  const fault = (what, element) => found.push(`${what}: ${element.textContent.trim().slice(0, 80)}`);
  if (page.scrollWidth > page.clientWidth) found.push("the page scrolls sideways");
  const hasFont = [...document.fonts].some((font) => font.family.includes("derivgen") && font.status === "loaded");
  if (typeset === "math" && shown(".derivgen math").length && !hasFont) found.push("the font is not loaded");
  for (const formula of shown(".derivgen-math")) {
    const parts = shown("math, mjx-container, .katex", formula);
    const outer = parts.filter((part) => !parts.some((other) => other !== part && other.contains(part)));
    if (outer.length !== 1 || !outer[0].matches(typeset) || !area(formula).width) fault("not typeset once", formula);
    if (shown(".arithmatex", formula).length && typeset === "math") fault("TeX shows", formula);
  }
  for (const root of shown(".derivgen")) {
    const edge = area(root).right;
    if (edge > page.clientWidth) fault("leaves the page", root);
    for (const part of shown(".derivgen-right, .derivgen-left, .derivgen-reason, .derivgen-number, p", root)) {
      const isTable = shown(".derivgen-math", part).some((formula) => /bmatrix|cases/.test(formula.dataset.tex));
      if (area(part).right > edge + 1) fault("sticks out", part);
      else if (scrolls(part) && !isTable) fault("scrolls", part);
    }
    for (const side of shown(".derivgen-right", root))
      if (shown(".derivgen-terms", side).length !== 1) fault("has no one form", side);
    for (const group of shown(".derivgen-group", root)) {
      const rows = shown(".derivgen-row:not(.derivgen-alone)", group).filter(
        (row) => getComputedStyle(row).display === "grid",
      );
      if (new Set(rows.map((row) => area(row.querySelector(".derivgen-right")).left)).size > 1)
        fault("not aligned", group);
    }
    for (const text of [".derivgen-reason", ".derivgen-terms"].flatMap((kind) => shown(kind, root).slice(0, 1)))
      if (contrast(text) < 4.5) fault("too faint", text);
  }
  return found;
}
