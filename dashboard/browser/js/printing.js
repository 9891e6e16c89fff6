// On paper, the Report page gives way to the report itself, which Python sends along with that page.

import { drawFigures } from "./figures.js";

export function listenToPrinting(startPlotly) {
  addEventListener("beforeprint", () => {
    const report = document.querySelector("[data-printed]");
    if (!report || document.querySelector("#bmcm-printed")) return;
    const sheet = Object.assign(document.createElement("div"), { id: "bmcm-printed", innerHTML: report.dataset.printed });
    document.body.append(sheet);
    // A :has() on the body would restyle the whole page for each label that Plotly measures.
    document.body.dataset.printing = "";
    startPlotly();
    drawFigures(sheet);
  });
  addEventListener("afterprint", () => {
    document.querySelector("#bmcm-printed")?.remove();
    delete document.body.dataset.printing;
  });
}
