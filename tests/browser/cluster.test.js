// The map of real workers on Apache Kafka: several of them, restarts, and a history that changes.

/** @import {Browser} from "playwright-core" */
import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { deploy, startKafka } from "./kafka.js";
import { minute, openMap, pixels, placesFlags, startBrowser, until } from "./rig.js";

/** A lane in the Kattegat, to the north from here. */
const LANE = { lat: 56.4, lon: 11.6 };
const VIEW = `#at=${LANE.lat + 0.09},${LANE.lon},10.5`;
/** The shade that the traffic has where only one vessel has passed. */
const LONE_VOYAGE = "#2254a0";

/** @type {Browser} */
let browser;
/** @type {Awaited<ReturnType<typeof startKafka>>} */
let kafka;

before(async () => ([browser, kafka] = await Promise.all([startBrowser(), startKafka()])));
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
after(() => Promise.all([browser?.close(), kafka?.stop()]));

/**
 * A report a minute from a vessel in the lane, which is an hour long.
 * @type {(mmsi: number, hour: number, minutes: number, more?: object) => object[]}
 */
const passage = (mmsi, hour, minutes, more = {}) =>
  Array.from({ length: minutes }, (_, step) => ({
    mmsi,
    time: minute(60 * hour + step),
    lat: LANE.lat + 0.003 * step,
    lon: LANE.lon + 0.001 * (mmsi % 20),
    ...more,
  }));

const FERRIES = ["SKUA", "PETREL", "FULMAR"];
const HISTORY = FERRIES.flatMap((name, index) => passage(257_000_001 + index, index, 60, { name, ship_type: 60 }));

test("either of two workers shows the whole fleet, and so does one that has just started", async (t) => {
  const deployment = deploy(t, kafka.brokers);
  const snapshot = ["--snapshot", await deployment.build(HISTORY)];
  const workers = await Promise.all([deployment.start(snapshot), deployment.start(snapshot)]);
  await until("they share the partitions", async () => {
    const owned = await Promise.all(workers.map((it) => it.metric('active_partitions{stage="search"}')));
    return owned.every((count) => count === 3);
  });
  const mmsis = Array.from({ length: 20 }, (_, index) => 219_000_000 + index);
  await deployment.send(mmsis.flatMap((mmsi) => passage(mmsi, 24, 5, { name: `TERN ${mmsi % 100}`, ship_type: 80 })));

  const seesAll = async (/** @type {{url: string}} */ { url }) => {
    const { page, complaints } = await openMap(browser, url);
    await page.locator("#count", { hasText: /^20$/ }).waitFor();
    await page.getByRole("combobox").fill("tern 17");
    await page.getByRole("option").filter({ hasText: "219000017" }).click();
    await page.locator("#identity", { hasText: "Tanker · 219000017 · 2 May 2024, 00:04:00" }).waitFor();
    assert.deepEqual(await page.locator("#rows .who span").allTextContents(), FERRIES.toReversed());
    assert.deepEqual(await page.locator("#rows .who small").allTextContents(), Array(3).fill("Passenger"));
    assert.deepEqual(complaints, []);
    await page.close();
  };
  for (const worker of workers) {
    await seesAll(worker);
    const own = await worker.metric("active_vessels");
    assert.ok(own > 0 && own < mmsis.length, `it searches for ${own} of them`);
  }
  await Promise.all(workers.map((worker) => worker.stop()));
  await seesAll(await deployment.start(snapshot));
});

test("a board on a wall keeps its rows across a restart, and the new worker knows how long the feed has been quiet", async (t) => {
  const deployment = deploy(t, kafka.brokers);
  const zone = { properties: { name: "Roads", radius_m: 3000 }, geometry: { type: "Point", coordinates: [LANE.lon, LANE.lat + 0.03] } };
  const flags = ["--snapshot", await deployment.build(HISTORY), ...placesFlags(t, [zone])];
  const worker = await deployment.start(flags);
  await deployment.send([1, 2, 3].flatMap((n) => passage(219_000_000 + n, 24, 10, { name: `TERN ${n}` })));
  const { page } = await openMap(browser, `${worker.url}#board=Roads&wall=1`);
  await page.locator("#inside-count", { hasText: "3" }).waitFor();
  await until("the feed has been quiet for a while", async () => (await worker.get("api/vessels")).quiet_s >= 3);
  const rows = await page.locator("#inside a").allTextContents();
  const fewest = await page.evaluateHandle(() => {
    const seen = { rows: Infinity };
    const count = () => (seen.rows = Math.min(seen.rows, document.querySelectorAll("#board:not([hidden]) #inside a").length));
    new MutationObserver(count).observe(document.body, { subtree: true, childList: true, attributes: true });
    return seen;
  });

  const stoppedAt = Date.now();
  await worker.stop();
  await page.getByRole("alert").filter({ hasText: "Lost the worker" }).waitFor();
  assert.equal(await page.getAttribute("body", "data-feed"), "stale");
  const successor = await deployment.start(flags, new URL(worker.url).host);
  const sinceStop = (Date.now() - stoppedAt) / 1000;
  const { quiet_s } = await until("it has read the fleet", async () => {
    const list = await successor.get("api/vessels");
    return !list.catching_up && list;
  });
  assert.ok(quiet_s >= sinceStop + 2, `${quiet_s} s of quiet, ${sinceStop} s after the stop`);
  await page.getByRole("alert").filter({ hasText: /Lost|reading/ }).waitFor({ state: "hidden" });
  assert.deepEqual(await page.locator("#inside a").allTextContents(), rows);
  assert.deepEqual(await fewest.jsonValue(), { rows: 3 });

  await deployment.send(passage(219_000_004, 24, 10, { name: "TERN 4" }));
  await page.locator("#inside a", { hasText: "TERN 4" }).waitFor();
});

