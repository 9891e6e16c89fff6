// The report's sliders. Python has written the first page at every stop; this shows one of them, and computes nothing.

const SIDEWAYS_PIXELS = 6;

export function listenToStops() {
  const panel = document.querySelector(".sliders");
  if (!panel) return;
  const { sliders, pieces } = JSON.parse(document.querySelector("#stops").textContent);
  const inputs = [...panel.querySelectorAll("input")];
  const moving = [...document.querySelectorAll("[data-moves]")];
  const reported = moving.map((element) => element.innerHTML);
  const printing = matchMedia("print");
  let chosen = null;
  let touchedAt = null;

  function show(choice) {
    let parts = [];
    for (const input of inputs) {
      input.value = input === choice?.input ? choice.value : input.defaultValue;
      const stop = sliders[input.dataset.place][input.value];
      const line = input.closest("li");
      line.querySelector("b").textContent = stop.text;
      line.classList.toggle("moved", stop.parts.length > 0);
      input.setAttribute("aria-valuetext", stop.text);
      if (stop.parts.length) parts = stop.parts;
    }
    moving.forEach((element, place) => {
      element.innerHTML = parts[place]?.map((piece) => pieces[piece]).join("") ?? reported[place];
    });
    document.body.classList.toggle("what-if", parts.length > 0);
  }

  // On a phone the text above a slider changes its height, and the slider must stay under the finger.
  function choose(choice, input) {
    const before = input.getBoundingClientRect().top;
    show((chosen = choice));
    scrollBy(0, input.getBoundingClientRect().top - before);
  }

  function follow(input) {
    touchedAt = null;
    choose({ input, value: input.value }, input);
  }

  panel.addEventListener("input", ({ target }) => touchedAt === null && follow(target));
  // A finger on a slider may only mean to scroll. It counts once it lifts or moves sideways.
  for (const input of inputs) {
    input.onpointerdown = ({ pointerType, clientX }) => {
      touchedAt = pointerType === "touch" ? clientX : null;
    };
    input.onpointermove = ({ clientX }) => {
      if (touchedAt !== null && Math.abs(clientX - touchedAt) > SIDEWAYS_PIXELS) follow(input);
    };
    input.onpointerup = () => {
      if (touchedAt !== null) follow(input);
    };
    input.onpointercancel = () => {
      touchedAt = null;
      show(chosen);
    };
  }
  document.querySelector(".banner button").addEventListener("click", () => {
    const { input } = chosen;
    choose(null, input);
    input.focus({ preventScroll: true });
  });
  addEventListener("beforeprint", () => show(null));
  addEventListener("afterprint", () => show(chosen));
  printing.addEventListener("change", () => show(printing.matches ? null : chosen));
  panel.hidden = false;
}
