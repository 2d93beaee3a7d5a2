/* Keeps the solutions that the reader has not opened out of print. Some themes open every <details> for it. */
(() => {
  let isPrinting = false;
  const note = (details) => {
    if (!isPrinting && !matchMedia("print").matches) details.classList.toggle("derivgen-unopened", !details.open);
  };
  for (const details of document.querySelectorAll("details:is(.derivgen-reveal, .derivgen-code)")) {
    note(details);
    details.addEventListener("toggle", () => note(details));
  }
  addEventListener("beforeprint", () => (isPrinting = true));
  addEventListener("afterprint", () => (isPrinting = false));
})();
