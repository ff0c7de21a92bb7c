// Joins the parts: asks the worker every second, and draws when something has changed.

/** @import {Query} from "./address.js" */
/** @import {Snapshot, VesselList} from "./api.js" */
/** @import {Ship} from "./fleet.js" */
/** @import {Label} from "./labels.js" */
/** @import {Subject} from "./panel.js" */
import * as address from "./address.js";
import * as api from "./api.js";
import { Backdrop } from "./backdrop.js";
import { Board } from "./board.js";
import * as clock from "./clock.js";
import * as controls from "./controls.js";
import { Fleet } from "./fleet.js";
import { drawLabels } from "./labels.js";
import { compact, covered, isInSight, room } from "./layout.js";
import { Meeting } from "./meeting.js";
import { blank } from "./paint.js";
import * as panel from "./panel.js";
import * as places from "./places.js";
import * as ports from "./ports.js";
import * as route from "./route.js";
import * as search from "./search.js";
import { Selection } from "./selection.js";
import * as strip from "./strip.js";
import { element } from "./text.js";
import * as vesselPanel from "./vessel-panel.js";
import { View, corners, mostOf, project } from "./view.js";
import * as watch from "./watch.js";

const POLL_MS = 1000;
/** The first view is of the history unless there are this many vessels to go by. */
const ENOUGH_VESSELS = 5;
/** However often the history is rebuilt, its traffic is drawn anew no more often than this. */
const MIN_TRAFFIC_AGE_MS = 10_000;

const view = new View(() => redraw(true));
const backdrop = new Backdrop(() => redraw(true));
const fleet = new Fleet();
/** @type {Label[]} Those of the places and the ports in view. */
let fixedLabels = [];
/** @type {DOMRect[]} */
let cards = [];
/** @type {Subject | undefined} What the panel shows, and what it will show once the worker has answered. */
let subject;
/** @type {Subject | undefined} */
let wanted;
/** @type {"always" | "if hidden" | undefined} Whether to move the view to the subject, once it is known where that is. */
let framing;
/** @type {WeakMap<Subject, string>} Why the worker last refused to tell of a subject. */
const refusals = new WeakMap();
/** @type {Ship | undefined} */
let hovered;
/** @type {Snapshot | undefined} */
let snapshot;
let snapshotAskedAt = -Infinity;
/** @type {string | undefined} A view chosen with little to go by. It follows the fleet until the user moves it. */
let provisionalPlace;
/** @type {VesselList | undefined} */
let list;
let isLost = false;
/** Nothing is drawn until the first view is known, so no tile is loaded in vain. */
let started = false;
let frameWanted = false;
let backdropStale = true;

const hasHistory = () => !!snapshot?.points;
const isWall = () => !!subject?.query.wall;

function redraw(backdropToo = false) {
  backdropStale ||= backdropToo;
  if (!frameWanted) requestAnimationFrame(drawFrame);
  frameWanted = true;
}

/** @param {number} now */
function drawFrame(now) {
  frameWanted = false;
  if (!started || isWall()) return;
  view.advance(now);
  if (backdropStale) fixedLabels = [...backdrop.draw(view), ...ports.labels(view)];
  backdropStale = false;
  if (fleet.advance(view, now)) redraw();
  const pen = blank("overlay", view);
  const pins = subject?.draw(pen, view, fleet) ?? [];
  const selected = subject?.vessels.map(({ mmsi }) => fleet.ships.get(mmsi)) ?? [];
  const others = fixedLabels.filter(({ text }) => !pins.some((pin) => pin.text === text));
  drawLabels(pen, view, cards, [...pins, ...fleet.draw(pen, view, [...selected, hovered]), ...others]);
}

function showWaters(glide = true) {
  if (snapshot?.points) view.fit(corners(snapshot.extent), room(view), glide);
  else showFleet(glide).catch(console.warn);
}

/** Returns whether there was enough to go by. */
async function showFleet(glide = false) {
  const points = (await api.vessels({})).vessels.map(project);
  if (points.length < ENOUGH_VESSELS && hasHistory()) showWaters(glide);
  else if (points.length) view.fit(mostOf(points), room(view), glide);
  return points.length >= ENOUGH_VESSELS || hasHistory();
}

function showSubject() {
  const extent = subject?.extent() ?? [];
  if (extent.length) view.fit(extent, room(view), true);
}

/** Shows what is known, as old as it is by now. */
function present() {
  clock.showNotice(isLost);
  if (list) fleet.update(list, subject?.vessels);
  hovered &&= fleet.ships.get(hovered.summary.mmsi);
  document.body.classList.toggle("wall", isWall());
  const [heading, refusal] = [subject?.show(hasHistory()), subject && refusals.get(subject)];
  panel.show(heading && refusal ? { name: heading.name, warning: refusal } : heading);
  watch.show();
  cards = covered();
  const heart = framing && list && !isWall() ? (subject?.heart() ?? []) : [];
  if (heart.some((point) => framing === "always" || !isInSight(view, point))) showSubject();
  if (heart.length) framing = undefined;
  redraw();
}

/** @type {(query: Query) => Subject | undefined} */
function subjectOf(query) {
  if (query.board) return new Board(query);
  if (query.from !== undefined || query.to !== undefined) return new route.Route(query);
  if (!/^\d{1,10}$/.test(query.mmsi ?? "")) return undefined;
  return query.with ? new Meeting(query) : new Selection(query);
}

