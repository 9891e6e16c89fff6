// Drag-ordering by mouse, touch and keys. Python moves the cards; the one in the hand follows the pointer.

import { send } from "./channel.js";

const KEY_STEPS = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1 };
// A card that is dragged to within this many pixels of the sidebar's edge scrolls it.
const SCROLL_MARGIN = 50;
let drag = null;

function middle(card) {
  return card.parentElement.getBoundingClientRect().top + card.offsetTop + card.offsetHeight / 2;
}

function scrollAtEdges() {
  const sidebar = drag.card.closest(".sidebar");
  const { top, bottom } = sidebar.getBoundingClientRect();
  const step = (drag.y > bottom - SCROLL_MARGIN) - (drag.y < top + SCROLL_MARGIN);
  if (step) sidebar.scrollBy(0, 10 * step);
}

function aim() {
  const { card, y, grip } = drag;
  const cards = [...card.parentElement.children];
  const [here, centre] = [cards.indexOf(card), y - grip];
  // A neighbour gives way once the card covers a good part of it.
  const isAbove = (other, place) => middle(other) + (place < here ? 0.3 : -0.3) * other.offsetHeight < centre;
  const place = cards.filter((other, index) => other !== card && isAbove(other, index)).length;
  if (place !== drag.place) send("move_variable", card.dataset.key, place, { replaces: true, isDrag: true });
  drag.place = place;
}

// A paint that moves the card to another place calls this too, or the card would leave the hand for one frame.
export function keepCardInHand() {
  if (!drag?.card.isConnected) return;
  drag.lift.effect.setKeyframes({ translate: [0, 1].map(() => `0 ${drag.y - drag.grip - middle(drag.card)}px`) });
}

function follow() {
  if (!drag?.card.isConnected) return;
  scrollAtEdges();
  aim();
  keepCardInHand();
  drag.frame = requestAnimationFrame(follow);
}

function onPointerDown(event) {
  const handle = event.target.closest?.(".handle");
  if (!handle || event.button || drag) return;
  event.preventDefault();
  handle.focus({ preventScroll: true });
  const card = handle.closest(".tile");
  const place = [...card.parentElement.children].indexOf(card);
  card.dataset.localDragged = "";
  const lift = card.animate([], { duration: Infinity });
  drag = { card, place, lift, y: event.clientY, grip: event.clientY - middle(card) };
  follow();
}

function onPointerUp() {
  if (!drag) return;
  if (drag.card.isConnected) aim();
  cancelAnimationFrame(drag.frame);
  drag.lift.cancel();
  delete drag.card.dataset.localDragged;
  drag = null;
}

function onKeyDown(event) {
  if (!event.target.matches?.(".handle") || !KEY_STEPS[event.key]) return;
  event.preventDefault();
  send("shift_variable", event.target.closest(".tile").dataset.key, KEY_STEPS[event.key]);
}

export function listenToHandles() {
  document.addEventListener("pointerdown", onPointerDown);
  document.addEventListener("pointermove", (event) => drag && (drag.y = event.clientY));
  document.addEventListener("pointerup", onPointerUp);
  document.addEventListener("pointercancel", onPointerUp);
  document.addEventListener("keydown", onKeyDown);
}
