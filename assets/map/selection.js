// The selected vessel on the map: its track, its matches, its forecast and its arrival.

/** @import {Forecast, Match, Position, Vessel} from "./api.js" */
/** @import {Point, View} from "./view.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
import * as api from "./api.js";
import { pinText } from "./arrival.js";
import { FONT, INK, circle, line } from "./paint.js";
import { project } from "./view.js";
import * as voyages from "./voyages.js";

/** A ferry's voyage lasts all day, so a match is drawn only this far on, or as far as the forecast. */
const ONWARD_MIN = 30;

export class Selection {
  /** @type {Vessel | undefined} As last heard. */
  vessel;
  /** The worker no longer has it. */
  gone = false;
  /** @type {number | undefined} The rank of the match to draw whole. */
  highlighted;

  /** @param {number} mmsi */
  constructor(mmsi) {
    this.mmsi = mmsi;
  }

  /**
   * The new result is shown only when its voyages have come, so that no match blinks.
   * @param {string} snapshot the worker's
   */
  async refresh(snapshot) {
    const vessel = await api.vessel(this.mmsi);
    await Promise.all(vessel?.result.matches.map((match) => voyages.load(match, snapshot)) ?? []);
    this.gone = !vessel;
    this.vessel = vessel ?? this.vessel;
  }

  /** What must be on the screen to see it all. */
  extent() {
    if (!this.vessel) return [];
    const { matches, arrival } = this.vessel.result;
    const onward = matches.flatMap((match) => this.#parts(match)?.after ?? []);
    return [...[...this.vessel.track, ...this.vessel.forecast_path, ...(arrival ? [arrival] : [])].map(project), ...onward];
  }

  /** @param {Match} match */
  #parts(match) {
    const [result, voyage] = [this.vessel?.result, voyages.find(match)];
    if (!result || !voyage) return undefined;
    const { points, timesMs, pivot } = voyage;
    const whole = match === result.matches[this.highlighted ?? -1];
    const minutes = Math.max(ONWARD_MIN, ...result.forecast.map((it) => it.minutes));
    const end = timesMs.findLastIndex((time) => whole || time <= timesMs[pivot] + minutes * 60_000);
    const start = whole ? 0 : Math.max(0, pivot - Math.max(result.track_points, 8));
    return { before: points.slice(start, pivot + 1), after: points.slice(pivot, end + 1) };
  }

  /**
   * @param {Pen} pen
   * @param {View} view
   * @param {Point} [here] where the vessel is drawn, on its way to its latest point
   * @returns {Label[]}
   */
  draw(pen, view, here) {
    if (!this.vessel || this.gone || !here) return [];
    const { track, result, forecast_path } = this.vessel;
    result.forecast.forEach((forecast, rank) => drawCircle(pen, view, forecast, 0.65 ** rank));
    const picked = result.matches[this.highlighted ?? -1];
    for (const match of result.matches) this.#drawMatch(pen, view, match, picked ? 0.2 : 0.8, 1.3);
    if (picked) this.#drawMatch(pen, view, picked, 1, 2.2);

    const sailed = [...track.slice(0, -1).map(project), here];
    line(pen, view, sailed, INK.moving, 9, 0.16);
    line(pen, view, sailed, INK.track, 2.5);

    pen.setLineDash([7, 6]);
    line(pen, view, [here, ...forecast_path.map(project)], INK.forecast, 1.8, 0.9);
    pen.setLineDash([]);
    const labels = result.forecast.map((it) => drawPin(pen, view, it, `+${it.minutes} min`, INK.forecast));
    const { destination, arrival } = result;
    if (arrival) labels.unshift(drawArrival(pen, view, arrival, pinText(arrival, result.time)));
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
    if (after.length === 0) return;
    const { x, y } = after[0];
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

/** @type {(pen: Pen, view: View, position: Position, text: string) => Label} */
function drawArrival(pen, view, position, text) {
  const pin = drawPin(pen, view, position, text, INK.arrival);
  Object.assign(circle(pen, pin.left, pin.top, 9), { strokeStyle: INK.arrival, lineWidth: 2 }).stroke();
  return { ...pin, font: `600 12px ${FONT}`, clearPx: 10 };
}
