// The script of the course file. Python has written each page at every stop of its dials; this shows one.

import { listenToCourse } from "./course.js";
import { showHtml } from "./morph.js";
import { assemble } from "./pieces.js";
import { listenToSliders } from "./sliders.js";
import { listenToTerms } from "./tips.js";

// By key: the element that holds the page's tabs and its packed frames, and the moves that have been made on it.
const pages = new Map(Array.from(document.querySelectorAll("template[data-page]"), (element) => [element.dataset.page, { element, moves: [] }]));
let shownKey;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function show() {
  const page = pages.get(shownKey);
  const { pieces, frames } = await (page.written ??= unpacked(page.element.dataset.frames));
  if (page !== pages.get(shownKey)) return;
  const settings = new Map(page.moves.slice(page.moves.findLastIndex(([dial]) => dial === shownKey) + 1));
  let branch = frames;
  while (branch.dial) branch = branch.stops[settings.get(branch.dial)] ?? branch.stops[branch.start];
  showHtml(document.querySelector("[data-moves=lesson]"), assemble(pieces, branch.frame).get("lesson"));
  showHtml(document.querySelector("[data-moves=tabs]"), page.element.innerHTML);
  for (const slider of document.querySelectorAll(".on-screen [type=range]")) slider.value = slider.defaultValue;
  for (const undo of document.querySelectorAll("[data-action=undo_dial]")) undo.ariaDisabled = page.moves.length ? null : "true";
  document.body.dataset.started = "";
}

// Reset is a move whose target is the whole page.
function act({ action, target }, value) {
  const { moves } = pages.get(shownKey);
  if (action === "undo_dial" || moves.at(-1)?.[0] === target) moves.pop();
  if (action !== "undo_dial") moves.push([target, value]);
  show();
}

function showPage(key) {
  shownKey = pages.has(key) ? key : pages.keys().next().value;
  scrollTo(0, 0);
  show();
}

function openPage(key) {
  showPage(key);
  try {
    history.pushState(null, "", `#${key}`);
  } catch {
    // A sandboxed frame may not change its address.
  }
}

listenToCourse(() => shownKey, openPage);
listenToSliders((slider) => act(slider.dataset, slider.dataset.stops.split(" ")[slider.value]));
listenToTerms();
document.addEventListener("click", ({ target }) => {
  const button = target.closest?.("button[data-action]");
  if (button) act(button.dataset, button.value);
});
addEventListener("hashchange", () => showPage(location.hash.slice(1)));
showPage(location.hash.slice(1));
