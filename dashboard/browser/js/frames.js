// Asks Python for the page at every stop of the slider that the pointer or the focus has reached, and picks the frame
// to show in a drag. The edit itself is sent once the hand rests.

import { channel, isIdle, send } from "./channel.js";
import { assemble } from "./pieces.js";

export const SLIDERS = "input[type=range][data-action]";
// Resolved as Streamlit resolves its own files, whatever path a proxy has put in front.
const FRAMES_URL = new URL("bmcm-frames", performance.getEntriesByType("navigation")[0]?.name ?? location.href);
// A pointer that is only on its way past a slider starts no work.
const PASSING_MS = 40;
// With a second request under way, Python need not wait for the network between two.
const REQUESTS_AHEAD = 2;
// Requests start small, so that coarse frames come soon, and grow, so that the rest take few round trips.
const FIRST_STOPS = 9;
const MOST_STOPS_A_REQUEST = 48;
// These two bound the page's memory.
const MOST_STOPS = 2000;
const MOST_CHARACTERS = 32_000_000;
// Long enough for a busy server. Without a limit, a lost request would hold up the drag for good.
const PATIENCE_FOR_A_FRAME_MS = 20_000;

let ahead = null;
let basis = null;
let lastReached = null;
let onFrames = () => {};

function valueAt(slider, position) {
  return slider.dataset.stops?.split(" ")[position] ?? position;
}

// Every value, as the browser would write it. A copy of the slider does the rounding.
function stopsOf(slider) {
  if (slider.dataset.stops) return slider.dataset.stops.split(" ");
  const copy = slider.cloneNode();
  const steps = Math.min(Math.round((slider.max - slider.min) / slider.step), MOST_STOPS);
  return Array.from({ length: steps + 1 }, (_, step) => {
    copy.value = +slider.min + ((slider.max - slider.min) * step) / (steps || 1);
    return copy.value;
  });
}

// The ends, the middle, the quarters and so on.
function coarseFirst(stops) {
  const ordered = new Set([stops[0], stops.at(-1)]);
  for (let parts = 2; parts < 2 * stops.length; parts *= 2) {
    for (let part = 1; part < parts; part += 2) ordered.add(stops[Math.floor((stops.length * part) / parts)]);
  }
  return [...ordered];
}

// Requests that are left open would take the server's time, and the browser's few connections.
function dropFrames() {
  ahead?.requests.abort();
  ahead = null;
}

function openFolds() {
  return Array.from(document.querySelectorAll(".bmcm details[open][data-key]"), (each) => each.dataset.key);
}

// Frames leave out what is folded away.
document.addEventListener("toggle", ({ target }) => target.open && dropFrames(), { capture: true });

// Any action but a move of their own slider makes frames untrue.
function current() {
  if (ahead?.lastAction !== channel.last) dropFrames();
  return ahead;
}

// A finger does not hover. But a phone shows one slider at a time, so that one counts as reached.
function reachedSlider() {
  const inView = matchMedia("(hover: none)").matches ? [...document.querySelectorAll(SLIDERS)].filter((each) => each.offsetParent) : [];
  if (inView.length === 1) return inView[0];
  if (lastReached?.matches(":hover, :focus")) return lastReached;
  return document.querySelector(`${SLIDERS}:hover`) ?? document.querySelector(`${SLIDERS}:focus`);
}

async function request(set, values, isUrgent) {
  const { action, target } = set;
  const asked = { client: channel.client, unanswered: channel.unanswered, page: basis.page, action, target, values };
  const response = await fetch(FRAMES_URL, {
    method: "POST",
    body: JSON.stringify({ ...asked, open_folds: openFolds(), is_urgent: isUrgent }),
    signal: isUrgent ? AbortSignal.timeout(PATIENCE_FOR_A_FRAME_MS) : set.requests.signal,
  });
  const text = await response.text();
  const { pieces, frames } = JSON.parse(text);
  if (set.characters > MOST_CHARACTERS) {
    // Beyond the limit, only the latest answer is kept.
    for (const value of set.surplus) set.frames.delete(value);
    set.surplus = values;
  }
  set.characters += text.length;
  frames.forEach((frame, place) => set.frames.set(values[place], frame && { pieces, frame }));
}

async function ask(set, values, isUrgent) {
  const lane = isUrgent ? set.urgent : set.pending;
  lane.add(values);
  await request(set, values, isUrgent).catch(() => (set.hasFailed = true));
  lane.delete(values);
  if (set !== current()) return;
  askForMore();
  if (set.hand !== null) onFrames();
}

