// What changes only with the view: the history's traffic, the graticule and the scale bar.

/** @import {View} from "./view.js" */
/** @import {Pen} from "./paint.js" */
import { FONT, INK, blank, sharpness } from "./paint.js";
import { angle, element, write } from "./text.js";
import { clamp, project, unproject } from "./view.js";

const TILE_PX = 512;
const MAX_ZOOM = 18;
/** A megabyte each, and more than the largest screen shows at once. */
const MAX_TILES = 160;
/** The worker takes requests in turn, and the vessels must not queue behind a screen of tiles. */
const MAX_LOADING = 2;
const RETRY_MS = 2000;
const GLOW_SCALE = 1 / 12;
const GRID_ARCSECONDS = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 18_000, 36_000, 108_000];
const MIN_GRID_PX = 220;
const MAX_SCALE_PX = 110;

export class Backdrop {
  snapshot = "";
  /** @type {Map<string, ?HTMLImageElement>} By path, least lately drawn first; null until loaded. */
  #tiles = new Map();
  #loading = 0;
  #onLoad;

  /** @param {() => void} onLoad */
  constructor(onLoad) {
    this.#onLoad = onLoad;
  }

  /** @param {View} view */
  draw(view) {
    const pen = blank("backdrop", view);
    if (this.snapshot) this.#drawTraffic(pen, view);
    // A tiny blurred copy, stretched by the browser, makes the lanes glow like water.
    const glow = blank("glow", view, GLOW_SCALE);
    glow.filter = "blur(1.5px)";
    glow.drawImage(pen.canvas, 0, 0, view.width, view.height);
    drawGraticule(pen, view);
    showScale("metric", view.metresPerPixel(), 1000, "km");
    showScale("nautical", view.metresPerPixel(), 1852, "NM");
  }

  /** @type {(pen: Pen, view: View) => void} */
  #drawTraffic(pen, view) {
    const wanted = Math.log2((view.worldPx * sharpness()) / TILE_PX);
    const zoom = clamp(Math.round(wanted + 0.15), 0, MAX_ZOOM);
    const across = 2 ** zoom;
    const [first, last] = [view.pointAt(0, 0), view.pointAt(view.width, view.height)];
    // Whole device pixels, or the joins show.
    const scale = pen.canvas.width / view.width;
    const edge = (/** @type {number} */ tile, /** @type {number} */ origin) =>
      Math.round((tile / across - origin) * view.worldPx * scale);
    pen.save();
    pen.resetTransform();
    for (let y = Math.max(0, Math.floor(first.y * across)); y < Math.min(1, last.y) * across; y++) {
      for (let x = Math.floor(first.x * across); x < last.x * across; x++) {
        const [left, top] = [edge(x, first.x), edge(y, first.y)];
        const box = new DOMRect(left, top, edge(x + 1, first.x) - left, edge(y + 1, first.y) - top);
        this.#drawTile(pen, zoom, (x + across) % across, y, box);
      }
    }
    pen.restore();
  }

  /**
   * Until a tile has come, part of a coarser one or the four finer ones stand in for it.
   * @type {(pen: Pen, zoom: number, x: number, y: number, box: DOMRect) => void}
   */
  #drawTile(pen, zoom, x, y, { left, top, width, height }) {
    this.#request(this.#path(zoom, x, y));
    for (let up = 0; up <= Math.min(zoom, 6); up++) {
      const image = this.#use(this.#path(zoom - up, x >> up, y >> up));
      if (!image) continue;
      const side = TILE_PX >> up;
      const [partX, partY] = [(x * side) % TILE_PX, (y * side) % TILE_PX];
      return pen.drawImage(image, partX, partY, side, side, left, top, width, height);
    }
    for (const [right, down] of [[0, 0], [1, 0], [0, 1], [1, 1]]) {
      const image = this.#use(this.#path(zoom + 1, 2 * x + right, 2 * y + down));
      const [partLeft, partTop] = [left + (right * width) / 2, top + (down * height) / 2];
      if (image) pen.drawImage(image, partLeft, partTop, width / 2, height / 2);
    }
  }

  /** @type {(zoom: number, x: number, y: number) => string} */
  #path(zoom, x, y) {
    return `api/traffic/${zoom}/${x}/${y}?snapshot=${this.snapshot}`;
  }

  /** @param {string} path */
  #use(path) {
    const image = this.#tiles.get(path);
    if (image && this.#tiles.delete(path)) this.#tiles.set(path, image);
    return image;
  }

  /** @param {string} path */
  async #request(path) {
    if (this.#tiles.has(path) || this.#loading >= MAX_LOADING) return;
    this.#tiles.set(path, null);
    this.#loading++;
    try {
      const image = Object.assign(new Image(), { src: path });
      await image.decode();
      this.#tiles.set(path, image);
    } catch {
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
      this.#tiles.delete(path);
    }
    this.#loading--;
    const [oldest] = this.#tiles.keys();
    if (this.#tiles.size > MAX_TILES) this.#tiles.delete(oldest);
    this.#onLoad();
  }
}

/** @type {(pen: Pen, view: View) => void} */
function drawGraticule(pen, view) {
  const fits = (/** @type {number} */ seconds) => (seconds / 3600 / 360) * view.worldPx > MIN_GRID_PX;
  const step = (GRID_ARCSECONDS.find(fits) ?? 108_000) / 3600;
  const [first, last] = [view.pointAt(0, 0), view.pointAt(view.width, view.height)];
  Object.assign(pen, { font: `10px ${FONT}`, fillStyle: INK.quiet });
  /** @type {(text: string, left: number, top: number, rule: [number, number, number, number]) => void} */
  const mark = (text, left, top, rule) => {
    Object.assign(pen, { globalAlpha: 0.07 }).fillRect(...rule);
    Object.assign(pen, { globalAlpha: 0.55 }).fillText(text, left, top);
  };
  for (let n = Math.ceil((first.x * 360) / step); n * step < last.x * 360; n++) {
    const x = (n * step) / 360;
    const left = Math.round((x - first.x) * view.worldPx);
    mark(angle(unproject({ x, y: 0 }).lon, "EW"), left + 5, view.height - 5, [left, 0, 1, view.height]);
  }
  for (let n = Math.ceil(unproject(last).lat / step); n * step < unproject(first).lat; n++) {
    const top = Math.round(view.screenY(project({ lat: n * step, lon: 0 }).y));
    mark(angle(n * step, "NS"), 6, top - 5, [0, top, view.width, 1]);
  }
}

/** @type {(id: string, metresPerPixel: number, unitM: number, unit: string) => void} */
function showScale(id, metresPerPixel, unitM, unit) {
  const most = (MAX_SCALE_PX * metresPerPixel) / unitM;
  const power = 10 ** Math.floor(Math.log10(most));
  const units = Number((power * ([5, 2].find((n) => n * power <= most) ?? 1)).toPrecision(1));
  write(id, unit === "km" && units < 1 ? `${units * 1000} m` : `${units} ${unit}`);
  element(id).style.width = `${(units * unitM) / metresPerPixel}px`;
}
