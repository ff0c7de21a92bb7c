// Events and meetings in words.

/** @import {Event, Meeting, Names} from "./api.js" */
/** @import {Row} from "./rows.js" */
import { linkTo, linkToVessel } from "./address.js";
import * as clock from "./clock.js";
import { portName, whereabouts } from "./ports.js";
import { distance, joined, label, percent, span } from "./text.js";

export const ENCOUNTERS = { head_on: "head on", crossing: "crossing", overtaking: "overtaking" };

/** @param {Event} event */
function deed(event) {
  const { type, place, port, reason, anchored, direction, often_lost } = event;
  const berth = () => place ?? (port && portName(port.name));
  const lasted = span(event.duration_s ?? 0);
  switch (type) {
    case "stopped":
      return `${anchored ? "Anchored" : "Stopped"} ${berth() ? `at ${berth()}` : whereabouts(event)}`;
    case "departed":
      return `${berth() ? `Departed ${berth()}` : "Departed"} after ${lasted}`;
    case "crossed":
      return `Crossed ${place}, ${direction}`;
    case "entered":
      return `Entered ${place}`;
    case "left":
      return reason ? `No longer known to be in ${place}` : `Left ${place} after ${lasted}`;
    case "silent":
      return often_lost ? "Went silent where many do" : `Went silent ${whereabouts(event)}`;
    case "heard_again":
      return `Heard again after ${lasted}`;
    case "met":
      return joined(`Passed ${distance(event.distance_m ?? null)} apart`, event.encounter && ENCOUNTERS[event.encounter]);
    default:
      return type;
  }
}

/** @type {(event: Event, names: Names) => {href: string, title: string}} */
function who(event, names) {
  const { mmsi, other } = event;
  if (other === undefined) return { href: linkToVessel(event), title: label(event) };
  return {
    href: linkTo({ mmsi: String(mmsi), with: String(other) }),
    title: `${label(event)} and ${label({ mmsi: other, name: names[other] ?? null })}`,
  };
}

/** @type {(event: Event, names: Names) => Row} */
export const eventRow = (event, names) => ({
  ...who(event, names),
  key: event.id,
  figure: clock.minute(event.time),
  detail: deed(event),
  note: clock.ago(event.time),
});

/** @type {(meeting: Meeting, names: Names) => Row} */
export const meetingRow = (meeting, names) => ({
  ...who(meeting, names),
  key: `${meeting.mmsi} ${meeting.other}`,
  figure: clock.minute(meeting.eta.time),
  detail: joined("May meet", ENCOUNTERS[meeting.encounter], `${percent(meeting.probability)} likely`),
  note: clock.toGo(meeting.eta),
  tone: "meeting",
});
