// What time it is in the feed, and so how old everything is. The feed's own clock stops with the
// feed, so this one runs on through a silence, and through the loss of the worker.

/** @import {Eta, Summary, VesselList} from "./api.js" */
import { element, span, timeOfDay, write } from "./text.js";

/** A vessel at its berth reports every three minutes, so this is two reports missed. */
export const UNHEARD_AFTER_MS = 6 * 60_000;
/** The API lists a vessel as unusual now for this long after the result that said so. */
const UNUSUAL_FOR_MS = 15 * 60_000;
/** A feed that is silent for this long is worth a notice. */
const QUIET_AFTER_MS = 60_000;

const DATE = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

let feedMs = NaN;
/** These two are by the page's own clock: when the last report came, and the worker's last answer. */
let reportedAt = NaN;
let answeredAt = NaN;
let catchingUp = false;

/** @param {VesselList} list */
export function set({ time, quiet_s, catching_up }) {
  answeredAt = performance.now();
  catchingUp = catching_up;
  // A worker that is reading the fleet passes through old times.
  if (catching_up && Date.parse(time ?? "1970") < feedMs) return;
  feedMs = Date.parse(time ?? "");
  reportedAt = answeredAt - 1000 * (quiet_s ?? NaN);
}

const quietMs = () => performance.now() - reportedAt;

/** In Unix milliseconds, or NaN before the first report. */
export const now = () => feedMs + quietMs();

const ageMs = (/** @type {string} */ time) => now() - Date.parse(time);

export const isPast = (/** @type {string} */ time) => ageMs(time) > 0;

export const isUnheard = (/** @type {{last_heard: string}} */ vessel) => ageMs(vessel.last_heard) > UNHEARD_AFTER_MS;

export const isUnusual = (/** @type {Summary} */ { unusual, time }) => !!unusual && !(ageMs(time) > UNUSUAL_FOR_MS);

export const ago = (/** @type {string} */ time) => (ageMs(time) >= 60_000 ? `${span(ageMs(time) / 1000)} ago` : "just now");

/** @param {Eta} eta */
export function toGo({ time, latest }) {
  if (isPast(latest)) return "overdue";
  return isPast(time) ? "due now" : `in ${span(-ageMs(time) / 1000)}`;
}

/** The time of day to the minute, after its date unless that is today. */
export function minute(/** @type {string} */ time) {
  const isToday = new Date(now() || 0).toISOString().slice(0, 10) === time.slice(0, 10);
  return `${isToday ? "" : `${DATE.format(new Date(time))} `}${timeOfDay(time).slice(0, 5)}`;
}

export const window = (/** @type {Eta} */ { earliest, latest }) => `${minute(earliest)} to ${minute(latest)}`;

/**
 * Gives the state of the feed for the style sheet, and a notice.
 * @type {(isLost: boolean) => ["live" | "doubtful" | "stale", string]}
 */
function condition(isLost) {
  const lostMs = performance.now() - answeredAt;
  const since = lostMs >= 60_000 ? ` ${span(lostMs / 1000)} ago` : "";
  if (isLost) return ["stale", `Lost the worker${since}, so nothing here is up to date. Trying again…`];
  if (catchingUp) return ["doubtful", "The worker is reading the fleet, so this may be out of date."];
  if (Number.isNaN(reportedAt)) return ["doubtful", "No reports yet. If this lasts, check the feed and its sources."];
  if (quietMs() < QUIET_AFTER_MS) return ["live", ""];
  return [quietMs() < UNHEARD_AFTER_MS ? "doubtful" : "stale", `No reports for ${span(quietMs() / 1000)}.`];
}

/** @param {boolean} isLost whether the worker has failed to answer */
export function showNotice(isLost) {
  const [feed, notice] = condition(isLost);
  document.body.dataset.feed = feed;
  element("notice").hidden = !notice;
  write("notice", notice);
}
