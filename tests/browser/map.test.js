// The map as its user meets it: the real demo in a real browser.

/** @import {Browser, Page} from "playwright-core" */
/** @import {Vessel} from "../../assets/map/api.js" */
import assert from "node:assert/strict";
import { createServer, get } from "node:http";
import { after, afterEach, before, test } from "node:test";
import { PHONE, listening, openMap, pixels, startBrowser, startDemo, stray, until } from "./rig.js";

/** In the harbour, where any vessel has matches. */
const UPPER_BAY = { lat: 40.66, lon: -74.05 };
/** Inland, where no vessel of the demo comes. */
const ASHORE = { lat: 40.8, lon: -74.3 };

/** @type {Browser} */
let browser;
/** @type {Awaited<ReturnType<typeof startDemo>>} */
let demo;

// At life's own pace, an invented vessel stays fresh for the length of a test.
before(async () => ([browser, demo] = await Promise.all([startBrowser(), startDemo({ speed: 1 })])));
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
after(() => Promise.all([browser?.close(), demo?.stop()]));

/**
 * Has an invented vessel sail north to a place, and stay there.
 * @type {(mmsi: number, to: {lat: number, lon: number}, more?: object, worker?: typeof demo) => Promise<Vessel>}
 */
async function sail(mmsi, { lat, lon }, more = {}, worker = demo) {
  const now = Date.parse((await worker.get("api/vessels")).time);
  const report = (/** @type {number} */ minutesAgo) => {
    const time = new Date(now - minutesAgo * 60_000).toISOString();
    return { mmsi, time, lat: lat - 0.003 * minutesAgo, lon, ...more };
  };
  await worker.send([3, 2, 1, 0].map(report));
  return until("its results are in", async () => {
    const vessel = await worker.get(`api/vessels/${mmsi}`);
    return vessel.lat === lat && !vessel.recomputed ? vessel : undefined;
  });
}

/** The view, which the map keeps in its address. */
function viewOf(/** @type {Page} */ page) {
  const [lat, lon, zoom] = (page.url().match(/at=([^&]*)/)?.[1] ?? "").split(",").map(Number);
  return { lat, lon, zoom };
}

test("a vessel of the demo is selected by keyboard, and moves on over the traffic", async (t) => {
  const fast = await startDemo();
  t.after(fast.stop);
  const { page, complaints } = await openMap(browser, fast.url);
  await until("the traffic is drawn", async () => (await pixels(page, "#backdrop", "--traffic")) > 1000);
  for (const figure of ["#rate", "#latency", "#pruned", "#metric"]) {
    await page.locator(figure, { hasText: /[1-9]/ }).waitFor();
  }
  await until("a vessel that is under way is selected", async () => {
    await page.keyboard.press("n");
    await page.locator("#panel").waitFor();
    await page.waitForTimeout(300);
    const [name, heard] = [await page.textContent("#name"), await page.textContent("#identity")];
    await page.waitForTimeout(2500);
    return name === (await page.textContent("#name")) && heard !== (await page.textContent("#identity"));
  });
  await page.locator("#rows tr").first().waitFor();
  await page.keyboard.press("Escape");
  await page.locator("#panel").waitFor({ state: "hidden" });
  assert.deepEqual(complaints, []);
});

test("a vessel found by MMSI shows the matches and the forecast of its result", async () => {
  const { result } = await sail(219_000_001, UPPER_BAY);
  const { page, complaints } = await openMap(browser, demo.url);
  await page.keyboard.press("/");
  await page.keyboard.type("219000001");
  await page.keyboard.press("Enter");
  await page.locator("#name", { hasText: "219000001" }).waitFor();

  assert.ok(result.matches.length >= 3);
  const shown = await page.locator("#rows tr").evaluateAll((/** @type {HTMLTableRowElement[]} */ rows) =>
    rows.map(({ dataset, cells }) => [dataset.trajectory, cells[0].firstChild?.textContent, cells[4].textContent]),
  );
  assert.equal(shown.length, result.matches.length);
  result.matches.forEach(({ trajectory, mmsi, distance_m }, rank) => {
    assert.deepEqual(shown[rank].slice(0, 2).map(Number), [trajectory, mmsi]);
    const [figure, unit] = String(shown[rank][2]).split(" ");
    const error = Math.abs(Number(figure) * (unit === "km" ? 1000 : 1) - distance_m);
    assert.ok(error <= (unit === "km" ? 50 : 0.5), `${shown[rank][2]} for ${distance_m}`);
  });
  assert.equal(await page.locator("#forecast dd").count(), 3);
  for (const ink of ["--track", "--before", "--after", "--forecast"]) {
    await until(`${ink} is drawn`, async () => (await pixels(page, "#overlay", ink)) > 40);
  }
  assert.deepEqual(complaints, []);
});

