// Joins the parts: asks the worker every second, and draws when something has changed.

/** @import {Extent, VesselList} from "./api.js" */
/** @import {Ship} from "./fleet.js" */
/** @import {Label} from "./labels.js" */
import * as api from "./api.js";
import { Backdrop } from "./backdrop.js";
import * as controls from "./controls.js";
import { Fleet } from "./fleet.js";
import { drawLabels } from "./labels.js";
import { blank } from "./paint.js";
import * as panel from "./panel.js";
import { Ports } from "./ports.js";
import * as search from "./search.js";
import { Selection } from "./selection.js";
import * as strip from "./strip.js";
import { element, timeOfDay, write } from "./text.js";
import { View, ZOOM_0_PX, corners, project, unproject } from "./view.js";

const POLL_MS = 1000;
/** The most that the API gives. */
const MAX_VESSELS = 20_000;

const narrow = matchMedia("(max-width: 760px)");
const view = new View(() => redraw(true));
const backdrop = new Backdrop(() => redraw(true));
const fleet = new Fleet();
/** @type {Ports | undefined} */
let ports;
/** @type {Label[]} Those of the ports in view. */
let portLabels = [];
let snapshot = "";
/** @type {Selection | undefined} */
let selection;
/** @type {Ship | undefined} */
let hovered;
/** @type {Extent | undefined} Of the history. */
let extent;
/** @type {VesselList | undefined} */
let list;
/** @type {Date | undefined} */
let lastHeard;
/** Nothing is drawn until the first view is known, so no tile is loaded in vain. */
let started = false;
let frameWanted = false;
let backdropStale = true;

function redraw(backdropToo = false) {
  backdropStale ||= backdropToo;
  if (!frameWanted) requestAnimationFrame(drawFrame);
  frameWanted = true;
}

/** @param {number} now */
function drawFrame(now) {
  frameWanted = false;
  if (!started) return;
  view.advance(now);
  if (backdropStale) {
    backdrop.draw(view);
    portLabels = ports?.labels(view) ?? [];
  }
  backdropStale = false;
  if (fleet.advance(view, now)) redraw();
  const pen = blank("overlay", view);
  const selected = selection && fleet.ships.get(selection.mmsi);
  if (selection) selection.highlighted = panel.pointedAt();
  const pins = selection?.draw(pen, view, selected) ?? [];
  drawLabels(pen, [...pins, ...fleet.draw(pen, view, selected, hovered), ...portLabels]);
}

/** The part of the screen that no card covers. */
function room() {
  const top = element("strip").getBoundingClientRect().bottom;
  const legend = element("legend");
  const left = legend.hasAttribute("open") && !narrow.matches ? legend.getBoundingClientRect().right : 0;
  const whole = { left, top, right: view.width, bottom: view.height };
  if (element("panel").hidden) return whole;
  const covered = element("panel").getBoundingClientRect();
  return narrow.matches ? { ...whole, bottom: covered.top } : { ...whole, right: covered.left };
}

function showHistory(glide = true) {
  if (extent) view.fit(corners(extent), room(), glide);
}

function showSelection(glide = true) {
  if (selection?.vessel) view.fit(selection.extent(), room(), glide);
}

function present() {
  if (list) fleet.update(list, selection?.gone ? undefined : selection?.vessel);
  hovered &&= fleet.ships.get(hovered.summary.mmsi);
  panel.show(selection, snapshot);
  redraw();
}

/**
 * @param {number} [mmsi] none closes the panel
 * @param {boolean} [fit] moves the view to it even if it can be seen already
 */
async function select(mmsi, fit = false) {
  const chosen = (selection = mmsi === undefined ? undefined : new Selection(mmsi));
  if (!chosen && element("panel").contains(document.activeElement)) element("map").focus();
  await chosen?.refresh(snapshot).catch(() => showContact(false));
  if (chosen !== selection) return;
  present();
  if (!chosen?.vessel) return;
  const [{ x, y }, { right, bottom }] = [project(chosen.vessel), room()];
  if (fit || view.screenX(x) > right || view.screenY(y) > bottom) showSelection();
}

