// The names of ports. Each appears from the zoom at which no greater port crowds it, so that the
// same ones stay while the map is panned.

/** @import {Port} from "./api.js" */
/** @import {Label} from "./labels.js" */
/** @import {View} from "./view.js" */
import { FONT, INK } from "./paint.js";
import { project } from "./view.js";

const SPACING_PX = 85;
/** For each size of port, the greatest first: the least width of the world at which it appears. */
const FROM_WORLD_PX = new Map([["Large", 0], ["Medium", 2 ** 12], ["Small", 2 ** 15], ["Very Small", 2 ** 17]]);
/** Ports this near, as a share of the world's width, are neighbours: about 8 km. */
const NEIGHBOURHOOD = 2e-4;

export class Ports {
  #ports;

  /** @param {Port[]} ports */
  constructor(ports) {
    const places = ports.map(({ name, size, ...position }) => {
      const { x, y } = project(position);
      const [text] = name.split(" (");
      return { text, x, y, fromWorldPx: FROM_WORLD_PX.get(size) ?? 2 ** 17, large: size === "Large", centrality: 0 };
    });
    /** @type {(a: typeof places[0], b: typeof places[0]) => number} */
    const apart = (a, b) => Math.abs(a.x - b.x) / 2 + Math.abs(a.y - b.y);
    // Of two equals, the one at the heart of a harbour names it.
    for (const port of places.filter(({ large }) => large)) {
      for (const other of places) port.centrality += Math.max(0, NEIGHBOURHOOD - apart(port, other));
    }
    this.#ports = places.sort((a, b) => a.fromWorldPx - b.fromWorldPx || b.centrality - a.centrality);
    places.forEach((port, rank) => {
      for (let greater = 0; greater < rank; greater++) {
        const clearFrom = SPACING_PX / 2 / apart(port, places[greater]);
        if (clearFrom > places[greater].fromWorldPx) port.fromWorldPx = Math.max(port.fromWorldPx, clearFrom);
      }
    });
  }

  /** @type {(view: View) => Label[]} */
  labels(view) {
    const labels = [];
    for (const { text, x, y, fromWorldPx, large } of this.#ports) {
      const [left, top] = [view.screenX(x), view.screenY(y)];
      if (view.worldPx < fromWorldPx || !view.shows(left, top)) continue;
      labels.push({ left, top, text, ink: INK.port, font: `italic ${large ? 12 : 11}px ${FONT}`, clearPx: 2, dot: true });
    }
    return labels;
  }
}