test("brief results are enough to draw the matches", async (t) => {
  const brief = await startDemo({ speed: 1, settings: ["results.brief=true"] });
  t.after(() => brief.stop());
  const { result } = await sail(219_000_001, UPPER_BAY, {}, brief);
  const { page, complaints } = await openMap(browser, `${brief.url}#mmsi=219000001`);
  await until("their voyages are drawn", async () => (await pixels(page, "#overlay", "--after")) > 40);
  assert.equal(await page.locator("#rows tr").count(), result.matches.length);
  assert.doesNotMatch(await page.locator("#rows").innerText(), /NaN|undefined/);
  assert.deepEqual(complaints, []);
});

test("the panel and the map give the arrival of the result", async () => {
  const { arrival } = (await sail(219_000_005, UPPER_BAY)).result;
  assert.ok(arrival?.name, "vessels that sail up the bay arrive at a port");
  const { page, complaints } = await openMap(browser, `${demo.url}#mmsi=219000005`);
  await page.locator("#place", { hasText: arrival.name.replace(/ Si$/, ", Staten Island") }).waitFor();
  const minute = (/** @type {string} */ time) => time.slice(11, 16);
  assert.equal(await page.textContent("#eta"), minute(arrival.time));
  assert.equal(await page.textContent("#window"), `${minute(arrival.earliest)} to ${minute(arrival.latest)}`);
  assert.equal(await page.textContent("#likelihood"), `place ${Math.round(100 * arrival.probability)}% likely`);
  assert.match(String(await page.locator("#forecast dd").first().textContent()), /^[\d.]+ k?m N[EW]?±/);
  await until("its pin is drawn", async () => (await pixels(page, "#overlay", "--arrival")) > 80);
  assert.deepEqual(complaints, []);
});

test("a vessel that leaves the channel is listed as unusual and red, and one far from all traffic is not", async () => {
  const now = Date.parse((await demo.get("api/vessels")).time) + 10 * 60_000;
  await demo.send([...stray({ mmsi: 219_000_006, name: "STRAY" }, now), ...stray({ mmsi: 219_000_007, name: "LONER" }, now, 5)]);
  const { page, complaints } = await openMap(browser, demo.url);
  await page.locator("#watch .unusual", { hasText: /STRAY.*Off route/ }).click();
  await page.locator("#warning", { hasText: "Off route" }).waitFor();
  await until("it is red", async () => (await pixels(page, "#overlay", "--unusual")) > 20);
  assert.ok((await demo.get("api/vessels/219000007")).track.length > 1);
  assert.equal(await page.locator("#watch .unusual").getByText("LONER").count(), 0);
  assert.deepEqual(complaints, []);
});

test("a vessel named with HTML shows as plain text", async () => {
  const name = "<img src=x onerror=alert(1)><b>TERN</b>";
  await sail(219_000_002, { lat: 40.67, lon: -74.04 }, { name });
  const { page, complaints } = await openMap(browser, demo.url);
  await page.getByRole("combobox").fill("<b>tern");
  const option = page.getByRole("option").filter({ hasText: "219000002" });
  assert.equal(await option.locator("b").first().textContent(), name);
  await option.click();
  await page.locator("#panel").waitFor();
  assert.equal(await page.textContent("#name"), name);
  assert.equal(await page.locator("#name *, #found img").count(), 0);
  assert.deepEqual(complaints, []);
});

