/* Shows the copy buttons and makes them work. Instant navigation runs this again on each page. */
(() => {
  const page = document.documentElement;
  if (page.classList.contains("derivgen-scripted")) return;
  page.classList.add("derivgen-scripted");

  /* The clipboard API is missing on plain http, and some frames forbid it. */
  const copyBySelection = (text, button) => {
    const field = document.createElement("textarea");
    field.value = text;
    field.style.cssText = "position:fixed;top:0;opacity:0";
    document.body.append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    button.focus();
    return copied;
  };

  document.addEventListener("click", async (event) => {
    const button = event.target.closest?.(".derivgen-copy, .derivgen-copy-result");
    if (!button) return;
    const { latex, done } = button.dataset;
    try {
      await navigator.clipboard.writeText(latex);
    } catch {
      if (!copyBySelection(latex, button)) return;
    }
    const label = (button.dataset.label ??= button.textContent);
    button.textContent = done;
    setTimeout(() => (button.textContent = label), 1500);
  });
})();
