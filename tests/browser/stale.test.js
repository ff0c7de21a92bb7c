// The map when something is wrong: nothing old may look new.

/** @import {Browser, Page} from "playwright-core" */
import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { freePort, openMap, pixels, placesFlags, serve, startBrowser, startOwnFeed, steam, until } from "./rig.js";

const TERN = { mmsi: 219_000_001, name: "TERN", lat: 56.4, lon: 11.6 };
const GATE = { properties: { name: "Bar" }, geometry: { type: "LineString", coordinates: [[11.5, 56.44], [11.7, 56.44]] } };

/** @type {Browser} */
let browser;

before(async () => (browser = await startBrowser()));
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
after(() => browser?.close());

const feedOf = (/** @type {Page} */ page) => page.getAttribute("body", "data-feed");

/** Three vessels far away, which carry the feed's clock to a minute. */
const othersAt = (/** @type {number} */ minute) => [1, 2, 3].flatMap((n) => steam({ mmsi: 257_000_000 + n, lat: 60, lon: n }, minute, minute));

test("a feed that falls silent is told of, its vessels and boards go stale, and it recovers", async (t) => {
  const demo = await startOwnFeed(t, placesFlags(t, [GATE]));
  await demo.send(steam(TERN, 0, 20));
  const { page } = await openMap(browser, `${demo.url}#mmsi=${TERN.mmsi}`);
  const { page: wall } = await openMap(browser, `${demo.url}#board=Bar&wall=1`);
  await page.locator("#speed", { hasText: "10.8 kn" }).waitFor();
  await wall.locator("#expected a", { hasText: /TERN.*in 1\d min/ }).waitFor();
  await until("it is under way", () => pixels(page, "#overlay", "--moving"));
  await until("its forecast is drawn", () => pixels(page, "#overlay", "--forecast"));
  assert.equal(await feedOf(page), "live");

  await page.getByRole("alert").filter({ hasText: "No reports for 1 min" }).waitFor();
  assert.equal(await feedOf(page), "doubtful");

  // That minute was real. Five more are added to what the worker says, to keep the test short.
  for (const viewer of [page, wall]) {
    await viewer.route("**/api/vessels?*", async (route) => {
      const list = await (await route.fetch()).json();
      await route.fulfill({ json: { ...list, quiet_s: list.quiet_s + 300 } });
    });
    await viewer.getByRole("alert").filter({ hasText: "No reports for 6 min" }).waitFor();
    assert.equal(await feedOf(viewer), "stale");
  }
  await page.locator("#remark", { hasText: "Last heard 6 min ago" }).waitFor();
  assert.doesNotMatch(await page.locator("#panel").innerText(), /\bkn\b|\bin \d|Forecast/);
  assert.match(await page.locator("#map").evaluate((map) => getComputedStyle(map).filter), /grayscale/);
  await until("it has no forecast", async () => !(await pixels(page, "#overlay", "--forecast")));
  await wall.locator("#expected a.faint", { hasText: /TERN.*last heard 6 min ago$/ }).waitFor();

  await Promise.all([page, wall].map((viewer) => viewer.unrouteAll({ behavior: "ignoreErrors" })));
  await demo.send(steam({ ...TERN, lat: TERN.lat + 0.003 }, 21, 21));
  await page.getByRole("alert").waitFor({ state: "hidden" });
  await page.locator("#speed", { hasText: "10.8 kn" }).waitFor();
});

test("a source that never connects gives no green light", async (t) => {
  const demo = await serve(["demo", `tcp://127.0.0.1:${await freePort()}`, "--listen", "127.0.0.1:0"]);
  t.after(demo.stop);
  const { page, complaints } = await openMap(browser, demo.url);
  await page.getByRole("alert").filter({ hasText: "No reports yet" }).waitFor();
  assert.equal(await feedOf(page), "doubtful");
  assert.deepEqual(complaints, []);
});

test("a vessel long unheard has no speed, forecast or warning, and one that has left the fleet has nothing", async (t) => {
  const demo = await startOwnFeed(t);
  await demo.send(steam(TERN, 0, 20));
  const { page } = await openMap(browser, `${demo.url}#mmsi=${TERN.mmsi}`);
  // With no history nothing is unusual and no arrival is known, so the test adds both.
  await page.route(`**/api/vessels/${TERN.mmsi}`, async (route) => {
    const response = await route.fetch();
    if (!response.ok()) return route.fulfill({ response });
    const vessel = await response.json();
    const [earliest, time, latest] = [50, 60, 70].map((minute) => new Date(Date.UTC(2024, 4, 1, 0, minute)).toISOString());
    const arrival = { kind: "stop", name: "Anholt", locode: null, lat: 56.5, lon: 11.6, probability: 0.9, earliest, time, latest };
    await route.fulfill({ json: { ...vessel, unusual: "off_route", result: { ...vessel.result, arrival } } });
  });
  await page.locator("#warning", { hasText: "Off route" }).waitFor();
  await page.locator("#to-go", { hasText: /^in (39|40) min$/ }).waitFor();
  await demo.send(othersAt(25));
  await page.locator("#to-go", { hasText: /^in 3[45] min$/ }).waitFor();

  await demo.send(othersAt(20 + 7 * 60));
  await page.locator("#remark", { hasText: "Last heard 7 h ago" }).waitFor();
  assert.doesNotMatch(await page.locator("#panel").innerText(), /\bkn\b|\bin \d|Forecast|Off route/i);
  for (const ink of ["--unusual", "--forecast", "--arrival"]) {
    await until(`${ink} is gone`, async () => !(await pixels(page, "#overlay", ink)));
  }
  assert.equal(await feedOf(page), "live");

  for (let day = 10; (await demo.get(`api/vessels/${TERN.mmsi}`)).mmsi; day++) {
    assert.ok(day < 100, "it expires");
    await demo.send(Array.from({ length: 30 }, (_, minute) => othersAt(day * 1440 + minute)).flat());
    await page.waitForTimeout(300);
  }
  await page.locator("#remark", { hasText: "Not in the fleet" }).waitFor();
  assert.equal(await page.textContent("#name"), "TERN");
  assert.equal(await page.locator("#account").isVisible(), false);
  await page.unrouteAll({ behavior: "ignoreErrors" });
});

test("a vessel that has stopped says since when, and weeks at its berth unheard do not look fresh", async (t) => {
  const demo = await startOwnFeed(t);
  await demo.send([...steam(TERN, 0, 20), ...steam(TERN, 21, 60, 0)]);
  const { page, complaints } = await openMap(browser, `${demo.url}#mmsi=${TERN.mmsi}`);
  await page.locator("#identity", { hasText: "01:00:00" }).waitFor();
  assert.match(String(await page.textContent("#remark")), /^Stopped since 00:2\d\.$/);
  assert.doesNotMatch(await page.locator("#panel").innerText(), /\bkn\b|Forecast|Arrival/);

  await demo.send(Array.from({ length: 60 }, (_, minute) => othersAt(30 * 1440 + minute)).flat());
  await page.locator("#remark", { hasText: /^Last heard 30 days ago\. It had been stopped since 1 May 00:2\d\.$/ }).waitFor();
  await page.locator("#count", { hasText: /^3$/ }).waitFor();
  assert.ok(complaints.every((it) => it.includes("404")), String(complaints));
});
