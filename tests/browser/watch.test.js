// Boards, meetings, the list of what is happening, and search.

/** @import {Browser} from "playwright-core" */
import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { PHONE, openMap, pixels, placesFlags, startBrowser, startDemo, startOwnFeed, steam, stray, until } from "./rig.js";

/** @type {Browser} */
let browser;

before(async () => (browser = await startBrowser()));
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
after(() => browser?.close());

test("a place whose name is markup is drawn, and has a board with an address and rows that lead to vessels", async (t) => {
  const name = '<img src=x onerror=alert(1)> A/B & "C" #1 50%+?';
  // A shapefile's properties are in capitals, and a spreadsheet's numbers are text.
  const zone = { properties: { NAME: name, RADIUS_M: "2000" }, geometry: { type: "Point", coordinates: [11.6, 56.4] } };
  const demo = await startOwnFeed(t, placesFlags(t, [zone]));
  const fleet = Object.entries({ COMING: 56.35, WITHIN: 56.41, GONE: 56.44 });
  await demo.send(fleet.flatMap(([name, lat], n) => steam({ mmsi: 219_000_000 + n, name, lat, lon: 11.59 + 0.01 * n }, 0, 25)));
  const { page, complaints } = await openMap(browser, `${demo.url}#at=56.4,11.6,11`);
  await until("it is drawn", async () => (await pixels(page, "#backdrop", "--place")) > 150);
  await page.mouse.click(720 - 30, 450 + 10);
  await page.locator("#left a", { hasText: "GONE" }).waitFor();
  assert.equal(await page.textContent("#name"), name);
  assert.deepEqual(await page.locator("#board a b").allTextContents(), ["COMING", "WITHIN", "GONE"]);
  const { eta } = (await demo.get(`api/places/${encodeURIComponent(name)}`)).expected[0];
  assert.equal(await page.textContent("#expected strong"), eta.time.slice(11, 16));
  await page.locator("#watch a", { hasText: `Entered ${name}` }).first().waitFor();

  await page.getByRole("button", { name: "Fill the screen" }).click();
  await until("the wall has an address", () => page.url().endsWith("&wall=1"));
  const { page: wall } = await openMap(browser, page.url());
  assert.equal(await wall.textContent("#name"), name);
  assert.deepEqual(await wall.locator("#panel").boundingBox(), { x: 0, y: 0, width: 1440, height: 900 });
  await wall.getByRole("link", { name: "COMING" }).click();
  await wall.locator("#name", { hasText: "COMING" }).waitFor();
  await wall.getByRole("combobox", { name: "Find a vessel" }).fill("onerror");
  await wall.getByRole("option").filter({ hasText: name }).click();
  await wall.locator("#board").waitFor();
  assert.equal(await page.locator("img[src=x]").count() + await wall.locator("img[src=x]").count(), 0);
  assert.deepEqual(complaints, []);
});

test("a meeting is listed, shows both paths and the place, and ends", async (t) => {
  const demo = await startOwnFeed(t);
  const pair = (/** @type {number} */ minute) => [
    ...steam({ mmsi: 219_000_001, name: "NORTHER", lat: 56.4 + 0.003 * (minute - 15), lon: 11.6 }, minute, minute),
    ...steam({ mmsi: 219_000_002, name: "SOUTHER", lat: 56.4 - 0.003 * (minute - 15), lon: 11.601 }, minute, minute),
  ];
  const minutes = Array.from({ length: 25 }, (_, minute) => pair(minute));
  await demo.send(minutes.slice(0, 12).flat());
  const { page, complaints } = await openMap(browser, demo.url);
  await page.locator("#watch a", { hasText: /NORTHER and SOUTHER.*head on/ }).click();
  await page.locator("#meeting-time", { hasText: /^00:1[45]$/ }).waitFor();
  assert.deepEqual(await page.locator("#pair b").allTextContents(), ["NORTHER", "SOUTHER"]);
  await until("the paths are drawn", async () => (await pixels(page, "#overlay", "--meeting")) > 500);
  await page.getByRole("button", { name: "Calls" }).click();
  await page.locator("#watch-note", { hasText: "Nothing lately" }).waitFor();

  await demo.send(minutes.slice(12).flat());
  await page.locator("#outcome", { hasText: /^Passed 6\d m apart$/ }).waitFor();
  await page.getByRole("button", { name: "Meetings" }).click();
  await page.locator("#watch a", { hasText: "Passed" }).waitFor();
  assert.equal(await page.locator("#watch a").count(), 1);
  await page.locator("#pair a", { hasText: "SOUTHER" }).click();
  await page.locator("#name", { hasText: "SOUTHER" }).waitFor();
  assert.deepEqual(complaints, []);
});

