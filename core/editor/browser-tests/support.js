// Starts `tomoflow edit` and Chromium. $TOMOFLOW and $CHROMIUM name other programs than the usual.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const built = fileURLToPath(new URL("../../../target/debug/tomoflow", import.meta.url));

const beside = fileURLToPath(new URL("../../../../shared/data", import.meta.url));

export const fieldData = (name) => resolve(process.env.TOMOFLOW_TEST_DATA ?? beside, name);

export function launchBrowser() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("install chromium, or set CHROMIUM to a browser of its kind");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** An editor that works in a folder. */
export async function startEditor(folder, settings, flags = []) {
  const sets = settings.flatMap((setting) => ["--set", setting]);
  const words = ["edit", "--no-browser", "--no-cache", ...flags, ...sets];
  const child = spawn(resolve(process.env.TOMOFLOW ?? built), words, { cwd: folder, argv0: "tomoflow" });
  let messages = "";
  child.stderr.on("data", (text) => (messages += text));
  const ended = once(child, "close");
  const failed = ended.then(() => Promise.reject(new Error(`the editor ended:\n${messages}`)));
  const [address] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
  return {
    address,
    pid: child.pid,
    stop: (signal) => (child.kill(signal), ended),
    /** The rows of the picks file, which must have no quoted commas. */
    saved() {
      const text = readFileSync(join(folder, "out/edit/edited-picks.csv"), "utf8");
      const [names, ...rows] = text
        .trim()
        .split("\n")
        .map((line) => line.split(","));
      const value = (cell) => (cell === "" || Number.isNaN(Number(cell)) ? cell : Number(cell));
      return rows.map((cells) => Object.fromEntries(cells.map((cell, at) => [names[at], value(cell)])));
    },
  };
}

/** A tab on an editor. Its `faults` collect script errors, breaches of the policy, and requests elsewhere. */
export async function openTab(browser, address, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => message.text().includes("Content Security") && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  await page.goto(address);
  const frame = () => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
  const until = async (selector) => (await frame(), page.waitForSelector(selector, { timeout: 600000 }));
  const tab = {
    page,
    faults,
    frame,
    saved: () => until('#saved[data-state="saved"]'),
    inverted: () => until('#fit[data-state="current"]'),
    text: async (selector) => (await frame(), page.textContent(selector)),
    async press(...keys) {
      for (const key of keys) await page.keyboard.press(key).then(frame);
    },
    /** Where a time on a trace of the current shot is in the window. */
    async at(row, time) {
      await frame();
      return page.evaluate(
        async ([row, time]) => {
          const { plot, timeY, traceX } = await import("./gather.js");
          const { left, top } = plot.canvas.getBoundingClientRect();
          return [left + traceX(row), top + timeY(row, time)];
        },
        [row, time],
      );
    },
    async drag(from, to, button = "left") {
      await page.mouse.move(...from);
      await page.mouse.down({ button });
      await page.mouse.move(...to, { steps: 4 });
      await page.mouse.up({ button });
    },
  };
  await until("#saved[data-state]");
  await page.evaluate(async () => {
    const { gather } = await import("./shots.js");
    while (!gather()) await new Promise((done) => setTimeout(done, 10));
  });
  return tab;
}
