// The vessels on the screen, gliding from each result to the next.

/** @import {Summary, VesselList} from "./api.js" */
/** @import {Point, View} from "./view.js" */
/** @import {Label} from "./labels.js" */
/** @import {Pen} from "./paint.js" */
import * as clock from "./clock.js";
import { FONT, INK, circle, line } from "./paint.js";
import { label } from "./text.js";
import { calm, clamp, project, wrap } from "./view.js";

const GLIDE_MS = 1200;
const WAKE_POINTS = 7;
const MAX_LABEL_CHARS = 30;
/** Detail gives way as the screen fills: first names, then wakes and halos, then arrows. */
const [MAX_NAMED, MAX_ADORNED, MAX_ARROWS] = [60, 250, 1500];
/** From further off, large marks would hide the coast. */
const FAR_M_PER_PX = 1000;

export class Ship {
  /** @type {Point[]} Where it has been since the page first saw it, the latest last. */
  wake = [];
  /** Where it is drawn: in the world, and on the screen. */
  x = 0;
  y = 0;
  left = 0;
  top = 0;
  heading = 0;
  #from = { x: 0, y: 0, heading: 0 };
  #since = -Infinity;
  /** @type {"moving" | "still" | "unheard" | "unusual"} */
  state = "still";

  /** @param {Summary} summary */
  constructor(summary) {
    this.summary = summary;
    this.timeMs = Date.parse(summary.time);
    this.heardMs = Date.parse(summary.last_heard);
    this.wake.push(project(summary));
  }

  /** @type {(summary: Summary, now: number) => void} */
  hear(summary, now) {
    const moved = summary.time !== this.summary.time;
    if (summary.last_heard !== this.summary.last_heard) this.heardMs = Date.parse(summary.last_heard);
    this.summary = summary;
    if (!moved) return;
    const timeMs = Date.parse(summary.time);
    const sameVoyage = summary.course_deg !== null && timeMs - this.timeMs < 3 * clock.UNHEARD_AFTER_MS;
    this.advance(now);
    this.timeMs = timeMs;
    this.wake = [...(sameVoyage ? this.wake.slice(-WAKE_POINTS) : []), project(summary)];
    this.#from = { x: this.x, y: this.y, heading: this.heading };
    this.#since = sameVoyage && !calm.matches ? now : -Infinity;
  }

  get isUnderWay() {
    return this.state === "moving" || this.state === "unusual";
  }

