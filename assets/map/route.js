// The usual ways between two ports, places or clicks, and how long they take.

/** @import {Query} from "./address.js" */
/** @import {Summary} from "./api.js" */
/** @import {Heading, Subject} from "./panel.js" */
/** @import {Point, View} from "./view.js" */
import * as api from "./api.js";
import { INK, drawGoal, drawPin, line } from "./paint.js";
import * as places from "./places.js";
import * as ports from "./ports.js";
import { showRows } from "./rows.js";
import { count, distance, element, make, span } from "./text.js";
import { clamp, project, unproject } from "./view.js";

/** A click means the waters within this many pixels, and so is as exact as the view. */
const CLICK_PX = 18;
const [MIN_CLICK_M, MAX_CLICK_M] = [200, 100_000];
const MAX_SUGGESTIONS = 12;

const inputs = ["from", "to"].map((id) => /** @type {HTMLInputElement} */ (element(id)));

/** @param {(query: Query) => void} onAsk */
export function listen(onAsk) {
  element("ends").addEventListener("submit", (event) => {
    event.preventDefault();
    const [from, to] = inputs.map((input) => input.value.trim());
    onAsk({ from, to });
  });
  element("swap").addEventListener("click", () => onAsk({ from: inputs[1].value.trim(), to: inputs[0].value.trim() }));
  for (const input of inputs) input.addEventListener("input", () => suggest(input.value.trim().toUpperCase()));
}

function suggest(/** @type {string} */ typed) {
  const names = [...places.all().map(({ name }) => name), ...ports.names()].filter((name) => name.toUpperCase().startsWith(typed));
  element("waypoints").replaceChildren(...[...new Set(names)].slice(0, MAX_SUGGESTIONS).map((name) => make("option", name)));
}

/** @implements {Subject} */
export class Route {
  /** @type {Summary[]} */
  vessels = [];
  /** @type {api.Route | undefined} */
  #route;
  /** @type {Point[][]} */
  #lines = [];

  /** @param {Query} query */
  constructor({ from = "", to = "" }) {
    this.query = { from, to };
    [inputs[0].value, inputs[1].value] = [from, to];
  }

  /**
   * The query after a click, which gives the end that is missing or else starts again.
   * @type {(view: View, left: number, top: number) => Query}
   */
  withClick(view, left, top) {
    const { lat, lon } = unproject(view.pointAt(left, top));
    const radius = Math.round(clamp(CLICK_PX * view.metresPerPixel(), MIN_CLICK_M, MAX_CLICK_M));
    const end = places.at(view, left, top, 6)?.name ?? `${lat.toFixed(4)},${lon.toFixed(4)},${radius}`;
    const [from, to] = inputs.map((input) => input.value.trim());
    return from && !to ? { from, to: end } : { from: end, to: from ? "" : to };
  }

  /** A route is costly and the history changes slowly, so the worker is asked only until it answers. */
  async refresh() {
    const { from, to } = this.query;
    if (this.#route || !from || !to) return;
    this.#route = await api.route(ports.listedName(from), ports.listedName(to));
    this.#lines = this.#route.features.map(({ geometry }) => geometry.coordinates.map(([lon, lat]) => project({ lat, lon })));
  }

  /** @returns {Heading} */
  show() {
    const { features = [], voyages = 0, error } = this.#route ?? {};
    showRows(element("ways"), features.map(({ properties: { duration_s, length_m, voyages: sailed } }, rank) => ({
      key: String(rank),
      title: rank ? `Way ${rank + 1}` : "The usual way",
      figure: span(duration_s.median),
      detail: `${distance(length_m)} · ${count(sailed)} of ${count(voyages)} voyages`,
      note: `most take ${span(duration_s.p10)} to ${span(duration_s.p90)}`,
      tone: rank ? "" : "due",
    })));
    const missing = this.query.from ? "end" : "start";
    const remark = this.#route ? error ?? (features.length ? "" : "The voyages between them took no usual way.")
      : this.query.from && this.query.to ? "Asking…" : `Click the map for the ${missing}, or type a port or a place.`;
    return { name: "Usual route", identity: "From past voyages. It is no aid to navigation.", remark, section: "route" };
  }

  /** @type {Subject["draw"]} */
  draw(pen, view) {
    const [usual, ...others] = this.#lines;
    if (!usual) {
      const [lat, lon] = this.query.from.split(",").map(Number);
      const place = places.named(this.query.from);
      if (place) return [places.drawPlace(pen, view, place, true)];
      return Number.isFinite(lat + lon) ? [drawPin(pen, view, { lat, lon }, "Start", INK.arrival)] : [];
    }
    const labels = others.map((points, index) => {
      line(pen, view, points, INK.before, 2);
      return drawPin(pen, view, unproject(points[points.length >> 1]), `Way ${index + 2}`, INK.before);
    });
    line(pen, view, usual, INK.night, 7, 0.7);
    line(pen, view, usual, INK.arrival, 3);
    const time = span(this.#route?.features[0].properties.duration_s.median ?? 0);
    const [start, end] = this.heart().map(unproject);
    return [drawGoal(pen, view, end, time, INK.arrival), drawPin(pen, view, start, "Start", INK.arrival), ...labels];
  }

  heart() {
    return this.#lines.slice(0, 1).flatMap((points) => [points[0], points[points.length - 1]]);
  }

  extent() {
    return this.#lines.flat();
  }
}
