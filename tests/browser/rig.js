// The real binary's demo on loopback, and a headless Chromium to look at it.

/** @import {BrowserContextOptions, Browser, Page} from "playwright-core" */
/** @import {AddressInfo, Server, Socket} from "node:net" */
/** @import {TestContext} from "node:test" */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

/** Only a failure waits this long, so it can be generous to a busy machine. */
const WAIT_LIMIT_MS = 90_000;
/** The demo plays its night flat out, and has all but ended that by this time. */
const DAWN = "2020-12-08T10:55:00Z";
const BINARY = process.env.ACTIVE_BIN ?? fileURLToPath(new URL("../../target/debug/active", import.meta.url));

/**
 * Waits for a check to give something.
 * @template T
 * @param {string} what
 * @param {() => T | Promise<T>} check
 * @returns {Promise<NonNullable<T>>}
 */
export async function until(what, check) {
  for (const deadline = Date.now() + WAIT_LIMIT_MS; Date.now() < deadline; await sleep(100)) {
    const found = await check();
    if (found) return found;
  }
  throw new Error(`gave up waiting until ${what}`);
}

/**
 * Starts a command that serves HTTP, and waits for its address.
 * @param {string[]} args
 */
export async function serve(args) {
  if (!existsSync(BINARY)) throw new Error(`${BINARY} is missing: run cargo build, or set ACTIVE_BIN`);
  const child = spawn(BINARY, args, { stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "exit");
  process.once("exit", () => child.kill());
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const logged = (/** @type {RegExp} */ pattern) =>
    until(`it prints ${pattern}`, () => {
      if (child.exitCode !== null) throw new Error(`it ended:\n${log}`);
      return log.match(pattern)?.[1];
    });
  const url = await logged(/(http:\/\/127\.0\.0\.1:\d+\/)/);
  return {
    url,
    logged,
    /** @type {(path: string) => Promise<any>} */
    get: async (path) => (await fetch(url + path)).json(),
    async metric(/** @type {string} */ series) {
      const lines = (await (await fetch(`${url}metrics`)).text()).split("\n");
      return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length));
    },
    async stop() {
      child.kill();
      await ended;
    },
  };
}

/** @type {(reports: object[], args: string[]) => Promise<unknown>} */
export function runOn(reports, args) {
  const running = promisify(execFile)(BINARY, args);
  running.child.stdin?.end(reports.map((report) => JSON.stringify(report)).join("\n"));
  return running;
}

/** @type {(reports: object[], flags: string[]) => Promise<unknown>} */
export const replay = (reports, flags) => runOn(reports, ["replay", "-", "--format", "json", "--speed", "0", ...flags]);

/** @param {{speed?: number, listen?: string, settings?: string[]}} options */
export async function startDemo({ speed = 60, listen = "127.0.0.1:0", settings = [] } = {}) {
  const demo = await serve(["demo", "--speed", String(speed), "--listen", listen, ...settings.flatMap((it) => ["--set", it])]);
  const brokers = await demo.logged(/Kafka +(\S+) /);
  await until("the demo's night is over", async () => (await demo.get("api/vessels")).time >= DAWN);
  /** Adds reports to the demo's own feed. */
  const send = (/** @type {object[]} */ reports) => replay(reports, ["--brokers", brokers]);
  return { ...demo, send };
}

/** Has a server listen on a free port of loopback, and gives that. */
export async function listening(/** @type {Server} */ server) {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return String(/** @type {AddressInfo} */ (server.address()).port);
}

export async function freePort() {
  const server = createServer();
  const port = await listening(server);
  await once(server.close(), "close");
  return port;
}

/**
 * Writes a file of places that lasts as long as a test, and gives the flags that name it.
 * @type {(t: TestContext, features: {properties: object, geometry: object}[]) => string[]}
 */
