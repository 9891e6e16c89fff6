// The script of the HTML report.

import { drawFigures, listenToImageButtons } from "./figures.js";
import { listenToTerms } from "./tips.js";

listenToImageButtons();
listenToTerms();
drawFigures(document);
