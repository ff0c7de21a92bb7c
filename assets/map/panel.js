// The selected vessel in words and figures.

/** @import {Position, Vessel} from "./api.js" */
/** @import {Selection} from "./selection.js" */
import * as arrival from "./arrival.js";
import { shipType } from "./ship-types.js";
import * as text from "./text.js";
import { element, make, write } from "./text.js";
import { metresAround, project, wrap } from "./view.js";

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const WARNINGS = {
  off_route: "Off route: it has left a well-travelled way.",
  against_traffic: "Against the traffic: past voyages here went the other way.",
};

const rows = /** @type {HTMLTableSectionElement} */ (element("rows"));

/** The rank of the row under the pointer, or else of the row with the focus. */
export function pointedAt() {
  const row = rows.querySelector("tr:hover") ?? rows.querySelector("tr:focus");
  return row ? [...rows.children].indexOf(row) : undefined;
}

/** @param {() => void} listener called when `pointedAt` may have changed */
export function onPoint(listener) {
  for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) {
    rows.addEventListener(type, listener);
  }
}

/** @type {(selection: Selection | undefined, hasHistory: boolean) => void} */
export function show(selection, hasHistory) {
  element("panel").hidden = !selection || !(selection.vessel || selection.gone);
  if (!selection) return;
  const { mmsi, vessel, gone } = selection;
  const warning = gone ? "Not in the fleet: it has expired, or was never heard." : vessel?.unusual ? WARNINGS[vessel.unusual] : "";
  element("warning").hidden = !warning;
  write("warning", warning);
  write("name", text.label(vessel ?? { mmsi, name: null }));
  element("account").hidden = !vessel;
  if (!vessel) return write("identity", "");

  const heard = `${text.day(vessel.time)}, ${text.timeOfDay(vessel.time)} UTC`;
  write("identity", [shipType(vessel.ship_type), vessel.name && text.nineDigits(mmsi), heard].filter(Boolean).join(" · "));
  write("speed", text.speed(vessel.speed_kn));
  const course = vessel.course_deg;
  write("course", course === null ? text.NONE : `${String(course).padStart(3, "0")}°`);
  write("off-route", text.distance(vessel.off_route_m));
  const { destination } = vessel.result;
  element("bound").hidden = !destination;
  if (destination) write("destination", destination.text ?? text.coordinates(destination));
  arrival.show(vessel);
  showForecast(vessel);
  showMatches(vessel, hasHistory);
}

/** @param {Vessel} vessel */
function showForecast({ result }) {
  const { forecast, forecast_method: method } = result;
  write("method", method === "matches" ? "from its matches" : method ? "by dead reckoning" : "none");
  const cells = forecast.map((it) =>
    make("div", make("dt", `In ${it.minutes} min`), make("dd", way(result, it), make("small", `± ${text.distance(it.radius_m)}`))),
  );
  element("forecast").replaceChildren(...cells);
}

/**
 * How far one place is from another along a steady course, and in which direction.
 * @type {(from: Position, to: Position) => string}
 */
function way(from, to) {
  const [start, end] = [from, to].map(project);
  const [east, north] = [wrap(end.x - start.x), start.y - end.y];
  const metres = Math.hypot(east, north) * metresAround((start.y + end.y) / 2);
  return metres < 50 ? "Here" : `${text.distance(metres)} ${COMPASS.at(Math.round((4 * Math.atan2(east, north)) / Math.PI))}`;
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
    row.title = [name, shipType(ship_type), `MMSI ${text.nineDigits(match.mmsi)}`].filter(Boolean).join(" · ");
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