  /** Returns whether it is still gliding. */
  advance(/** @type {number} */ now) {
    const [from, to] = [this.#from, this.wake[this.wake.length - 1]];
    const rest = 1 - clamp((now - this.#since) / GLIDE_MS, 0, 1);
    const course = (this.summary.course_deg ?? 0) / 360;
    this.x = to.x + wrap(from.x - to.x) * rest;
    this.y = to.y + (from.y - to.y) * rest;
    this.heading = course + wrap(from.heading - course) * rest ** 3;
    return rest > 0;
  }

  /** @type {(ink: string, font: string, clearPx: number) => Label} */
  label(ink, font, clearPx) {
    const text = label(this.summary).slice(0, MAX_LABEL_CHARS);
    // Beside a vessel that sails east or west, it would lie on the track.
    const above = this.isUnderWay && Math.abs(((this.summary.course_deg ?? 0) % 180) - 90) < 45;
    return { left: this.left, top: this.top, text, ink, font, clearPx, above };
  }

  /** @type {(pen: Pen, size: number) => void} */
  outline(pen, size) {
    const { left, top } = this;
    if (!this.isUnderWay) return void circle(pen, left, top, size * 0.4);
    const turn = this.heading * 2 * Math.PI;
    const [x, y] = [Math.sin(turn) * size, -Math.cos(turn) * size];
    pen.beginPath();
    pen.moveTo(left + x, top + y);
    pen.lineTo(left - 0.8 * x - 0.62 * y, top - 0.8 * y + 0.62 * x);
    pen.lineTo(left - 0.4 * x, top - 0.4 * y);
    pen.lineTo(left - 0.8 * x + 0.62 * y, top - 0.8 * y - 0.62 * x);
    pen.closePath();
  }
}

export class Fleet {
  /** @type {Map<number, Ship>} */
  ships = new Map();
  /** @type {Ship[]} Those on the screen at the last frame. */
  visible = [];

  /**
   * @param {VesselList} list
   * @param {Summary[]} selected which stay even if the list's box or limit left them out
   */
  update({ vessels }, selected = []) {
    const [now, clockMs, known] = [performance.now(), clock.now(), this.ships];
    this.ships = new Map();
    for (const summary of [...selected, ...vessels]) {
      if (this.ships.has(summary.mmsi)) continue;
      const ship = known.get(summary.mmsi) ?? new Ship(summary);
      ship.hear(summary, now);
      const still = summary.stopped || summary.speed_kn === null;
      const unheard = clockMs - ship.heardMs > clock.UNHEARD_AFTER_MS;
      ship.state = clock.isUnusual(summary) ? "unusual" : unheard ? "unheard" : still ? "still" : "moving";
      this.ships.set(summary.mmsi, ship);
    }
  }

  /**
   * Returns whether any vessel on the screen is still gliding.
   * @type {(view: View, now: number) => boolean}
   */
  advance(view, now) {
    let gliding = false;
    this.visible = [];
    for (const ship of this.ships.values()) {
      const moves = ship.advance(now);
      const left = (ship.left = view.screenX(ship.x));
      const top = (ship.top = view.screenY(ship.y));
      if (!view.shows(left, top)) continue;
      this.visible.push(ship);
      gliding ||= moves;
    }
    return gliding;
  }

  /** @type {(left: number, top: number, withinPx: number) => Ship | undefined} */
  nearest(left, top, withinPx) {
    let found;
    for (const ship of this.visible) {
      const away = Math.hypot(ship.left - left, ship.top - top);
      if (away < withinPx) [found, withinPx] = [ship, away];
    }
    return found;
  }

  /** @type {(pen: Pen, view: View, chosen: (Ship | undefined)[]) => Label[]} */
  draw(pen, view, chosen) {
    const marked = [...new Set(chosen)].filter((ship) => !!ship);
    const ships = this.visible;
    // Moored vessels are most of a fleet, and take little room.
    const underWay = ships.filter((ship) => ship.isUnderWay);
    const [adorned, crowded] = [underWay.length <= MAX_ADORNED, underWay.length > MAX_ARROWS];
    const size = view.metresPerPixel() > FAR_M_PER_PX || !adorned ? 5 : 8;
    if (size > 5) underWay.forEach((ship) => marked.includes(ship) || drawWake(pen, view, ship));
    Object.assign(pen, { strokeStyle: INK.night, lineWidth: 2.5 });
    for (const state of /** @type {const} */ (["unheard", "still", "moving", "unusual"])) {
      pen.fillStyle = INK[state];
      for (const ship of ships) {
        if (ship.state !== state) continue;
        if (ship.isUnderWay ? crowded && state === "moving" : ships.length > MAX_ARROWS) {
          // A dot on whole pixels has no edges to smooth, so it is drawn sooner.
          pen.fillRect(Math.round(ship.left) - 1, Math.round(ship.top) - 1, 2, 2);
          continue;
        }
        ship.outline(pen, size);
        if (size > 5) pen.stroke();
        pen.fill();
      }
    }
    marked.forEach((ship) => drawMarked(pen, ship));
    const named = (ships.length <= MAX_NAMED ? ships : underWay.length <= MAX_NAMED ? underWay : []).filter(
      (ship) => ship.summary.name && !marked.includes(ship),
    );
    return [
      ...marked.map((ship) => ship.label(INK.track, `600 12px ${FONT}`, 15)),
      ...named.map((ship) => ship.label(ship.state === "unheard" ? INK.unheard : INK.quiet, `10px ${FONT}`, 7)),
    ];
  }
}

/** @type {(pen: Pen, view: View, ship: Ship) => void} */
function drawWake(pen, view, ship) {
  const ink = INK[ship.state];
  const points = [...ship.wake.slice(0, -1), ship];
  // Ever shorter lines over each other fade towards the tail.
  for (const length of [8, 6, 4, 3, 2]) line(pen, view, points.slice(-length), ink, 1.5, 0.17);
  const halo = pen.createRadialGradient(ship.left, ship.top, 0, ship.left, ship.top, 20);
  halo.addColorStop(0, `${ink}55`);
  halo.addColorStop(0.45, `${ink}1a`);
  halo.addColorStop(1, `${ink}00`);
  Object.assign(circle(pen, ship.left, ship.top, 20), { fillStyle: halo }).fill();
}

/** @type {(pen: Pen, ship: Ship) => void} */
function drawMarked(pen, ship) {
  Object.assign(pen, { fillStyle: `${INK.night}b0`, strokeStyle: INK.track, lineWidth: 1.5 });
  circle(pen, ship.left, ship.top, 14).fill();
  pen.stroke();
  ship.outline(pen, 9);
  Object.assign(pen, { fillStyle: INK[ship.state] }).fill();
}
