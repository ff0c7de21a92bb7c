// Takes the README's picture of the demo: `npm run screenshot`. Needs pngquant.

import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { openMap, startBrowser, startDemo } from "./rig.js";

/** A ferry from Rockaway, as it nears Coney Island. */
const MMSI = 367782690;
const MOMENT = "11:35";
const VIEW = "40.645,-73.968,11.7";

const [browser, demo] = await Promise.all([startBrowser(), startDemo()]);
const { page } = await openMap(browser, `${demo.url}#at=${VIEW}&mmsi=${MMSI}`, { deviceScaleFactor: 1.5 });
await page.locator("#identity", { hasText: MOMENT }).waitFor();
await page.waitForTimeout(700);
const input = await page.screenshot();
await Promise.all([browser.close(), demo.stop()]);

const small = execFileSync("pngquant", ["--speed", "1", "--strip", "-"], { input, maxBuffer: 2 ** 24 });
writeFileSync(new URL("../../docs/images/demo.png", import.meta.url), small);
