// Starts the page.

import { drawCurves } from "./curves.js";
import { element, setText } from "./dom.js";
import { drawGather } from "./gather-marks.js";
import { listenToPointer } from "./gather-pointer.js";
import { keepInStep, refresh } from "./picks.js";
import { drawSection } from "./section.js";
import { drawSettings } from "./settings.js";
import { onRedraw, redraw } from "./state.js";
import { drawStatus } from "./status.js";
import { about } from "./survey.js";
import { drawControls, listenToControls } from "./toolbar.js";

const name = about.records.split(/[/\\]/).filter(Boolean).slice(-2).join("/");
document.title = `${name} · tomoflow edit`;
setText(element("records"), name);
setText(element("file"), about.file);
element("command").title = `Run it in ${about.directory}`;

await refresh();
// The words come first, as they can change the room that the plots have.
[drawStatus, drawControls, drawSettings, drawGather, drawCurves, drawSection].forEach(onRedraw);
listenToControls();
listenToPointer();
redraw();
keepInStep();
