// One place's board: who is expected, who is inside, and who has passed. It can fill the screen, for a wall.

/** @import {Query} from "./address.js" */
/** @import {BoardRow, Summary} from "./api.js" */
/** @import {Heading, Subject} from "./panel.js" */
/** @import {Row} from "./rows.js" */
import { linkToVessel } from "./address.js";
import * as api from "./api.js";
import * as clock from "./clock.js";
import * as places from "./places.js";
import { showRows } from "./rows.js";
import { shipType } from "./ship-types.js";
import { count, day, element, joined, label, percent, write } from "./text.js";
import { project } from "./view.js";

const STATES = { under_way: "Under way", at_anchor: "At anchor", alongside: "Alongside", stopped: "Stopped" };
/** An expectation that is less likely than this is shown faintly. */
const LIKELY = 0.5;

/** @implements {Subject} */
export class Board {
  /** @type {Summary[]} */
  vessels = [];
  /** @type {api.Board | undefined} */
  #board;
  #name;

  /** @param {Query} query */
  constructor({ board = "", wall }) {
    this.#name = board;
    /** @type {Query} */
    this.query = { board, ...(wall !== undefined && { wall: "1" }) };
  }

  async refresh() {
    const board = await api.board(this.#name);
    // A worker that has just started knows only part of the fleet, and its board would seem empty.
    if (!board?.catching_up || this.#board?.catching_up !== false) this.#board = board;
  }

  /** @returns {Heading} */
  show() {
    const board = this.#board;
    if (!board) return { name: this.#name, warning: "This worker has no gate or zone of that name." };
    const isZone = board.kind === "zone";
    element("inside").hidden = !isZone;
    write("left-title", isZone ? "Left" : "Crossed");
    fill("expected", board.expected.map(expectedRow));
    fill("inside", board.inside.map(insideRow));
    fill("left", board.left.map(leftRow));
    const time = board.time && `${day(board.time)}, ${board.time.slice(11, 16)} UTC`;
    return {
      name: board.name,
      identity: joined(isZone ? "Zone" : "Gate", time),
      remark: board.notice ?? (board.is_whole ? "" : "There are more vessels than a board can list."),
      section: "board",
    };
  }

  /** @type {Subject["draw"]} */
  draw(pen, view) {
    const place = places.named(this.#name);
    return place ? [places.drawPlace(pen, view, place, true)] : [];
  }

  heart() {
    return this.extent().slice(0, 1);
  }

  extent() {
    const place = places.named(this.#name);
    return place ? [...places.extentOf(place), ...(this.#board?.expected.map(project) ?? [])] : [];
  }
}

/** @type {(id: string, rows: Row[]) => void} */
function fill(id, rows) {
  write(`${id}-count`, count(rows.length));
  showRows(element(`${id}-rows`), rows);
}

/** @type {(vessel: BoardRow, figure: string, note: string, tone?: string) => Row} */
function row(vessel, figure, note, tone) {
  const { mmsi, ship_type, destination, crew_eta } = vessel;
  const detail = joined(shipType(ship_type), destination && `for ${destination}`, crew_eta && `crew’s ETA ${clock.minute(crew_eta)}`);
  return { key: String(mmsi), href: linkToVessel(vessel), title: label(vessel), figure, detail, note, tone };
}

const lastHeard = (/** @type {BoardRow} */ vessel) => `last heard ${clock.ago(vessel.last_heard)}`;

/** @param {api.Board["expected"][0]} vessel */
function expectedRow(vessel) {
  const { eta, probability } = vessel;
  if (clock.isUnheard(vessel)) return row(vessel, clock.minute(eta.time), lastHeard(vessel), "faint");
  const note = joined(clock.toGo(eta), clock.window(eta), `${percent(probability)} likely`);
  return row(vessel, clock.minute(eta.time), note, probability < LIKELY || clock.isPast(eta.latest) ? "faint" : "due");
}

/** @param {api.Board["inside"][0]} vessel */
function insideRow(vessel) {
  const since = `since ${clock.minute(vessel.stopped_since ?? vessel.since)}`;
  if (!clock.isUnheard(vessel)) return row(vessel, STATES[vessel.state], since);
  return row(vessel, vessel.state === "under_way" ? "Unheard" : STATES[vessel.state], joined(since, lastHeard(vessel)), "faint");
}

const leftRow = (/** @type {api.Board["left"][0]} */ vessel) =>
  row(vessel, clock.minute(vessel.time), joined(vessel.direction, clock.ago(vessel.time)));
