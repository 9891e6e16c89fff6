// What a tab remembers across reloads: the keys to its work on the server, and a backup of the settings.

const NAME = "bmcm";
// Enough for a few reloads in a row that the server did not answer.
const MOST_KEYS = 5;
let latest = null;
let hasArrived = false;

// A browser may forbid storage. The tab then still survives a lost connection, but not a reload.
function recall() {
  try {
    return JSON.parse(sessionStorage.getItem(NAME)) ?? latest;
  } catch {
    return latest;
  }
}

function store(memory) {
  latest = memory;
  try {
    sessionStorage.setItem(NAME, JSON.stringify(memory));
  } catch {
    // Without storage, `latest` is all that the tab remembers.
  }
}

export function remember(key, backup) {
  hasArrived = true;
  store({ keys: [key], backup });
}

export function introduction(key) {
  const { keys = [], backup = null } = recall() ?? {};
  // Until the server has answered, the work may be under the new key or an earlier one.
  store({ keys: [...new Set([key, ...keys])].slice(0, MOST_KEYS), backup });
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  return { earlier: keys, backup, query: location.search.slice(1), isEntered: !hasArrived && !isReload };
}