test("the mouse selects, pans and zooms, and so do the keys", async () => {
  await sail(219_000_003, ASHORE);
  const { page, complaints } = await openMap(browser, `${demo.url}#at=${ASHORE.lat},${ASHORE.lon},12`);
  await until("it is drawn", async () => (await pixels(page, "#overlay", "--night")) > 0);
  await page.mouse.click(720, 450);
  await page.locator("#name", { hasText: "219000003" }).waitFor();

  await page.mouse.down();
  await page.mouse.move(520, 450, { steps: 4 });
  await page.mouse.up();
  const dragged = ASHORE.lon + (200 * 360) / (256 * 2 ** 12);
  await until("the drag has panned", () => Math.abs(viewOf(page).lon - dragged) < 1e-4);
  await page.mouse.wheel(0, -300);
  await until("the wheel has zoomed", () => viewOf(page).zoom === 13);
  await page.keyboard.press("-");
  await until("the key has zoomed", () => viewOf(page).zoom === 12);
  await page.keyboard.press("ArrowUp");
  await until("the key has panned", () => viewOf(page).lat > ASHORE.lat + 0.02);
  assert.deepEqual(complaints, []);
});

test("on a phone a tap selects, a pinch zooms, and everything fits", async () => {
  const place = { ...ASHORE, lat: 40.9 };
  await sail(219_000_004, place);
  // The vessel is above the middle, where the sheet and the buttons will not cover it.
  const { page, complaints } = await openMap(browser, `${demo.url}#at=${place.lat - 0.0317},${place.lon},12`, PHONE);
  await until("it is drawn", async () => (await pixels(page, "#overlay", "--night")) > 0);
  await page.touchscreen.tap(195, 300);
  await page.locator("#name", { hasText: "219000004" }).waitFor();
  for (const part of ["#finder", "#pruning", "#panel", "#scale", "#credit", "nav"]) {
    const box = await page.locator(part).boundingBox();
    assert.ok(box && box.x >= 0 && box.x + box.width <= PHONE.viewport.width, `${part} is cut off`);
  }

  const screen = await page.context().newCDPSession(page);
  /** @type {(type: "touchStart" | "touchMove" | "touchEnd", xs: number[]) => Promise<unknown>} */
  const touch = (type, xs) =>
    screen.send("Input.dispatchTouchEvent", { type, touchPoints: xs.map((x, id) => ({ x, y: 250, id })) });
  await touch("touchStart", [150, 250]);
  await touch("touchMove", [100, 300]);
  await touch("touchEnd", []);
  await until("the pinch has zoomed", () => viewOf(page).zoom === 13);
  assert.deepEqual(complaints, []);
});

/**
 * Goes to a place, and waits until the land there is as opaque as expected, from 0 to 255.
 * @type {(page: Page, place: {lat: number, lon: number}, zoom: number, expected: (opacity: number) => boolean) => Promise<unknown>}
 */
async function expectLand(page, { lat, lon }, zoom, expected) {
  await page.evaluate((hash) => (location.hash = hash), `at=${lat},${lon},${zoom}`);
  await until("the view has moved", () => page.url().endsWith(`,${zoom.toFixed(2)}`));
  return until(`the land at ${lat},${lon} is right`, async () => expected((await centreOfLand(page))[3]));
}

const centreOfLand = (/** @type {Page} */ page) =>
  page.locator("#land").evaluate((/** @type {HTMLCanvasElement} */ source) => {
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy?.drawImage(source, -source.width / 2, -source.height / 2);
    return [...(copy?.getImageData(0, 0, 1, 1).data ?? [])];
  });

test("land and ports are drawn with nothing fetched from outside, and the land fades close up", async () => {
  const { page, complaints } = await openMap(browser, `${demo.url}#at=38,-70,6`);
  await until("the coast is drawn", async () => (await pixels(page, "#land", "--coast")) > 1000);
  await until("ports are named", async () => (await pixels(page, "#overlay", "--port")) > 300);
  await expectLand(page, { lat: 38, lon: -70 }, 6, (opacity) => opacity === 0);
  await expectLand(page, { lat: 39, lon: -79 }, 6, (opacity) => opacity === 255);
  // Chukotka lies beyond the antimeridian from the rest of its ring, and Iceland's waters are level with it.
  await expectLand(page, { lat: 66.5, lon: -176 }, 6, (opacity) => opacity === 255);
  await expectLand(page, { lat: 67, lon: -8 }, 6, (opacity) => opacity === 0);
  await expectLand(page, { lat: -80, lon: 90 }, 6, (opacity) => opacity === 255);
  // Vänern is a lake of that same ring, and Georgian Bay is twice in the source.
  await expectLand(page, { lat: 59, lon: 13.5 }, 9, (opacity) => opacity === 0);
  await expectLand(page, { lat: 44, lon: -80.5 }, 8, (opacity) => opacity === 255);
  await expectLand(page, { lat: 45.3, lon: -80.9 }, 9, (opacity) => opacity === 0);
  await expectLand(page, ASHORE, 13, (opacity) => opacity > 50 && opacity < 200);
  await expectLand(page, ASHORE, 17, (opacity) => opacity === 0);
  assert.deepEqual(complaints, []);
});