export function placesFlags(t, features) {
  const folder = mkdtempSync(join(tmpdir(), "active-places-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const collection = { type: "FeatureCollection", features: features.map((it) => ({ type: "Feature", ...it })) };
  writeFileSync(join(folder, "places.geojson"), JSON.stringify(collection));
  return ["--set", `events.places=${join(folder, "places.geojson")}`];
}

/**
 * A demo whose only source is the test, which so sets the feed's clock. It ends with the test.
 * `send` waits until the API has the last report and a time, so that a page opened next has both.
 * @type {(t: TestContext, flags?: string[]) => Promise<Awaited<ReturnType<typeof serve>> & {send: (reports: object[]) => Promise<void>}>}
 */
export async function startOwnFeed(t, flags = []) {
  const source = createServer();
  const connected = once(source, "connection");
  const address = `tcp://127.0.0.1:${await listening(source)}`;
  const demo = await serve(["demo", address, "--listen", "127.0.0.1:0", "--set", "topics.partitions=1", ...flags]);
  t.after(demo.stop);
  const [socket] = /** @type {Socket[]} */ (await connected);
  socket.on("error", () => socket.destroy()).unref();
  async function send(/** @type {object[]} */ reports) {
    socket.write(reports.map((it) => `${JSON.stringify(it)}\n`).join(""));
    const { mmsi, time } = /** @type {{mmsi: number, time: string}} */ (reports.at(-1));
    await until(`${mmsi} is heard at ${time}`, async () => Date.parse((await demo.get(`api/vessels/${mmsi}`)).last_heard) === Date.parse(time));
    await until("the API has a time", async () => (await demo.get("api/vessels")).time);
  }
  return { ...demo, send };
}

/** A time on the invented day, in minutes after its start. */
export const minute = (/** @type {number} */ minutes) => new Date(Date.parse("2024-05-01T00:00:00Z") + minutes * 60_000).toISOString();

/**
 * A report a minute, from `first` to `last`, of a vessel that is at `lat` at the last and makes `north` degrees a minute.
 * @type {(vessel: {mmsi: number, lat: number, lon: number, name?: string}, first: number, last: number, north?: number) => object[]}
 */
export const steam = ({ lat, ...vessel }, first, last, north = 0.003) =>
  Array.from({ length: last - first + 1 }, (_, step) => ({ ...vessel, time: minute(first + step), lat: lat - north * (last - first - step) }));

/**
 * Reports of a vessel that goes up New York's Upper Bay, and then leaves the channel for the land.
 * @type {(vessel: object, endMs: number, east?: number) => object[]}
 */
export function stray(vessel, endMs, east = 0) {
  const up = Array.from({ length: 10 }, (_, step) => ({ lat: 40.625 + 0.004 * step, lon: east - 74.055 }));
  const inland = Array.from({ length: 12 }, (_, step) => ({ lat: 40.655 - 0.002 * step, lon: east - 74.05 + 0.008 * step }));
  return [...up, ...inland].map((position, step) => ({ ...vessel, ...position, time: new Date(endMs + (step - 21) * 60_000).toISOString() }));
}

export function startBrowser() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH: install it, or set CHROMIUM");
  const quiet = ["background-networking", "component-update", "sync", "quic", "gpu"];
  return chromium.launch({ executablePath, args: ["--no-first-run", ...quiet.map((it) => `--disable-${it}`)] });
}

/**
 * Opens the map, and collects whatever it complains of or asks of another server.
 * @param {Browser} browser
 * @param {string} url
 * @param {BrowserContextOptions} options
 */
export async function openMap(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...options });
  page.setDefaultTimeout(WAIT_LIMIT_MS);
  /** @type {string[]} */
  const complaints = [];
  page.on("console", (message) => complaints.push(`${message.text()} ${message.location().url}`));
  page.on("pageerror", (error) => complaints.push(String(error)));
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) complaints.push(`asked for ${request.url()}`);
  });
  await page.goto(url);
  await page.locator("#count", { hasText: /\d/ }).waitFor({ state: "attached" });
  return { page, complaints };
}

/**
 * How many of a canvas's pixels are opaque enough to see, and near a colour, or one that the style sheet names.
 * @type {(page: Page, canvas: string, ink: string) => Promise<number>}
 */
export const pixels = (page, canvas, ink) =>
  page.locator(canvas).evaluate((/** @type {HTMLCanvasElement} */ source, ink) => {
    const hex = getComputedStyle(source).getPropertyValue(ink) || ink;
    const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const { width, height } = source;
    const copy = new OffscreenCanvas(width, height).getContext("2d");
    copy?.drawImage(source, 0, 0);
    const data = copy?.getImageData(0, 0, width, height).data ?? [];
    let found = 0;
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] > 60 && wanted.every((part, index) => Math.abs(data[at + index] - part) < 25)) found++;
    }
    return found;
  }, ink);

export const PHONE = { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, hasTouch: true, isMobile: true };