function askForMore() {
  const { slider, stops, frames, hand, urgent, pending } = ahead;
  if (ahead.hasFailed) return;
  if (hand !== null && !frames.has(hand) && !urgent.size) ask(ahead, [hand], true);
  const isWanted = hand !== null || slider === reachedSlider();
  if (!isWanted || pending.size >= REQUESTS_AHEAD || ahead.isComplete) return;
  // The arrow keys lead to the neighbours of the thumb.
  const here = stops.indexOf(hand ?? ahead.onScreen);
  const asked = new Set([...pending].flat());
  const wanted = new Set([...stops.slice(Math.max(here - 1, 0), here + 2), ...ahead.coarseFirst]);
  const hasRoom = ahead.characters <= MOST_CHARACTERS;
  const missing = hasRoom ? [...wanted].filter((value) => !frames.has(value) && !asked.has(value)) : [];
  ahead.isComplete = !missing.length && !pending.size;
  // Benchmarks and tests wait for this.
  if (ahead.isComplete) slider.dispatchEvent(new Event("bmcm-ready", { bubbles: true }));
  if (!missing.length) return;
  ask(ahead, missing.slice(0, Math.min(FIRST_STOPS + 2 * (frames.size + asked.size), MOST_STOPS_A_REQUEST)), false);
  askForMore();
}

function noFramesYet(slider, action, target) {
  const [stops, start] = [stopsOf(slider), valueAt(slider, slider.defaultValue)];
  return {
    slider,
    action,
    target,
    stops,
    start,
    coarseFirst: coarseFirst(stops),
    lastAction: channel.last,
    // The stop that the slider is being dragged to, and the one whose results are shown.
    hand: null,
    onScreen: start,
    // By value. A stop that Python has refused has null.
    frames: new Map(),
    characters: 0,
    surplus: [],
    urgent: new Set(),
    pending: new Set(),
    requests: new AbortController(),
    isComplete: false,
    hasFailed: false,
  };
}

function workAhead(slider) {
  const { action, target = "" } = slider.dataset;
  if (current()?.slider !== slider || ahead.target !== target) {
    dropFrames();
    // Python repeats the unanswered actions on its copy, and only a drag is sure to be quick and to change no more.
    if (!basis || slider.disabled || !channel.unanswered.every((each) => each.isDrag)) return;
    ahead = noFramesYet(slider, action, target);
  }
  askForMore();
}

// A slider that is being dragged keeps its frames, wherever the pointer strays.
export function workAheadWhereReached() {
  const slider = current()?.hand ? ahead.slider : reachedSlider();
  if (slider) workAhead(slider);
}

export function onReach({ target }) {
  if (!target.matches?.(SLIDERS)) return;
  lastReached = target;
  setTimeout(workAheadWhereReached, PASSING_MS);
}

// Where no frame can be had, each step of the drag is a whole run.
export function followSlider(slider) {
  workAhead((lastReached = slider));
  const [set, value] = [ahead, valueAt(slider, slider.value)];
  const waits = set !== null && (set.frames.has(value) ? set.frames.get(value) !== null : !set.hasFailed);
  send(slider.dataset.action, slider.dataset.target ?? "", value, { replaces: true, isDrag: true, isValue: true, waits });
  if (set) {
    Object.assign(set, { lastAction: channel.last, hand: waits ? value : null });
    askForMore();
  }
  onFrames();
}

// The frame of the thumb's stop, or else the nearest one, if that is nearer than what the page shows.
export function frameToShow() {
  if (!current() || ahead.hand === null) return null;
  const { frames, hand } = ahead;
  const isNearer = (value) => frames.get(value) && Math.abs(value - hand) < Math.abs(ahead.onScreen - hand);
  if (frames.get(hand)) ahead.onScreen = hand;
  else for (const value of frames.keys()) if (isNearer(value)) ahead.onScreen = value;
  const found = frames.get(ahead.onScreen);
  return found ? { panels: assemble(found.pieces, found.frame), isExact: ahead.onScreen === hand } : null;
}

// `isAnswer` is false for a run that none of the page's actions asked for, as after an upload or a lost connection.
export function noteReceipt(receipt, isAnswer) {
  if (!isAnswer || JSON.stringify(receipt.basis) !== JSON.stringify(basis)) dropFrames();
  basis = receipt.basis;
  if (!current()) return;
  // The first move marks the rule as tuned, so the frame of the starting stop is out of date.
  if (ahead.frames.delete(ahead.start)) Object.assign(ahead, { start: null, isComplete: false });
  if (isIdle()) Object.assign(ahead, { onScreen: ahead.hand ?? ahead.onScreen, hand: null, hasFailed: false });
}

export function whenFramesChange(listener) {
  onFrames = listener;
}
