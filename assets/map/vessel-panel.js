// The selected vessel in words and figures.

/** @import {Vessel} from "./api.js" */
/** @import {Heading} from "./panel.js" */
import * as arrival from "./arrival.js";
import * as clock from "./clock.js";
import { shipType } from "./ship-types.js";
import * as text from "./text.js";
import { element, joined, make, write } from "./text.js";
import { way } from "./view.js";

const WARNINGS = {
  off_route: "Off route: it has left a well-travelled way.",
  against_traffic: "Against the traffic: past voyages here went the other way.",
};

const rows = /** @type {HTMLTableSectionElement} */ (element("rows"));

/** The rank of the row under the pointer, or else of the row with the focus, or else -1. */
export function pointedAt() {
  const row = rows.querySelector("tr:hover") ?? rows.querySelector("tr:focus");
  return row ? [...rows.children].indexOf(row) : -1;
}

/** @param {() => void} listener called when `pointedAt` may have changed */
export function onPoint(listener) {
  for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) {
    rows.addEventListener(type, listener);
  }
}

const isUnderWay = (/** @type {Vessel} */ vessel) => !clock.isUnheard(vessel) && !vessel.stopped_since;

/** What still lies ahead of a vessel. A result says nothing of one that has since stopped or gone unheard. */
export function outlook(/** @type {Vessel} */ vessel) {
  if (!isUnderWay(vessel)) return { forecasts: [], path: [], arrival: null };
  const { time, forecast, arrival } = vessel.result;
  const timed = forecast.map((it) => ({ ...it, time: new Date(Date.parse(time) + it.minutes * 60_000).toISOString() }));
  return { forecasts: timed.filter((it) => !clock.isPast(it.time)), path: vessel.forecast_path, arrival };
}

/** @type {(vessel: {mmsi: number, name: ?string}) => Heading} */
export const gone = (vessel) => ({ name: text.label(vessel), remark: "Not in the fleet: it has expired, or was never heard." });

/** @type {(vessel: Vessel, hasHistory: boolean) => Heading} */
export function show(vessel, hasHistory) {
  const { mmsi, last_heard, stopped_since, course_deg: course, result } = vessel;
  const [isUnheard, underWay] = [clock.isUnheard(vessel), isUnderWay(vessel)];
  element("facts").hidden = !underWay;
  write("speed", underWay ? text.speed(vessel.speed_kn) : "");
  write("course", course === null ? text.NONE : `${String(course).padStart(3, "0")}°`);
  write("off-route", text.distance(vessel.off_route_m));
  const { destination } = result;
  element("bound").hidden = !destination;
  if (destination) write("destination", destination.text ?? text.coordinates(destination));
  element("ending").hidden = !!stopped_since;
  arrival.show(result.arrival, underWay);
  element("ahead").hidden = !underWay;
  showForecast(vessel);
  showMatches(vessel, hasHistory);

  const heard = `${text.day(last_heard)}, ${text.timeOfDay(last_heard)} UTC`;
  const stay = stopped_since && `${isUnheard ? "It had been stopped" : "Stopped"} since ${clock.minute(stopped_since)}.`;
  return {
    name: text.label(vessel),
    identity: joined(shipType(vessel.ship_type), vessel.name && text.nineDigits(mmsi), heard),
    warning: vessel.unusual && clock.isUnusual(vessel) ? WARNINGS[vessel.unusual] : "",
    remark: [isUnheard && `Last heard ${clock.ago(last_heard)}.`, stay].filter(Boolean).join(" "),
    section: "account",
  };
}

/** @param {Vessel} vessel */
function showForecast(vessel) {
  const method = vessel.result.forecast_method;
  write("method", method === "matches" ? "from past voyages" : method ? "straight on, at its speed" : "none");
  const cells = outlook(vessel).forecasts.map((it) => {
    const { metres, compass } = way(vessel, it);
    const where = metres < 50 ? "Here" : `${text.distance(metres)} ${compass}`;
    return make("div", make("dt", `At ${clock.minute(it.time)}`), make("dd", where, make("small", `± ${text.distance(it.radius_m)}`)));
  });
  element("forecast").replaceChildren(...cells);
}

/** @type {(vessel: Vessel, hasHistory: boolean) => void} */
function showMatches({ mmsi, matched_vessels, result: { matches, track_points: points, destination } }, hasHistory) {
  const compared = points === 1 ? "to its only point" : `to its last ${points} points`;
  write("compared", matches.length ? compared : hasHistory ? "none within range" : "no history yet");
  element("matches").hidden = !matches.length;
  element("matches").classList.toggle("targeted", !!destination);
  // Rows are reused, so that the focus and the pointer stay on theirs.
  while (rows.rows.length > matches.length) rows.deleteRow(-1);
  const furthest = Math.max(1, ...matches.map((match) => match.distance_m));
  matches.forEach((match, rank) => {
    const row = rows.rows[rank] ?? addRow();
    const [who, ...others] = row.cells;
    const { name = null, ship_type = null } = matched_vessels[match.mmsi] ?? {};
    row.dataset.trajectory = String(match.trajectory ?? "");
    row.title = joined(name, shipType(ship_type), `MMSI ${text.nineDigits(match.mmsi)}`);
    row.style.setProperty("--share", String(match.distance_m / furthest));
    who.classList.toggle("own", match.mmsi === mmsi);
    write(who.children[0], text.label({ name, mmsi: match.mmsi }));
    write(who.children[1], match.mmsi === mmsi ? "itself" : shipType(ship_type));
    const distances = [match.htd_m ?? null, match.ttd_m ?? null, match.distance_m];
    const cells = [text.day(match.pivot.time), ...distances.map(text.distance)];
    cells.forEach((content, column) => write(others[column], content));
  });
}

function addRow() {
  const row = Object.assign(rows.insertRow(), { tabIndex: 0 });
  for (const className of ["who", "", "target", "target", "distance"]) {
    Object.assign(row.insertCell(), { className });
  }
  row.cells[0].append(make("span"), make("small"));
  return row;
}
