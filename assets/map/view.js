// What part of the world is on the screen, in Web Mercator.

/** @import {Extent, Position} from "./api.js" */
/** @typedef {{x: number, y: number}} Point From 0 to 1 across the world, from the north-west. */
/** @typedef {{left: number, top: number, right: number, bottom: number}} Rectangle In pixels. */

const EQUATOR_M = 2 * Math.PI * 6_371_008.8;
/** The world's width at zoom 0, as other web maps count it. */
export const ZOOM_0_PX = 256;
const MAX_WORLD_PX = 2 ** 26;
/** About 4 m a pixel: no nearer when fitting, however small the thing to be shown. */
const MAX_FIT_PX = 2 ** 23;
/** About 3 km, as a share of the world's width. */
const SPARE = 1e-4;
/** A mark at the edge of what is fitted needs this much room. */
const FIT_MARGIN_PX = 24;
const FLIGHT_MS = 450;

export const calm = matchMedia("(prefers-reduced-motion: reduce)");

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A difference in x, the short way round the world. */
export const wrap = (/** @type {number} */ dx) => dx - Math.round(dx);

/** @type {(position: Position) => Point} */
export const project = ({ lat, lon }) => ({
  x: lon / 360 + 0.5,
  y: 0.5 - Math.asinh(Math.tan((clamp(lat, -85.05, 85.05) * Math.PI) / 180)) / (2 * Math.PI),
});

