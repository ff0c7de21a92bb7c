// The gates and zones on the map.

/** @import {PlaceFeature, Position} from "./api.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
/** @import {Point, View} from "./view.js" */
/**
 * A line's x runs on past the antimeridian. `reach` is half the longer side of the box around all of them.
 * @typedef {{name: string, isZone: boolean, lines: Point[][], centre: Point, reach: number}} Place
 */
import * as api from "./api.js";
import { FONT, INK } from "./paint.js";
import { metresAround, project, wrap } from "./view.js";

const CIRCLE_CORNERS = 40;
/** A place that reaches less far on the screen is left out, and so are all but this many of the largest. */
const MIN_REACH_PX = 2;
const MAX_DRAWN = 1000;
const MAX_NAMED = 40;
const MIN_NAMED_REACH_PX = 6;
const MAX_LABEL_CHARS = 40;

/** @type {Place[]} The largest is first. */
let places = [];
/** @type {?string} */
let edition = null;

export const all = () => places;

export const named = (/** @type {string} */ name) => places.find((place) => place.name === name);

/** Loads the places unless it has this edition of them, and returns whether it did. */
export async function load(/** @type {?string} */ wanted) {
  if (wanted === edition) return false;
  const { features = [], names = [] } = wanted ? await api.places() : {};
  places = features.map((feature, at) => placeOf(names[at], feature)).sort((a, b) => b.reach - a.reach);
  edition = wanted;
  return true;
}

/** @type {(name: string, feature: PlaceFeature) => Place} */
function placeOf(name, { geometry: { type, coordinates }, properties }) {
  const parts = type.startsWith("Multi") ? coordinates : [coordinates];
  const radius = Object.entries(properties).find(([key, value]) => key.trim().toLowerCase() === "radius_m" && value);
  /** @type {Point[][]} */
  const lines = type.endsWith("Point")
    ? parts.map(([lon, lat]) => circleAround({ lat, lon }, Number(radius?.[1])))
    : (type.endsWith("Polygon") ? parts.flat() : parts).map(lineOf);
  const box = { west: Infinity, east: -Infinity, north: Infinity, south: -Infinity };
  for (const line of lines) {
    const lap = line === lines[0] ? 0 : Math.round((box.west + box.east) / 2 - line[0].x);
    for (const point of line) {
      point.x += lap;
      [box.west, box.east] = [Math.min(box.west, point.x), Math.max(box.east, point.x)];
      [box.north, box.south] = [Math.min(box.north, point.y), Math.max(box.south, point.y)];
    }
  }
  const centre = { x: (box.west + box.east) / 2, y: (box.north + box.south) / 2 };
  const reach = Math.max(box.east - centre.x, box.south - centre.y);
  return { name, isZone: !type.endsWith("LineString"), lines, centre, reach };
}

/** An edge goes the short way round the world, unless it goes all the way. */
function lineOf(/** @type {number[][]} */ pairs) {
  const points = pairs.map(([lon, lat]) => project({ lat, lon }));
  for (let at = 1; at < points.length; at++) {
    const step = (pairs[at][0] - pairs[at - 1][0]) / 360;
    points[at].x = points[at - 1].x + (Math.abs(step) === 1 ? step : wrap(step));
  }
  return points;
}

/** @type {(position: Position, metres: number) => Point[]} */
function circleAround(position, metres) {
  const { x, y } = project(position);
  const radius = metres / metresAround(y);
  const turns = Array.from({ length: CIRCLE_CORNERS }, (_, corner) => (2 * Math.PI * corner) / CIRCLE_CORNERS);
  return turns.map((turn) => ({ x: x + radius * Math.sin(turn), y: y + radius * Math.cos(turn) }));
}

/** The corners of a square around a place and its approaches, after its middle. */
export const extentOf = (/** @type {Place} */ { centre: { x, y }, reach }) =>
  [0, -3 * reach, 3 * reach].map((off) => ({ x: x + off, y: y + off }));

/** @param {View} view */
function inView(view) {
  const isShown = (/** @type {Place} */ { centre, reach }) =>
    reach * view.worldPx >= MIN_REACH_PX &&
    (Math.abs(wrap(centre.x - view.x)) - reach) * view.worldPx < view.width / 2 &&
    (Math.abs(centre.y - view.y) - reach) * view.worldPx < view.height / 2;
  return places.filter(isShown).slice(0, MAX_DRAWN);
}

/** Its outline in the screen's pixels, with no more points than can be seen. */
function outline(/** @type {View} */ view, /** @type {Place} */ { lines, centre, isZone }) {
  const path = new Path2D();
  for (const line of lines) {
    let last = { left: NaN, top: NaN };
    for (const { x, y } of line) {
      const [left, top] = [view.screenX(centre.x) + (x - centre.x) * view.worldPx, view.screenY(y)];
      if (Math.abs(left - last.left) + Math.abs(top - last.top) < 1) continue;
      if (Number.isNaN(last.left)) path.moveTo(left, top);
      else path.lineTo(left, top);
      last = { left, top };
    }
    if (isZone) path.closePath();
  }
  return path;
}

/** @type {(pen: Pen, view: View, place: Place, isChosen?: boolean) => Label} */
export function drawPlace(pen, view, place, isChosen = false) {
  const path = outline(view, place);
  const lineWidth = (place.isZone ? 1.2 : 2.2) * (isChosen ? 2 : 1);
  Object.assign(pen, { fillStyle: INK.place, strokeStyle: INK.place, lineWidth, globalAlpha: isChosen ? 0.14 : 0.06 });
  if (place.isZone) pen.fill(path, "evenodd");
  Object.assign(pen, { globalAlpha: isChosen ? 1 : 0.75 }).stroke(path);
  pen.globalAlpha = 1;
  const reachPx = place.reach * view.worldPx;
  return {
    left: view.screenX(place.centre.x),
    top: view.screenY(place.centre.y),
    text: place.name.slice(0, MAX_LABEL_CHARS),
    ink: INK.place,
    font: `${isChosen ? "600 13px" : "11px"} ${FONT}`,
    clearPx: reachPx < 60 ? reachPx : 4,
    bare: true,
  };
}

/** @type {(pen: Pen, view: View) => Label[]} */
export function draw(pen, view) {
  const shown = inView(view);
  const labels = shown.map((place) => drawPlace(pen, view, place));
  return labels.filter((_, rank) => rank < MAX_NAMED && shown[rank].reach * view.worldPx >= MIN_NAMED_REACH_PX);
}

/**
 * The smallest place at a pixel. A zone that fills the screen counts only at its edge, so that the water can still be clicked.
 * @type {(view: View, left: number, top: number, withinPx: number) => Place | undefined}
 */
export function at(view, left, top, withinPx) {
  const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(1, 1).getContext("2d"));
  Object.assign(pen, { lineWidth: 2 * withinPx, lineCap: "round" });
  return inView(view).findLast((place) => {
    const path = outline(view, place);
    const isSolid = place.isZone && 4 * place.reach * view.worldPx < Math.max(view.width, view.height);
    return pen.isPointInStroke(path, left, top) || (isSolid && pen.isPointInPath(path, left, top, "evenodd"));
  });
}
