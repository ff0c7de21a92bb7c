// A close meeting of two vessels: both their paths, and the place.

/** @import {Query} from "./address.js" */
/** @import {Event, Position, Vessel} from "./api.js" */
/** @import {Heading, Subject} from "./panel.js" */
import { linkToVessel } from "./address.js";
import * as api from "./api.js";
import * as clock from "./clock.js";
import { ENCOUNTERS } from "./events.js";
import { INK, drawGoal, line } from "./paint.js";
import { whereabouts } from "./ports.js";
import { showRows } from "./rows.js";
import { shipType } from "./ship-types.js";
import { NONE, distance, element, joined, label, percent, speed, write } from "./text.js";
import { project, way } from "./view.js";

/** @type {Record<string, string>} */
const WITHDRAWALS = { unlikely: "it became unlikely", stopped: "one of them stopped", silent: "one of them went silent" };

/** @implements {Subject} */
export class Meeting {
  /** @type {Vessel[]} */
  vessels = [];
  /** @type {Event | undefined} The latest word on the pair. */
  #event;

  /** @param {Query} query */
  constructor({ mmsi = "", with: other = "" }) {
    this.query = { mmsi, with: other };
  }

  async refresh() {
    const pair = [this.query.mmsi, this.query.with].map(Number);
    const [latest, ...vessels] = await Promise.all([
      api.events({ mmsi: this.query.mmsi, type: "expected,withdrawn,met", limit: "1000" }),
      ...pair.map(api.vessel),
    ]);
    const own = (latest?.events ?? []).filter(({ mmsi, other }) => pair.includes(mmsi) && pair.includes(other ?? NaN));
    // Of two that became known in one second, the end is the later.
    this.#event = own.find(({ type, known_at }) => type !== "expected" && known_at === own[0].known_at) ?? own[0];
    this.vessels = vessels.filter((vessel) => !!vessel);
  }

  /** Where and when they are still expected to meet. */
  #ahead() {
    const { eta, meeting } = this.#event ?? {};
    const holds = eta && meeting && !clock.isPast(eta.latest) && !this.vessels.some(clock.isUnheard);
    return holds ? { eta, ...meeting } : undefined;
  }

  /** @returns {Position | undefined} */
  #place() {
    return this.#event?.type === "met" ? this.#event : this.#ahead();
  }

  /** @returns {Heading} */
  show() {
    const [event, ahead, place] = [this.#event, this.#ahead(), this.#place()];
    showRows(element("pair"), this.vessels.map((vessel) => ({
      key: String(vessel.mmsi),
      href: linkToVessel(vessel),
      title: label(vessel),
      figure: clock.isUnheard(vessel) ? NONE : speed(vessel.stopped ? 0 : vessel.speed_kn),
      detail: joined(shipType(vessel.ship_type), ahead && `${distance(way(vessel, ahead).metres)} from the place`),
      note: `heard ${clock.ago(vessel.last_heard)}`,
    })));
    element("encounter").hidden = !place;
    const heading = { name: "Close meeting", section: "meeting" };
    if (!event) return { ...heading, remark: "The latest events have no meeting of these two." };
    if (!place) return { ...heading, remark: `No longer expected: ${WITHDRAWALS[event.reason ?? ""] ?? "there is no news of it"}.` };
    write("outcome", ahead ? `May meet, ${percent(event.probability ?? 0)} likely` : `Passed ${distance(event.distance_m ?? null)} apart`);
    write("meeting-time", clock.minute(ahead?.eta.time ?? event.time));
    write("meeting-window", ahead ? `Likely ${clock.window(ahead.eta)} UTC` : "");
    write("meeting-to-go", ahead ? clock.toGo(ahead.eta) : clock.ago(event.time));
    return { ...heading, identity: joined(event.encounter && ENCOUNTERS[event.encounter], event.alongside && "alongside", whereabouts(place)) };
  }

  /** Each vessel's forecast, for as long as that brings it nearer to the place. */
  #approach(/** @type {Vessel} */ vessel) {
    const place = this.#ahead();
    if (!place) return [];
    const away = [vessel, ...vessel.forecast_path].map((point) => way(point, place).metres);
    const nearest = away.indexOf(Math.min(...away));
    return [...vessel.forecast_path.slice(0, Math.max(0, nearest - 1)), place].map(project);
  }

  /** @type {Subject["draw"]} */
  draw(pen, view, fleet) {
    for (const vessel of this.vessels) {
      const here = fleet.ships.get(vessel.mmsi) ?? project(vessel);
      line(pen, view, [...vessel.track.slice(0, -1).map(project), here], INK.track, 2, 0.8);
      pen.setLineDash([7, 6]);
      line(pen, view, [here, ...this.#approach(vessel)], INK.meeting, 2.2);
      pen.setLineDash([]);
    }
    const [place, ahead] = [this.#place(), this.#ahead()];
    if (!place || !this.#event) return [];
    const text = ahead ? `May meet ${clock.minute(ahead.eta.time)}` : `Met ${clock.minute(this.#event.time)}`;
    return [drawGoal(pen, view, place, text, INK.meeting)];
  }

  heart() {
    return [...this.vessels, this.#place()].filter((it) => !!it).map(project);
  }

  extent() {
    return [...this.heart(), ...this.vessels.flatMap((vessel) => this.#approach(vessel))];
  }
}
