// The panel's frame, and what it asks of the subject inside it: a vessel, a meeting, a board or a route.

/** @import {Query} from "./address.js" */
/** @import {Summary} from "./api.js" */
/** @import {Fleet} from "./fleet.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
/** @import {Point, View} from "./view.js" */
/**
 * `section` is the id of the part of the panel that is shown. A `warning` is red, and a `remark` is not.
 * @typedef {{name: string, identity?: string, warning?: string, remark?: string, section?: string}} Heading
 */
/**
 * @typedef {object} Subject
 * @property {Query} query what stands for it in the address
 * @property {Summary[]} vessels those that are marked on the map
 * @property {(snapshot: string) => Promise<void>} refresh asks the worker
 * @property {(hasHistory: boolean) => Heading} show fills its section
 * @property {(pen: Pen, view: View, fleet: Fleet) => Label[]} draw
 * @property {() => Point[]} heart what must be in sight, or nothing while that is not known
 * @property {() => Point[]} extent what must be on the screen to see it all
 */
import { element, write } from "./text.js";

/** @param {Heading} [heading] none closes the panel */
export function show(heading) {
  element("panel").hidden = !heading;
  if (!heading) return;
  for (const part of /** @type {const} */ (["name", "identity", "warning", "remark"])) write(part, heading[part] ?? "");
  for (const section of element("details").querySelectorAll("section")) section.hidden = section.id !== heading.section;
  element("wall").hidden = heading.section !== "board";
}
