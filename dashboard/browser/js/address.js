// Keeps the scenario in the address bar. Streamlit's own query API would add a history entry for every slider step.

// Browsers ignore pages that rewrite their address many times a second.
const PAUSE_MS = 350;
// Those parameters that say how the page is framed.
const embedding = location.search.slice(1).split("&").filter((each) => /^embed(_options)?=/i.test(each));
const address = { query: "", timer: 0, written: -Infinity };

function writeAddress() {
  address.timer = 0;
  if (location.search.slice(1) === address.query) return;
  address.written = performance.now();
  history.replaceState(history.state, "", address.query ? `?${address.query}` : location.pathname);
}

export function showInAddress(query) {
  address.query = [...embedding, query].filter(Boolean).join("&");
  const wait = address.written + PAUSE_MS - performance.now();
  if (wait <= 0) writeAddress();
  else address.timer ||= setTimeout(writeAddress, wait);
}
