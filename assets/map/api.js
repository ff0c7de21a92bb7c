// The worker's API, as docs/api.md describes it. Paths are relative, to work behind a proxy.

/** @typedef {{lat: number, lon: number}} Position */
/** @typedef {Position & {time: string}} Fix */
/** @typedef {{west: number, south: number, east: number, north: number}} Extent */
/**
 * @typedef {{name: ?string, ship_type: ?number}} Particulars
 * @typedef {Fix & Particulars & {mmsi: number, last_heard: string, stopped: boolean, course_deg: ?number, speed_kn: ?number,
 *   off_route_m: ?number, unusual: ?("off_route" | "against_traffic")}} Summary
 * @typedef {{time: ?string, quiet_s: ?number, catching_up: boolean, notice: ?string}} Freshness
 * @typedef {Freshness & {snapshot: string, places: ?string, total: number, matched: number, vessels: Summary[]}} VesselList
 * @typedef {{trajectory?: number, mmsi: number, distance_m: number, htd_m?: number, ttd_m?: ?number,
 *   pivot: {time: string}, end?: {time: string}}} Match A brief result lacks what is optional here.
 * @typedef {Position & {minutes: number, radius_m: number}} Forecast
 * @typedef {{time: string, earliest: string, latest: string}} Eta
 * @typedef {Position & Eta & {kind: "stop" | "exit", name: ?string, locode: ?string, probability: number}} Arrival
 * @typedef {Fix & {snapshot: string, track_points: number, matches: Match[], forecast: Forecast[],
 *   forecast_method: ?string, destination: ?(Position & {text: ?string}), arrival?: ?Arrival}} Result
 * @typedef {Summary & {stopped_since: ?string, track: Fix[], forecast_path: Position[], result: Result,
 *   matched_vessels: Record<number, Particulars>}} Vessel
 * @typedef {{snapshot: string, points: number, extent: Extent}} Snapshot
 * @typedef {Position & {name: string, size: string}} Port
 * @typedef {{tile_url: string, tile_attribution: string}} Settings
 * @typedef {{geometry: {type: "LineString", coordinates: number[][]}
 *   | {type: "Point", coordinates: number[]}, properties: {times: string[]}}} Feature
 */
/**
 * @typedef {{geometry: {type: string, coordinates: any[]}, properties: Record<string, unknown>}} PlaceFeature
 * @typedef {Position & Particulars & {mmsi: number, destination: ?string, crew_eta: ?string, last_heard: string}} BoardRow
 * @typedef {Freshness & {name: string, kind: "gate" | "zone", is_whole: boolean,
 *   expected: (BoardRow & {eta: Eta, probability: number})[],
 *   inside: (BoardRow & {since: string, stopped_since: ?string, state: "under_way" | "at_anchor" | "alongside" | "stopped"})[],
 *   left: (BoardRow & {time: string, direction: ?string})[]}} Board
 * @typedef {{other: number, eta: Eta, probability: number, meeting: Position, alongside: boolean,
 *   encounter: "head_on" | "crossing" | "overtaking"}} Encounter
 * @typedef {Fix & Particulars & Partial<Encounter> & {id: string, type: string, mmsi: number, known_at: string,
 *   place?: ?string, port?: ?{name: string}, reason?: ?string, anchored?: ?boolean, direction?: string,
 *   often_lost?: ?boolean, duration_s?: number, distance_m?: number}} Event
 * @typedef {Event & Encounter} Meeting
 * @typedef {Record<number, string>} Names
 * @typedef {{voyages: number, length_m: number, duration_s: {p10: number, median: number, p90: number}}} Way
 * @typedef {{voyages?: number, error?: string, features: {geometry: {coordinates: number[][]}, properties: Way}[]}} Route
 */
/**
 * @template [T=Event]
 * @typedef {Freshness & {events: T[], names: Names}} Events
 */

/** The most that a list gives. */
export const MAX_VESSELS = 20_000;
/** A worker that takes longer counts as lost. */
const TIMEOUT_MS = 5000;
/** A route waits its turn among the tiles. */
const ROUTE_TIMEOUT_MS = 30_000;

/** The worker has answered, with the reason why it has nothing to give. */
export class Refusal extends Error {
  /** Whether the fault lies with the question, so that asking again is of no use. */
  isFinal = false;
}

/**
 * @param {string} path
 * @param {?AbortSignal} signal
 */
async function get(path, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const response = await fetch(path, { signal });
  if (response.ok) return response;
  // A proxy in front of a worker that is down answers in words of its own.
  const { error } = await response.json().catch(() => ({}));
  if (typeof error !== "string") throw new Error(`${path} answered ${response.status}`);
  throw Object.assign(new Refusal(error), { isFinal: response.status < 500 });
}

/** @type {(path: string, signal?: ?AbortSignal) => Promise<any>} */
const json = async (path, signal) => (await get(path, signal)).json();

/** Gives nothing for a thing that the worker does not have, or that cannot exist. */
function absent(/** @type {unknown} */ error) {
  if (!(error instanceof Refusal && error.isFinal)) throw error;
}

/** @type {(filter: Record<string, string>) => Promise<VesselList>} */
export const vessels = (filter) => json(`api/vessels?${new URLSearchParams(filter)}`);

/** @type {(mmsi: number) => Promise<Vessel | undefined>} */
export const vessel = (mmsi) => json(`api/vessels/${mmsi}`).catch(absent);

/** @type {(mmsi: number, time: string) => Promise<Feature | undefined>} */
export const voyage = (mmsi, time) => json(`api/voyages/${mmsi}/${time}`).catch(absent);

/** @type {(name: string) => Promise<Board | undefined>} */
export const board = (name) => json(`api/places/${encodeURIComponent(name)}`).catch(absent);

/** @type {(filter: Record<string, string>) => Promise<Events | undefined>} */
export const events = (filter) => json(`api/events?${new URLSearchParams(filter)}`).catch(absent);

/** @type {() => Promise<Events<Meeting> | undefined>} */
export const meetings = () => json("api/meetings").catch(absent);

/** @type {(from: string, to: string) => Promise<Route>} */
export const route = (from, to) =>
  json(`api/route?${new URLSearchParams({ from, to })}`, AbortSignal.timeout(ROUTE_TIMEOUT_MS)).catch((error) => {
    absent(error);
    return { features: [], error: error.message };
  });

/** @returns {Promise<Snapshot>} */
export const snapshot = () => json("api/snapshot");

/** @returns {Promise<Settings>} */
export const settings = () => json("map/settings.json");

// These three are large, and so have no deadline.

/** @returns {Promise<{features: PlaceFeature[], names: string[]}>} */
export const places = () => json("api/places", null);

/** @returns {Promise<Port[]>} */
export const ports = () => json("map/ports.json", null);

export const land = async () => (await get("map/land.bin", null)).arrayBuffer();

/** @returns {Promise<Map<string, number>>} each series by its name and labels, less `active_` */
export async function metrics() {
  const text = await (await get("metrics")).text();
  const series = text.matchAll(/^active_(\S+) (\S+)$/gm);
  return new Map(Array.from(series, ([, name, value]) => [name, Number(value)]));
}
