// One layer of Web Mercator tiles: which to load, which to keep, and what to draw until they come.

/** @import {View} from "./view.js" */
/** @import {Pen} from "./paint.js" */
/** @typedef {HTMLImageElement | ImageBitmap} Picture */
/**
 * @typedef {object} Source
 * @property {(view: View) => number} zoomFor the zoom that suits a view, which need not be whole
 * @property {number} maxLoading how many tiles may be on their way at once
 * @property {(zoom: number, x: number, y: number) => Promise<Picture>} load
 */
import { clamp } from "./view.js";

const MAX_ZOOM = 18;
/** How many tiles are kept beyond twice what the screen shows. Each takes up to a megabyte. */
const SPARE_TILES = 32;
const RETRY_MS = 2000;

export class Tiles {
  /**
   * By address, the least lately drawn first. `edition` is the last that was asked for.
   * @type {Map<string, {picture?: Picture, edition?: number}>}
   */
  #tiles = new Map();
  #edition = 0;
  #loading = 0;
  #source;
  #onLoad;

  /**
   * @param {Source} source
   * @param {() => void} onLoad
   */
  constructor(source, onLoad) {
    this.#source = source;
    this.#onLoad = onLoad;
  }

  /** Loads the tiles anew. Each old one is drawn until its successor has come, so nothing blinks. */
  renew() {
    this.#edition++;
    this.#onLoad();
  }

  /** @type {(pen: Pen, view: View) => void} */
  draw(pen, view) {
    const zoom = clamp(Math.round(this.#source.zoomFor(view)), 0, MAX_ZOOM);
    const across = 2 ** zoom;
    const [first, last] = [view.pointAt(0, 0), view.pointAt(view.width, view.height)];
    // Edges lie on whole device pixels, or the joins would show.
    const scale = pen.canvas.width / view.width;
    const edge = (/** @type {number} */ tile, /** @type {number} */ origin) =>
      Math.round((tile / across - origin) * view.worldPx * scale);
    let shown = 0;
    pen.save();
    pen.resetTransform();
    for (let y = Math.max(0, Math.floor(first.y * across)); y < Math.min(1, last.y) * across; y++) {
      for (let x = Math.floor(first.x * across); x < last.x * across; x++, shown++) {
        const [left, top] = [edge(x, first.x), edge(y, first.y)];
        const box = new DOMRect(left, top, edge(x + 1, first.x) - left, edge(y + 1, first.y) - top);
        this.#request(zoom, (x + across) % across, y);
        this.#drawTile(pen, zoom, (x + across) % across, y, box);
      }
    }
    pen.restore();
    for (const address of this.#tiles.keys()) {
      if (this.#tiles.size <= 2 * shown + SPARE_TILES) break;
      this.#tiles.delete(address);
    }
  }

  /**
   * Until a tile has come, part of a coarser one or the four finer ones stand in for it.
   * @type {(pen: Pen, zoom: number, x: number, y: number, box: DOMRect) => void}
   */
  #drawTile(pen, zoom, x, y, { left, top, width, height }) {
    for (let up = 0; up <= Math.min(zoom, 6); up++) {
      const picture = this.#use(zoom - up, x >> up, y >> up);
      if (!picture) continue;
      const side = picture.width / 2 ** up;
      const [partX, partY] = [(x * side) % picture.width, (y * side) % picture.width];
      return pen.drawImage(picture, partX, partY, side, side, left, top, width, height);
    }
    for (const [right, down] of [[0, 0], [1, 0], [0, 1], [1, 1]]) {
      const picture = this.#use(zoom + 1, 2 * x + right, 2 * y + down);
      const [partLeft, partTop] = [left + (right * width) / 2, top + (down * height) / 2];
      if (picture) pen.drawImage(picture, partLeft, partTop, width / 2, height / 2);
    }
  }

  /** @type {(zoom: number, x: number, y: number) => Picture | undefined} */
  #use(zoom, x, y) {
    const address = `${zoom}/${x}/${y}`;
    const tile = this.#tiles.get(address);
    if (tile && this.#tiles.delete(address)) this.#tiles.set(address, tile);
    return tile?.picture;
  }

  /** @type {(zoom: number, x: number, y: number) => Promise<void>} */
  async #request(zoom, x, y) {
    const address = `${zoom}/${x}/${y}`;
    const tile = this.#tiles.get(address) ?? {};
    if (tile.edition === this.#edition || this.#loading >= this.#source.maxLoading) return;
    this.#tiles.set(address, Object.assign(tile, { edition: this.#edition }));
    this.#loading++;
    const picture = await this.#source.load(zoom, x, y).catch(() => undefined);
    if (picture) {
      tile.picture = picture;
    } else {
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
      tile.edition = undefined;
    }
    this.#loading--;
    this.#onLoad();
  }
}
