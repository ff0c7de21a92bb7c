// The panel's account of where and when the selected vessel's voyage will end.

/** @import {Arrival, Vessel} from "./api.js" */
import { coordinates, element, span, timeOfDay, write } from "./text.js";

const DAY_MS = 86_400_000;

/** The time of day to the minute, and how many days after `now` that is. */
function clock(/** @type {string} */ time, /** @type {string} */ now) {
  const days = Math.floor(Date.parse(time) / DAY_MS) - Math.floor(Date.parse(now) / DAY_MS);
  return timeOfDay(time).slice(0, 5) + (days ? ` +${days} d` : "");
}

/** A few words for its pin on the map. */
export const pinText = (/** @type {Arrival} */ { kind, name, time }, /** @type {string} */ now) =>
  `${kind === "exit" ? "Leaves coverage" : (name ?? "Arrives")} ${clock(time, now)}`;

/** @param {Vessel} vessel */
export function show({ result: { arrival, time: now } }) {
  element("arrival").hidden = !arrival;
  write("likelihood", arrival ? `place ${Math.round(100 * arrival.probability)}% likely` : "not known");
  if (!arrival) return;
  const { kind, name, locode, time, earliest, latest } = arrival;
  const place = name ?? coordinates(arrival);
  write("place", kind === "exit" ? `Leaves coverage ${name ? "near" : "at"} ${place}` : place);
  write("locode", locode ?? "");
  const ahead = (/** @type {string} */ then) => (Date.parse(then) - Date.parse(now)) / 1000;
  write("eta", clock(time, now));
  write("to-go", `in ${span(ahead(time))}`);
  write("window", `${clock(earliest, now)} to ${clock(latest, now)}`);
  for (const [property, then] of Object.entries({ earliest, time, latest })) {
    element("timeline").style.setProperty(`--${property}`, `${(100 * ahead(then)) / (ahead(latest) || 1)}%`);
  }
}
