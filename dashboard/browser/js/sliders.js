// Hears when a slider is moved. A finger on it may only mean to scroll, and counts once it lifts or moves sideways.

// More than a resting finger trembles. A larger distance would make a slider slow to start.
const SIDEWAYS_PIXELS = 6;

export function listenToSliders(onMove) {
  let touch = null;

  function onTouchStart({ target, touches: [{ clientX, clientY }] }) {
    touch = target.type === "range" ? { slider: target, value: target.value, x: clientX, y: clientY } : null;
  }

  function onTouch({ type, changedTouches }) {
    if (!touch) return;
    const { slider, value, x, y } = touch;
    const [across, down] = [Math.abs(changedTouches[0].clientX - x), Math.abs(changedTouches[0].clientY - y)];
    touch.scrolls ||= type === "touchcancel" || down > Math.max(across, SIDEWAYS_PIXELS);
    const { scrolls } = touch;
    if (type !== "touchmove" || (!scrolls && across > SIDEWAYS_PIXELS)) touch = null;
    if (scrolls) slider.value = value;
    else if (!touch) onMove(slider);
  }

  document.addEventListener("input", ({ target }) => target.type === "range" && target !== touch?.slider && onMove(target));
  document.addEventListener("touchstart", onTouchStart, { capture: true });
  for (const type of ["touchmove", "touchend", "touchcancel"]) document.addEventListener(type, onTouch);
}
