// The selected vessel in words and figures.

/** @import {Match, Vessel} from "./api.js" */
/** @import {Selection} from "./selection.js" */
import { isOffRoute } from "./fleet.js";
import * as text from "./text.js";
import { element, make, write } from "./text.js";

const rows = /** @type {HTMLTableSectionElement} */ (element("rows"));

/** The trajectory of the row under the pointer, or else of the row with the focus. */
export function pointedAt() {
  const row = rows.querySelector("tr:hover") ?? rows.querySelector("tr:focus");
  return row ? Number(row.getAttribute("data-trajectory")) : undefined;
}

/** @param {() => void} listener called when `pointedAt` may have changed */
export function onPoint(listener) {
  for (const type of ["pointerover", "pointerleave", "focusin", "focusout"]) {
    rows.addEventListener(type, listener);
  }
}

/** @type {(selection: Selection | undefined, snapshot: string) => void} */
export function show(selection, snapshot) {
  element("panel").hidden = !selection || !(selection.vessel || selection.gone);
  if (!selection) return;
  const { mmsi, vessel } = selection;
  const warning = warningFor(selection, snapshot);
  element("warning").hidden = !warning;
  write("warning", warning);
  write("name", text.label(vessel ?? { mmsi, name: null }));
  for (const part of element("details").querySelectorAll("dl, h3, table")) {
    part.toggleAttribute("hidden", !vessel);
  }
  if (!vessel) return write("identity", "");

  const heard = `${text.day(vessel.time)}, ${text.timeOfDay(vessel.time)} UTC`;
  write("identity", vessel.name ? `${text.nineDigits(mmsi)} · ${heard}` : heard);
  write("speed", text.speed(vessel.speed_kn));
  const course = vessel.course_deg;
  write("course", course === null ? text.NONE : `${String(course).padStart(3, "0")}°`);
  write("off-route", text.distance(vessel.off_route_m));
  const { destination } = vessel.result;
  element("bound").hidden = !destination;
  if (destination) {
    const { text: declared, lat, lon } = destination;
    write("destination", declared ?? `${text.angle(lat, "NS")} ${text.angle(lon, "EW")}`);
  }
  showForecast(vessel);
  showMatches(vessel);
}

/** @type {(selection: Selection, snapshot: string) => string} */
function warningFor({ vessel, gone }, snapshot) {
  if (gone || !vessel) return "Not on this worker: it has expired, or another worker has its partition.";
  if (vessel.result.snapshot !== snapshot) return "Its matches are from an earlier snapshot, and are not drawn.";
  if (vessel.against_traffic) return "Against the traffic: no past voyage here went its way.";
  return isOffRoute(vessel) ? "Off route: far from any past voyage that went its way." : "";
}

/** @param {Vessel} vessel */
function showForecast({ result: { forecast, forecast_method: method } }) {
  write("method", method === "matches" ? "from its matches" : method ? "by dead reckoning" : "none");
  const cells = forecast.map(({ minutes, radius_m }) =>
    make("div", make("dt", `In ${minutes} min`), make("dd", `± ${text.distance(radius_m)}`)),
  );
  element("forecast").replaceChildren(...cells);
}

/** @param {Vessel} vessel */
function showMatches({ mmsi, result: { matches, track_points: points, destination } }) {
  const compared = points === 1 ? "to its only point" : `to its last ${points} points`;
  write("compared", matches.length ? compared : "none within range");
  element("matches").hidden = !matches.length;
  element("matches").classList.toggle("targeted", !!destination);
  // Rows are reused, so that the focus and the pointer stay on theirs.
  while (rows.rows.length > matches.length) rows.deleteRow(-1);
  const furthest = Math.max(1, ...matches.map((match) => match.distance_m));
  matches.forEach((match, rank) => {
    const row = rows.rows[rank] ?? addRow();
    row.dataset.trajectory = String(match.trajectory);
    row.title = `Trajectory ${match.trajectory}`;
    row.cells[0].classList.toggle("own", match.mmsi === mmsi);
    row.style.setProperty("--share", String(match.distance_m / furthest));
    cellsOf(match).forEach((content, column) => write(row.cells[column], content));
  });
}

function addRow() {
  const row = Object.assign(rows.insertRow(), { tabIndex: 0 });
  for (const className of ["", "", "target", "target", "distance"]) {
    Object.assign(row.insertCell(), { className });
  }
  return row;
}

/** @param {Match} match */
function cellsOf({ mmsi, pivot, htd_m, ttd_m, distance_m }) {
  return [text.nineDigits(mmsi), text.day(pivot.time), ...[htd_m, ttd_m, distance_m].map(text.distance)];
}
