//! One event, and its form as JSON.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::track::Vessel;
use crate::{Mmsi, Position, Report, Time};

/// Something that a vessel did, or will probably do.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(flatten)]
    pub kind: EventKind,
    /// The vessel that it happened to.
    pub mmsi: u32,
    /// The name that the vessel last gave.
    pub name: Option<String>,
    /// The AIS code of the ship type that it last gave.
    pub ship_type: Option<u8>,
    /// When it happened.
    pub time: Time,
    /// The time of the report that showed it, or at which a silence had lasted long enough to.
    pub known_at: Time,
    /// Where the vessel was at `time`.
    #[serde(flatten)]
    pub position: Position,
}

/// The types of event. A `place` is the name of a gate or a zone.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is that of the same name in docs/events.md")]
pub enum EventKind {
    /// A stay has lasted long enough to be a call.
    Stopped(Call),
    /// That call has ended.
    #[non_exhaustive]
    Departed {
        #[serde(flatten)]
        call: Call,
        duration_s: u32,
    },
    /// The vessel has crossed a gate.
    #[non_exhaustive]
    Crossed { place: Arc<str>, direction: Direction },
    /// The vessel has gone into a zone, or is first heard in one.
    #[non_exhaustive]
    Entered { place: Arc<str> },
    /// The vessel has gone out of a zone. With a `reason`, it is only no longer known to be inside.
    #[non_exhaustive]
    Left { place: Arc<str>, duration_s: u32, reason: Option<Cause> },
    /// The vessel will probably cross or enter, or the time has changed enough to matter.
    #[non_exhaustive]
    Expected { place: Arc<str>, eta: Eta, probability: f32 },
    /// The vessel is no longer expected.
    #[non_exhaustive]
    Withdrawn { place: Arc<str>, reason: Cause },
    /// Two vessels will probably meet, or the time has changed enough to matter. The event's vessel
    /// is the one with the lower MMSI.
    #[non_exhaustive]
    #[serde(rename = "expected")]
    MeetingExpected {
        other: u32,
        eta: Eta,
        probability: f32,
        meeting: Position,
        encounter: Encounter,
        alongside: bool,
    },
    /// They are no longer expected to.
    #[non_exhaustive]
    #[serde(rename = "withdrawn")]
    MeetingWithdrawn { other: u32, reason: Cause },
    /// Two vessels under way have come close. The event's time is when they were closest.
    #[non_exhaustive]
    Met { other: u32, distance_m: u32, encounter: Encounter, alongside: bool },
    /// A vessel under way is no longer heard, though others are.
    #[non_exhaustive]
    Silent { often_lost: Option<bool> },
    /// That vessel is heard again.
    #[non_exhaustive]
    HeardAgain { often_lost: Option<bool>, duration_s: u32 },
    /// Its results have begun to be unusual, for the reason that they give.
    #[non_exhaustive]
    Unusual { reason: Arc<str> },
    /// Its results are no longer unusual for that reason.
    #[non_exhaustive]
    UsualAgain { reason: Arc<str> },
}

impl EventKind {
    /// Every [`label`](Self::label).
    pub const LABELS: &[&str] = &[
        "stopped",
        "departed",
        "crossed",
        "entered",
        "left",
        "expected",
        "withdrawn",
        "met",
        "silent",
        "heard_again",
        "unusual",
        "usual_again",
    ];

