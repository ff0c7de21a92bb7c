// Numbers and names as text, and text into the page. Nothing here or elsewhere writes HTML.

/** @param {string} id */
export function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Leaves equal text alone, which keeps the reader's selection and a screen reader quiet.
 * @param {string | Element} target an element or its id
 * @param {string} text
 */
export function write(target, text) {
  const node = typeof target === "string" ? element(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

/**
 * @param {string} tag
 * @param {...(string | Node)} children
 */
export function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export const NONE = "–";

/** @param {number} mmsi */
export const nineDigits = (mmsi) => String(mmsi).padStart(9, "0");

/** @param {{name: ?string, mmsi: number}} vessel */
export const label = ({ name, mmsi }) => name ?? nineDigits(mmsi);

/** @param {number} value */
export const count = (value) => Math.round(value).toLocaleString("en");

/** @param {?number} metres */
export function distance(metres) {
  if (metres === null) return NONE;
  if (metres < 999.5) return `${Math.round(metres)} m`;
  return `${(metres / 1000).toFixed(metres < 99_950 ? 1 : 0)} km`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (!Number.isFinite(seconds)) return NONE;
  if (seconds < 1e-3) return `${Math.round(seconds * 1e6)} µs`;
  if (seconds < 1) return `${(seconds * 1e3).toFixed(seconds < 0.01 ? 1 : 0)} ms`;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${count(seconds / 3600)} h`;
}

/** A length of time, to the minute while that matters. */
export function span(/** @type {number} */ seconds) {
  const minutes = Math.max(1, Math.round(seconds / 60));
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${count(minutes / 1440)} days`;
  return minutes >= 360 || minutes % 60 === 0 ? `${count(minutes / 60)} h` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @param {...(string | false | null | undefined)} parts of which the empty are left out */
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** @param {?number} knots */
export const speed = (knots) => (knots === null ? NONE : `${knots.toFixed(1)} kn`);

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

/** @param {string} time in RFC 3339 */
export const day = (time) => DAY.format(new Date(time));

/** @param {string} time in RFC 3339, and so in UTC */
export const timeOfDay = (time) => time.slice(11, 19);

/**
 * @param {number} degrees
 * @param {"NS" | "EW"} sides
 */
export function angle(degrees, sides) {
  const seconds = Math.round(Math.abs(degrees) * 3600);
  const two = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, "0");
  const minutes = seconds % 3600 ? `${two(seconds / 60)}′` : "";
  const rest = seconds % 60 ? `${two(seconds)}″` : "";
  return `${Math.floor(seconds / 3600)}°${minutes}${rest}${sides[degrees < 0 ? 1 : 0]}`;
}

/** @param {{lat: number, lon: number}} position */
export const coordinates = ({ lat, lon }) => `${angle(lat, "NS")} ${angle(lon, "EW")}`;
