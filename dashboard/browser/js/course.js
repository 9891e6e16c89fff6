// Turning the pages of the course, and checking a table that a student has filled in: on Learn, and in the file.

import { listenToPlayButtons } from "./play.js";

export const PAGE_KEYS = { PageUp: -1, PageDown: 1 };
const CELLS = "input[data-feedback]";
const typedCells = new Map();
const paragraph = (className, textContent) => Object.assign(document.createElement("p"), { className, textContent });

// Python has written each cell's right count, `why` some others are wrong, `who` belongs there, and `how` to count them.
function checkTable(exercise) {
  const [faults, ways] = [[], new Set()];
  for (const input of exercise.querySelectorAll(CELLS)) {
    const { right, why, who, how } = JSON.parse(input.dataset.feedback);
    const typed = input.valueAsNumber;
    input.setAttribute("aria-invalid", typed !== right);
    if (typed === right) continue;
    faults.push(paragraph("bad", `✕ ${input.labels[0].textContent}: ${input.value ? `not ${typed}` : "empty"}. ${why[typed] ?? who}`));
    ways.add(how);
  }
  const lines = faults.length ? [...faults, paragraph("hint", [...ways].join(" "))] : [paragraph("good", "✓ Right, in all four cells.")];
  exercise.querySelector(".feedback").replaceChildren(...lines);
}

function listenToExercises() {
  document.addEventListener("input", ({ target }) => {
    if (!target.matches?.(CELLS)) return;
    typedCells.set(target.dataset.feedback + target.name, target.value);
    target.removeAttribute("aria-invalid");
    target.closest(".exercise").querySelector(".feedback").replaceChildren();
  });
  document.addEventListener("click", ({ target }) => target.matches?.("button.check") && checkTable(target.closest(".exercise")));
  document.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches?.(CELLS) && checkTable(target.closest(".exercise")));
  new MutationObserver(() => {
    for (const input of document.querySelectorAll(CELLS)) input.value = typedCells.get(input.dataset.feedback + input.name) ?? "";
  }).observe(document.body, { subtree: true, attributeFilter: ["data-shown"] });
}

// `shown(nav)` is the key of the page that is shown or on its way, and `open(key)` asks for another.
export function listenToCourse(shown, open) {
  function turn(nav, step) {
    const keys = nav.dataset.pages.split(" ");
    const key = keys[keys.indexOf(shown(nav)) + step];
    if (key) open(key);
  }

  // A presenter's clicker sends the page keys, so they turn the page whatever has the focus.
  function onKey(event) {
    const nav = document.querySelector("nav.course");
    const isUndo = (event.ctrlKey || event.metaKey) && /^[zy]$/i.test(event.key);
    if (!nav || event.altKey || (isUndo ? event.target.type === "number" : event.ctrlKey || !PAGE_KEYS[event.key])) return;
    event.preventDefault();
    if (!isUndo) turn(nav, PAGE_KEYS[event.key]);
    else if (/z/i.test(event.key) && !event.shiftKey) document.querySelector("[data-action=undo_dial]")?.click();
  }

  document.addEventListener("keydown", onKey, { capture: true });
  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.("[data-turn], [data-lesson]");
    if (button?.dataset.turn) turn(document.querySelector("nav.course"), +button.dataset.turn);
    else if (button) open(button.dataset.lesson);
  });
  document.body.toggleAttribute("data-embedded", /[?&]embed=true(&|$)/i.test(location.search));
  listenToExercises();
  listenToPlayButtons();
}
