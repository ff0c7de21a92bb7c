// The list of what is happening anywhere in the fleet: unusual vessels, expected meetings and the latest events.

/** @import {Events, Meeting, VesselList} from "./api.js" */
/** @import {Row} from "./rows.js" */
import { linkToVessel } from "./address.js";
import * as api from "./api.js";
import * as clock from "./clock.js";
import { eventRow, meetingRow } from "./events.js";
import { showRows } from "./rows.js";
import { count, element, label, write } from "./text.js";

const FIRST_LIMIT = 50;
/** The most events that the API gives. */
const MAX_LIMIT = 10_000;
const REASONS = { off_route: "Off route", against_traffic: "Against the traffic" };
/** @type {Record<string, string>} The types of event that each button chooses. */
const TYPES = { meetings: "met", places: "crossed,entered,left", calls: "stopped,departed", silence: "silent,heard_again" };
TYPES.all = Object.values(TYPES).join();

const list = element("watch-list");
const buttons = [...element("kinds").querySelectorAll("button")];
let kind = "all";
let limit = FIRST_LIMIT;
let hasEvents = false;
/** @type {{unusual?: VesselList, meetings?: Events<Meeting>, latest?: Events}} */
let heard = {};

const isOpen = () => element("watch-toggle").ariaExpanded === "true";

export function setOpen(/** @type {boolean} */ open) {
  element("watch-toggle").ariaExpanded = String(open);
  element("watch-body").hidden = !open;
  element("watch-scroll").scrollTop = 0;
}

export function listen() {
  /** @type {(button: HTMLElement, change: () => void) => void} */
  const on = (button, change) =>
    button.addEventListener("click", () => {
      change();
      // The next poll says so if the worker is lost.
      refresh(hasEvents).then(show, show);
    });
  on(element("watch-toggle"), () => setOpen(!isOpen()));
  on(element("watch-more"), () => (limit = Math.min(4 * limit, MAX_LIMIT)));
  for (const button of buttons) {
    on(button, () => {
      [kind, limit, heard.latest] = [button.value, FIRST_LIMIT, undefined];
      element("watch-scroll").scrollTop = 0;
    });
  }
}

export async function refresh(/** @type {boolean} */ eventsAreOn) {
  hasEvents = eventsAreOn;
  const asked = `${kind} ${limit}`;
  const [unusual, meetings, latest] = await Promise.all([
    api.vessels({ unusual: "true", order: "name", limit: String(limit) }),
    hasEvents ? api.meetings() : undefined,
    hasEvents && isOpen() && TYPES[kind] ? api.events({ type: TYPES[kind], limit: String(limit) }) : undefined,
  ]);
  if (asked === `${kind} ${limit}`) heard = { unusual, meetings, latest };
}

/** @type {(vessel: api.Summary) => Row} */
const unusualRow = (vessel) => ({
  key: String(vessel.mmsi),
  href: linkToVessel(vessel),
  title: label(vessel),
  figure: clock.minute(vessel.time),
  detail: vessel.unusual ? REASONS[vessel.unusual] : "",
  note: clock.ago(vessel.time),
  tone: "unusual",
});

export function show() {
  const { unusual, meetings, latest } = heard;
  // The worker goes by the feed's clock, so in a silence it goes on listing these.
  const odd = unusual?.vessels.filter(clock.isUnusual) ?? [];
  const due = meetings?.events.filter(({ eta }) => !clock.isPast(eta.latest)) ?? [];
  const unlisted = unusual && odd.length ? unusual.matched - unusual.vessels.length : 0;
  write("unusual-count", odd.length ? `${count(odd.length + unlisted)} unusual` : "");
  write("meeting-count", due.length ? `${count(due.length)} to meet` : "");
  element("watch").hidden = !hasEvents && !odd.length;
  element("kinds").hidden = !hasEvents;
  for (const button of buttons) button.ariaPressed = String(button.value === kind);
  if (!isOpen()) return;

  const [wantsOdd, wantsDue] = ["unusual", "meetings"].map((it) => kind === it || kind === "all" || !hasEvents);
  const rows = [
    ...(wantsOdd ? odd.map(unusualRow) : []),
    ...(wantsDue && meetings ? due.slice(0, limit).map((it) => meetingRow(it, meetings.names)) : []),
    ...(latest?.events.toSorted((a, b) => b.time.localeCompare(a.time)).map((it) => eventRow(it, latest.names)) ?? []),
  ];
  showRows(list, rows);
  const hasMore = (wantsOdd && unlisted > 0) || (wantsDue && due.length > limit) || latest?.events.length === limit;
  element("watch-more").hidden = !hasMore || limit === MAX_LIMIT;
  write("watch-note", meetings?.notice ?? (meetings?.catching_up ? "Reading the events…" : rows.length ? "" : "Nothing lately"));
}
