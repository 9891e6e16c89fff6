// What the components do when Streamlit hands them new data.

import { showInAddress } from "./address.js";
import { acknowledge, catchUpAtRest, channel, isIdle, post, send, watchConnection } from "./channel.js";
import { listenToControls, showValues } from "./controls.js";
import { drawFigures, listenToImageButtons } from "./figures.js";
import { morphChildren } from "./morph.js";
import { listenToNavigation } from "./navigation.js";
import { listenToHandles } from "./reorder.js";
import { introduction, remember } from "./tab.js";
import { listenToTerms } from "./tips.js";

const shown = new WeakMap();
const waiting = new Map();
const hosts = new Map();
const newest = new Map();
let plotlyScript;

function sendPick(element, choice) {
  if (element.dataset.action && choice) send(element.dataset.action, element.dataset.target ?? "", choice);
}

function paint() {
  if (!waiting.size) return;
  for (const [root, { html }] of waiting) {
    if (shown.get(root) !== html) {
      morphChildren(root, Object.assign(document.createElement("template"), { innerHTML: html }).content);
    }
    shown.set(root, html);
  }
  for (const [root, { receipt }] of waiting) {
    // Starting Plotly takes a second or more, which a page without a chart is spared.
    if (!plotlyScript.isConnected && root.querySelector("[data-figure]")) document.head.append(plotlyScript);
    drawFigures(root, sendPick);
    if (receipt) document.body.dataset.run = receipt.run;
  }
  waiting.clear();
  if (isIdle()) {
    showValues(document);
    if (newest.get("footer")?.receipt.lacksWidgets || document.querySelector(".deferred[aria-busy]")) catchUpAtRest();
    else delete document.body.dataset.busy;
  }
}

// Components start in any order.
let onSender;
const senderIsReady = new Promise((resolve) => (onSender = resolve));

const parts = {
  sender({ setStateValue }) {
    channel.post = setStateValue;
    onSender();
  },

  dragger({ setStateValue, data }) {
    channel.postDrag = setStateValue;
    for (const each of data.panels) parts.panel({ parentElement: hosts.get(each.key), data: each });
  },

  async question({ data }) {
    await senderIsReady;
    post({ question: data.question, ...introduction(channel.client) });
  },

  // In a drag, painting waits for the next frame, so that the next batch leaves first and Python works meanwhile.
  panel({ parentElement, data: given }) {
    // Streamlit knows nothing of what a drag has put into a panel, and may hand over the older HTML again.
    const data = given.batch < newest.get(given.key)?.batch ? newest.get(given.key) : given;
    newest.set(data.key, data);
    hosts.set(data.key, parentElement);
    let root = parentElement.querySelector(".bmcm");
    root ??= parentElement.appendChild(Object.assign(document.createElement("div"), { className: "bmcm" }));
    if (!waiting.size) requestAnimationFrame(paint);
    waiting.set(root, data);
    if (data.receipt) {
      remember(channel.client, data.receipt.backup);
      acknowledge(...data.receipt.answered);
      showInAddress(data.receipt.link);
      if (isIdle()) queueMicrotask(paint);
    }
  },
};

export default function install({ data }) {
  if (window.bmcm) return;
  document.head.append(Object.assign(document.createElement("style"), { textContent: data.css }));
  plotlyScript = Object.assign(document.createElement("script"), { textContent: data.plotly });
  listenToControls();
  listenToHandles();
  listenToImageButtons();
  listenToNavigation();
  listenToTerms();
  watchConnection();
  window.bmcm = parts;
  window.dispatchEvent(new Event("bmcm"));
}
