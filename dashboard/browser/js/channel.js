// Sends the user's actions to Python. One batch is under way at a time, so a drag never queues up stale values.

// A shorter wait for an answer would interrupt runs that are nearly done, and a longer one would hold up the next edit.
const PATIENCE_MS = 400;
// After this long the page says that the answer is late. Sooner, it would say so of ordinary slow runs.
const LATE_MS = 3000;
// A hand that is still for this long has stopped, and is not merely between two steps.
const REST_MS = 200;

export const channel = {
  // The key to this page's work on the server.
  client: crypto.getRandomValues(new Uint32Array(4)).join("-"),
  unanswered: [],
  last: 0,
  // The last action that is due to be sent. Those after it wait for the hand to rest.
  due: 0,
  sent: 0,
  answered: 0,
  posts: 0,
  timer: 0,
  lateTimer: 0,
  restTimer: 0,
  actedAt: 0,
  post: null,
};

// When one tab has forgotten its data, the others ask for their page again, since a duplicate has lost it too.
const otherTabs = new BroadcastChannel("bmcm");
otherTabs.addEventListener("message", () => channel.post && send("rest", "", ""));

export function isIdle() {
  return channel.answered >= channel.last;
}

function expectAnswer() {
  if (channel.answered < channel.sent) channel.lateTimer ||= setTimeout(() => (document.body.dataset.late = ""), LATE_MS);
}

// Streamlit may merge two reruns into one, or drop one, so every batch repeats what has not been answered.
export function post(hello = null) {
  channel.sent = channel.due = channel.last;
  const actions = [...channel.unanswered];
  const isDragging = actions.at(-1)?.isHurried ?? false;
  channel.post("batch", { client: channel.client, number: ++channel.posts, actions, isDragging, hello });
  expectAnswer();
}

function flush() {
  clearTimeout(channel.timer);
  channel.timer = 0;
  if (channel.sent < channel.due) post();
}

export function sendWaiting() {
  channel.due = channel.last;
  if (channel.answered >= channel.sent) flush();
  // A new batch interrupts the run in progress: that is how slow work gives way.
  else channel.timer ||= setTimeout(flush, PATIENCE_MS);
}

// Streamlit drops what is sent without a connection, and does not ask what has changed once it has one again.
// `streamlit.css` starts an animation when the connection goes or returns, and when Streamlit's own dialog opens.
export function watchConnection() {
  const { dataset } = document.body;
  document.addEventListener("animationstart", ({ animationName, target }) => {
    if (animationName === "bmcm-dismiss") target.click();
    else if (animationName === "bmcm-offline") dataset.offline = "";
    else if (animationName === "bmcm-online" && "offline" in dataset) {
      delete dataset.offline;
      post();
    }
  });
}

function atRest(act) {
  clearTimeout(channel.restTimer);
  channel.restTimer = setTimeout(act, channel.actedAt + REST_MS - performance.now());
}

// With `waits`, a drag is sent only once the hand rests. Without, it is sent at once, and answered without slow cards.
// With `isValue`, a control already shows the change, and so contradicts the results until they follow.
export function send(action, target, value, { replaces = false, isDrag = false, waits = false, isValue = false } = {}) {
  clearTimeout(channel.restTimer);
  channel.actedAt = performance.now();
  const newest = channel.unanswered.at(-1);
  if (newest?.action === "rest" || (replaces && newest?.action === action && newest.target === target)) {
    channel.unanswered.pop();
  }
  const isHurried = isDrag && !waits;
  channel.unanswered.push({ number: ++channel.last, action, target, value: String(value), isDrag, isHurried, isValue });
  document.body.dataset.busy ??= "";
  if (isValue && !waits) document.body.dataset.behind = "";
  if (waits) atRest(sendWaiting);
  else sendWaiting();
}

export function catchUpAtRest() {
  atRest(() => send("rest", "", ""));
}

// Whether the receipt answers any action that had no answer.
export function acknowledge(client, number) {
  clearTimeout(channel.lateTimer);
  channel.lateTimer = 0;
  delete document.body.dataset.late;
  const isNews = client === channel.client && number > channel.answered;
  if (isNews) channel.answered = number;
  if (channel.unanswered.some((each) => each.action === "forget" && each.number <= channel.answered)) otherTabs.postMessage("");
  channel.unanswered = channel.unanswered.filter((action) => action.number > channel.answered);
  if (channel.answered >= channel.sent) flush();
  expectAnswer();
  return isNews;
}
