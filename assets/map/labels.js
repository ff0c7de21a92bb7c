// Text on the map, drawn last and never over other text.

/** @import {Pen} from "./paint.js" */
/** @import {View} from "./view.js" */
/** @typedef {{left: number, top: number}} Pixel */
/**
 * `clearPx` is the radius of the mark that it names. With `dot`, that mark is drawn here, if there is room.
 * With `bare`, other labels may lie over the mark.
 * @typedef {Pixel & {text: string, ink: string, font: string, clearPx: number, above?: boolean, dot?: boolean,
 *   bare?: boolean}} Label
 */
import { overlap } from "./layout.js";
import { INK, circle } from "./paint.js";

const LINE_PX = 14;

/**
 * Puts each label on the first side of its mark that is free, or leaves it out. Earlier ones win.
 * @type {(pen: Pen, view: View, cards: DOMRect[], labels: Label[]) => void}
 */
export function drawLabels(pen, view, cards, labels) {
  const marks = labels.filter(({ dot, bare }) => !dot && !bare);
  const taken = [...cards, ...marks.map(({ left, top, clearPx }) => around(left, top, clearPx, clearPx))];
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: INK.night, lineWidth: 3 });
  for (const { left, top, text, ink, font, clearPx, above, dot } of labels) {
    Object.assign(pen, { font, fillStyle: ink });
    const half = pen.measureText(text).width / 2;
    const [across, down] = [clearPx + 4 + half, clearPx + 2 + LINE_PX / 2];
    const sides = [[across, 0], [-across, 0], [0, down], [0, -down]];
    if (above) sides.reverse();
    const boxes = sides.map(([right, below]) => around(left + right, top + below, half, LINE_PX / 2));
    const free = boxes.find((box) => view.holds(box) && !taken.some((other) => overlap(box, other)));
    if (!free) continue;
    taken.push(free);
    const [x, y] = [free.left + half, free.top + LINE_PX / 2];
    // A place lies under the vessels, where what is drawn later goes further down.
    pen.globalCompositeOperation = dot ? "destination-over" : "source-over";
    if (dot) circle(pen, left, top, 1.5).fill();
    else pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
    if (dot) pen.strokeText(text, x, y);
  }
}

/** @type {(left: number, top: number, halfWidth: number, halfHeight: number) => DOMRect} */
const around = (left, top, halfWidth, halfHeight) =>
  new DOMRect(left - halfWidth, top - halfHeight, 2 * halfWidth, 2 * halfHeight);
