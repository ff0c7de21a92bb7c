// The view and the panel's subject in the page's address, as in `#at=40.68,-74.02,12&mmsi=367000140`.

/** @import {View} from "./view.js" */
/**
 * What the panel is about: a vessel, its meeting `with` another, a place's `board`, or a route.
 * @typedef {{mmsi?: string, with?: string, board?: string, wall?: string, from?: string, to?: string}} Query
 */
import { ZOOM_0_PX, project, unproject } from "./view.js";

/** @param {string} url */
export function read(url) {
  const { at = "", ...query } = Object.fromEntries(new URLSearchParams(new URL(url).hash.slice(1)));
  const [lat, lon, zoom] = at.split(",").map(Number);
  const placed = [lat, lon, zoom].every(Number.isFinite);
  return {
    place: placed ? { centre: project({ lat, lon }), worldPx: ZOOM_0_PX * 2 ** zoom } : undefined,
    query: /** @type {Query} */ (query),
  };
}

/** @param {View} view */
export function placeOf(view) {
  const { lat, lon } = unproject(view);
  return [lat.toFixed(5), lon.toFixed(5), Math.log2(view.worldPx / ZOOM_0_PX).toFixed(2)].join();
}

/** An address with no view in it makes the map fit its subject. */
export const linkTo = (/** @type {Query & {at?: string}} */ query) =>
  `#${String(new URLSearchParams(query)).replaceAll("%2C", ",")}`;

export const linkToVessel = (/** @type {{mmsi: number}} */ { mmsi }) => linkTo({ mmsi: String(mmsi) });

/** @type {(view: View, query?: Query) => void} */
export function write(view, query) {
  const hash = linkTo({ at: placeOf(view), ...query });
  if (hash !== location.hash) history.replaceState(null, "", hash);
}
