// Redraws docs/images/editor.png, from the field line refrapy2 in $TOMOFLOW_TEST_DATA.

import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fieldData, launchBrowser, openTab, startEditor } from "./support.js";

const folder = mkdtempSync(join(tmpdir(), "tomoflow-"));
cpSync(fieldData("refrapy2/raw"), join(folder, "shots"), { recursive: true });
cpSync(fieldData("refrapy2/field_example_02_topography.txt"), join(folder, "ground.txt"));
const [browser, editor] = await Promise.all([
  launchBrowser(),
  startEditor(folder, ["records=shots", "topography=ground.txt"]),
]);
try {
  const tab = await openTab(browser, editor.address, { viewport: { width: 1280, height: 760 } });
  await tab.inverted();
  await tab.press(".", ".", ".", ".", "x", ...Array(8).fill("ArrowRight"), "p", ...Array(7).fill("ArrowRight"), "p");
  await tab.press(...Array(12).fill("ArrowLeft"));
  await tab.inverted();
  await tab.page.waitForTimeout(500);
  await tab.page.screenshot({ path: fileURLToPath(new URL("../../../docs/images/editor.png", import.meta.url)) });
} finally {
  await Promise.all([browser.close(), editor.stop("SIGINT")]);
  rmSync(folder, { recursive: true, force: true });
}
