// What the three kinds of component do when Streamlit hands them new data.

import { showInAddress } from "./address.js";
import { acknowledge, channel, isIdle, send } from "./channel.js";
import { listenToControls, showValues } from "./controls.js";
import { drawFigures, listenToImageButtons } from "./figures.js";
import { morphChildren } from "./morph.js";
import { listenToHandles } from "./reorder.js";
import { listenToTerms } from "./tips.js";

const shown = new WeakMap();

function sendPick(element, choice) {
  if (element.dataset.action && choice) send(element.dataset.action, element.dataset.target ?? "", choice);
}

const parts = {
  sender({ setStateValue }) {
    channel.post = setStateValue;
  },

  panel({ parentElement, data }) {
    let root = parentElement.querySelector(".bmcm");
    root ??= parentElement.appendChild(Object.assign(document.createElement("div"), { className: "bmcm" }));
    if (shown.get(root) !== data.html) {
      const template = Object.assign(document.createElement("template"), { innerHTML: data.html });
      morphChildren(root, template.content);
      shown.set(root, data.html);
      if (isIdle()) showValues(root);
    }
    drawFigures(root, sendPick);
  },

  receipt({ data }) {
    acknowledge(data.client, data.number);
    showInAddress(data.link);
    if (isIdle()) showValues(document);
    document.body.dataset.run = data.run;
  },
};

export default function install({ data }) {
  if (window.bmcm) return;
  document.head.append(
    Object.assign(document.createElement("style"), { textContent: data.css }),
    Object.assign(document.createElement("script"), { textContent: data.plotly }),
  );
  listenToControls();
  listenToHandles();
  listenToImageButtons();
  listenToTerms();
  window.bmcm = parts;
  window.dispatchEvent(new Event("bmcm"));
}
