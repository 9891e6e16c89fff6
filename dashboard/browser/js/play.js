// A Play button: one click keeps it clicking itself, until Python takes data-repeats away or the user does anything else.

// Slow enough for a class to see each step.
const STEP_MS = 450;
let playing = null;

function stopPlaying() {
  clearInterval(playing.timer);
  delete playing.button.dataset.localPlaying;
  playing = null;
}

function playNextStep() {
  if (document.body.hasAttribute("data-busy")) return;
  if (playing.button.isConnected && playing.button.hasAttribute("data-repeats")) playing.button.click();
  else stopPlaying();
}

function onUserAction(event) {
  if (!event.isTrusted) return;
  const control = event.target.closest?.("[data-action]");
  if (playing && control) {
    if (control === playing.button) event.stopPropagation();
    stopPlaying();
  } else if (control?.matches(".play")) {
    control.dataset.localPlaying = "";
    playing = { button: control, timer: setInterval(playNextStep, STEP_MS) };
  }
}

export function listenToPlayButtons() {
  for (const type of ["click", "input"]) addEventListener(type, onUserAction, { capture: true });
}