/** A worker that refuses has answered, and so is not lost. */
async function refresh(/** @type {Subject | undefined} */ asked) {
  if (!asked) return;
  try {
    await asked.refresh(list?.snapshot ?? "");
    refusals.delete(asked);
  } catch (error) {
    if (!(error instanceof api.Refusal)) throw error;
    refusals.set(asked, `The worker says: ${error.message}`);
  }
}

/**
 * @param {Query} query an empty one closes the panel
 * @param {boolean} [fit] moves the view to the subject even if that can be seen already
 */
async function open(query = {}, fit = false) {
  const chosen = (wanted = subjectOf(query));
  if (!chosen && element("panel").contains(document.activeElement)) element("map").focus();
  await refresh(chosen).catch(() => chosen && refusals.set(chosen, "The worker does not answer."));
  if (chosen !== wanted) return;
  [subject, framing] = [chosen, fit ? "always" : "if hidden"];
  if (chosen && compact.matches) watch.setOpen(false);
  element("details").scrollTop = 0;
  present();
}

/** Leaves the wall for the map, or else closes the panel. */
const close = () => open(isWall() ? { board: subject?.query.board } : {});

async function askForRoute() {
  await open({ from: "" });
  if (!matchMedia("(hover: none)").matches) element("from").focus();
}

/** @param {1 | -1} direction through the vessels on the screen, by MMSI */
function selectNext(direction) {
  const mmsis = fleet.visible.map(({ summary }) => summary.mmsi).sort((a, b) => (a - b) * direction);
  const current = Number(wanted?.query.mmsi ?? -direction * Infinity);
  if (mmsis.length) open({ mmsi: String(mmsis.find((mmsi) => (mmsi - current) * direction > 0) ?? mmsis[0]) });
}

/** @type {(left: number, top: number, touch: boolean) => Query} */
function queryAt(left, top, touch) {
  if (wanted instanceof route.Route) return wanted.withClick(view, left, top);
  const ship = fleet.nearest(left, top, touch ? 28 : 16);
  return ship ? { mmsi: String(ship.summary.mmsi) } : { board: places.at(view, left, top, touch ? 20 : 8)?.name };
}

/** Goes where an address says, or else to the vessels. */
async function follow(/** @type {string} */ url) {
  const { place, query } = address.read(url);
  if (place) view.moveTo(place.centre, place.worldPx);
  else if (!started || !Object.keys(query).length) await chooseView();
  await open(query, !place);
}

async function chooseView() {
  provisionalPlace = (await showFleet()) ? undefined : address.placeOf(view);
}

async function start() {
  backdrop.configure(await api.settings());
  await follow(location.href);
  started = true;
  redraw(true);
  ports.load().then(() => redraw(true), console.warn);
}

async function poll() {
  const outdated = list?.snapshot !== snapshot?.snapshot && performance.now() - snapshotAskedAt > MIN_TRAFFIC_AGE_MS;
  if (!snapshot || outdated) {
    snapshot = await api.snapshot();
    snapshotAskedAt = performance.now();
    backdrop.traffic.renew();
  }
  if (!started) {
    // The first view and the first panel need the time, the places and the size of the cards.
    await hear(await api.vessels({ limit: "0" }));
    await watch.refresh(!!list?.places);
    present();
    await start();
  } else if (provisionalPlace === address.placeOf(view) && !subject) {
    await chooseView();
  }

  const [inView, metrics] = await Promise.all([
    api.vessels({ bbox: view.bbox(), limit: String(isWall() ? 0 : api.MAX_VESSELS) }),
    api.metrics(),
    isWall() || watch.refresh(!!list?.places),
    refresh(subject),
  ]);
  await hear(inView);
  strip.show(inView, metrics, hasHistory());
  const isSettled = subject === wanted && (provisionalPlace !== address.placeOf(view) || subject);
  if (isSettled) address.write(view, subject?.query);
}

/** @param {VesselList} latest */
async function hear(latest) {
  list = latest;
  clock.set(latest);
  if (await places.load(latest.places)) redraw(true);
}

async function keepPolling() {
  const asked = performance.now();
  if (!document.hidden) {
    isLost = await poll().then(() => false, (error) => (console.warn(error), true));
  }
  // A slow worker is asked less often.
  const took = performance.now() - asked;
  setTimeout(keepPolling, Math.max(POLL_MS - took, Math.min(took, 2 * POLL_MS)));
  if (!document.hidden) present();
}

controls.listen(view, {
  tap: (left, top, touch) => open(queryAt(left, top, touch)),
  hover(left, top) {
    const under = fleet.nearest(left, top, 16);
    if (under !== hovered) redraw();
    hovered = under;
    element("map").classList.toggle("over-vessel", !!under);
  },
  keys: {
    0: showWaters,
    f: showSubject,
    n: () => selectNext(1),
    p: () => selectNext(-1),
    r: askForRoute,
    escape: close,
    "/": () => element("search").focus(),
  },
});
search.listen((query) => open(query, true));
route.listen((query) => open(query, true));
watch.listen();
watch.setOpen(!compact.matches);
vesselPanel.onPoint(() => redraw());
element("home").addEventListener("click", () => showWaters());
element("ask-route").addEventListener("click", askForRoute);
element("frame").addEventListener("click", showSubject);
element("wall").addEventListener("click", () => open({ ...subject?.query, wall: "1" }));
element("close").addEventListener("click", close);
element("legend").toggleAttribute("open", !compact.matches && innerHeight > 860);
addEventListener("hashchange", ({ newURL }) => follow(newURL).catch(console.warn));
const measure = () => view.resize(element("map").clientWidth || 1, element("map").clientHeight || 1);
addEventListener("resize", measure);
measure();
keepPolling();
