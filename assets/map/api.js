// The worker's API, as docs/api.md describes it. Paths are relative, to work behind a proxy.

/** @typedef {{lat: number, lon: number}} Position */
/** @typedef {Position & {time: string}} Fix */
/** @typedef {{west: number, south: number, east: number, north: number}} Extent */
/**
 * @typedef {{name: ?string, ship_type: ?number}} Particulars
 * @typedef {Fix & Particulars & {mmsi: number, course_deg: ?number, speed_kn: ?number,
 *   off_route_m: ?number, unusual: ?("off_route" | "against_traffic")}} Summary
 * @typedef {{time: ?string, snapshot: string, total: number, matched: number, catching_up: boolean,
 *   notice: ?string, vessels: Summary[]}} VesselList
 * @typedef {{trajectory?: number, mmsi: number, distance_m: number, htd_m?: number, ttd_m?: ?number,
 *   pivot: {time: string}, end?: {time: string}}} Match A brief result lacks what is optional here.
 * @typedef {Position & {minutes: number, radius_m: number}} Forecast
 * @typedef {Fix & {kind: "stop" | "exit", name: ?string, locode: ?string, earliest: string,
 *   latest: string, probability: number}} Arrival
 * @typedef {Fix & {snapshot: string, track_points: number, matches: Match[], forecast: Forecast[],
 *   forecast_method: ?string, destination: ?(Position & {text: ?string}), arrival?: ?Arrival}} Result
 * @typedef {Summary & {track: Fix[], forecast_path: Position[], result: Result,
 *   matched_vessels: Record<number, Particulars>}} Vessel
 * @typedef {{snapshot: string, points: number, extent: Extent}} Snapshot
 * @typedef {Position & {name: string, size: string}} Port
 * @typedef {{tile_url: string, tile_attribution: string}} Settings
 * @typedef {{geometry: {type: "LineString", coordinates: number[][]}
 *   | {type: "Point", coordinates: number[]}, properties: {times: string[]}}} Feature
 */

/** A worker that takes longer counts as lost. */
const TIMEOUT_MS = 5000;

/**
 * @param {string} path
 * @param {?AbortSignal} signal
 * @returns {Promise<?Response>} null for a thing that the worker does not have, or no longer has
 */
async function get(path, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(path, { signal });
  if (response.ok) return response;
  if (response.status === 404) return null;
  throw new Error(`${path} answered ${response.status}`);
}

/**
 * @param {string} path
 * @param {?AbortSignal} [signal]
 */
async function require(path, signal) {
  const response = await get(path, signal);
  if (!response) throw new Error(`${path} is switched off`);
  return response;
}

/**
 * @param {Record<string, string>} filter
 * @returns {Promise<VesselList>}
 */
export const vessels = async (filter) =>
  (await require(`api/vessels?${new URLSearchParams(filter)}`)).json();

/** @returns {Promise<Vessel | undefined>} */
export const vessel = async (/** @type {number} */ mmsi) =>
  (await get(`api/vessels/${mmsi}`))?.json();

/** @returns {Promise<Feature | undefined>} */
export const voyage = async (/** @type {number} */ mmsi, /** @type {string} */ time) =>
  (await get(`api/voyages/${mmsi}/${time}`))?.json();

/** @returns {Promise<Snapshot>} */
export const snapshot = async () => (await require("api/snapshot")).json();

/** @returns {Promise<Settings>} */
export const settings = async () => (await require("map/settings.json")).json();

// These two are large, and so have no deadline.

/** @returns {Promise<Port[]>} */
export const ports = async () => (await require("map/ports.json", null)).json();

export const land = async () => (await require("map/land.bin", null)).arrayBuffer();

/** @returns {Promise<Map<string, number>>} each series by its name and labels, less `active_` */
export async function metrics() {
  const text = await (await require("metrics")).text();
  const series = text.matchAll(/^active_(\S+) (\S+)$/gm);
  return new Map(Array.from(series, ([, name, value]) => [name, Number(value)]));
}
