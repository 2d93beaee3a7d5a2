/* Copies a selection that holds formulas as LaTeX: bare if it is mathematics alone, and between dollars among prose. */
(() => {
  if (window.derivgenSelection) return;
  window.derivgenSelection = true;

  const FORMULA = ".derivgen-math";
  const UNCOPIED = "button, .derivgen-number, .derivgen-diagram";
  const isShown = (element) => getComputedStyle(element).display === "contents" || element.checkVisibility();
  const selectedText = (node, range) => {
    const part = document.createRange();
    part.selectNodeContents(node);
    if (node.contains(range.startContainer)) part.setStart(range.startContainer, range.startOffset);
    if (node.contains(range.endContainer)) part.setEnd(range.endContainer, range.endOffset);
    return part.toString();
  };
  /* A selection often ends at the very start of the next element. */
  const isTouched = (element, range) =>
    range.intersectsNode(element) &&
    isShown(element) &&
    (element.contains(range.commonAncestorContainer) ||
      getSelection().containsNode(element) ||
      selectedText(element, range) !== "");
  const touched = (root, selector, range) => [...root.querySelectorAll(selector)].filter((e) => isTouched(e, range));
  const texOf = (formula) => formula.dataset.tex.replace(/^\{\}|(?<=^\{\}[^{}]*)\{\}$/g, "");

  /* A whole side has LaTeX of its own, free of the breaks that made it fit. */
  const sideOf = (row, selector, range) =>
    touched(row, selector, range).flatMap((side) => {
      const terms = touched(side, FORMULA, range);
      return terms.length === side.children.length ? side.dataset.tex : terms.map(texOf);
    });

  const SIGNS = { "\\": "$\\backslash$", "~": "$\\sim$", "^": "$\\hat{}$" };
  const escaped = (prose) => prose.replace(/[\\~^#$%&_{}]/g, (sign) => SIGNS[sign] ?? `\\${sign}`);

  const lineOf = (row, range) => {
    const relation = touched(row, `.derivgen-right > ${FORMULA}`, range).map(texOf);
    const words = touched(row, ".derivgen-reason", range).flatMap((reason) => partsOf(reason, range));
    return {
      left: sideOf(row, ".derivgen-left", range).join(" "),
      right: [...relation, ...sideOf(row, ".derivgen-terms", range)].join(" "),
      reason: written(words.map((part) => (typeof part === "string" ? escaped(part) : part))),
    };
  };

  /* Empty if nothing but a reason is selected, which is then prose. */
  const linesOf = (group, range) => {
    const all = touched(group, ".derivgen-row", range).map((row) => lineOf(row, range));
    const lines = all.filter(({ left, right }) => left || right);
    const [align, gap] = lines.length > 1 ? ["&", "&&"] : ["", "\\quad"];
    const rows = lines.map(({ left, right, reason }) =>
      `${left} ${align}${right} ${reason && `${gap} \\text{${reason}}`}`.trim(),
    );
    return align ? `\\begin{aligned}\n${rows.join(" \\\\\n")}\n\\end{aligned}` : rows.join("");
  };

  /* Strings of prose, formulas as {tex, block}, and null for the edge of a block. */
  const partsOf = (node, range) => {
    if (!range.intersectsNode(node)) return [];
    if (node instanceof Text) {
      const text = selectedText(node, range);
      return [node.parentElement.closest("pre") ? text : text.replace(/\s+/g, " ")];
    }
    if (!(node instanceof Element) || node.matches(UNCOPIED) || !isShown(node)) return [];
    if (node.matches(FORMULA))
      return isTouched(node, range) ? [{ tex: texOf(node), block: node.matches(".derivgen-block") }] : [];
    const tex = node.matches(".derivgen-group") && linesOf(node, range);
    if (tex) return [{ tex, block: true }];
    const parts = [...node.childNodes].flatMap((child) => partsOf(child, range));
    const display = getComputedStyle(node).display;
    if (display === "table-cell") return [...parts, "\t"];
    return /^(inline|contents)/.test(display) && !node.matches("br") ? parts : [null, ...parts, null];
  };

  const spelled = (part) => {
    if (part === null) return "\0";
    if (typeof part === "string") return part;
    return part.block ? `\0$$\n${part.tex}\n$$\0` : `$${part.tex}$`;
  };
  const written = (parts) =>
    parts
      .map(spelled)
      .join("")
      .replace(/ *\0[\0 ]*/g, "\n\n")
      .trim();

  document.addEventListener("copy", (event) => {
    const selection = getSelection();
    if (!selection.rangeCount || event.target.closest?.("input, textarea, [contenteditable]")) return;
    const range = selection.getRangeAt(0).cloneRange();
    /* Firefox splits a selection around what cannot be selected. */
    const last = selection.getRangeAt(selection.rangeCount - 1);
    range.setEnd(last.endContainer, last.endOffset);
    const common = range.commonAncestorContainer;
    const element = common instanceof Element ? common : common.parentElement;
    const parts = partsOf(element.closest(".derivgen-group") ?? element.closest(FORMULA) ?? element, range);
    if (!parts.some((part) => part?.tex)) return;
    const [first, ...others] = parts.filter((part) => part?.tex ?? part?.trim());
    event.clipboardData.setData("text/plain", others.length ? written(parts) : first.tex);
    event.preventDefault();
  });
})();
