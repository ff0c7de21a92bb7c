// The selected vessel on the map: its track, its matches, its forecast and its arrival.

/** @import {Query} from "./address.js" */
/** @import {Forecast, Match, Vessel} from "./api.js" */
/** @import {Pen} from "./paint.js" */
/** @import {Subject} from "./panel.js" */
/** @import {View} from "./view.js" */
import * as api from "./api.js";
import { pinText } from "./arrival.js";
import * as clock from "./clock.js";
import { INK, circle, drawGoal, drawPin, line } from "./paint.js";
import * as vesselPanel from "./vessel-panel.js";
import { project } from "./view.js";
import * as voyages from "./voyages.js";

/** A ferry's voyage lasts all day, so a match is drawn only this far on, or as far as the forecast. */
const ONWARD_MIN = 30;

/** @implements {Subject} */
export class Selection {
  /** @type {Vessel[]} It is empty while the worker does not have the vessel. */
  vessels = [];
  /** @type {?string} Its name outlasts it. */
  #name = null;

  /** @param {Query} query */
  constructor({ mmsi = "" }) {
    this.query = { mmsi };
  }

  /**
   * The new result is shown only when its voyages have come, so that no match blinks.
   * @param {string} snapshot the worker's
   */
  async refresh(snapshot) {
    const vessel = await api.vessel(Number(this.query.mmsi));
    await Promise.all(vessel?.result.matches.map((match) => voyages.load(match, snapshot)) ?? []);
    this.vessels = vessel ? [vessel] : [];
    this.#name = vessel?.name ?? this.#name;
  }

  /** @type {Subject["show"]} */
  show(hasHistory) {
    const [vessel] = this.vessels;
    return vessel ? vesselPanel.show(vessel, hasHistory) : vesselPanel.gone({ mmsi: Number(this.query.mmsi), name: this.#name });
  }

  heart() {
    return this.vessels.map(project);
  }

  extent() {
    return this.vessels.flatMap((vessel) => {
      const { path, arrival } = vesselPanel.outlook(vessel);
      const onward = vessel.result.matches.flatMap((match) => this.#parts(match)?.after ?? []);
      return [...[...vessel.track, ...path, ...(arrival ? [arrival] : [])].map(project), ...onward];
    });
  }

  /** @param {Match} match */
  #parts(match) {
    const [result, voyage] = [this.vessels[0]?.result, voyages.find(match)];
    if (!result || !voyage) return undefined;
    const { points, timesMs, pivot } = voyage;
    const whole = match === result.matches[vesselPanel.pointedAt()];
    const minutes = Math.max(ONWARD_MIN, ...result.forecast.map((it) => it.minutes));
    const end = timesMs.findLastIndex((time) => whole || time <= timesMs[pivot] + minutes * 60_000);
    const start = whole ? 0 : Math.max(0, pivot - Math.max(result.track_points, 8));
    return { before: points.slice(start, pivot + 1), after: points.slice(pivot, end + 1) };
  }

  /** @type {Subject["draw"]} */
  draw(pen, view, fleet) {
    const [vessel] = this.vessels;
    // The vessel is drawn on its way to its latest point.
    const here = vessel && fleet.ships.get(vessel.mmsi);
    if (!here) return [];
    const { track, result } = vessel;
    const { forecasts, path, arrival } = vesselPanel.outlook(vessel);
    forecasts.forEach((forecast, rank) => drawCircle(pen, view, forecast, 0.65 ** rank));
    const picked = result.matches[vesselPanel.pointedAt()];
    for (const match of result.matches) this.#drawMatch(pen, view, match, picked ? 0.2 : 0.8, 1.3);
    if (picked) this.#drawMatch(pen, view, picked, 1, 2.2);

    const sailed = [...track.slice(0, -1).map(project), here];
    line(pen, view, sailed, INK.moving, 9, 0.16);
    line(pen, view, sailed, INK.track, 2.5);

    pen.setLineDash([7, 6]);
    line(pen, view, [here, ...path.map(project)], INK.forecast, 1.8, 0.9);
    pen.setLineDash([]);
    const labels = forecasts.map((it) => drawPin(pen, view, it, clock.minute(it.time), INK.forecast));
    const { destination } = result;
    if (arrival) labels.unshift(drawGoal(pen, view, arrival, pinText(arrival), INK.arrival));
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
