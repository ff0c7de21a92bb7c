// The map behind a real nginx that runs config/nginx.conf.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { startBrowser, startDemo, until } from "./rig.js";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

test("the map works under a prefix, and only with the password", async (context) => {
  const demo = await startDemo();
  context.after(demo.stop);
  const folder = await mkdtemp(join(tmpdir(), "active-"));
  const origin = `http://127.0.0.1:${await freePort()}`;
  const shipped = await readFile(new URL("../../config/nginx.conf", import.meta.url), "utf8");
  const location = shipped.replace("/etc/active", folder).replace("http://127.0.0.1:9464/", demo.url);
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((it) => `${it}_temp_path ${it};`);
  await writeFile(join(folder, "passwords"), "pilot:{PLAIN}swordfish\n");
  await writeFile(
    join(folder, "config"),
    `daemon off; master_process off; pid pid; events {}
     http { access_log off; ${scratch.join(" ")} server { listen ${new URL(origin).host}; ${location} } }`,
  );
  // Debian keeps daemons off an ordinary user's path.
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const nginx = spawn("nginx", ["-p", folder, "-c", "config", "-e", "stderr"], { env, stdio: "inherit" });
  await once(nginx, "spawn");
  context.after(() => (nginx.kill(), rm(folder, { recursive: true })));

  await until("nginx answers", () => fetch(origin + "/ships/").catch(() => null));
  const strangers = await Promise.all(["", "api/vessels", "metrics"].map((path) => fetch(`${origin}/ships/${path}`)));
  assert.deepEqual(strangers.map((reply) => reply.status), [401, 401, 401]);

  const browser = await startBrowser();
  context.after(() => browser.close());
  const page = await browser.newPage({ httpCredentials: { username: "pilot", password: "swordfish" } });
  /** @type {string[]} */
  const faults = [];
  /** @type {string[]} */
  const served = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("response", (reply) => (reply.status() < 400 ? served : faults).push(reply.url()));
  // With no last slash, relative addresses would miss the prefix.
  await page.goto(`${origin}/ships`);
  const hasLoaded = (/** @type {string} */ path) => served.some((url) => url.startsWith(`${origin}/ships/${path}`));
  await until("the map has its data", () => ["map/land.bin", "api/vessels", "api/traffic/"].every(hasLoaded));
  assert.deepEqual(faults, []);
  assert.deepEqual(served.filter((url) => !url.startsWith(`${origin}/ships`)), []);
});
