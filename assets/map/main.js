// Joins the parts: asks the worker every second, and draws when something has changed.

/** @import {Snapshot, VesselList} from "./api.js" */
/** @import {Ship} from "./fleet.js" */
/** @import {Label} from "./labels.js" */
import * as address from "./address.js";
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
import * as unusual from "./unusual.js";
import { View, corners, mostOf, project } from "./view.js";

const POLL_MS = 1000;
/** The most that the API gives. */
const MAX_VESSELS = 20_000;
/** The first view is of the history unless there are this many vessels to go by. */
const ENOUGH_VESSELS = 5;
/** However often the history is rebuilt, its traffic is drawn anew no more often than this. */
const MIN_TRAFFIC_AGE_MS = 10_000;

const narrow = matchMedia("(max-width: 760px)");
const view = new View(() => redraw(true));
const backdrop = new Backdrop(() => redraw(true));
const fleet = new Fleet();
/** @type {Ports | undefined} */
let ports;
/** @type {Label[]} Those of the ports in view. */
let portLabels = [];
/** @type {Selection | undefined} */
let selection;
/** @type {Ship | undefined} */
let hovered;
/** @type {Snapshot | undefined} */
let snapshot;
let snapshotAskedAt = -Infinity;
/** @type {string | undefined} A view chosen with little to go by. It follows the fleet until the user moves it. */
let provisionalPlace;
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

/** The part of the screen that nothing covers. */
function room() {
  const top = element("strip").getBoundingClientRect().bottom;
  const legend = element("legend");
  const left = legend.hasAttribute("open") && !narrow.matches ? legend.getBoundingClientRect().right : 0;
  const whole = { left, top, right: view.width, bottom: view.height };
  if (element("panel").hidden) return whole;
  const covered = element("panel").getBoundingClientRect();
  return narrow.matches ? { ...whole, bottom: covered.top } : { ...whole, right: covered.left };
}

const hasHistory = () => !!snapshot?.points;

function showWaters(glide = true) {
  if (snapshot?.points) view.fit(corners(snapshot.extent), room(), glide);
  else showFleet(glide).catch(() => showContact(false));
}

/** Returns whether there was enough to go by. */
async function showFleet(glide = false) {
  const points = (await api.vessels({})).vessels.map(project);
  if (points.length < ENOUGH_VESSELS && hasHistory()) showWaters(glide);
  else if (points.length) view.fit(mostOf(points), room(), glide);
  return points.length >= ENOUGH_VESSELS || hasHistory();
}

function showSelection(glide = true) {
  if (selection?.vessel) view.fit(selection.extent(), room(), glide);
}

function present() {
  if (list) fleet.update(list, selection?.gone ? undefined : selection?.vessel);
  hovered &&= fleet.ships.get(hovered.summary.mmsi);
  panel.show(selection, hasHistory());
  redraw();
}

/**
 * @param {number} [mmsi] none closes the panel
 * @param {boolean} [fit] moves the view to it even if it can be seen already
 */
async function select(mmsi, fit = false) {
  const chosen = (selection = mmsi === undefined ? undefined : new Selection(mmsi));
  if (!chosen && element("panel").contains(document.activeElement)) element("map").focus();
  await chosen?.refresh(list?.snapshot ?? "").catch(() => showContact(false));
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

/** Goes where the address says, or else to the vessels. */
async function followAddress() {
  const { place, mmsi } = address.read();
  if (place) view.moveTo(place.centre, place.worldPx);
  else await chooseView();
  await select(mmsi, !place);
}

async function chooseView() {
  provisionalPlace = (await showFleet()) ? undefined : address.placeOf(view);
}

async function start() {
  backdrop.configure(await api.settings());
  await followAddress();
  started = true;
  redraw(true);
  api.ports().then((all) => {
    ports = new Ports(all);
    redraw(true);
  }, console.warn);
}

async function poll() {
  const outdated = list?.snapshot !== snapshot?.snapshot && performance.now() - snapshotAskedAt > MIN_TRAFFIC_AGE_MS;
  if (!snapshot || outdated) {
    snapshot = await api.snapshot();
    snapshotAskedAt = performance.now();
    backdrop.traffic.renew();
  }
  if (!started) await start();
  else if (provisionalPlace === address.placeOf(view) && !selection) await chooseView();

  const [inView, unusualNow, metrics] = await Promise.all([
    api.vessels({ bbox: view.bbox(), limit: String(MAX_VESSELS) }),
    api.vessels({ unusual: "true", limit: String(unusual.MAX_SHOWN) }),
    api.metrics(),
    selection?.refresh(list?.snapshot ?? ""),
  ]);
  list = inView;
  strip.show(list, metrics, hasHistory());
  unusual.show(unusualNow);
  present();
  if (provisionalPlace !== address.placeOf(view) || selection) address.write(view, selection?.mmsi);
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
    0: showWaters,
    f: showSelection,
    n: () => selectNext(1),
    p: () => selectNext(-1),
    escape: select,
    "/": () => element("search").focus(),
  },
});
search.listen((mmsi) => select(mmsi, true));
unusual.listen((mmsi) => select(mmsi, true));
panel.onPoint(() => redraw());
element("home").addEventListener("click", () => showWaters());
element("frame").addEventListener("click", () => showSelection());
element("close").addEventListener("click", () => select());
element("unusual").toggleAttribute("open", !narrow.matches && innerHeight > 780);
element("legend").toggleAttribute("open", !narrow.matches && innerHeight > 600);
addEventListener("hashchange", () => followAddress().catch(() => showContact(false)));
const measure = () => view.resize(element("map").clientWidth || 1, element("map").clientHeight || 1);
addEventListener("resize", measure);
measure();
keepPolling();
