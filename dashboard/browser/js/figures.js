// Draws the Plotly figure in each data-figure attribute in place, in the colours of the current theme.

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const drawn = new WeakMap();
const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => redraw(target)));

function themed(element) {
  const style = getComputedStyle(element);
  const isVariable = (value) => typeof value === "string" && /^var\(--st-[a-z-]+\)$/.test(value);
  const resolve = (_, value) => (isVariable(value) ? style.getPropertyValue(value.slice(4, -1)).trim() : value);
  return JSON.parse(element.dataset.figure, resolve);
}

function redraw(element) {
  if (!element.isConnected) {
    resizing.unobserve(element);
    if (element.firstChild) Plotly.purge(element.firstChild);
    return;
  }
  const state = drawn.get(element);
  const version = `${element.clientWidth} ${getComputedStyle(element).color} ${element.dataset.figure}`;
  if (state.version === version || !element.clientWidth) return;
  state.version = version;
  state.startPlotly();
  const { data, layout } = themed(element);
  const plot = element.firstChild ?? element.appendChild(document.createElement("div"));
  const isNew = !plot.on;
  Plotly.react(plot, data, { ...layout, width: element.clientWidth }, CONFIG);
  if (isNew) plot.on("plotly_click", ({ points }) => state.onPick?.(element, points[0].customdata));
}

export function drawFigures(startPlotly, onPick) {
  for (const element of document.querySelectorAll("[data-figure]:not([hidden])")) {
    if (!drawn.has(element)) {
      drawn.set(element, { startPlotly, onPick });
      resizing.observe(element);
    }
    redraw(element);
  }
}

function saveImage(chart, format) {
  const element = chart.querySelector("[data-figure]");
  const { data, layout } = themed(element);
  const { title, name } = layout.meta;
  const background = getComputedStyle(element).getPropertyValue("--st-secondary-background-color").trim();
  const titled = {
    ...layout,
    title: { text: title, x: 0.02, y: 1, yref: "container", yanchor: "top", pad: { t: 18 } },
    margin: { ...layout.margin, t: layout.margin.t + 60, r: layout.margin.r + 20 },
    // An image cannot use the page's fonts, so its labels must not be measured in them.
    font: { ...layout.font, family: "sans-serif" },
    paper_bgcolor: background,
  };
  const size = { width: Math.max(element.clientWidth, 900), height: layout.height + 70 };
  Plotly.downloadImage({ data, layout: titled }, { format, filename: name, scale: format === "png" ? 2 : 1, ...size });
}

export function listenToImageButtons(startPlotly) {
  document.addEventListener("click", ({ target }) => {
    if (!target.matches?.(".save-image button")) return;
    startPlotly();
    saveImage(target.closest(".chart"), target.value);
  });
}
