// Makes assets/land/land.bin from world-atlas's outlines: `npm run land -- PATH/land-10m.json`.
// assets/land/README.md describes the format.

import { readFileSync, writeFileSync } from "node:fs";

/** @typedef {[number, number]} Step East and north, in cells of the source's grid. */
/**
 * @type {{transform: {scale: Step, translate: Step}, arcs: Step[][],
 *   objects: {land: {geometries: {type: string, arcs: any}[]}}}}
 */
const { transform, arcs, objects } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const lap = Math.round(360 / transform.scale[0]);

/** The points of a TopoJSON arc, less its last, which the ring's next arc starts with. */
function pointsOf(/** @type {number} */ index) {
  let [x, y] = [0, 0];
  const points = arcs[index < 0 ? ~index : index].map(([east, north]) => [(x += east), (y += north)]);
  return (index < 0 ? points.reverse() : points).slice(0, -1);
}

/** Runs on past the antimeridian instead of jumping, and closes Antarctica along the grid's foot. */
function unwrap(/** @type {number[][]} */ ring) {
  let [[last]] = ring;
  const points = [...ring, ring[0]].map(([x, y]) => [(last = x + lap * Math.round((last - x) / lap)), y]);
  return last === ring[0][0] ? points.slice(0, -1) : [...points, [last, 0], [ring[0][0], 0]];
}

/** @type {number[]} */
const bytes = [];
function put(/** @type {number} */ number) {
  let rest = (number << 1) ^ (number >> 31);
  for (; rest >= 128; rest >>= 7) bytes.push((rest & 127) | 128);
  bytes.push(rest);
}

/** @type {number[][]} Each ring's arcs. */
const rings = objects.land.geometries.flatMap((it) => (it.type === "Polygon" ? it.arcs : it.arcs.flat()));
for (const ring of rings.map((it) => unwrap(it.flatMap(pointsOf))).filter((it) => it.length >= 3)) {
  put(ring.length);
  ring.forEach((point, at) => point.forEach((cell, axis) => put(cell - (ring[at - 1]?.[axis] ?? 0))));
}

const header = Buffer.alloc(32);
[...transform.scale, ...transform.translate].forEach((degrees, at) => header.writeDoubleLE(degrees, 8 * at));
writeFileSync(new URL("../../assets/land/land.bin", import.meta.url), Buffer.concat([header, Buffer.from(bytes)]));
