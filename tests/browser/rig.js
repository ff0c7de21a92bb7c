// The real binary's demo on loopback, and a headless Chromium to look at it.

/** @import {BrowserContextOptions, Browser} from "playwright-core" */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

/** Only a failure waits this long, so it can be generous to a busy machine. */
const PATIENCE_MS = 90_000;
const BINARY = process.env.ACTIVE_BIN ?? fileURLToPath(new URL("../../target/debug/active", import.meta.url));

/**
 * Waits for a check to give something.
 * @template T
 * @param {string} what
 * @param {() => T | Promise<T>} check
 * @returns {Promise<NonNullable<T>>}
 */
export async function until(what, check) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const found = await check();
    if (found) return found;
  }
  throw new Error(`gave up waiting until ${what}`);
}

/** @param {{speed?: number, listen?: string, settings?: string[]}} options */
export async function startDemo({ speed = 60, listen = "127.0.0.1:0", settings = [] } = {}) {
  if (!existsSync(BINARY)) throw new Error(`${BINARY} is missing: run cargo build, or set ACTIVE_BIN`);
  const args = ["demo", "--speed", String(speed), "--listen", listen, ...settings.flatMap((it) => ["--set", it])];
  const child = spawn(BINARY, args, { stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "exit");
  process.once("exit", () => child.kill());
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const [, url, brokers] = await until("the demo prints its addresses", () => {
    if (child.exitCode !== null) throw new Error(`the demo ended:\n${log}`);
    return log.match(/Map +(http:\S+)[^]*Kafka +(\S+) /);
  });
  /** @type {(path: string) => Promise<any>} */
  const get = async (path) => (await fetch(url + path)).json();
  await until("the demo has vessels", async () => (await get("api/vessels")).total >= 5);
  return {
    url,
    get,
    /** Adds reports to the demo's own feed. */
    async send(/** @type {object[]} */ reports) {
      const replay = ["replay", "-", "--brokers", brokers, "--format", "json", "--speed", "0"];
      const sending = promisify(execFile)(BINARY, replay);
      sending.child.stdin?.end(reports.map((report) => JSON.stringify(report)).join("\n"));
      await sending;
    },
    async stop() {
      child.kill();
      await ended;
    },
  };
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
  page.setDefaultTimeout(PATIENCE_MS);
  /** @type {string[]} */
  const complaints = [];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(String(error)));
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) complaints.push(`asked for ${request.url()}`);
  });
  await page.goto(url);
  await page.locator("#count", { hasText: /\d/ }).waitFor();
  return { page, complaints };
}

export const PHONE = { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, hasTouch: true, isMobile: true };
