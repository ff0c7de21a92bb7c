// Where the cards lie over the map, so that nothing which matters is put under one.

/** @import {Point, Rectangle, View} from "./view.js" */

/** It is the same as in page.css. */
export const compact = matchMedia("(max-width: 760px), (max-height: 500px)");

/** A mark needs this much room to be seen whole. */
const CLEAR_PX = 16;

const area = (/** @type {Rectangle} */ it) => Math.max(0, it.right - it.left) * Math.max(0, it.bottom - it.top);

/** @type {(a: Rectangle, b: Rectangle) => boolean} */
export const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** The cards that are shown, the largest first. */
export const covered = () =>
  [...document.querySelectorAll("body > .card, header > .card, #scale")]
    .map((card) => card.getBoundingClientRect())
    .filter(area)
    .sort((a, b) => area(b) - area(a));

/** A large part of the screen that nothing covers. Each card is cut off on the side where that costs least. */
export function room(/** @type {View} */ view) {
  let free = { left: 0, top: 0, right: view.width, bottom: view.height };
  for (const card of covered()) {
    if (!overlap(card, free)) continue;
    const cuts = [{ left: card.right }, { top: card.bottom }, { right: card.left }, { bottom: card.top }];
    const [best] = cuts.map((cut) => ({ ...free, ...cut })).sort((a, b) => area(b) - area(a));
    if (area(best)) free = best;
  }
  return free;
}

/** @type {(view: View, point: Point) => boolean} */
export function isInSight(view, { x, y }) {
  const mark = new DOMRect(view.screenX(x) - CLEAR_PX, view.screenY(y) - CLEAR_PX, 2 * CLEAR_PX, 2 * CLEAR_PX);
  return view.holds(mark) && !covered().some((card) => overlap(card, mark));
}
