// The matches' past voyages. They are asked for by vessel and time, which outlast any snapshot.

/** @import {Match} from "./api.js" */
/** @import {Point} from "./view.js" */
/** @typedef {{points: Point[], timesMs: number[]}} Voyage */
import * as api from "./api.js";
import { project } from "./view.js";

const MAX_VOYAGES = 500;

/**
 * By {@link keyOf}, oldest first. `snapshot` is the worker's when it was asked.
 * @type {Map<string, {snapshot: string, voyage?: Voyage}>}
 */
const known = new Map();

/** Tells one matched voyage from another, whatever its id in a snapshot. A brief result gives no end. */
const keyOf = (/** @type {Match} */ { mmsi, end, pivot }) => `${mmsi}/${(end ?? pivot).time}`;

/** The match's voyage and the index of its pivot there, if that has been loaded. */
export function find(/** @type {Match} */ match) {
  const voyage = known.get(keyOf(match))?.voyage;
  const pivot = voyage?.timesMs.indexOf(Date.parse(match.pivot.time)) ?? -1;
  return voyage && pivot >= 0 ? { ...voyage, pivot } : undefined;
}

/**
 * A voyage that the worker lacks is asked for again only once it has another snapshot.
 * @type {(match: Match, snapshot: string) => Promise<void>}
 */
export async function load(match, snapshot) {
  if (find(match) || known.get(keyOf(match))?.snapshot === snapshot) return;
  const feature = await api.voyage(match.mmsi, match.pivot.time);
  known.set(keyOf(match), { snapshot, voyage: feature && voyageOf(feature) });
  const [oldest] = known.keys();
  if (known.size > MAX_VOYAGES) known.delete(oldest);
}

/** @param {api.Feature} feature */
function voyageOf({ geometry, properties }) {
  const pairs = geometry.type === "Point" ? [geometry.coordinates] : geometry.coordinates;
  return { points: pairs.map(([lon, lat]) => project({ lat, lon })), timesMs: properties.times.map(Date.parse) };
}
