// The selected vessel on the map: its track, its matches and its forecast.

/** @import {Forecast, Match, Position, Vessel} from "./api.js" */
/** @import {Point, View} from "./view.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
/** @typedef {{points: Point[], timesMs: number[]}} Voyage */
import * as api from "./api.js";
import { FONT, INK, circle, line } from "./paint.js";
import { project } from "./view.js";

const MAX_VOYAGES = 500;
/** A ferry's voyage lasts all day, so a match is drawn only this far on, or as far as the forecast. */
const ONWARD_MIN = 30;

export class Selection {
  /** @type {Vessel | undefined} As last heard. */
  vessel;
  /** The worker no longer has it. */
  gone = false;
  /** @type {number | undefined} The trajectory to draw whole. */
  highlighted;
  /** @type {Map<string, Voyage>} By snapshot and id, oldest first. */
  #voyages = new Map();

  /** @param {number} mmsi */
  constructor(mmsi) {
    this.mmsi = mmsi;
  }

  /** @param {string} snapshot the worker's, outside which no match can be looked up */
  async refresh(snapshot) {
    const vessel = await api.vessel(this.mmsi);
    if (vessel?.result.snapshot === snapshot) {
      await Promise.all(vessel.result.matches.map((match) => this.#load(snapshot, match.trajectory)));
    }
    this.gone = !vessel;
    this.vessel = vessel ?? this.vessel;
  }

  /** @type {(snapshot: string, id: number) => Promise<void>} */
  async #load(snapshot, id) {
    const key = `${snapshot}/${id}`;
    const feature = this.#voyages.has(key) ? undefined : await api.trajectory(snapshot, id);
    if (!feature) return;
    const { geometry, properties } = feature;
    const pairs = geometry.type === "Point" ? [geometry.coordinates] : geometry.coordinates;
    const points = pairs.map(([lon, lat]) => project({ lat, lon }));
    this.#voyages.set(key, { points, timesMs: properties.times.map(Date.parse) });
    const [oldest] = this.#voyages.keys();
    if (this.#voyages.size > MAX_VOYAGES) this.#voyages.delete(oldest);
  }

  /** What must be on the screen to see it all. */
  extent() {
    if (!this.vessel) return [];
    const onward = this.vessel.result.matches.flatMap((match) => this.#parts(match)?.after ?? []);
    return [...[...this.vessel.track, ...this.vessel.result.forecast].map(project), ...onward];
  }

  /** @param {Match} match */
  #parts({ trajectory, pivot: { index } }) {
    const result = this.vessel?.result;
    const voyage = this.#voyages.get(`${result?.snapshot}/${trajectory}`);
    if (!result || !voyage) return undefined;
    const { points, timesMs } = voyage;
    const whole = trajectory === this.highlighted;
    const minutes = Math.max(ONWARD_MIN, ...result.forecast.map((it) => it.minutes));
    const end = timesMs.findLastIndex((time) => whole || time <= timesMs[index] + minutes * 60_000);
    const start = whole ? 0 : Math.max(0, index - Math.max(result.track_points, 8));
    return { before: points.slice(start, index + 1), after: points.slice(index, end + 1) };
  }

  /**
   * @param {Pen} pen
   * @param {View} view
   * @param {Point} [here] where the vessel is drawn, on its way to its latest point
   * @returns {Label[]}
   */
  draw(pen, view, here) {
    if (!this.vessel || this.gone || !here) return [];
    const { track, result } = this.vessel;
    result.forecast.forEach((forecast, rank) => drawCircle(pen, view, forecast, 0.65 ** rank));
    const picked = result.matches.find(({ trajectory }) => trajectory === this.highlighted);
    for (const match of result.matches) this.#drawMatch(pen, view, match, picked ? 0.2 : 0.8, 1.3);
    if (picked) this.#drawMatch(pen, view, picked, 1, 2.2);

    const sailed = [...track.slice(0, -1).map(project), here];
    line(pen, view, sailed, INK.moving, 9, 0.16);
    line(pen, view, sailed, INK.track, 2.5);

    const labels = result.forecast.map((it) => drawPin(pen, view, it, `+${it.minutes} min`, INK.forecast));
    const { destination } = result;
    if (destination) labels.push(drawPin(pen, view, destination, destination.text ?? "Destination", INK.track));
    return labels;
  }

  /** @type {(pen: Pen, view: View, match: Match, alpha: number, width: number) => void} */
  #drawMatch(pen, view, match, alpha, width) {
    const { before = [], after = [] } = this.#parts(match) ?? {};
    pen.setLineDash([2, 5]);
    line(pen, view, before.toReversed(), INK.before, width, alpha);
    pen.setLineDash([]);
    // Ever shorter lines over each other fade with the time ahead.
    for (const share of [1, 0.6, 0.3]) {
      line(pen, view, after.slice(0, Math.ceil(after.length * share) + 1), INK.after, width, alpha * 0.55);
    }
    const { x, y } = project(match.pivot);
    Object.assign(circle(pen, view.screenX(x), view.screenY(y), 2.5), { fillStyle: INK.after }).fill();
  }
}

/** @type {(pen: Pen, view: View, forecast: Forecast, alpha: number) => void} */
function drawCircle(pen, view, forecast, alpha) {
  const { x, y } = project(forecast);
  circle(pen, view.screenX(x), view.screenY(y), forecast.radius_m / view.metresPerPixel(y));
  Object.assign(pen, { fillStyle: INK.forecast, strokeStyle: INK.forecast, lineWidth: 1 });
  Object.assign(pen, { globalAlpha: 0.055 * alpha }).fill();
  Object.assign(pen, { globalAlpha: Math.max(0.2, 0.7 * alpha) }).stroke();
  pen.globalAlpha = 1;
}

/** @type {(pen: Pen, view: View, position: Position, text: string, ink: string) => Label} */
function drawPin(pen, view, position, text, ink) {
  const { x, y } = project(position);
  const [left, top] = [view.screenX(x), view.screenY(y)];
  Object.assign(pen, { fillStyle: ink, strokeStyle: INK.night, lineWidth: 3 });
  circle(pen, left, top, 4).stroke();
  pen.fill();
  return { left, top, text, ink, font: `600 11px ${FONT}`, clearPx: 5 };
}
