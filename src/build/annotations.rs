//! What a snapshot holds besides points and indexes: how trajectories end, who sailed them, and
//! what the next build needs.

use std::collections::BTreeMap;
use std::io;

use foldhash::HashMap;

use super::cutter::NewTrajectory;
use super::learn::learn;
use super::writer::Writer;
use crate::svti::continuation::{Continuation, RecentVessel};
use crate::svti::format::{EndingEntry, TrajectoryEntry, VesselEntry, named};
use crate::track::Ending;
use crate::{Position, Time};

#[derive(Default)]
pub(super) struct Annotations {
    endings: Vec<EndingEntry>,
    /// In order of first use.
    places: Vec<String>,
    place_indexes: HashMap<String, usize>,
    vessels: Vec<VesselEntry>,
    names: String,
    continuation: Continuation,
}

impl Annotations {
    /// Takes the next vessel in order of MMSI.
    pub fn push(&mut self, trajectories: &[NewTrajectory], mut vessel: RecentVessel) {
        for &NewTrajectory { ending, bound_for, .. } in trajectories {
            let place = bound_for.map(|key| self.index_of(key));
            self.endings.push(EndingEntry::new(ending, place));
        }
        if !trajectories.is_empty() && (vessel.name.is_some() || vessel.ship_type.is_some()) {
            let name = vessel.name.take().unwrap_or_default();
            self.vessels.push(VesselEntry {
                mmsi: vessel.mmsi,
                name_offset: self.names.len() as u32,
                name_bytes: name.len() as u16,
                ship_type: vessel.ship_type.take().unwrap_or(0),
                reserved: 0,
            });
            self.names.push_str(&name);
        }
        self.continuation.vessels.push(vessel);
    }

    fn index_of(&mut self, key: &str) -> usize {
        self.place_indexes.get(key).copied().unwrap_or_else(|| {
            self.place_indexes.insert(key.into(), self.places.len());
            self.places.push(key.into());
            self.places.len() - 1
        })
    }

    pub fn inherit(&mut self, destinations: &BTreeMap<String, Position>) {
        self.continuation.inherited.extend(destinations.clone());
    }

    /// Where the voyages that declared each destination stopped.
    pub fn destinations(&self, trajectories: &[TrajectoryEntry]) -> BTreeMap<&str, Position> {
        let arrivals = self.endings.iter().zip(trajectories).filter_map(|(entry, trajectory)| {
            let place = entry.place().filter(|_| entry.ending().is_some_and(Ending::stayed))?;
            Some((self.places[place].as_str(), trajectory.end.position()))
        });
        let inherited = self.continuation.inherited.iter();
        inherited.map(|(key, &position)| (key.as_str(), position)).chain(learn(arrivals)).collect()
    }

    /// Only the vessels heard since `recent` can be continued exactly.
    pub fn write(mut self, writer: &mut Writer, recent: Time) -> io::Result<()> {
        self.continuation.vessels.retain(|vessel| vessel.heard >= recent.0);
        writer.named_section(named::ENDINGS, &self.endings)?;
        writer.named_section(named::PLACES, &serde_json::to_vec(&self.places)?)?;
        writer.named_section(named::VESSELS, &self.vessels)?;
        writer.named_section(named::NAMES, self.names.as_bytes())?;
        writer.named_section(named::CONTINUATION, &self.continuation.encode()?)
    }
}
