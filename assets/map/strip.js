// The strip of figures, worked out from the worker's own metrics.

/** @import {VesselList} from "./api.js" */
import { NONE, count, day, duration, element, joined, timeOfDay, write } from "./text.js";

const WINDOW_MS = 10_000;
const SPARK_POINTS = 40;

/** @type {{atMs: number, series: Map<string, number>}[]} */
let samples = [];
/** @type {number[]} */
let rates = [];

/** @type {(list: VesselList, series: Map<string, number>, hasHistory: boolean) => void} */
export function show({ time, total, matched, vessels, catching_up, notice }, series, hasHistory) {
  write("day", time ? day(time) : "Feed time");
  write("clock", time ? timeOfDay(time) : NONE);
  element("feed").title = "The time of the latest reports, in UTC";
  write("count", count(total));
  const notes = joined(
    !catching_up && !total && "Waiting for the first vessel",
    !hasHistory && "No history yet: matches appear as traffic passes",
    matched > vessels.length && `${count(vessels.length)} of the ${count(matched)} vessels here: zoom in for all`,
    notice,
  );
  write("scope", notes);

  const atMs = performance.now();
  const results = series.get("results_total") ?? 0;
  // Counters start again with the worker.
  const usable = (/** @type {typeof samples[0]} */ old) =>
    atMs - old.atMs < WINDOW_MS && (old.series.get("results_total") ?? 0) <= results;
  samples = [...samples.filter(usable), { atMs, series }];
  const [oldest] = samples;
  const rise = (/** @type {string} */ name) => (series.get(name) ?? 0) - (oldest.series.get(name) ?? 0);
  const mean = (/** @type {string} */ name) => rise(`${name}_sum`) / rise(`${name}_count`);
  if (samples.length > 1) showRate((rise("results_total") * 1000) / (atMs - oldest.atMs));
  write("latency", duration(mean("result_latency_seconds")));
  write("search-time", duration(mean("search_duration_seconds")));

  const saved = (/** @type {string} */ strategy) => rise(`pruned_total{strategy="${strategy}"}`);
  const candidates = rise("candidates_total");
  const share = (/** @type {number} */ part) => (candidates ? `${count((100 * part) / candidates)}%` : NONE);
  write("pruned", share(saved("course") + saved("k_bound")));
  element("pruning").title =
    `Candidates dropped early: ${share(saved("course"))} by course, ${share(saved("k_bound"))} by the k-bound. ` +
    `Also ${count(saved("segment"))} segments skipped and ${count(saved("incremental"))} distances resumed.`;
}

/** @param {number} rate */
function showRate(rate) {
  write("rate", rate < 100 ? rate.toFixed(1) : count(rate));
  rates = [...rates.slice(1 - SPARK_POINTS), rate];
  const highest = Math.max(...rates) || 1;
  const points = rates.map((it, index) => [(60 * index) / (rates.length - 1 || 1), 15 - (14 * it) / highest]);
  element("spark").setAttribute("points", points.join(" "));
}
