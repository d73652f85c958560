// What a person does on the page, judged by the file that it saves.

import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, rmdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, afterEach, before, test } from "node:test";
import { INTERVAL, SPACING, trueTime, writeRecords } from "./records.js";
import { launchBrowser, openTab, startEditor } from "./support.js";

const [SOURCES, CHANNELS] = [[-1, 15, 31, 47], 24];
const SETTINGS = ["records=line.su", "iterations=3"];
/** The true time of a row of the first shot. */
const truth = (row) => trueTime(row * SPACING + 1);
const near = (found, wanted, within) => assert.ok(Math.abs(found - wanted) <= within, `${found} is not ${wanted}`);

const folder = mkdtempSync(join(tmpdir(), "tomoflow-"));
let browser, editor, tab, automatic;

before(async () => {
  const late = (shot, channel) => (shot === 3 && channel === 6 ? 0.003 : 0);
  writeRecords(join(folder, "line.su"), { sources: SOURCES, channels: CHANNELS, late });
  [browser, editor] = await Promise.all([launchBrowser(), startEditor(folder, SETTINGS)]);
  tab = await openTab(browser, editor.address);
  automatic = editor.saved();
});

afterEach(() => assert.deepEqual(tab.faults, []));

after(async () => {
  await Promise.all([browser?.close(), editor?.stop("SIGINT")]);
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

const saved = async () => (await tab.saved(), editor.saved());
const click = async (row, time, options) => tab.page.mouse.click(...(await tab.at(row, time)), options);
const picture = async (id) => (await tab.frame(), tab.page.$eval(id, (canvas) => canvas.toDataURL()));

/** Every test leaves the picks as it found them, which tests undo on each kind of edit. */
async function undoAll() {
  while ((await tab.frame(), await tab.page.isEnabled('[data-action="undo"]'))) await tab.press("Control+z");
  assert.deepEqual(await saved(), automatic);
}

test("a click snaps to the onset unless told not to, and the section follows", async () => {
  await tab.inverted();
  const [fit, section] = [await tab.text("#fit"), await picture("#section")];
  await click(10, truth(10) + 0.003);
  await tab.press("o");
  await click(14, truth(14) + 0.004);
  await tab.press("o");
  const rows = await saved();
  near(rows[10].t, truth(10), 0.0006);
  near(rows[14].t, truth(14) + 0.004, 0.0002);
  assert.deepEqual(
    rows.filter((row) => row.manual).map((row) => row.channel),
    [11, 15],
  );
  await tab.inverted();
  assert.notEqual(await tab.text("#fit"), fit);
  assert.notEqual(await picture("#section"), section);
  await undoAll();
  await tab.press("Control+y", "Control+Shift+z");
  assert.deepEqual(await saved(), rows);
  await undoAll();
});

test("a click on a pick selects it, a drag moves it, and a stroke draws across traces", async () => {
  await click(5, automatic[5].t);
  assert.match(await tab.text("#selection"), /^Channel 6 .* automatic/);
  assert.deepEqual(await saved(), automatic);
  await tab.drag(await tab.at(5, automatic[5].t), await tab.at(5, automatic[5].t + 0.002));
  await tab.drag(await tab.at(12, truth(12) + 0.002), await tab.at(18, truth(18) - 0.002));
  await tab.drag(await tab.at(20, 0.01), await tab.at(22, 0.01), "right");
  const rows = await saved();
  near(rows[5].t, automatic[5].t + 0.002, 0.0002);
  const drawn = rows.slice(12, 19);
  drawn.forEach((row) => near(row.t, truth(row.channel - 1), 0.0006));
  assert.ok(drawn.every((row) => row.manual && row.valid) && !rows[11].manual && !rows[19].manual);
  assert.deepEqual(
    rows.filter((row) => row.flag === "rejected" && !row.valid).map((row) => row.channel),
    [21, 22, 23],
  );
  await undoAll();
});

test("the keys move, snap, draw, widen, reject and restore", async () => {
  await click(8, automatic[8].t);
  await tab.press("ArrowDown", "ArrowDown", "ArrowRight", "Shift+ArrowDown", "s");
  await tab.press("ArrowRight", "ArrowRight", "ArrowRight", "l", "]", "ArrowRight", "x", "ArrowRight", "x", "x");
  const rows = await saved();
  near(rows[8].t, automatic[8].t + 2 * INTERVAL, 1e-7);
  [9, 10, 11].forEach((row) => near(rows[row].t, truth(row), 0.0006));
  near(rows[12].err / automatic[12].err, 1.25, 0.001);
  assert.deepEqual(
    rows.slice(7, 15).map((row) => [row.manual, row.valid].join("")),
    ["01", "11", "11", "11", "11", "11", "10", "01"],
  );
  await undoAll();
});

test("a shot is shifted, rejected and restored", async () => {
  await tab.press(".", "t");
  await tab.page.fill("#shift", "1.5");
  await tab.press("Enter", "Shift+X");
  for (const [at, row] of (await saved()).entries()) {
    const shift = row.shot === 2 ? 0.0015 : 0;
    near(row.t, automatic[at].t + shift, 1e-12);
    assert.deepEqual([row.correction, row.valid], [shift, row.shot === 2 ? 0 : automatic[at].valid]);
  }
  await tab.press("Shift+X");
  assert.ok((await saved()).every((row, at) => !row.manual && row.valid === automatic[at].valid));
  await undoAll();
  await tab.press(",");
});

test("the worst doubt comes first, and accepting it settles it", async () => {
  await tab.inverted();
  const count = Number(await tab.text("#doubts"));
  await tab.press("n");
  assert.equal(await tab.page.inputValue("#shot"), "Shot 3 at 31 m");
  assert.match(await tab.text("#selection"), /^Channel 6 .* doubtful/);
  await tab.press("Enter");
  assert.doesNotMatch(await tab.text("#selection"), /doubtful/);
  assert.ok(count > 0 && (await saved())[2 * CHANNELS + 5].manual);
  await undoAll();
});

test("a click on a curve, a shot or a ray selects it everywhere", async () => {
  await tab.inverted();
  const clickOn = async (id, across, down) => {
    const { x, y, width, height } = await tab.page.locator(id).boundingBox();
    await tab.page.mouse.click(x + 56 + across * (width - 126), y + 4 + down * (height - 42));
    await tab.frame();
  };
  await clickOn("#section", 0.99, 0.02);
  assert.equal(await tab.page.inputValue("#shot"), "Shot 4 at 47 m");
  await clickOn("#curves", 0.97, 0.06);
  assert.equal(await tab.page.inputValue("#shot"), "Shot 1 at -1 m");
  assert.match(await tab.text("#selection"), /^Channel 24 /);
  await tab.page.evaluate(async () => {
    const { rays } = await import("./section.js");
    while (rays().paths.length === 0) await new Promise((done) => setTimeout(done, 10));
  });
  const gather = await picture("#gather");
  await clickOn("#section", 0.05, 0.07);
  assert.match(await tab.text("#selection"), /^Channel [1-5] /);
  assert.notEqual(await picture("#gather"), gather);
});

test("each control of the picture changes it, and no pick", async () => {
  const seen = new Set([await picture("#gather")]);
  for (const keys of [["i"], ["g"], ["+"], ["f", "9", "0", "Enter"], ["r", "2", "2", "0", "0", "Enter"]]) {
    await tab.press(...keys);
    seen.add(await picture("#gather"));
  }
  assert.equal(seen.size, 6);
  // Under the reduction velocity the head wave is level, and a click still gives the true time.
  near((await tab.at(10, truth(10)))[1], (await tab.at(20, truth(20)))[1], 0.01);
  await click(20, truth(20) + 0.003);
  near((await saved())[20].t, truth(20), 0.0006);
  await tab.press("w", "f", "Delete", "Enter", "r", "Delete", "Enter", "?");
  assert.match(await tab.page.innerText("#help-dialog"), /Next doubtful pick/);
  await tab.press("Escape");
  await undoAll();
});

test("the picker runs again round a person's picks", async () => {
  await click(10, automatic[10].t);
  await tab.press("ArrowDown", "ArrowDown", "ArrowDown");
  const own = (await saved())[10];
  await tab.press("a", "Enter");
  await tab.page.waitForSelector("#toast:has-text('The picker has')");
  const rows = await saved();
  assert.deepEqual(rows[10], own);
  assert.ok(!rows[11].manual && rows[11].t > automatic[11].t + INTERVAL);
  await undoAll();
});

test("settings reach the section and the command, and the results are written", async () => {
  await tab.press("e", "Shift+M");
  await tab.page.fill('#settings [name="layers"]', "2");
  await tab.press("Enter");
  await tab.inverted();
  assert.match(await tab.page.inputValue("#command"), /--set model=layers --set layers=2 /);
  await tab.press("Control+s");
  const [report] = await Promise.all([tab.page.waitForEvent("popup"), tab.page.click("#report")]);
  await report.waitForSelector("svg");
  await report.close();
  assert.equal(JSON.parse(readFileSync(join(folder, "out/edit/summary.json"))).layers, 2);
  await tab.press("m", "e");
  await tab.inverted();
  assert.doesNotMatch(await tab.page.inputValue("#command"), /layers/);
});

test("two tabs see each other's edits, and neither undoes the other's", async () => {
  const other = await openTab(browser, editor.address);
  await click(3, automatic[3].t);
  await Promise.all([tab.press("x"), other.press("ArrowDown")]);
  await other.saved();
  assert.deepEqual(
    (await saved()).filter((row) => row.manual).map((row) => row.channel),
    [1, 4],
  );
  await other.press("ArrowRight", "ArrowRight", "ArrowRight");
  await other.page.waitForSelector("#selection:has-text('rejected')");
  await other.press("Enter");
  await tab.page.waitForSelector("#selection:has-text('yours')");
  await tab.press("Control+z");
  assert.match(await tab.text("#toast"), /another tab has changed/);
  assert.equal((await saved())[3].valid, 1);
  await other.page.close();
});

test("a failed save is shown, and is made once it can be", async () => {
  const obstacle = join(folder, "out/edit/.editor-saving");
  mkdirSync(obstacle);
  await tab.press("ArrowRight", "x");
  await tab.page.waitForSelector("#alarm:has-text('1 edit is not saved: cannot write')");
  assert.equal(editor.saved()[4].valid, 1);
  rmdirSync(obstacle);
  assert.equal((await saved())[4].valid, 0);
  assert.ok(await tab.page.isHidden("#alarm"));
});

test("a killed server is shown, and the next one resumes; a file's text stays text", async () => {
  const rows = await saved();
  await editor.stop("SIGKILL");
  await tab.page.waitForSelector("#alarm:has-text('does not answer. Every edit is saved')");
  await tab.press("x");
  assert.match(await tab.text("#toast"), /nothing was changed/);

  const [file, markup] = [join(folder, "out/edit/edited-picks.csv"), "<img src=x onerror=alert(1)>"];
  writeFileSync(file, readFileSync(file, "utf8").replace(",manual,1,", `,${markup},1,`));
  editor = await startEditor(folder, SETTINGS);
  tab = await openTab(browser, editor.address);
  assert.deepEqual(editor.saved().slice(1), rows.slice(1));
  assert.ok((await tab.text("#selection")).endsWith(`yours · ${markup}`));
  assert.equal(await tab.page.locator("img").count(), 1);
});
