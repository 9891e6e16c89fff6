// The report's sliders. Python has written the what-if at every stop; this shows one of them, and computes nothing.

import { showHtml } from "./morph.js";
import { assemble } from "./pieces.js";
import { listenToSliders } from "./sliders.js";

export function listenToStops() {
  const panel = document.querySelector(".sliders");
  if (!panel) return;
  const { frames, pieces } = JSON.parse(document.querySelector("#stops").textContent);
  const inputs = [...panel.querySelectorAll("input")];
  const moving = [...document.querySelectorAll("[data-moves]")];
  const reported = moving.map((element) => element.innerHTML);
  let chosen = null;

  function show(choice) {
    let panels = null;
    for (const input of inputs) {
      input.value = input === choice?.input ? choice.value : input.defaultValue;
      const stop = frames[input.dataset.place][input.value];
      const line = input.closest("li");
      line.querySelector("b").textContent = stop.text;
      line.classList.toggle("moved", stop.frame !== null);
      input.setAttribute("aria-valuetext", stop.text);
      if (stop.frame) panels = assemble(pieces, stop.frame);
    }
    moving.forEach((element, place) => showHtml(element, panels?.get(element.dataset.moves) ?? reported[place]));
    document.body.classList.toggle("what-if", panels !== null);
  }

  // On a phone the text above a slider changes its height, and the slider must stay under the finger.
  function choose(choice, input) {
    const before = input.getBoundingClientRect().top;
    show((chosen = choice));
    scrollBy(0, input.getBoundingClientRect().top - before);
  }

  listenToSliders((input) => choose({ input, value: input.value }, input));
  document.querySelector(".banner button").addEventListener("click", () => {
    const { input } = chosen;
    choose(null, input);
    input.focus({ preventScroll: true });
  });
  panel.hidden = false;
}
