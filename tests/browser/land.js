// Makes assets/land/land.bin from Natural Earth's outlines: `npm run land -- land-10m.json ne_10m_lakes.shp`.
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

/** The rings of each polygon in a shapefile, in cells of the grid. */
function* polygonsOf(/** @type {Buffer} */ file) {
  for (let at = 100; at < file.length; at += 8 + 2 * file.readInt32BE(at + 4)) {
    if (file.readInt32LE(at + 8) === 0) continue;
    const [parts, points] = [file.readInt32LE(at + 44), file.readInt32LE(at + 48)];
    const start = (/** @type {number} */ part) => (part < parts ? file.readInt32LE(at + 52 + 4 * part) : points);
    const cells = (/** @type {number} */ point) =>
      [0, 1].map((axis) => {
        const degrees = file.readDoubleLE(at + 52 + 4 * parts + 16 * point + 8 * axis);
        return Math.round((degrees - transform.translate[axis]) / transform.scale[axis]);
      });
    yield Array.from({ length: parts }, (_, part) =>
      Array.from({ length: start(part + 1) - start(part) }, (_, index) => cells(start(part) + index)).filter(
        (point, index, all) => index > 0 && String(point) !== String(all[index - 1]),
      ),
    );
  }
}

/** Whether a point lies within some rings, by the even-odd rule. */
function holds(/** @type {number[][][]} */ rings, /** @type {number[]} */ [x, y]) {
  let inside = false;
  for (const ring of rings) {
    ring.forEach(([toX, toY], at) => {
      const [fromX, fromY] = ring.at(at - 1) ?? [];
      if (fromY > y !== toY > y && x < fromX + ((toX - fromX) * (y - fromY)) / (toY - fromY)) inside = !inside;
    });
  }
  return inside;
}

/** The source has some waters twice, as a bay and as part of its lake, and the two would cancel. */
function withoutRepeats(/** @type {number[][][][]} */ lakes) {
  /** @type {{lake: number[][][], west: number, east: number}[]} */
  const kept = [];
  for (const lake of lakes.toSorted((a, b) => b.flat().length - a.flat().length)) {
    const shore = lake.flat();
    if (shore.length < 3) continue;
    const [west, east] = [Math.min, Math.max].map((most) => most(...shore.map(([x]) => x)));
    const near = kept.filter((it) => it.west <= east && west <= it.east).flatMap((it) => it.lake);
    const between = (/** @type {number} */ step) => {
      const [from, to] = [step / 40, (step / 40 + 0.37) % 1].map((share) => shore[Math.floor(share * shore.length)]);
      return [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    };
    const water = Array.from({ length: 40 }, (_, step) => between(step)).filter((it) => holds(lake, it)).slice(0, 5);
    if (water.filter((it) => holds(near, it)).length <= water.length / 2) kept.push({ lake, west, east });
  }
  return kept.flatMap((it) => it.lake);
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
const lakes = withoutRepeats([...polygonsOf(readFileSync(process.argv[3]))]);
for (const ring of [...rings.map((it) => unwrap(it.flatMap(pointsOf))), ...lakes].filter((it) => it.length >= 3)) {
  put(ring.length);
  ring.forEach((point, at) => point.forEach((cell, axis) => put(cell - (ring[at - 1]?.[axis] ?? 0))));
}

const header = Buffer.alloc(32);
[...transform.scale, ...transform.translate].forEach((degrees, at) => header.writeDoubleLE(degrees, 8 * at));
writeFileSync(new URL("../../assets/land/land.bin", import.meta.url), Buffer.concat([header, Buffer.from(bytes)]));