test("a tile server is drawn under the traffic, with its credit as plain text", async (t) => {
  /** @type {(string | undefined)[]} */
  const asked = [];
  const tiles = createServer((request, response) => {
    asked.push(request.url);
    response.setHeader("content-type", "image/svg+xml");
    response.end('<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"><path d="M0 0h256v256H0" fill="lime"/></svg>');
  });
  const port = await listening(tiles);
  const credit = "© <b>Tile makers</b>";
  const settings = [`http.tile_url=http://127.0.0.1:${port}/{z}/{x}/{y}.svg`, `http.tile_attribution=${credit}`];
  const served = await startDemo({ settings });
  t.after(served.stop);

  const { page } = await openMap(browser, `${served.url}#at=${UPPER_BAY.lat},${UPPER_BAY.lon},12`);
  // Another server's pictures make a canvas unreadable, so this looks at the screen.
  await until("its tiles are drawn", async () => {
    const png = await page.screenshot({ clip: { x: 400, y: 200, width: 1, height: 1 } });
    const [red, green, blue] = await page.evaluate(async (bytes) => {
      const copy = new OffscreenCanvas(1, 1).getContext("2d");
      copy?.drawImage(await createImageBitmap(new Blob([new Uint8Array(bytes)])), 0, 0);
      return [...(copy?.getImageData(0, 0, 1, 1).data ?? [])];
    }, [...png]);
    return green > red + blue + 50;
  });
  assert.ok(asked.includes("/12/1205/1540.svg"), String(asked));
  assert.equal(await page.textContent("#credit"), credit);
});

test("an unlikely arrival is offered as a guess, and one with no port is told by the nearest", async () => {
  const vessel = await sail(219_000_008, UPPER_BAY);
  const { page } = await openMap(browser, demo.url);
  const weight = () => page.locator("#place").evaluate((place) => getComputedStyle(place).fontWeight);
  let change = { probability: 0.99, name: /** @type {?string} */ ("Tompkinsville Si"), kind: "stop", lat: 40.45, lon: -73.85 };
  const result = () => ({ ...vessel.result, arrival: { ...vessel.result.arrival, ...change } });
  await page.route("**/api/vessels/219000008", (route) => route.fulfill({ json: { ...vessel, result: result() } }));
  await page.goto(`${demo.url}#mmsi=219000008`);
  await page.locator("#place", { hasText: /^Tompkinsville, Staten Island$/ }).waitFor();
  assert.equal(await weight(), "600");
  change = { ...change, probability: 0.08, name: null };
  await page.locator("#place", { hasText: /^A guess: a stop [\d.]+ km [NESW]+ of \w/ }).waitFor();
  assert.equal(await weight(), "400");
});

for (const [width, height] of [[390, 720], [667, 375], [800, 600]]) {
  test(`at ${width} by ${height} no card covers another, nor the vessel or its arrival`, async () => {
    const mmsi = 219_001_000 + width;
    const vessel = await sail(mmsi, UPPER_BAY);
    // A wide screen shows the vessel to the left of this view's middle.
    const address = `${demo.url}#at=${UPPER_BAY.lat},${UPPER_BAY.lon + 0.17},12&mmsi=${mmsi}`;
    const { page, complaints } = await openMap(browser, address, { ...PHONE, viewport: { width, height } });
    await until("the view has gone to the vessel", async () => {
      const before = page.url();
      await page.waitForTimeout(1500);
      return viewOf(page).zoom !== 12 && page.url() === before;
    });
    const cards = await page.locator("#finder, #strip, #watch, #legend, #panel, #scale, #credit, nav").evaluateAll((all) =>
      all.map((card) => ({ id: card.id || "nav", ...card.getBoundingClientRect().toJSON() })).filter((card) => card.width),
    );
    const { lat, lon, zoom } = viewOf(page);
    const pixelsPerDegree = (256 * 2 ** zoom) / 360;
    const marks = [vessel, vessel.result.arrival ?? assert.fail("it has an arrival")].map((mark) => {
      const left = width / 2 + (mark.lon - lon) * pixelsPerDegree;
      const top = height / 2 - ((mark.lat - lat) * pixelsPerDegree) / Math.cos((lat * Math.PI) / 180);
      return { id: `the mark at ${left},${top}`, left: left - 9, right: left + 9, top: top - 9, bottom: top + 9 };
    });
    for (const one of [...cards, ...marks]) {
      assert.ok(one.left >= 0 && one.top >= 0 && one.right <= width + 0.5 && one.bottom <= height + 0.5, `${one.id} is cut off`);
      for (const other of cards.filter((card) => card !== one)) {
        const apart = one.right <= other.left || other.right <= one.left || one.bottom <= other.top || other.bottom <= one.top;
        assert.ok(apart, `${other.id} covers ${one.id}`);
      }
    }
    assert.deepEqual(complaints, []);
  });
}

