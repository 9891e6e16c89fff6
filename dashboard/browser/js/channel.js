// Sends the user's actions to Python. One batch is under way at a time, so a drag never queues up stale values.

const PATIENCE_MS = 400;

export const channel = {
  client: crypto.getRandomValues(new Uint32Array(1))[0],
  unanswered: [],
  last: 0,
  sent: 0,
  answered: 0,
  timer: 0,
  post: null,
};

export function isIdle() {
  return channel.answered >= channel.last;
}

function flush() {
  clearTimeout(channel.timer);
  channel.timer = 0;
  if (channel.sent === channel.last) return;
  channel.sent = channel.last;
  // Streamlit may merge two reruns into one, so every batch repeats what has not been answered.
  channel.post("batch", { client: channel.client, actions: [...channel.unanswered] });
}

export function send(action, target, value, { replaces = false } = {}) {
  const newest = channel.unanswered.at(-1);
  if (replaces && newest?.action === action && newest.target === target) channel.unanswered.pop();
  channel.unanswered.push({ number: ++channel.last, action, target, value: String(value) });
  document.body.dataset.busy = "";
  if (channel.answered >= channel.sent) flush();
  // A new batch interrupts the run in progress: that is how slow work gives way.
  else channel.timer ||= setTimeout(flush, PATIENCE_MS);
}

export function acknowledge(client, number) {
  if (client === channel.client) channel.answered = Math.max(channel.answered, number);
  channel.unanswered = channel.unanswered.filter((action) => action.number > channel.answered);
  if (channel.answered >= channel.sent) flush();
}