/** @type {(point: Point) => Position} */
export const unproject = ({ x, y }) => ({
  lat: (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI,
  lon: wrap(x - 0.5) * 360,
});

/** The length of the parallel at a Point's y. */
export const metresAround = (/** @type {number} */ y) => EQUATOR_M / Math.cosh((0.5 - y) * 2 * Math.PI);

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

/**
 * How far one place is from another along a steady course, and in which direction.
 * @type {(from: Position, to: Position) => {metres: number, compass: string}}
 */
export function way(from, to) {
  const [start, end] = [from, to].map(project);
  const [east, north] = [wrap(end.x - start.x), start.y - end.y];
  const metres = Math.hypot(east, north) * metresAround((start.y + end.y) / 2);
  return { metres, compass: COMPASS[(Math.round((4 * Math.atan2(east, north)) / Math.PI) + 8) % 8] };
}

/** Its corners and, to show which way round the world it goes, its middle first. */
export function corners(/** @type {Extent} */ { west, south, east, north }) {
  const middle = { lat: south, lon: (west + east) / 2 + (west > east ? 180 : 0) };
  return [middle, { lat: south, lon: west }, { lat: north, lon: east }].map(project);
}

/**
 * The corners of a box around some points, with a harbour's width to spare. It leaves out the outermost
 * hundredth on each side, so that a few wild positions do not set the scale.
 * @param {Point[]} points
 */
export function mostOf(points) {
  const turns = points.map(({ x }) => 2 * Math.PI * x);
  const sum = (/** @type {(turn: number) => number} */ part) => turns.reduce((all, turn) => all + part(turn), 0);
  const middle = Math.atan2(sum(Math.sin), sum(Math.cos)) / (2 * Math.PI);
  const range = (/** @type {number[]} */ values) => {
    const [sorted, outliers] = [values.toSorted((a, b) => a - b), Math.floor(values.length / 100)];
    return [sorted[outliers] - SPARE, sorted[values.length - 1 - outliers] + SPARE];
  };
  const [west, east] = range(points.map(({ x }) => middle + wrap(x - middle)));
  const [north, south] = range(points.map(({ y }) => y));
  return [{ x: (west + east) / 2, y: north }, { x: west, y: north }, { x: east, y: south }];
}

export class View {
  x = 0.5;
  y = 0.5;
  /** The width of the whole world on the screen. */
  worldPx = 1024;
  width = 1;
  height = 1;
  /** @type {?{from: Point & {worldPx: number}, to: Point & {worldPx: number}, start: number}} */
  #flight = null;
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  screenX = (/** @type {number} */ x) => wrap(x - this.x) * this.worldPx + this.width / 2;
  screenY = (/** @type {number} */ y) => (y - this.y) * this.worldPx + this.height / 2;

  /** @type {(left: number, top: number) => Point} */
  pointAt = (left, top) => ({
    x: this.x + (left - this.width / 2) / this.worldPx,
    y: this.y + (top - this.height / 2) / this.worldPx,
  });

  metresPerPixel(y = this.y) {
    return metresAround(y) / this.worldPx;
  }

  /** Whether a mark at this pixel would be on the screen, if only in part. */
  shows(/** @type {number} */ left, /** @type {number} */ top) {
    return left > -10 && top > -10 && left < this.width + 10 && top < this.height + 10;
  }

  /** Whether the whole of a box is on the screen. */
  holds(/** @type {Rectangle} */ { left, top, right, bottom }) {
    return left >= 0 && top >= 0 && right <= this.width && bottom <= this.height;
  }

  /** The API's `bbox` for the screen and a margin, so that a pan finds vessels already there. */
  bbox() {
    const margin = 150;
    const southWest = unproject(this.pointAt(-margin, this.height + margin));
    const northEast = unproject(this.pointAt(this.width + margin, -margin));
    const whole = this.width + 2 * margin >= 0.99 * this.worldPx;
    const [west, east] = whole ? [-180, 180] : [southWest.lon, northEast.lon];
    const south = southWest.lat < -85 ? -90 : southWest.lat;
    const north = northEast.lat > 85 ? 90 : northEast.lat;
    return [west, south, east, north].map((edge) => edge.toFixed(6)).join();
  }

  /** @type {(width: number, height: number) => void} */
  resize(width, height) {
    Object.assign(this, { width, height });
    this.#place(this, this.worldPx);
  }

  /** @type {(centre: Point, worldPx: number, glide?: boolean) => void} */
  moveTo({ x, y }, worldPx, glide = false) {
    const from = { x: this.x, y: this.y, worldPx: this.worldPx };
    const flight = { from, to: { x, y, worldPx }, start: performance.now() };
    this.#flight = glide && !calm.matches ? flight : null;
    if (this.#flight) this.#onChange();
    else this.#place({ x, y }, worldPx);
  }

  /** @type {(right: number, down: number, glide?: boolean) => void} */
  pan(right, down, glide = false) {
    const { x, y, worldPx } = (glide && this.#flight?.to) || this;
    this.moveTo({ x: x + right / worldPx, y: y + down / worldPx }, worldPx, glide);
  }

  /** Keeps the place under a pixel where it is. */
  zoom(/** @type {number} */ factor, left = this.width / 2, top = this.height / 2, glide = false) {
    const worldPx = this.#allowed(((glide && this.#flight?.to) || this).worldPx * factor);
    const [fixed, kept] = [this.pointAt(left, top), this.worldPx / worldPx];
    const x = fixed.x + (this.x - fixed.x) * kept;
    this.moveTo({ x, y: fixed.y + (this.y - fixed.y) * kept }, worldPx, glide);
  }

  /** @type {(points: Point[], room: Rectangle, glide?: boolean) => void} */
  fit(points, { left, top, right, bottom }, glide = false) {
    const xs = points.map(({ x }) => points[0].x + wrap(x - points[0].x));
    const ys = points.map(({ y }) => y);
    const [west, east] = [Math.min(...xs), Math.max(...xs)];
    const [north, south] = [Math.min(...ys), Math.max(...ys)];
    const inner = (/** @type {number} */ side) => Math.max(side / 2, Math.min(0.85 * side, side - 2 * FIT_MARGIN_PX));
    const snug = Math.min(inner(right - left) / (east - west), inner(bottom - top) / (south - north));
    const worldPx = this.#allowed(Math.min(snug || MAX_FIT_PX, MAX_FIT_PX));
    const x = (west + east) / 2 + (this.width - left - right) / 2 / worldPx;
    const y = (north + south) / 2 + (this.height - top - bottom) / 2 / worldPx;
    this.moveTo({ x, y }, worldPx, glide);
  }

  /** Takes a glide one frame further. */
  advance(/** @type {number} */ now) {
    if (!this.#flight) return;
    const { from, to, start } = this.#flight;
    const done = 1 - (1 - clamp((now - start) / FLIGHT_MS, 0, 1)) ** 3;
    if (done === 1) this.#flight = null;
    // With the span changing evenly, as the centre does, the place zoomed on stays put.
    const worldPx = 1 / ((1 - done) / from.worldPx + done / to.worldPx);
    const x = from.x + wrap(to.x - from.x) * done;
    this.#place({ x, y: from.y + (to.y - from.y) * done }, worldPx);
  }

  #allowed(/** @type {number} */ worldPx) {
    return clamp(worldPx, Math.max(this.width, this.height), MAX_WORLD_PX);
  }

  /** @type {(centre: Point, worldPx: number) => void} */
  #place({ x, y }, worldPx) {
    this.worldPx = this.#allowed(worldPx);
    const half = this.height / 2 / this.worldPx;
    [this.x, this.y] = [x - Math.floor(x), clamp(y, half, 1 - half)];
    this.#onChange();
  }
}
