// A plain link would load the page anew, and a new session forgets the reviewer's name. So a click on one of the
// console's own links goes through the browser's history, which Streamlit follows. A new tab still works as usual.
if (!window.bsliLinks) {
  window.bsliLinks = true;
  document.addEventListener("click", (event) => {
    const link = event.target.closest(".bsli a[href^='./']");
    if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    history.pushState({}, "", link.href);
    dispatchEvent(new PopStateEvent("popstate"));
  });
  // The second half of a double click on Save would land on the next state's form.
  const dropSecondClick = (event) => {
    if (event.detail > 1 && event.target.closest(".st-key-review_panel [data-testid=stFormSubmitButton]")) {
      event.stopPropagation();
    }
  };
  document.addEventListener("click", dropSecondClick, true);
  // Each page and each trace is to be read from its top, wherever the last one was left.
  let title;
  new MutationObserver(() => {
    const now = document.querySelector("h1")?.textContent;
    if (now && now !== title) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
    title = now ?? title;
  }).observe(document.body, { childList: true, subtree: true, characterData: true });
}
