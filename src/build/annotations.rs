//! What a snapshot holds besides points and indexes: how trajectories end, who sailed them, and
//! what the next build needs.

use std::collections::BTreeMap;
use std::io;

use foldhash::HashMap;

use super::cutter::NewTrajectory;
use super::learn::{End, learn};
use super::writer::Writer;
use crate::svti::continuation::{Continuation, RecentVessel};
use crate::svti::format::{EndingEntry, TrajectoryEntry, VesselEntry, named};
use crate::voyages::Gap;
use crate::{Position, Time};

#[derive(Default)]
pub(super) struct Annotations {
    endings: Vec<EndingEntry>,
    /// For each trajectory, whether the vessel can be followed from it into the next.
    are_bridged: Vec<bool>,
    /// These are in order of first use.
    places: Vec<String>,
    place_indexes: HashMap<String, usize>,
    vessels: Vec<VesselEntry>,
    names: String,
    continuation: Continuation,
}

impl Annotations {
    /// Takes the next vessel in order of MMSI.
    pub fn push(&mut self, trajectories: &[NewTrajectory], mut vessel: RecentVessel) {
        for (at, NewTrajectory { piece, ending, bound_for }) in trajectories.iter().enumerate() {
            let place = bound_for.map(|key| self.index_of(key));
            self.endings.push(EndingEntry::new(*ending, place));
            let last = piece.visit(piece.len() - 1);
            let gap = trajectories.get(at + 1).map(|next| Gap::between(last, next.piece.visit(0)));
            self.are_bridged.push(gap == Some(Gap::Bridged));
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
        let voyages = self.endings.iter().zip(&self.are_bridged).zip(trajectories);
        let ends = voyages.filter_map(|((entry, &is_bridged), trajectory)| {
            let has_stayed = entry.ending()?.stayed();
            let place = entry.place().filter(|_| has_stayed || !is_bridged)?;
            let end = End { position: trajectory.end.position(), has_stayed };
            Some((self.places[place].as_str(), end))
        });
        let inherited = self.continuation.inherited.iter();
        inherited.map(|(key, &position)| (key.as_str(), position)).chain(learn(ends)).collect()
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