/** @param {1 | -1} direction through the vessels on the screen, by MMSI */
function selectNext(direction) {
  const mmsis = fleet.visible.map(({ summary }) => summary.mmsi).sort((a, b) => (a - b) * direction);
  const current = selection?.mmsi ?? -direction * Infinity;
  if (mmsis.length) select(mmsis.find((mmsi) => (mmsi - current) * direction > 0) ?? mmsis[0]);
}

/** @param {boolean} answers */
function showContact(answers) {
  if (answers) lastHeard = new Date();
  document.body.classList.toggle("lost", !answers);
  element("lost").hidden = answers;
  const since = lastHeard ? ` Showing it as it was at ${timeOfDay(lastHeard.toISOString())} UTC.` : "";
  write("lost", answers ? "" : `Lost the worker.${since} Trying again…`);
}

/** Goes where the address says, as in `#at=40.68,-74.02,12&mmsi=367000140`, or else to the vessels. */
async function arrive() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [lat, lon, zoom] = (address.get("at") ?? "").split(",").map(Number);
  const placed = [lat, lon, zoom].every(Number.isFinite);
  if (placed) {
    view.moveTo(project({ lat, lon }), ZOOM_0_PX * 2 ** zoom);
  } else {
    const points = (await api.vessels({})).vessels.map(project);
    if (points.length >= 5) view.fit(points, room());
    else showHistory(false);
  }
  const mmsi = address.get("mmsi") ?? "";
  await select(/^\d{1,9}$/.test(mmsi) ? Number(mmsi) : undefined, !placed);
}

function updateAddress() {
  const { lat, lon } = unproject(view);
  const at = [lat.toFixed(5), lon.toFixed(5), Math.log2(view.worldPx / ZOOM_0_PX).toFixed(2)];
  const hash = `#at=${at}${selection ? `&mmsi=${selection.mmsi}` : ""}`;
  if (hash !== location.hash) history.replaceState(null, "", hash);
}

async function start() {
  backdrop.configure(await api.settings());
  await arrive();
  started = true;
  redraw(true);
  api.ports().then((all) => {
    ports = new Ports(all);
    redraw(true);
  }, console.warn);
}

async function poll() {
  if (!list || list.snapshot !== snapshot) {
    ({ snapshot, extent } = await api.snapshot());
    if (list) backdrop.traffic.renew();
    else await start();
  }
  const [vessels, metrics] = await Promise.all([
    api.vessels({ bbox: view.bbox(), limit: String(MAX_VESSELS) }),
    api.metrics(),
    selection?.refresh(snapshot),
  ]);
  list = vessels;
  strip.show(list, metrics);
  present();
  updateAddress();
}

async function keepPolling() {
  const asked = performance.now();
  if (!document.hidden) {
    await poll().then(
      () => showContact(true),
      (error) => {
        console.warn(error);
        showContact(false);
      },
    );
  }
  // A slow worker is asked less often.
  const took = performance.now() - asked;
  setTimeout(keepPolling, Math.max(POLL_MS - took, Math.min(took, 2 * POLL_MS)));
}

controls.listen(view, {
  tap: (left, top, touch) => select(fleet.nearest(left, top, touch ? 28 : 16)?.summary.mmsi),
  hover(left, top) {
    const under = fleet.nearest(left, top, 16);
    if (under !== hovered) redraw();
    hovered = under;
    element("map").classList.toggle("over-vessel", !!under);
  },
  keys: {
    0: showHistory,
    f: showSelection,
    n: () => selectNext(1),
    p: () => selectNext(-1),
    escape: select,
    "/": () => element("search").focus(),
  },
});
search.listen((mmsi) => select(mmsi, true));
panel.onPoint(() => redraw());
element("home").addEventListener("click", () => showHistory());
element("frame").addEventListener("click", () => showSelection());
element("close").addEventListener("click", () => select());
element("legend").toggleAttribute("open", !narrow.matches && innerHeight > 600);
addEventListener("hashchange", () => arrive().catch(() => showContact(false)));
const measure = () => view.resize(element("map").clientWidth || 1, element("map").clientHeight || 1);
addEventListener("resize", measure);
measure();
keepPolling();