test("a new snapshot leaves the selection, its matches and the traffic in place at every frame", async (t) => {
  const deployment = deploy(t, kafka.brokers);
  const worker = await deployment.start(["--snapshot", await deployment.build(HISTORY)]);
  await deployment.send(passage(219_000_002, 24, 20));
  const { result } = await until("its last result is in", async () => {
    const vessel = await worker.get("api/vessels/219000002");
    return vessel.track?.length === 20 && !vessel.recomputed && vessel;
  });
  const { page, complaints } = await openMap(browser, `${worker.url}${VIEW}&mmsi=219000002`);
  await until("the matches are drawn", async () => (await pixels(page, "#overlay", "--after")) > 100);
  // Each voyage is a line of about 330 pixels.
  const voyagesDrawn = async () => (await pixels(page, "#backdrop", LONE_VOYAGE)) / 330;
  await until("the traffic is drawn", async () => (await voyagesDrawn()) > 2.9);

  const watch = await page.evaluateHandle(() => {
    const state = { frames: 0, blinks: 0 };
    /** Whether anything is drawn across the lane, a little ahead of the vessel. */
    const drawn = (/** @type {string} */ id) => {
      const strip = new OffscreenCanvas(60, 1).getContext("2d");
      strip?.drawImage(/** @type {HTMLCanvasElement} */ (document.getElementById(id)), -690, -400);
      return strip?.getImageData(0, 0, 60, 1).data.some((value, at) => at % 4 === 3 && value > 60);
    };
    const look = () => {
      state.frames++;
      const listed = document.querySelectorAll("#panel:not([hidden]) #rows tr").length === 3;
      if (!listed || !drawn("backdrop") || !drawn("overlay")) state.blinks++;
      requestAnimationFrame(look);
    };
    look();
    return state;
  });

  // Lower MMSIs, in lanes further west, take the ids that the matches had.
  const others = [1, 2, 3, 4].flatMap((n) => passage(205_000_000 + n, n, 60, { lon: LANE.lon - 0.04 * n }));
  await deployment.build([...others, ...HISTORY]);
  await until("the new lanes are drawn", async () => (await voyagesDrawn()) > 4);
  const { frames, blinks } = await watch.jsonValue();
  assert.ok(frames > 10 && blinks === 0, `${blinks} of ${frames} frames lacked something`);
  assert.deepEqual(complaints, []);

  // A page that has seen nothing of the old snapshot draws the old result's matches as well.
  assert.equal((await worker.get("api/vessels/219000002")).result.snapshot, result.snapshot);
  const fresh = await openMap(browser, `${worker.url}${VIEW}&mmsi=219000002`);
  await until("the matches are drawn", async () => (await pixels(fresh.page, "#overlay", "--after")) > 100);
  for (const { trajectory, mmsi, pivot } of result.matches) {
    const { geometry, properties } = await worker.get(`api/voyages/${mmsi}/${pivot.time}`);
    assert.notEqual(properties.trajectory, trajectory);
    assert.deepEqual(geometry.coordinates[properties.index], [pivot.lon, pivot.lat]);
  }
});

test("with no history the map says so, goes to the first vessels, and gains traffic and matches", async (t) => {
  const deployment = deploy(t, kafka.brokers);
  const worker = await deployment.start(["--history", deployment.folder, "--set", "history.refresh_s=1"]);
  const { page, complaints } = await openMap(browser, worker.url);
  await page.locator("#scope", { hasText: "Waiting for the first vessel · No history yet" }).waitFor();
  await until("the world is drawn", async () => (await pixels(page, "#land", "--land")) > 100_000);

  await deployment.send(HISTORY);
  await page.locator("#count", { hasText: /^3$/ }).waitFor();
  await page.locator("#metric", { hasText: /^([125] km|\d+ m)$/ }).waitFor();
  await until("the traffic is drawn", () => pixels(page, "#backdrop", LONE_VOYAGE));
  await page.locator("#scope", { hasText: "No history" }).waitFor({ state: "detached" });
  await until("all of it is in the history", async () => (await worker.get("api/snapshot")).vessels === 3);

  await deployment.send(passage(219_000_002, 3, 20));
  await page.locator("#count", { hasText: /^4$/ }).waitFor();
  await page.evaluate(() => (location.hash = "mmsi=219000002"));
  await page.locator("#rows .who", { hasText: "PETREL" }).waitFor();
  await until("the matches are drawn", async () => (await pixels(page, "#overlay", "--after")) > 100);
  assert.deepEqual(complaints, []);
});
