// Times the editor: the section on refrapy2, and the page on a made line of 200 shots of 240 channels.
//
//     TOMOFLOW=target/release/tomoflow node core/editor/browser-tests/measure.js [field] [large]
//
// It gives CPU time, which depends little on what else is running, and reads that from Linux's /proc.

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeRecords } from "./records.js";
import { fieldData, launchBrowser, openTab, startEditor } from "./support.js";

/** Prints the median times of an action. */
async function measure(name, { editor, session }, repeats, action, rest = () => {}) {
  const clocks = async () => {
    const { metrics } = await session.send("Performance.getMetrics");
    const ticks = readFileSync(`/proc/${editor.pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 15).map(Number);
    const page = 1000 * metrics.find((metric) => metric.name === "ThreadTime").value;
    return { page, server: 10 * (ticks[0] + ticks[1]), flows: 10 * (ticks[2] + ticks[3]), wall: performance.now() };
  };
  const runs = [];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const before = await clocks();
    await action(repeat);
    runs.push(Object.entries(await clocks()).map(([clock, now]) => [clock, now - before[clock]]));
    await rest();
  }
  const median = (at) => runs.map((run) => run[at][1]).sort((a, b) => a - b)[repeats >> 1];
  console.log(name.padEnd(52), runs[0].map(([clock], at) => `${clock} ${median(at).toFixed(0)} ms`).join(", "));
}

const cases = {
  field: {
    prepare: () => [
      `records=${fieldData("refrapy2/raw")}`,
      `topography=${fieldData("refrapy2/field_example_02_topography.txt")}`,
    ],
    async run(tab, time) {
      const key = (repeat) => (repeat % 2 ? "ArrowUp" : "ArrowDown");
      const edit = (repeat) => tab.press(key(repeat)).then(tab.inverted);
      await tab.inverted();
      await time("from an edit to the smooth section", 5, edit);
      await tab.press("Shift+M").then(tab.inverted);
      await time(
        "from an edit to the first section in layers",
        3,
        async (repeat) => {
          const shown = () => tab.page.evaluate(async () => (await import("./state.js")).remote.shown);
          const before = await shown();
          await tab.press(key(repeat));
          while ((await shown()) === before) await tab.page.waitForTimeout(100);
        },
        tab.inverted,
      );
      await time("and to the end of the search for their count", 3, edit);
    },
  },
  large: {
    prepare(folder) {
      const sources = Array.from({ length: 200 }, (_, shot) => 1 + 2 * Math.round(shot * 1.195));
      writeRecords(join(folder, "line.su"), { sources, channels: 240, samples: 1000 });
      return ["records=line.su", "iterations=2", "cell_size=4"];
    },
    async run(tab, time) {
      await time("the first section", 1, tab.inverted);
      await time("the next shot", 9, () => tab.press("."));
      await time("the next trace", 9, () => tab.press("ArrowRight"));
      await time("a step of gain", 9, (repeat) => tab.press(repeat % 2 ? "g" : "Shift+G"));
      await time("a step of zoom", 9, (repeat) => tab.press(repeat % 2 ? "-" : "+"));
      await time("the next doubtful pick", 9, () => tab.press("n"));
      await time("from an edit to its saving", 9, () => tab.press("ArrowDown").then(tab.saved));
    },
  },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases)) {
  const folder = mkdtempSync(join(tmpdir(), "tomoflow-"));
  const editor = await startEditor(folder, cases[name].prepare(folder), ["--threads=1"]);
  const browser = await launchBrowser();
  try {
    const tab = await openTab(browser, editor.address);
    const session = await tab.page.context().newCDPSession(tab.page);
    await session.send("Performance.enable");
    await cases[name].run(tab, (what, ...rest) => measure(`${name}: ${what}`, { editor, session }, ...rest));
  } finally {
    await Promise.all([browser.close(), editor.stop("SIGINT")]);
    rmSync(folder, { recursive: true, force: true });
  }
}