    /// Its `type` in JSON and in metrics.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Stopped(_) => "stopped",
            Self::Departed { .. } => "departed",
            Self::Crossed { .. } => "crossed",
            Self::Entered { .. } => "entered",
            Self::Left { .. } => "left",
            Self::Expected { .. } | Self::MeetingExpected { .. } => "expected",
            Self::Withdrawn { .. } | Self::MeetingWithdrawn { .. } => "withdrawn",
            Self::Met { .. } => "met",
            Self::Silent { .. } => "silent",
            Self::HeardAgain { .. } => "heard_again",
            Self::Unusual { .. } => "unusual",
            Self::UsualAgain { .. } => "usual_again",
        }
    }

    /// The MMSI of the other vessel in a meeting.
    pub fn other(&self) -> Option<u32> {
        match *self {
            Self::MeetingExpected { other, .. }
            | Self::MeetingWithdrawn { other, .. }
            | Self::Met { other, .. } => Some(other),
            _ => None,
        }
    }

    /// The gate or the zone that it is about.
    pub fn place(&self) -> Option<&str> {
        match self {
            Self::Stopped(call) | Self::Departed { call, .. } => call.place.as_deref(),
            Self::Crossed { place, .. }
            | Self::Entered { place }
            | Self::Left { place, .. }
            | Self::Expected { place, .. }
            | Self::Withdrawn { place, .. } => Some(place),
            _ => None,
        }
    }
}

/// Where and how a vessel lies.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Call {
    /// A port close by.
    pub port: Option<Port>,
    /// The smallest zone that it stopped in.
    pub place: Option<Arc<str>>,
    /// True at anchor and false alongside, where that can be told.
    pub anchored: Option<bool>,
}

/// A port of the gazetteer.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Port {
    /// Its name.
    pub name: Arc<str>,
    /// Its UN/LOCODE.
    pub locode: Option<Arc<str>>,
}

/// When a vessel is expected. If it comes, the window holds the time four times in five.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Eta {
    /// The best guess.
    pub time: Time,
    /// The start of the window.
    pub earliest: Time,
    /// The end of the window.
    pub latest: Time,
}

/// The side of a gate that a vessel has crossed to. Each gate has two opposite ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "they are the points of the compass")]
pub enum Direction {
    Northbound,
    Eastbound,
    Southbound,
    Westbound,
}

/// How two vessels' courses lie to each other where they meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Encounter {
    /// They are within 30 degrees of opposite.
    HeadOn,
    /// They are neither of the others.
    Crossing,
    /// They are within 45 degrees of each other.
    Overtaking,
}

/// Why an expectation, or a stay in a zone, has ended without being seen to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The vessel now seems to be going elsewhere.
    Unlikely,
    /// The vessel has moored or anchored on the way.
    Stopped,
    /// The vessel has not been heard for too long.
    Silent,
    /// The place is no longer in the places file.
    PlaceRemoved,
}

impl Event {
    /// This is the same whenever the same reports give the same event.
    pub fn id(&self) -> u64 {
        let Self { kind, mmsi, time, known_at, .. } = self;
        let place = kind.place().unwrap_or_default();
        let other = kind.other().unwrap_or_default();
        xxh3_64(format!("{} {mmsi} {time} {known_at} {other} {place}", kind.label()).as_bytes())
    }

    /// Appends what the worker publishes: one line of JSON, without the line's end.
    pub fn write_json(&self, out: &mut Vec<u8>) {
        #[derive(Serialize)]
        struct Message<'a> {
            schema: u8,
            id: String,
            #[serde(flatten)]
            event: &'a Event,
        }
        let message = Message { schema: 1, id: format!("{:016x}", self.id()), event: self };
        serde_json::to_writer(out, &message).expect("a Vec takes any bytes");
    }
}

/// Tells the events of one vessel that become known at one time.
pub(crate) struct Teller<'a> {
    pub mmsi: Mmsi,
    pub vessel: &'a Vessel,
    pub known_at: Time,
    pub events: &'a mut Vec<Event>,
}

impl<'a> Teller<'a> {
    pub fn of(report: &Report, vessel: &'a Vessel, events: &'a mut Vec<Event>) -> Self {
        Self { mmsi: report.vessel(), vessel, known_at: report.time.unwrap_or_default(), events }
    }

    pub fn tell(&mut self, time: Time, position: Position, kind: EventKind) {
        self.events.push(Event {
            kind,
            mmsi: self.mmsi.0,
            name: self.vessel.name().map(Into::into),
            ship_type: self.vessel.ship_type(),
            time,
            known_at: self.known_at,
            position,
        });
    }
}
