// Takes the README's picture of the demo: `npm run screenshot`. Needs pngquant.

import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { openMap, startBrowser, startDemo } from "./rig.js";

/** The morning's ferries are coming and going here. */
const PLACE = "Williamsburg Bridge";
const MOMENT = /11:5[4-9]/;
const VIEW = "40.672,-74.01,12";

const [browser, demo] = await Promise.all([startBrowser(), startDemo()]);
const { page } = await openMap(browser, `${demo.url}#at=${VIEW}&board=${PLACE}`, { deviceScaleFactor: 1.5 });
await page.locator("#identity", { hasText: MOMENT }).waitFor();
await page.waitForTimeout(700);
const input = await page.screenshot();
await Promise.all([browser.close(), demo.stop()]);

const small = execFileSync("pngquant", ["--speed", "1", "--strip", "-"], { input, maxBuffer: 2 ** 24 });
writeFileSync(new URL("../../docs/images/demo.png", import.meta.url), small);
