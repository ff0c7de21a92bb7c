// The panel's account of where and when the selected vessel's voyage will end.

/** @import {Arrival} from "./api.js" */
import * as clock from "./clock.js";
import { portName, whereabouts } from "./ports.js";
import { element, percent, write } from "./text.js";

/** From these probabilities on, a place is stated, or is offered with "Perhaps". Below them it is a guess. */
const [LIKELY, POSSIBLE] = [0.5, 0.25];

/** A few words for its pin on the map. */
export const pinText = (/** @type {Arrival} */ { kind, name, time, probability }) =>
  `${kind === "exit" ? "Out of range" : name ? portName(name) : "Stops"} ${clock.minute(time)}${probability < LIKELY ? "?" : ""}`;

/** @param {Arrival} arrival */
function headline(arrival) {
  const { kind, name, probability } = arrival;
  const where = name ? `near ${portName(name)}` : whereabouts(arrival);
  const place = kind === "exit" ? `out of range ${where}` : name ? portName(name) : `a stop ${where}`;
  const text = `${probability >= LIKELY ? "" : probability >= POSSIBLE ? "perhaps " : "a guess: "}${place}`;
  return text[0].toUpperCase() + text.slice(1);
}

/**
 * @param {?Arrival | undefined} arrival
 * @param {boolean} isCurrent whether the vessel is still heard, and so has a time to go
 */
export function show(arrival, isCurrent) {
  element("arrival").hidden = !arrival;
  write("likelihood", !arrival ? "not known" : isCurrent ? `place ${percent(arrival.probability)} likely` : "as last expected");
  if (!arrival) return;
  const { locode, time, earliest, latest, probability } = arrival;
  element("arrival").classList.toggle("doubtful", !isCurrent || probability < LIKELY || clock.isPast(latest));
  write("place", headline(arrival));
  write("locode", locode ?? "");
  write("eta", clock.minute(time));
  write("to-go", isCurrent ? clock.toGo(arrival) : "");
  write("window", clock.window(arrival));
  element("timeline").hidden = !isCurrent || clock.isPast(latest);
  const ahead = (/** @type {string} */ then) => Math.max(0, Date.parse(then) - clock.now());
  for (const [property, then] of Object.entries({ earliest, time })) {
    element("timeline").style.setProperty(`--${property}`, `${(100 * ahead(then)) / (ahead(latest) || 1)}%`);
  }
}
