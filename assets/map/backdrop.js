// What changes only with the view: the land, the history's traffic, the places, the graticule and the scale bar.

/** @import {Settings} from "./api.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
/** @import {Source} from "./tiles.js" */
/** @import {View} from "./view.js" */
import { LAND, landOpacity } from "./land.js";
import { FONT, INK, blank, sharpness } from "./paint.js";
import * as places from "./places.js";
import { angle, element, write } from "./text.js";
import { Tiles } from "./tiles.js";
import { ZOOM_0_PX, project, unproject } from "./view.js";

const TRAFFIC_TILE_PX = 512;
const GLOW_SCALE = 1 / 12;
/** How much of the night is laid over a tile server's map, which may be made for the day. */
const DIMMING = 0.5;
const GRID_ARCSECONDS = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 18_000, 36_000, 108_000];
const MIN_GRID_PX = 220;
const MAX_SCALE_PX = 110;

/** @type {Source} */
const TRAFFIC = {
  zoomFor: (view) => Math.log2((view.worldPx * sharpness()) / TRAFFIC_TILE_PX) + 0.15,
  // A browser opens six connections to a server, and the vessels need some of them.
  maxLoading: 2,
  // An `Image` would be given what its address held before the history changed.
  load: async (zoom, x, y) => createImageBitmap(await (await fetch(`api/traffic/${zoom}/${x}/${y}`)).blob()),
};

/** @type {(url: string) => Source} */
const tileServer = (url) => ({
  zoomFor: (view) => Math.log2(view.worldPx / ZOOM_0_PX),
  maxLoading: 6,
  load: (zoom, x, y) => fetchPicture(url.replace("{z}", `${zoom}`).replace("{x}", `${x}`).replace("{y}", `${y}`)),
});

/** @param {string} src */
async function fetchPicture(src) {
  // Public tile servers want to know which site asks, and need not learn where it is looking.
  const image = Object.assign(new Image(), { referrerPolicy: "origin", src });
  await image.decode();
  return image;
}

export class Backdrop {
  traffic;
  #land;
  /** @type {Tiles | undefined} */
  #served;
  #onLoad;

  /** @param {() => void} onLoad */
  constructor(onLoad) {
    this.#onLoad = onLoad;
    this.#land = new Tiles(LAND, onLoad);
    this.traffic = new Tiles(TRAFFIC, onLoad);
  }

  /** @param {Settings} settings */
  configure({ tile_url, tile_attribution }) {
    if (!tile_url) return;
    this.#served = new Tiles(tileServer(tile_url), this.#onLoad);
    write("credit", tile_attribution);
  }

  /** @type {(view: View) => Label[]} */
  draw(view) {
    this.#drawLand(blank("land", view), view);
    const pen = blank("backdrop", view);
    this.traffic.draw(pen, view);
    drawGlow(pen, view);
    drawGraticule(pen, view);
    showScale("metric", view.metresPerPixel(), 1000, "km");
    showScale("nautical", view.metresPerPixel(), 1852, "NM");
    return places.draw(pen, view);
  }

  /**
   * The bundled land lies under a tile server's, and so shows wherever that does not answer.
   * @type {(pen: Pen, view: View) => void}
   */
  #drawLand(pen, view) {
    pen.globalAlpha = landOpacity(view);
    if (pen.globalAlpha) this.#land.draw(pen, view);
    if (!this.#served) return;
    this.#served.draw(Object.assign(pen, { globalAlpha: 1 }), view);
    Object.assign(pen, { globalAlpha: DIMMING, fillStyle: INK.night }).fillRect(0, 0, view.width, view.height);
  }
}

/**
 * Lays a tiny blurred copy under the lanes, so that they glow like water. As a layer of the page, it would be
 * stretched again for every frame.
 * @type {(pen: Pen, view: View) => void}
 */
function drawGlow(pen, view) {
  const glow = blank("glow", view, GLOW_SCALE);
  Object.assign(glow, { filter: "blur(1.5px)", globalAlpha: 0.7 }).drawImage(pen.canvas, 0, 0, view.width, view.height);
  pen.globalCompositeOperation = "destination-over";
  pen.drawImage(glow.canvas, 0, 0, view.width, view.height);
  pen.globalCompositeOperation = "source-over";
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
