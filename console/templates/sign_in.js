// Streamlit ends every sign-in on the first page. So the tab remembers where the button was pressed, and the next load
// goes back there. A sign-in that was cancelled returns too, so that the link is still there for a second try.
if (!window.bsliSignIn) {
  window.bsliSignIn = true;
  const KEY = "bsli-asked-for", PATIENCE_MS = 10 * 60 * 1000;
  // The path below the console's own, or null for an address that is not one of its pages.
  const pageOf = (url) => {
    const isOwn = url.origin === location.origin && `${url.pathname}/`.startsWith(`${window.bsliBasePath}/`);
    const page = url.pathname.slice(window.bsliBasePath.length + 1);
    return isOwn && /^[\w-]*$/.test(page) ? page : null;
  };
  document.addEventListener("click", (event) => {
    if (!event.target.closest(".st-key-sign_in button")) return;
    try {
      sessionStorage.setItem(KEY, JSON.stringify({ address: location.href, at: Date.now() }));
    } catch {
      // Where storage is forbidden, sign-in still works and ends on the first page.
    }
  }, true);
  try {
    const remembered = sessionStorage.getItem(KEY);
    sessionStorage.removeItem(KEY);
    if (remembered) {
      const { address, at } = JSON.parse(remembered), asked = new URL(address);
      // By now Streamlit may have changed the address that was loaded.
      const [load] = performance.getEntriesByType("navigation"), loaded = new URL(load.name);
      const isReturn = load.type === "navigate" && pageOf(loaded) === "" && !loaded.search;
      const isElsewhere = pageOf(asked) !== null && (pageOf(asked) || asked.search);
      if (isReturn && isElsewhere && PATIENCE_MS > Date.now() - at) location.replace(asked);
    }
  } catch {
    // A memory that cannot be read is no memory.
  }
}
