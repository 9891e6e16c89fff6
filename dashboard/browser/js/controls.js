// Turns events on elements with data-action into actions, and the answers back into the controls' values.

import { send } from "./channel.js";

const SIDEWAYS_PIXELS = 6;
let typing = null;
let touch = null;

function sendFrom(element, value, options) {
  send(element.dataset.action, element.dataset.target ?? "", value, options);
}

function showPosition(slider) {
  const share = (slider.value - slider.min) / (slider.max - slider.min);
  slider.closest(".track")?.querySelector(".shade")?.style.setProperty("--at", share);
}

function onInput({ target }) {
  if (!target.dataset?.action || target === touch?.slider) return;
  if (target.type === "range") {
    const stops = target.dataset.stops?.split(" ");
    const value = stops?.[target.value] ?? target.value;
    const box = target.closest(".control")?.querySelector("input[type=number]");
    if (box) box.value = value;
    showPosition(target);
    sendFrom(target, value, { replaces: true, isDrag: true });
  } else if (target.type === "number" || target.type === "text") {
    typing = target;
    if (target.hasAttribute("data-live")) sendFrom(target, target.value, { replaces: true });
  }
}

// A finger on a slider may only mean to scroll. It counts once it lifts or moves sideways.
function onTouchStart({ target, touches }) {
  touch = target.type === "range" ? { slider: target, x: touches[0].clientX, y: touches[0].clientY } : null;
}

function onTouch({ type, changedTouches }) {
  if (!touch) return;
  const { slider, x, y } = touch;
  const [across, down] = [Math.abs(changedTouches[0].clientX - x), Math.abs(changedTouches[0].clientY - y)];
  touch.scrolls ||= type === "touchcancel" || down > Math.max(across, SIDEWAYS_PIXELS);
  const { scrolls } = touch;
  if (type !== "touchmove" || (!scrolls && across > SIDEWAYS_PIXELS)) touch = null;
  if (scrolls) slider.value = slider.defaultValue;
  else if (!touch) onInput({ target: slider });
}

function onChange({ target }) {
  if (!target.dataset?.action || target.type === "range") return;
  if (target.hasAttribute("data-menu") && !target.value) return;
  typing = null;
  sendFrom(target, target.type === "checkbox" ? target.checked : target.value);
}

function onClick({ target }) {
  const button = target.closest?.("button[data-action]");
  if (button) sendFrom(button, button.value);
}

// On a closed list these keys would choose at once, and a menu acts on every choice.
function onMenuKey(event) {
  const choosesAtOnce = /^(Arrow.*|Page.*|Home|End|\S)$/.test(event.key) && !event.ctrlKey && !event.metaKey;
  if (!choosesAtOnce || !event.target.matches?.("select[data-menu]") || !event.target.showPicker) return;
  event.preventDefault();
  event.target.showPicker();
}

export function showValues(root) {
  for (const control of root.querySelectorAll(".bmcm input, .bmcm select")) {
    if (control.tagName === "SELECT") {
      const wanted = control.querySelector("option[selected]")?.index ?? 0;
      if (control.selectedIndex !== wanted) control.selectedIndex = wanted;
    } else if (control.type === "checkbox") {
      control.checked = control.defaultChecked;
    } else if (control !== typing || control !== document.activeElement) {
      if (control.value !== control.defaultValue) control.value = control.defaultValue;
      if (control.type === "range") showPosition(control);
    }
  }
}

export function listenToControls() {
  document.addEventListener("input", onInput);
  document.addEventListener("change", onChange);
  document.addEventListener("click", onClick);
  document.addEventListener("keydown", onMenuKey);
  document.addEventListener("touchstart", onTouchStart, { capture: true });
  for (const type of ["touchmove", "touchend", "touchcancel"]) document.addEventListener(type, onTouch);
}
