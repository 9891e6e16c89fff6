// What the components do when Streamlit hands them new data, and what is painted when.

import { showInAddress } from "./address.js";
import { acknowledge, catchUpAtRest, channel, isIdle, post, send, watchConnection } from "./channel.js";
import { listenToControls, showValues } from "./controls.js";
import { drawFigures, listenToImageButtons } from "./figures.js";
import { frameToShow, noteReceipt, whenFramesChange, workAheadWhereReached } from "./frames.js";
import { showHtml } from "./morph.js";
import { listenToNavigation } from "./navigation.js";
import { listenToPrinting } from "./printing.js";
import { keepCardInHand, listenToHandles } from "./reorder.js";
import { listenToSlides } from "./slide.js";
import { listenToStops } from "./stops.js";
import { introduction, remember } from "./tab.js";
import { listenToTerms } from "./tips.js";

// By key: the panel's element, and its HTML in the latest whole run.
const panels = new Map();
let latestRun = null;
let hasNewReceipt = false;
let isPaintDue = false;
let plotlyScript;

function sendPick(element, choice) {
  if (element.dataset.action && choice) send(element.dataset.action, element.dataset.target ?? "", choice);
}

// Starting Plotly takes a second or more, which a page without a chart is spared.
function startPlotly() {
  if (!plotlyScript.isConnected) document.head.append(plotlyScript);
}

// A stop at which the page has other panels, as when nothing can be shown, needs a whole run. Frames lack the footer.
function fitsThePage(frame) {
  return frame.panels.size === panels.size - 1 && [...frame.panels.keys()].every((key) => panels.has(key));
}

function paint() {
  isPaintDue = false;
  for (const [key, { root }] of panels) if (!root.isConnected) panels.delete(key);
  const drags = channel.unanswered.filter((action) => action.isDrag).length;
  const frame = [frameToShow()].find((each) => each && fitsThePage(each));
  // A run's panels arrive one by one. In a drag they wait for the last, so that all belong to one stop.
  if (frame || hasNewReceipt || !drags) {
    for (const [key, { root, html }] of panels) showHtml(root, frame?.panels.get(key) ?? html);
    if (drags === channel.unanswered.length) showValues(drags > 0);
    if (!frame) drawFigures(startPlotly, sendPick);
    keepCardInHand();
  }
  const { body } = document;
  body.toggleAttribute("data-behind", !frame?.isExact && channel.unanswered.some((action) => action.isValue));
  body.dataset.started ??= "";
  if (hasNewReceipt) body.dataset.run = latestRun;
  hasNewReceipt = false;
  if (isIdle()) {
    if (document.querySelector(".deferred[aria-busy]")) catchUpAtRest();
    else delete body.dataset.busy;
  }
}

function paintSoon() {
  if (!isPaintDue) requestAnimationFrame(paint);
  isPaintDue = true;
}

function takeReceipt(receipt) {
  remember(channel.client, receipt.backup);
  noteReceipt(receipt, acknowledge(...receipt.answered));
  showInAddress(receipt.link);
  [latestRun, hasNewReceipt] = [receipt.run, true];
  // The sliders are those of this run only once it is painted.
  requestAnimationFrame(workAheadWhereReached);
}

// Components start in any order.
let onSender;
const senderIsReady = new Promise((resolve) => (onSender = resolve));

const parts = {
  sender({ setStateValue }) {
    channel.post = setStateValue;
    onSender();
  },

  async question({ data }) {
    await senderIsReady;
    post({ question: data.question, ...introduction(channel.client) });
  },

  panel({ parentElement, data: { key, html, receipt } }) {
    let root = parentElement.querySelector(".bmcm");
    root ??= parentElement.appendChild(Object.assign(document.createElement("div"), { className: "bmcm" }));
    panels.set(key, { root, html });
    paintSoon();
    if (receipt) takeReceipt(receipt);
  },
};

export default function install({ data }) {
  if (window.bmcm) return;
  document.head.append(Object.assign(document.createElement("style"), { textContent: data.css }));
  plotlyScript = Object.assign(document.createElement("script"), { textContent: data.plotly });
  listenToControls();
  listenToHandles();
  listenToImageButtons(startPlotly);
  listenToNavigation();
  listenToPrinting();
  listenToSlides();
  listenToStops();
  listenToTerms();
  watchConnection();
  whenFramesChange(paintSoon);
  window.bmcm = parts;
  window.dispatchEvent(new Event("bmcm"));
}