test("a route is found between two names or two clicks, or refused with the reason", async () => {
  const { features: [{ properties: usual }] } = await demo.get("api/route?from=The Narrows&to=Williamsburg Bridge");
  const { page } = await openMap(browser, demo.url);
  await page.keyboard.press("r");
  await page.getByLabel("From", { exact: true }).fill("The Narrows");
  await page.getByLabel("To", { exact: true }).fill("Williamsburg Bridge");
  await page.keyboard.press("Enter");
  await page.locator("#ways strong").first().waitFor();
  assert.equal(await page.locator("#ways strong").first().textContent(), `${Math.round(usual.duration_s.median / 60)} min`);
  await until("it is drawn", async () => (await pixels(page, "#overlay", "--arrival")) > 500);
  await until("it has an address", () => page.url().endsWith("from=The+Narrows&to=Williamsburg+Bridge"));

  await page.goto(`${demo.url}#at=40.672,-74.043,12&from=`);
  await page.locator("#remark", { hasText: "for the start" }).waitFor();
  await page.mouse.click(720 - 45, 450 + 75);
  await page.locator("#remark", { hasText: "for the end" }).waitFor();
  await page.mouse.click(720 + 80, 450 - 100);
  await page.locator("#ways strong", { hasText: /^[12]\d min$/ }).first().waitFor();

  await page.goto(`${demo.url}#from=Tompkinsville, Staten Island&to=<b>Atlantis`);
  await page.locator("#remark", { hasText: '"<b>Atlantis" is not a port' }).waitFor();
  assert.equal(await page.locator("#notice", { hasText: "Lost" }).count(), 0);
});

test("the page works under a proxy's prefix", async (t) => {
  /** @type {string[]} */
  const strays = [];
  const proxy = createServer(({ url = "" }, response) => {
    if (!url.startsWith("/harbour/watch/")) return void (strays.push(url), response.writeHead(404).end());
    get(demo.url + url.slice("/harbour/watch/".length), (reply) => reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)));
  });
  t.after(() => proxy.closeAllConnections());
  const { page, complaints } = await openMap(browser, `http://127.0.0.1:${await listening(proxy)}/harbour/watch/#board=Brooklyn Navy Yard`);
  await page.locator("#inside a").first().click();
  await page.locator("#account").waitFor();
  await page.goBack();
  await page.locator("#board").waitFor();
  await page.evaluate(() => (location.hash = "from=The Narrows&to=Brooklyn"));
  await page.locator("#ways a").first().waitFor();
  assert.deepEqual([strays, complaints], [[], []]);
});

test("an MMSI that cannot be is not taken for a lost worker", async () => {
  const { page } = await openMap(browser, `${demo.url}#mmsi=9999999999`);
  await page.locator("#remark", { hasText: "Not in the fleet" }).waitFor();
  await page.waitForResponse("**/api/vessels/9999999999");
  await page.waitForResponse("**/api/vessels/9999999999");
  assert.equal(await page.locator("#notice", { hasText: "Lost" }).count(), 0);
});

test("it says when it has lost the worker, and goes on when one is back", async () => {
  const { page } = await openMap(browser, demo.url);
  const notice = page.getByRole("alert").filter({ hasText: "Lost the worker" });
  assert.equal(await notice.isVisible(), false);
  await demo.stop();
  await notice.waitFor();
  demo = await startDemo({ listen: new URL(demo.url).host });
  await notice.waitFor({ state: "hidden" });
});
