// The script of the HTML report.

import { drawFigures, listenToImageButtons } from "./figures.js";
import { listenToStops } from "./stops.js";
import { listenToTerms } from "./tips.js";

listenToImageButtons();
listenToStops();
listenToTerms();
drawFigures(document);
