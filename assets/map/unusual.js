// The list of the vessels that are unusual now, anywhere in the fleet.

/** @import {VesselList} from "./api.js" */
import { count, element, label, make, write } from "./text.js";

export const MAX_SHOWN = 8;
const REASONS = { off_route: "Off route", against_traffic: "Against traffic" };

const list = element("unusual-list");

/** @param {(mmsi: number) => void} onChoose */
export function listen(onChoose) {
  list.addEventListener("click", ({ target }) => {
    const button = target instanceof Element ? target.closest("button") : null;
    if (button) onChoose(Number(button.value));
  });
}

/** @param {VesselList} unusual */
export function show({ matched, vessels }) {
  element("unusual").hidden = !matched;
  write("unusual-count", count(matched));
  write("unusual-more", matched > vessels.length ? `and ${count(matched - vessels.length)} more, red on the map` : "");
  // A vessel keeps its row, so that the focus stays on it and a click cannot land on another.
  const rows = new Map([...list.querySelectorAll("button")].map((row) => [Number(row.value), row]));
  for (const vessel of vessels) {
    const row = rows.get(vessel.mmsi) ?? addRow(vessel.mmsi);
    write(row.children[0], label(vessel));
    write(row.children[1], vessel.unusual ? REASONS[vessel.unusual] : "");
    rows.delete(vessel.mmsi);
  }
  for (const row of rows.values()) row.remove();
}

const addRow = (/** @type {number} */ mmsi) =>
  list.appendChild(Object.assign(make("button", make("b"), make("span")), { value: mmsi }));
