// Measures the map's frames with many vessels on the screen: `npm run frames [-- VESSELS [SETTING...]]`.

import { openMap, startBrowser, startDemo, until } from "./rig.js";

const VESSELS = Number(process.argv[2] ?? 10_000);
const ROUNDS = 8;
const ROUND_MS = 1200;

const [browser, demo] = await Promise.all([startBrowser(), startDemo({ speed: 1, settings: process.argv.slice(3) })]);
// The demo may still be catching up, and would leave vessels of its present time unheard.
const start = Date.parse((await demo.get("api/vessels")).time) + 3_600_000;

/** Invented vessels in a sunflower's pattern around New York, each on its own course. */
const reports = (/** @type {number} */ round) =>
  Array.from({ length: VESSELS }, (_, index) => {
    const [radius, turn] = [1.5 * Math.sqrt(index / VESSELS), index * 2.399963];
    return {
      mmsi: 219_000_000 + index,
      time: new Date(start + round * 60_000).toISOString(),
      lat: 40.6 + 0.75 * radius * Math.sin(turn) + 0.004 * round * Math.cos(index),
      lon: -74 + radius * Math.cos(turn) + 0.005 * round * Math.sin(index),
    };
  });

let round = 0;
await demo.send(reports(round++));
await demo.send(reports(round++));
await until("all are in", async () => (await demo.get("api/vessels?limit=0")).total >= VESSELS);
const { page } = await openMap(browser, `${demo.url}#at=40.6,-74,8.5`);
await page.waitForTimeout(2000);

console.log(`${VESSELS} vessels, 1440 x 900, no GPU\n`);
console.log("| While | Frames a second | Median frame | 95th percentile |\n|---|--:|--:|--:|");
for (const panning of [false, true]) {
  const measuring = page.evaluate(measure, { panning, forMs: ROUNDS * ROUND_MS });
  for (const end = round + ROUNDS; round < end; round++) {
    await Promise.all([demo.send(reports(round)), page.waitForTimeout(ROUND_MS)]);
  }
  const gaps = (await measuring).sort((a, b) => a - b);
  const at = (/** @type {number} */ share) => `${gaps[Math.floor(share * gaps.length)].toFixed(1)} ms`;
  const rate = ((1000 * gaps.length) / (ROUNDS * ROUND_MS)).toFixed(0);
  console.log(`| all move${panning ? ", and the map is panned" : ""} | ${rate} | ${at(0.5)} | ${at(0.95)} |`);
}
await Promise.all([browser.close(), demo.stop()]);

/** Runs in the page, and returns the milliseconds between its frames. */
async function measure(/** @type {{panning: boolean, forMs: number}} */ { panning, forMs }) {
  const times = [await new Promise(requestAnimationFrame)];
  while (times[times.length - 1] - times[0] < forMs) {
    const key = times.length % 40 ? "ArrowLeft" : "ArrowRight";
    if (panning && times.length % 20 === 0) dispatchEvent(new KeyboardEvent("keydown", { key }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, index) => time - times[index]);
}
