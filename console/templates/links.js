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
  // A map or a grid of links is one stop for Tab, and the arrow keys move to the nearest link in their direction.
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const middle = (link) => {
    const box = link.getBoundingClientRect();
    return [box.left + Math.min(box.width, 20) / 2, box.top + box.height / 2];
  };
  document.addEventListener("keydown", (event) => {
    const group = event.target.closest?.(".bsli .by-arrows"), arrow = ARROWS[event.key];
    if (!group || !arrow || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [x, y] = middle(event.target);
    let nearest = event.target, least = Infinity;
    for (const link of group.querySelectorAll("a")) {
      const [right, down] = middle(link).map((place, axis) => place - [x, y][axis]);
      const ahead = right * arrow[0] + down * arrow[1], aside = Math.abs(right * arrow[1] + down * arrow[0]);
      if (ahead > 4 && ahead + 20 * aside < least) [nearest, least] = [link, ahead + 20 * aside];
    }
    event.target.tabIndex = -1;
    nearest.tabIndex = 0;
    nearest.focus();
  });
  // Each page and each trace is to be read from its top, wherever the last one was left.
  let title;
  new MutationObserver(() => {
    const now = document.querySelector("h1")?.textContent;
    if (now && now !== title) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
    title = now ?? title;
    // Streamlit's subheaders are of the third level, and here they follow the title.
    for (const heading of document.querySelectorAll("h3:not([aria-level])")) heading.ariaLevel = 2;
  }).observe(document.body, { childList: true, subtree: true, characterData: true });
}
