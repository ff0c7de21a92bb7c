// The view and the selection in the page's address, as in `#at=40.68,-74.02,12&mmsi=367000140`.

/** @import {View} from "./view.js" */
import { ZOOM_0_PX, project, unproject } from "./view.js";

export function read() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [lat, lon, zoom] = (address.get("at") ?? "").split(",").map(Number);
  const placed = [lat, lon, zoom].every(Number.isFinite);
  const mmsi = address.get("mmsi") ?? "";
  return {
    place: placed ? { centre: project({ lat, lon }), worldPx: ZOOM_0_PX * 2 ** zoom } : undefined,
    mmsi: /^\d{1,10}$/.test(mmsi) ? Number(mmsi) : undefined,
  };
}

/** @param {View} view */
export function placeOf(view) {
  const { lat, lon } = unproject(view);
  return [lat.toFixed(5), lon.toFixed(5), Math.log2(view.worldPx / ZOOM_0_PX).toFixed(2)].join();
}

/** @type {(view: View, mmsi?: number) => void} */
export function write(view, mmsi) {
  const hash = `#at=${placeOf(view)}${mmsi === undefined ? "" : `&mmsi=${mmsi}`}`;
  if (hash !== location.hash) history.replaceState(null, "", hash);
}
