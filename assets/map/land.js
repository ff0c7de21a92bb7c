// The land, drawn into tiles from the bundled outlines. assets/land/README.md has their format.

/** @import {Source} from "./tiles.js" */
/** @import {View} from "./view.js" */
/** @typedef {{west: number, north: number, east: number, south: number}} Box In the units of a Point. */
/** @typedef {Box & {points: Float32Array}} Stretch Part of a ring, as x and y in turn. */
/** @typedef {Box & {stretches: Stretch[]}} Ring */
import * as api from "./api.js";
import { INK, sharpness } from "./paint.js";
import { clamp, metresAround, project } from "./view.js";

const TILE_PX = 512;
/** Room around a tile for the strokes and the blur that reach into it. */
const MARGIN_PX = 40;
/** Nearer tiles would show only more blur, so these are stretched. */
const MAX_ZOOM = 10;
const STRETCH_POINTS = 64;
/** A shore is blurred by this much, since the outlines can be a kilometre out. */
const BLUR_M = 170;
/** The width of the glow that sets the land off from the sea. */
const SHALLOWS_PX = 9;
/** In metres to a pixel: where the coastline and then the land are gone, and where they are whole. */
const COAST_FADE = [45, 250];
const LAND_FADE = [2.5, 40];

/** @type {(metresPerPixel: number, fade: number[]) => number} */
const opacity = (metresPerPixel, [gone, whole]) =>
  clamp(Math.log(metresPerPixel / gone) / Math.log(whole / gone), 0, 1);

/** How strongly to draw the land, which is too coarse for a close view. */
export const landOpacity = (/** @type {View} */ view) => opacity(view.metresPerPixel(), LAND_FADE);

/** @type {Ring[] | undefined} */
let rings;

/** @type {Source} */
export const LAND = {
  zoomFor: (view) => Math.min(Math.log2((view.worldPx * sharpness()) / TILE_PX) + 0.15, MAX_ZOOM),
  maxLoading: 1,
  async load(zoom, x, y) {
    rings ??= decode(await api.land());
    // The frame that asked for the tile is finished first.
    await new Promise((resume) => setTimeout(resume));
    return drawTile(rings, 2 ** zoom, x, y);
  },
};

/** @param {ArrayBuffer} file */
function decode(file) {
  const [lonStep, latStep, west, south] = new Float64Array(file, 0, 4);
  const bytes = new Uint8Array(file);
  let at = 32;
  const next = () => {
    let zigzag = 0;
    for (let shift = 0, more = true; more; shift += 7) {
      more = bytes[at] >= 128;
      zigzag |= (bytes[at++] & 127) << shift;
    }
    return (zigzag >> 1) ^ -(zigzag & 1);
  };
  /** @type {Ring[]} */
  const decoded = [];
  while (at < bytes.length) {
    const points = new Float32Array(2 * next());
    for (let index = 0, lon = west, lat = south; index < points.length; index += 2) {
      const { x, y } = project({ lon: (lon += next() * lonStep), lat: (lat += next() * latStep) });
      points[index] = x;
      points[index + 1] = y;
    }
    const stretches = [];
    for (let start = 0; start < points.length; start += 2 * STRETCH_POINTS) {
      const part = points.subarray(start, start + 2 * STRETCH_POINTS);
      stretches.push({ ...boxOf(part), points: part });
    }
    decoded.push({ ...boxOf(points), stretches });
  }
  return decoded;
}

/** @param {Float32Array} points */
function boxOf(points) {
  let [west, north, east, south] = [Infinity, Infinity, -Infinity, -Infinity];
  for (let index = 0; index < points.length; index += 2) {
    west = Math.min(west, points[index]);
    east = Math.max(east, points[index]);
    north = Math.min(north, points[index + 1]);
    south = Math.max(south, points[index + 1]);
  }
  return { west, north, east, south };
}

/** @type {(a: Box, b: Box) => boolean} */
const overlap = (a, b) => a.west <= b.east && b.west <= a.east && a.north <= b.south && b.north <= a.south;

/** @type {(rings: Ring[], across: number, x: number, y: number) => ImageBitmap} */
function drawTile(rings, across, x, y) {
  const [worldPx, sidePx] = [across * TILE_PX, TILE_PX + 2 * MARGIN_PX];
  const path = new Path2D();
  // A ring that crosses the antimeridian runs on into the next lap of the world.
  for (const lap of [-1, 0, 1]) {
    const [west, north] = [x / across + lap - MARGIN_PX / worldPx, y / across - MARGIN_PX / worldPx];
    const box = { west, north, east: west + sidePx / worldPx, south: north + sidePx / worldPx };
    for (const ring of rings) {
      const visible = (ring.east - ring.west + ring.south - ring.north) * worldPx > 1.5;
      if (visible && overlap(ring, box)) trace(path, ring, box, worldPx);
    }
  }

  const metresPerPixel = metresAround((y + 0.5) / across) / worldPx;
  const sheet = penFor(sidePx);
  Object.assign(sheet, { fillStyle: INK.land }).fill(path, "evenodd");
  const tile = penFor(TILE_PX);
  const blurPx = Math.min(BLUR_M / metresPerPixel, MARGIN_PX / 3);
  tile.filter = `blur(${blurPx > 0.7 ? blurPx : 0}px) drop-shadow(0 0 ${SHALLOWS_PX}px ${INK.shallows})`;
  tile.drawImage(sheet.canvas, -MARGIN_PX, -MARGIN_PX);
  tile.translate(-MARGIN_PX, -MARGIN_PX);
  const globalAlpha = opacity(metresPerPixel * sharpness(), COAST_FADE);
  Object.assign(tile, { filter: "none", strokeStyle: INK.coast, globalAlpha }).stroke(path);
  return tile.canvas.transferToImageBitmap();
}

const penFor = (/** @type {number} */ sidePx) =>
  /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(sidePx, sidePx).getContext("2d"));

/**
 * Adds a ring to a path in pixels from the box's corner, with no more points than can be seen.
 * @type {(path: Path2D, ring: Ring, box: Box, worldPx: number) => void}
 */
function trace(path, ring, box, worldPx) {
  let [lastLeft, lastTop] = [NaN, NaN];
  for (const stretch of ring.stretches) {
    const { points } = stretch;
    // A stretch outside the box leaves the same parts of it inside the ring as its chord does.
    const stride = overlap(stretch, box) ? 2 : Math.max(2, points.length - 2);
    for (let index = 0; index < points.length; index += stride) {
      const left = (points[index] - box.west) * worldPx;
      const top = (points[index + 1] - box.north) * worldPx;
      if (Math.abs(left - lastLeft) + Math.abs(top - lastTop) < 1.2) continue;
      if (Number.isNaN(lastLeft)) path.moveTo(left, top);
      else path.lineTo(left, top);
      lastLeft = left;
      lastTop = top;
    }
  }
  path.closePath();
}
