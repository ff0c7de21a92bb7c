//! Turns what a vessel declares into coordinates. A wrong destination is worse than none.

use std::path::PathBuf;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Position;
use crate::forecast::{Bound, Declaration};
use crate::gazetteer::{Gazetteer, Ports, place_key};
use crate::report::Declared;
use crate::svti::{Damaged, Snapshot};
use crate::track::Vessel;

/// A track that began this near a port began in it.
const IN_PORT_M: f64 = 3000.0;
/// A large port's berths lie up to this far from its one position.
const NEAR_PORT_M: f64 = 15_000.0;
/// Further than this from the port than where it began, a vessel is leaving.
const LEAVING_M: f64 = 2000.0;

/// How declared destinations become coordinates.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DestinationSettings {
    /// Use the places where the snapshot's voyages with the same text stopped.
    pub history: bool,
    /// Use the bundled World Port Index and `ports_csv`.
    pub gazetteer: bool,
    /// A CSV file of your own ports, which come before the bundled ones.
    pub ports_csv: Option<PathBuf>,
    /// A gazetteer port further than this from all the history counts as unknown. TTD to it would
    /// dwarf HTD, and rank voyages by where they left coverage.
    #[schemars(range(min = 0, max = 21_000_000))]
    pub max_beyond_history_m: f64,
}

impl Default for DestinationSettings {
    fn default() -> Self {
        Self { history: true, gazetteer: true, ports_csv: None, max_beyond_history_m: 20_000.0 }
    }
}

/// Where a vessel is bound.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Destination {
    /// What TTD is measured from.
    pub position: Position,
    /// What the crew typed, unless the report gave coordinates.
    pub text: Option<Arc<str>>,
}

/// Where a destination came from, or why there is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resolution {
    /// A report gave coordinates.
    Message,
    /// Past voyages that declared the same text stopped there.
    History,
    /// The text names a port.
    Gazetteer,
    /// The vessel has declared none.
    #[default]
    Undeclared,
    /// The text names no one known place.
    Unknown,
    /// The text names the port that the vessel has just left.
    Stale,
    /// The port is beyond `destination.max_beyond_history_m`.
    Far,
}

impl Resolution {
    /// Every outcome.
    pub const ALL: &[Self] = &[
        Self::Message,
        Self::History,
        Self::Gazetteer,
        Self::Undeclared,
        Self::Unknown,
        Self::Stale,
        Self::Far,
    ];

    /// The name used in results and metrics.
    pub fn label(self) -> &'static str {
        match self {
            Self::Message => "message",
            Self::History => "history",
            Self::Gazetteer => "gazetteer",
            Self::Undeclared => "undeclared",
            Self::Unknown => "unknown",
            Self::Stale => "stale",
            Self::Far => "far",
        }
    }
}

/// What a vessel's text was last found to mean. Crews change it seldom.
#[derive(Clone, Debug)]
pub(super) struct Lookup {
    text: Arc<str>,
    /// This is the number by which the snapshot knows the text.
    number: Option<usize>,
    learned: Option<Position>,
    ports: Ports,
    /// The port last chosen, and whether the history comes near it.
    covered: Option<(Position, bool)>,
}

pub(super) struct Resolver<'a> {
    pub settings: &'a DestinationSettings,
    pub gazetteer: Option<&'a Gazetteer>,
    pub snapshot: &'a Snapshot,
}

/// What is made of a vessel's declaration.
#[derive(Default)]
pub(super) struct Resolved {
    pub destination: Option<Destination>,
    pub resolution: Resolution,
    /// The forecast can use more than the search can, such as which way a far port lies.
    pub declaration: Declaration,
}

impl Resolver<'_> {
    pub fn resolve(
        &self,
        vessel: &Vessel,
        at: Position,
        cache: &mut Option<Lookup>,
    ) -> Result<Resolved, Damaged> {
        let text = match vessel.declared() {
            None => return Ok(Resolved::default()),
            Some(&Declared::Position(position)) => {
                let bound = Some((Bound::Given, position.point()));
                return Ok(Resolved {
                    destination: Some(Destination { position, text: None }),
                    resolution: Resolution::Message,
                    declaration: Declaration { text: None, bound },
                });
            }
            Some(Declared::Text(text)) => text,
        };
        cache.take_if(|lookup| *lookup.text != **text);
        let lookup = cache.get_or_insert_with(|| self.look_up(text));
        let mut declaration = Declaration { text: lookup.number, bound: None };
        let none =
            |resolution, declaration| Resolved { destination: None, resolution, declaration };
        let (position, resolution) = match (lookup.learned, lookup.ports.choose(at)) {
            (Some(learned), _) => (learned, Resolution::History),
            (None, Some(port)) => (port, Resolution::Gazetteer),
            (None, None) => return Ok(none(Resolution::Unknown, declaration)),
        };
        if vessel.departures().iter().any(|&from| has_left(position, from, at)) {
            return Ok(none(Resolution::Stale, declaration));
        }
        let point = position.point();
        if lookup.covered.is_none_or(|(checked, _)| checked != position) {
            let covered = self.snapshot.reaches(point, self.settings.max_beyond_history_m)?;
            lookup.covered = Some((position, covered));
        }
        let is_far = lookup.covered == Some((position, false));
        declaration.bound = Some((if is_far { Bound::Far } else { Bound::Near }, point));
        if is_far {
            return Ok(none(Resolution::Far, declaration));
        }
        let destination = Some(Destination { position, text: Some(Arc::clone(&lookup.text)) });
        Ok(Resolved { destination, resolution, declaration })
    }

    fn look_up(&self, text: &str) -> Lookup {
        let key = place_key(text).filter(|_| self.settings.history);
        let ports = self.gazetteer.map(|gazetteer| gazetteer.lookup(text)).unwrap_or_default();
        let learned = key.as_ref().and_then(|key| self.snapshot.learned_destination(key));
        Lookup {
            text: text.into(),
            number: key.and_then(|key| self.snapshot.place_number(&key)),
            // Ships bound for a far port often call at a near one first.
            learned: learned.filter(|&place| !ports.rule_out(place)),
            ports,
            covered: None,
        }
    }
}

fn has_left(port: Position, departure: Position, now: Position) -> bool {
    let then_m = departure.distance_m(port);
    then_m <= IN_PORT_M || then_m <= NEAR_PORT_M && now.distance_m(port) > then_m + LEAVING_M
}
