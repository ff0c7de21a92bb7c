//! Chooses voyages by vessel, by time and by where they began and ended.

use std::ops::{Range, RangeInclusive};
use std::str::FromStr;

use super::catalogue::Voyages;
use super::voyage::{Pieces, Voyage};
use super::waypoint::Waypoint;
use crate::sphere::Point;
use crate::svti::{Damaged, TrajectoryId};
use crate::{Mmsi, Time};

/// The words for AIS's ship types, after ITU-R M.1371.
const TYPE_WORDS: [(&str, &[RangeInclusive<u8>]); 12] = [
    ("cargo", &[70..=79]),
    ("tanker", &[80..=89]),
    ("passenger", &[60..=69]),
    ("fishing", &[30..=30]),
    ("tug", &[31..=32, 52..=52]),
    ("high-speed", &[40..=49]),
    ("pilot", &[50..=50]),
    ("rescue", &[51..=51]),
    ("dredger", &[33..=33]),
    ("military", &[35..=35]),
    ("sailing", &[36..=36]),
    ("pleasure", &[37..=37]),
];

/// Which vessels and times count. The default takes all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Only these vessels, unless it is empty.
    pub mmsis: Vec<u32>,
    /// Only vessels of these types, unless it is empty.
    pub ship_types: Vec<ShipTypes>,
    /// Only those that left at this time or later.
    pub since: Option<Time>,
    /// Only those that left before this time.
    pub until: Option<Time>,
}

impl Selection {
    pub(super) fn is_all(&self) -> bool {
        self.mmsis.is_empty() && self.ship_types.is_empty() && self.since.or(self.until).is_none()
    }

    pub(super) fn takes_departure(&self, time: Time) -> bool {
        self.since.is_none_or(|since| since <= time) && self.until.is_none_or(|until| time < until)
    }
}

/// Some AIS ship types. It is parsed from a word such as `tanker`, a code, or a range such as `80-89`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ShipTypes(Vec<RangeInclusive<u8>>);

/// Text that names no ship type.
#[derive(Debug, thiserror::Error)]
#[error(
    "a ship type is an AIS code, a range such as 80-89, or one of {}",
    TYPE_WORDS.map(|(word, _)| word).join(", ")
)]
#[non_exhaustive]
pub struct UnknownShipType;

impl FromStr for ShipTypes {
    type Err = UnknownShipType;

    fn from_str(text: &str) -> Result<Self, UnknownShipType> {
        let text = text.trim().to_ascii_lowercase();
        let singular = text.strip_suffix('s').unwrap_or(&text);
        if let Some((_, codes)) = TYPE_WORDS.iter().find(|(word, _)| *word == singular) {
            return Ok(Self(codes.to_vec()));
        }
        let (least, most) = text.split_once('-').unwrap_or((&text, &text));
        match (least.parse(), most.parse()) {
            (Ok(least @ 1..), Ok(most)) if least <= most => Ok(Self(vec![least..=most])),
            _ => Err(UnknownShipType),
        }
    }
}

/// Reads a time as people give one: RFC 3339, or a date with or without a time of day, in UTC.
pub(crate) fn parse_time(text: &str) -> Result<Time, &'static str> {
    let in_utc = || jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok();
    let instant = text.parse::<jiff::Timestamp>().ok().or_else(in_utc);
    let time = instant.and_then(|instant| Time::from_unix(instant.as_second()));
    time.ok_or("a time is like 2020-12-08 or 2020-12-08T14:30:00Z, from 1970 to 2105")
}

impl<'a> Voyages<'a> {
    /// The voyages that began at `from` and ended at `to`, in order of MMSI and then of time. A
    /// gate has only to be crossed. It reads each chosen vessel's points once.
    ///
    /// The [module's documentation](super) has an example.
    ///
    /// # Errors
    /// If a block that it reads is corrupt.
    pub fn list(
        &self,
        from: Option<&Waypoint>,
        to: Option<&Waypoint>,
        selection: &Selection,
    ) -> Result<Vec<Voyage<'a>>, Damaged> {
        let mut chosen = Vec::new();
        for ids in self.vessels(selection)? {
            for pieces in self.beginning_in(ids) {
                let pieces = pieces?;
                if selection.takes_departure(pieces.departure().1)
                    && self.joins(&pieces, from, to)?
                {
                    chosen.push(self.describe(pieces)?);
                }
            }
        }
        Ok(chosen)
    }

    fn joins(
        &self,
        pieces: &Pieces,
        from: Option<&Waypoint>,
        to: Option<&Waypoint>,
    ) -> Result<bool, Damaged> {
        let (start, _) = pieces.departure();
        let left_from = [start, self.rest_before(pieces)?.unwrap_or(start)];
        let came_to = [pieces.arrival.0, pieces.rest().0];
        // These are the places along the voyage, counted in steps, at which it is at a waypoint.
        let places = |waypoint: Option<&Waypoint>, end: [Point; 2], place| match waypoint {
            Some(gate) if gate.is_gate() => gate.cuts_along(&pieces.line()),
            Some(area) if !end.iter().any(|&point| area.holds(point, self)) => Vec::new(),
            _ => vec![place],
        };
        let Some(&left) = places(from, left_from, 0.0).first() else { return Ok(false) };
        Ok(places(to, came_to, f64::INFINITY).last().is_some_and(|&came| left < came))
    }

    /// Gives the ids of each chosen vessel's trajectories.
    pub(super) fn vessels(
        &self,
        selection: &Selection,
    ) -> Result<Vec<Range<TrajectoryId>>, Damaged> {
        let mut vessels = Vec::new();
        let mut next = 0;
        for entries in self.view.trajectories.all()?.chunk_by(|a, b| a.mmsi == b.mmsi) {
            let Mmsi(mmsi) = entries[0].mmsi;
            let ids = TrajectoryId(next)..TrajectoryId(next + entries.len() as u32);
            next = ids.end.0;
            let has_type = || {
                let code = self.snapshot.vessel(mmsi)?.and_then(|vessel| vessel.ship_type);
                let mut ranges = selection.ship_types.iter().flat_map(|types| &types.0);
                Ok(code.is_some_and(|code| ranges.any(|range| range.contains(&code))))
            };
            if (selection.mmsis.is_empty() || selection.mmsis.contains(&mmsi))
                && (selection.ship_types.is_empty() || has_type()?)
            {
                vessels.push(ids);
            }
        }
        Ok(vessels)
    }
}
