// Apache Kafka on loopback, by scripts/kafka, and real workers on it.

/** @import {TestContext} from "node:test" */
import { execFile, execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { freePort, replay, runOn, serve, until } from "./rig.js";

const SCRIPT = fileURLToPath(new URL("../../scripts/kafka", import.meta.url));
const TOPICS = ["raw", "matches", "rejected", "reports", "state", "fragments", "events"];

/** Starts a broker, unless `KAFKA_BOOTSTRAP` names one to share. */
export async function startKafka() {
  if (process.env.KAFKA_BOOTSTRAP) return { brokers: process.env.KAFKA_BOOTSTRAP, stop() {} };
  const [port, KAFKA_CONTROLLER_PORT] = await Promise.all([freePort(), freePort()]);
  const stop = () => void execFileSync(SCRIPT, ["stop", port]);
  process.once("exit", stop);
  await promisify(execFile)(SCRIPT, ["start", port], { env: { ...process.env, KAFKA_CONTROLLER_PORT } });
  return { brokers: `127.0.0.1:${port}`, stop };
}

/**
 * Topics, groups and a folder of one test's own. Its workers end with it.
 * @param {TestContext} t
 * @param {string} brokers
 */
export function deploy(t, brokers) {
  const [prefix, folder] = [randomUUID(), mkdtempSync(join(tmpdir(), "active-map-"))];
  const names = [`kafka.id_prefix=${prefix}`, ...TOPICS.map((role) => `topics.${role}=${prefix}.${role}`)];
  const flags = ["--brokers", brokers, ...names.flatMap((setting) => ["--set", setting])];
  /** @type {(() => Promise<void>)[]} */
  const stops = [];
  t.after(async () => {
    await Promise.all(stops.map((stop) => stop()));
    rmSync(folder, { recursive: true });
  });
  return {
    folder,
    /** Builds the deployment's snapshot, or builds it again, and returns its path. */
    async build(/** @type {object[]} */ reports) {
      const path = join(folder, "built.svti");
      await runOn(reports, ["build", "-", "-o", path]);
      return path;
    },
    async start(/** @type {string[]} */ args, listen = "127.0.0.1:0") {
      const worker = await serve(["run", "--listen", listen, ...flags, ...args]);
      stops.push(worker.stop);
      await until("the worker is ready", async () => (await fetch(`${worker.url}readyz`)).ok);
      return worker;
    },
    send: (/** @type {object[]} */ reports) => replay(reports, flags),
  };
}
