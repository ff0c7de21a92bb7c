// What the layers share: colours, canvases, lines and pins.

/** @import {Position} from "./api.js" */
/** @import {Label} from "./labels.js" */
/** @import {Point, View} from "./view.js" */
/** @typedef {CanvasRenderingContext2D} Pen */
import { element } from "./text.js";
import { project, wrap } from "./view.js";

const style = getComputedStyle(document.documentElement);
const colour = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);

export const INK = {
  night: colour("night"),
  quiet: colour("quiet"),
  land: colour("land"),
  shallows: colour("shallows"),
  coast: colour("coast"),
  port: colour("port"),
  moving: colour("moving"),
  still: colour("still"),
  unusual: colour("unusual"),
  track: colour("track"),
  before: colour("before"),
  after: colour("after"),
  forecast: colour("forecast"),
  arrival: colour("arrival"),
  unheard: colour("unheard"),
  place: colour("place"),
  meeting: colour("meeting"),
};

export const FONT = style.fontFamily;

/** More than two device pixels to one cost time and show nothing. */
export const sharpness = () => Math.min(devicePixelRatio, 2);

/**
 * Empties a canvas and returns a pen that measures in the page's pixels.
 * @type {(id: string, view: View, scale?: number) => Pen}
 */
export function blank(id, view, scale = sharpness()) {
  const canvas = /** @type {HTMLCanvasElement} */ (element(id));
  const [width, height] = [Math.ceil(view.width * scale), Math.ceil(view.height * scale)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.reset();
  pen.scale(width / view.width, height / view.height);
  pen.lineCap = pen.lineJoin = "round";
  return pen;
}

/**
 * Strokes a line, which may cross the antimeridian.
 * @type {(pen: Pen, view: View, points: Point[], ink: string, width: number, alpha?: number) => void}
 */
export function line(pen, view, points, ink, width, alpha = 1) {
  if (points.length < 2) return;
  const [first] = points;
  const left = view.screenX(first.x);
  pen.beginPath();
  for (const { x, y } of points) pen.lineTo(left + wrap(x - first.x) * view.worldPx, view.screenY(y));
  Object.assign(pen, { strokeStyle: ink, lineWidth: width, globalAlpha: alpha }).stroke();
  pen.globalAlpha = 1;
}

/** @type {(pen: Pen, left: number, top: number, radius: number) => Pen} */
export function circle(pen, left, top, radius) {
  pen.beginPath();
  pen.arc(left, top, radius, 0, 2 * Math.PI);
  return pen;
}

/** @type {(pen: Pen, view: View, position: Position, text: string, ink: string) => Label} */
export function drawPin(pen, view, position, text, ink) {
  const { x, y } = project(position);
  const [left, top] = [view.screenX(x), view.screenY(y)];
  Object.assign(pen, { fillStyle: ink, strokeStyle: INK.night, lineWidth: 3 });
  circle(pen, left, top, 4).stroke();
  pen.fill();
  return { left, top, text, ink, font: `600 11px ${FONT}`, clearPx: 5 };
}

/** @type {typeof drawPin} A pin with a ring, for where something ends. */
export function drawGoal(pen, view, position, text, ink) {
  const pin = drawPin(pen, view, position, text, ink);
  Object.assign(circle(pen, pin.left, pin.top, 9), { strokeStyle: ink, lineWidth: 2 }).stroke();
  return { ...pin, font: `600 12px ${FONT}`, clearPx: 10 };
}