test("each of a hundred unusual vessels can be reached on a phone, and none is listed once it is old", async (t) => {
  const demo = await startDemo({ speed: 0.001, settings: ["events.enabled=false", "events.meetings=false"] });
  t.after(demo.stop);
  const noon = Date.parse("2020-12-08T12:00:00Z");
  const strays = Array.from({ length: 100 }, (_, n) => ({ mmsi: 219_000_000 + n, name: `STRAY ${100 + n}` }));
  await demo.send(strays.flatMap((vessel) => stray(vessel, noon)));
  const { page, complaints } = await openMap(browser, demo.url, { ...PHONE, viewport: { width: 390, height: 720 } });
  await page.locator("#unusual-count", { hasText: "100 unusual" }).tap();
  await page.getByRole("button", { name: "Show more" }).tap();
  await page.getByRole("link", { name: "STRAY 199" }).waitFor();
  assert.deepEqual(await page.locator("#watch .unusual b").allTextContents(), strays.map(({ name }) => name));
  await page.getByRole("link", { name: "STRAY 199" }).tap();
  await page.locator("#name", { hasText: "STRAY 199" }).waitFor();
  assert.equal(await page.locator("#watch-list").isVisible(), false);

  await demo.send([1, 2, 3].map((n) => ({ mmsi: 257_000_000 + n, time: "2020-12-08T18:00:00Z", lat: 60, lon: n })));
  await page.locator("#remark", { hasText: "Last heard 6 h ago" }).waitFor();
  assert.deepEqual([await page.textContent("#unusual-count"), await page.textContent("#warning")], ["", ""]);
  assert.deepEqual(complaints, []);
});

test("search puts the whole name first, and scrolls on to the last of many", async (t) => {
  const demo = await startOwnFeed(t);
  const names = ["HMS LIBERTY", ...Array.from({ length: 150 }, (_, n) => `HERON ${100 + n}`), "LIBERTY", "H"];
  await demo.send(names.flatMap((name, n) => steam({ mmsi: 219_000_000 + n, name, lat: 56, lon: n / 100 }, 0, 0)));
  const { page, complaints } = await openMap(browser, demo.url);
  await page.locator("#count", { hasText: "153" }).waitFor();
  for (const name of ["LIBERTY", "H"]) {
    await page.keyboard.press("/");
    await page.keyboard.type(name.toLowerCase());
    await page.keyboard.press("Enter");
    await page.locator("#name", { hasText: new RegExp(`^${name}$`) }).waitFor();
  }
  await page.keyboard.press("/");
  await page.keyboard.type("heron");
  await page.locator("#found-note", { hasText: "120 more" }).waitFor();
  await page.locator("#found").hover();
  await until("the last is listed", async () => {
    await page.mouse.wheel(0, 5000);
    return page.getByRole("option", { name: "HERON 249" }).count();
  });
  await page.getByRole("option", { name: "HERON 249" }).click();
  await page.locator("#name", { hasText: "HERON 249" }).waitFor();
  assert.deepEqual(complaints, []);
});
