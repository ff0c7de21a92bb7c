// The names of ports. Each appears from the zoom at which no greater port crowds it, so that the
// same ones stay while the map is panned.

/** @import {Position} from "./api.js" */
/** @import {Label} from "./labels.js" */
/** @import {View} from "./view.js" */
import * as api from "./api.js";
import { FONT, INK } from "./paint.js";
import { coordinates, distance } from "./text.js";
import { project, way, wrap } from "./view.js";

const SPACING_PX = 85;
/** For each size of port, the greatest first: the least width of the world at which it appears. */
const FROM_WORLD_PX = new Map([["Large", 0], ["Medium", 2 ** 12], ["Small", 2 ** 15], ["Very Small", 2 ** 17]]);
/** Ports this near, as a share of the world's width, are neighbours: about 8 km. */
const NEIGHBOURHOOD = 2e-4;

/** A spot this near to a port is at it. */
const AT_PORT_M = 1000;

/**
 * @typedef {Position & {name: string, listed: string, text: string, x: number, y: number, fromWorldPx: number,
 *   large: boolean, centrality: number}} Port
 * @type {Port[]} The greatest is first.
 */
let ports = [];

/** The index gives every word one capital, its abbreviations and "of" too. */
export const portName = (/** @type {string} */ listed) =>
  listed
    .replace(/ Si$/, ", Staten Island")
    .replace(/\b(Lng|Lpg)\b/, (word) => word.toUpperCase())
    .replace(/ (Of|The|In|On|By|And|De|Del|Di|Da|Do|Du)(?= )/g, (word) => word.toLowerCase());

export const names = () => ports.map(({ name }) => name);

/** The worker knows a port by its name in the index. */
export const listedName = (/** @type {string} */ text) => ports.find(({ name }) => name === text)?.listed ?? text;

export async function load() {
  const places = (await api.ports()).map(({ name: listed, size, ...position }) => {
    const name = portName(listed);
    const [text] = name.split(/ \(|,/);
    const fromWorldPx = FROM_WORLD_PX.get(size) ?? 2 ** 17;
    return { ...position, ...project(position), name, listed, text, fromWorldPx, large: size === "Large", centrality: 0 };
  });
  /** @type {(a: Port, b: Port) => number} */
  const apart = (a, b) => Math.abs(a.x - b.x) / 2 + Math.abs(a.y - b.y);
  // Of two equals, the one at the heart of a harbour names it.
  for (const port of places.filter(({ large }) => large)) {
    for (const other of places) port.centrality += Math.max(0, NEIGHBOURHOOD - apart(port, other));
  }
  ports = places.sort((a, b) => a.fromWorldPx - b.fromWorldPx || b.centrality - a.centrality);
  ports.forEach((port, rank) => {
    for (let greater = 0; greater < rank; greater++) {
      const clearFrom = SPACING_PX / 2 / apart(port, ports[greater]);
      if (clearFrom > ports[greater].fromWorldPx) port.fromWorldPx = Math.max(port.fromWorldPx, clearFrom);
    }
  });
}

/** @type {(view: View) => Label[]} */
export function labels(view) {
  const shown = [];
  for (const { text, x, y, fromWorldPx, large } of ports) {
    const [left, top] = [view.screenX(x), view.screenY(y)];
    if (view.worldPx < fromWorldPx || !view.shows(left, top)) continue;
    shown.push({ left, top, text, ink: INK.port, font: `italic ${large ? 12 : 11}px ${FONT}`, clearPx: 2, dot: true });
  }
  return shown;
}

/** Tells where a spot is by the nearest port, as in "6.2 km SE of Brooklyn". */
export function whereabouts(/** @type {Position} */ position) {
  if (!ports.length) return `at ${coordinates(position)}`;
  const { x, y } = project(position);
  const away = (/** @type {Port} */ port) => wrap(port.x - x) ** 2 + (port.y - y) ** 2;
  const nearest = ports.reduce((best, port) => (away(port) < away(best) ? port : best));
  const { metres, compass } = way(nearest, position);
  return metres < AT_PORT_M ? `off ${nearest.text}` : `${distance(metres)} ${compass} of ${nearest.text}`;
}
