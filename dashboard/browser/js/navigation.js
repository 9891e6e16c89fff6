// The bar of pages, and the keys that work everywhere.

import { send } from "./channel.js";
import { PAGE_KEYS, listenToCourse } from "./course.js";
import { foldWideTables } from "./tables.js";

// Enough of the last screen stays in view to find one's place.
const SHARE_OF_A_SCREEN = 0.85;
let shownPage = "";
let shownStage = "";
let askedLesson = null;

const results = () => document.querySelector(".st-key-page");

function scrollerAround(element) {
  const scrolls = (each) => each.scrollHeight > each.clientHeight + 1 && /auto|scroll/.test(getComputedStyle(each).overflowY);
  return !element || scrolls(element) ? element : scrollerAround(element.parentElement);
}

function onMenuClick(event) {
  const link = event.target.closest?.("a[data-page]");
  if (link && !event.ctrlKey && !event.metaKey && !event.shiftKey) {
    event.preventDefault();
    link.closest(":popover-open")?.hidePopover();
    send("go_to", "", link.dataset.page);
  } else if (event.target.matches?.(".menu .skip")) {
    results().tabIndex = -1;
    results().focus({ preventScroll: true });
  } else if (event.target.matches?.("[data-opens]")) {
    const opener = document.querySelector(event.target.dataset.opens);
    opener.scrollIntoView({ block: "center" });
    setTimeout(() => opener.click());
  }
}

function scrollResults(direction) {
  const scroller = scrollerAround(results());
  const heightOf = (selector) => document.querySelector(selector)?.offsetHeight ?? 0;
  const covered = heightOf(".menu") + (heightOf(".dock-tabs") && heightOf(".sidebar"));
  scroller?.scrollBy(0, direction * SHARE_OF_A_SCREEN * (scroller.clientHeight - covered));
}

// A new page starts at its top. A card comes into view when the work has moved it to another stage.
function scrollToTheWork() {
  const shown = Array.from(document.querySelectorAll("nav [aria-current]"), (each) => each.textContent).join();
  if (shown !== shownPage) scrollerAround(results())?.scrollTo(0, 0);
  const card = document.querySelector("[data-stage]");
  const stage = card?.dataset.stage ?? "";
  // A stage whose name only got shorter has lost its ladder to an edit elsewhere, so the page stays where it is.
  const isNew = shown === shownPage ? !shownStage.startsWith(stage) : card?.querySelector(".ladder");
  // Before the search, the questions above the card should be seen too.
  if (isNew && !card.querySelector(".ladder")) scrollerAround(results())?.scrollTo(0, 0);
  if (isNew) card.scrollIntoView({ block: "nearest" });
  [shownPage, shownStage] = [shown, stage];
}

// Text, and a number that is half typed, keep the browser's own Undo.
function isBeingTyped(element) {
  return element.matches("textarea, [type=text]") || (element.type === "number" && element.value !== element.defaultValue);
}

function onShortcut(event) {
  const { target, key, shiftKey } = event;
  if (event.defaultPrevented || event.altKey || !(target instanceof Element)) return;
  if (event.ctrlKey || event.metaKey) {
    const action = { z: shiftKey ? "redo" : "undo", y: event.ctrlKey && "redo" }[key.toLowerCase()];
    if (!action || isBeingTyped(target)) return;
    event.preventDefault();
    send(action, "", "");
  } else if (PAGE_KEYS[key] && !target.closest("textarea, [type=range]")) {
    const own = scrollerAround(target);
    if (own && !own.contains(results())) return;
    event.preventDefault();
    scrollResults(PAGE_KEYS[key]);
  }
}

// A quick second press starts from the lesson that the first has asked for.
function shownLesson(nav) {
  if (!("busy" in document.body.dataset)) askedLesson = null;
  return askedLesson ?? nav.dataset.shown;
}

function openLesson(key) {
  askedLesson = key;
  send("set_view", "lesson", key);
}

export function listenToNavigation() {
  listenToCourse(shownLesson, openLesson);
  foldWideTables();
  new MutationObserver(scrollToTheWork).observe(document.body, { attributeFilter: ["data-run"] });
  document.addEventListener("click", onMenuClick);
  document.addEventListener("keydown", onShortcut);
}
