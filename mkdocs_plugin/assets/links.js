/* Follows the names in formulas, and opens the tab or the details that hold a link's target.
   Instant navigation runs this again on each page. */
(() => {
  const openAround = (target) => {
    for (let holder = target.parentElement; holder; holder = holder.parentElement) {
      if (holder.matches("details")) holder.open = true;
      if (holder.matches(".tabbed-block")) {
        const place = [...holder.parentElement.children].indexOf(holder);
        holder.closest(".tabbed-set").querySelectorAll(":scope > input")[place]?.click();
      } else if (holder.matches(".tabbed-set > label + .tabbed-content")) {
        holder.previousElementSibling.control?.click();
      }
    }
  };

  const targetOf = (hash) => {
    try {
      return document.getElementById(decodeURIComponent(hash.slice(1)));
    } catch {
      return null;
    }
  };

  const reveal = async (hash) => {
    const target = targetOf(hash);
    if (!target) return;
    if (target.closest(".derivgen, .derivgen-math") && !target.checkVisibility()) {
      openAround(target);
      target.scrollIntoView();
    }
    /* The font changes the height of all that is above. If the page has moved since, the reader or browser did it. */
    const from = scrollY;
    if (document.fonts.status === "loaded") return;
    await document.fonts.ready;
    if (scrollY === from) target.scrollIntoView();
  };

  reveal(location.hash);
  if (window.derivgenLinks) return;
  window.derivgenLinks = true;

  /* A renderer's work has no links, so the point is looked up in the MathML that it stands for. */
  const nameUnder = ({ target, clientX, clientY }) => {
    const source = target.closest(".derivgen-source");
    if (!source) return target.closest(".derivgen math [href]");
    const mathml = source.nextElementSibling;
    const from = source.getBoundingClientRect();
    mathml.style.display = "inline-flex";
    const to = mathml.getBoundingClientRect();
    const x = to.left + ((clientX - from.left) / from.width) * to.width;
    const y = to.top + ((clientY - from.top) / from.height) * to.height;
    const distance = (name) => {
      const { left, right, top, bottom } = name.getBoundingClientRect();
      return Math.hypot(Math.max(left - x, x - right, 0), Math.max(top - y, y - bottom, 0));
    };
    const near = [...mathml.querySelectorAll("[href]")].filter((name) => distance(name) < 6);
    near.sort((a, b) => distance(a) - distance(b));
    mathml.style.display = "";
    return near[0];
  };

  let pressed;
  document.addEventListener("pointerdown", (event) => (pressed = event));
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (link instanceof HTMLAnchorElement) {
      if (link.pathname === location.pathname) reveal(link.hash);
      return;
    }
    const isDrag = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4;
    const name = !isDrag && nameUnder(event);
    if (!name) return;
    event.preventDefault();
    getSelection().removeAllRanges();
    /* By way of a real link, which the theme can take over. */
    const follower = Object.assign(document.createElement("a"), { href: name.getAttribute("href") });
    document.body.appendChild(follower).click();
    follower.remove();
  });
  addEventListener("hashchange", () => reveal(location.hash));
})();
