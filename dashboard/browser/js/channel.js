// Sends the user's actions to Python. One batch is under way at a time, so a drag never queues up stale values.

const PATIENCE_MS = 400;
const LATE_MS = 3000;
const REST_MS = 200;

export const channel = {
  // The key to this page's work on the server.
  client: crypto.getRandomValues(new Uint32Array(4)).join("-"),
  unanswered: [],
  last: 0,
  sent: 0,
  answered: 0,
  posts: 0,
  timer: 0,
  lateTimer: 0,
  restTimer: 0,
  actedAt: 0,
  post: null,
  postDrag: null,
  wasQuick: false,
};

export function isIdle() {
  return channel.answered >= channel.last;
}

function onLate() {
  document.body.dataset.late = "";
  // Streamlit drops the rerun of a fragment that it no longer knows.
  if (channel.wasQuick) post();
}

function expectAnswer() {
  if (!isIdle()) channel.lateTimer ||= setTimeout(onLate, LATE_MS);
}

// Streamlit may merge two reruns into one, or drop one, so every batch repeats what has not been answered.
// A drag takes the quick way only while the server is free, since a fragment cannot interrupt a run.
export function post(hello = null, isServerFree = false) {
  channel.sent = channel.last;
  const actions = [...channel.unanswered];
  const isDragging = actions.length > 0 && actions.every((action) => action.isDrag);
  channel.wasQuick = isDragging && isServerFree && channel.postDrag !== null;
  const batch = { client: channel.client, number: ++channel.posts, actions, isDragging, hello };
  (channel.wasQuick ? channel.postDrag : channel.post)("batch", batch);
  expectAnswer();
}

function flush() {
  clearTimeout(channel.timer);
  channel.timer = 0;
  if (channel.sent !== channel.last) post(null, channel.answered >= channel.sent);
}

// Streamlit drops what is sent without a connection, and does not ask what has changed once it has one again.
export function watchConnection() {
  const app = document.querySelector("[data-test-connection-state]");
  new MutationObserver(() => {
    const isConnected = app.dataset.testConnectionState === "CONNECTED";
    document.body.toggleAttribute("data-offline", !isConnected);
    if (isConnected) post();
  }).observe(app, { attributeFilter: ["data-test-connection-state"] });
}

export function send(action, target, value, { replaces = false, isDrag = false } = {}) {
  clearTimeout(channel.restTimer);
  channel.actedAt = performance.now();
  const newest = channel.unanswered.at(-1);
  if (newest?.action === "rest" || (replaces && newest?.action === action && newest.target === target)) {
    channel.unanswered.pop();
  }
  channel.unanswered.push({ number: ++channel.last, action, target, value: String(value), isDrag });
  document.body.dataset.busy = "";
  if (channel.answered >= channel.sent) flush();
  // A new batch interrupts the run in progress: that is how slow work gives way.
  else channel.timer ||= setTimeout(flush, PATIENCE_MS);
}

export function catchUpAtRest() {
  clearTimeout(channel.restTimer);
  channel.restTimer = setTimeout(() => send("rest", "", ""), channel.actedAt + REST_MS - performance.now());
}

export function acknowledge(client, number) {
  clearTimeout(channel.lateTimer);
  channel.lateTimer = 0;
  delete document.body.dataset.late;
  if (client === channel.client) channel.answered = Math.max(channel.answered, number);
  channel.unanswered = channel.unanswered.filter((action) => action.number > channel.answered);
  if (channel.answered >= channel.sent) flush();
  expectAnswer();
}
