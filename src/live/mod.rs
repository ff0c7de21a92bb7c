//! Each vessel's latest committed result: posted by the search threads, read by the HTTP API.
//!
//! It is a view, and nothing is computed from it. Readers take a reference to a card and do their
//! work outside the locks, so a search thread waits at most for one pass over one small shard.

mod card;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use dashmap::DashMap;

pub(crate) use self::card::Card;
use crate::history::SharedEngine;
use crate::search::{Answer, Engine};
use crate::track::Vessel;
use crate::{Position, Time};

/// Under a thousand vessels in each, with 200,000 in all.
const SHARDS: usize = 256;

pub(crate) struct Board {
    slots: DashMap<u32, Slot, foldhash::fast::RandomState>,
    engine: SharedEngine,
    /// In Unix seconds, and 0 before the first result.
    clock: AtomicU32,
    posters: AtomicU64,
}

struct Slot {
    /// A thread may learn that it lost a partition only after the new owner has posted.
    poster: u64,
    partition: i32,
    /// The card's again, so that a scan reads no card outside its box.
    position: Position,
    card: Arc<Card>,
}

impl Board {
    pub fn new(engine: SharedEngine) -> Self {
        Self {
            slots: DashMap::with_hasher_and_shard_amount(Default::default(), SHARDS),
            engine,
            clock: AtomicU32::new(0),
            posters: AtomicU64::new(0),
        }
    }

    /// The engine whose snapshot is in use.
    pub fn engine(&self) -> Engine {
        self.engine.current()
    }

    /// Event time: the median over the results of the latest commit that had any.
    pub fn clock(&self) -> Option<Time> {
        Some(Time(self.clock.load(Relaxed))).filter(|time| time.0 > 0)
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn card(&self, mmsi: u32) -> Option<Arc<Card>> {
        self.slots.get(&mmsi).map(|slot| Arc::clone(&slot.card))
    }

    /// The vessels at the wanted positions, in no order.
    pub fn cards(&self, wanted: impl Fn(Position) -> bool) -> Vec<(u32, Arc<Card>)> {
        let slots = self.slots.iter().filter(|slot| wanted(slot.position));
        slots.map(|slot| (*slot.key(), Arc::clone(&slot.card))).collect()
    }

    pub fn poster(&self) -> Poster<'_> {
        Poster {
            board: self,
            id: self.posters.fetch_add(1, Relaxed),
            uncommitted: Vec::new(),
            scratch: Vec::new(),
        }
    }
}

/// One search thread's hand on the board. Dropping it takes down all that it posted.
pub(crate) struct Poster<'a> {
    board: &'a Board,
    id: u64,
    uncommitted: Vec<(u32, Change)>,
    scratch: Vec<u8>,
}

enum Change {
    Post(Slot),
    Rename(Box<str>),
    Expire,
}

impl Poster<'_> {
    pub fn post(&mut self, partition: i32, vessel: &Vessel, answer: &Answer) {
        let card = Arc::new(Card::new(vessel.name(), vessel.track(), answer, &mut self.scratch));
        let slot = Slot { poster: self.id, partition, position: answer.position, card };
        self.uncommitted.push((answer.mmsi, Change::Post(slot)));
    }

    /// For a report that gave no result: a moored vessel's name comes long after its last one.
    pub fn rename(&mut self, mmsi: u32, vessel: &Vessel) {
        self.uncommitted.extend(vessel.name().map(|name| (mmsi, Change::Rename(name.into()))));
    }

    pub fn expire(&mut self, mmsis: &[u32]) {
        self.uncommitted.extend(mmsis.iter().map(|&mmsi| (mmsi, Change::Expire)));
    }

    /// Makes the changes since the last call visible.
    pub fn commit(&mut self) {
        let Board { slots, clock, .. } = self.board;
        let mut times = Vec::new();
        for (mmsi, change) in self.uncommitted.drain(..) {
            match change {
                Change::Post(slot) => {
                    times.push(slot.card.headline.time);
                    slots.insert(mmsi, slot);
                }
                Change::Rename(name) => {
                    if let Some(mut slot) = slots.get_mut(&mmsi)
                        && slot.card.name.as_ref() != Some(&name)
                    {
                        Arc::make_mut(&mut slot.card).name = Some(name);
                    }
                }
                Change::Expire => drop(slots.remove_if(&mmsi, |_, slot| slot.poster == self.id)),
            }
        }
        if let Some(last) = times.len().checked_sub(1) {
            clock.store(times.select_nth_unstable(last / 2).1.0, Relaxed);
        }
    }

    pub fn revoke(&mut self, partitions: &[i32]) {
        let lost = |slot: &Slot| slot.poster == self.id && partitions.contains(&slot.partition);
        self.board.slots.retain(|_, slot| !lost(slot));
    }
}

impl Drop for Poster<'_> {
    fn drop(&mut self) {
        self.board.slots.retain(|_, slot| slot.poster != self.id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Report;
    use crate::search::EngineSettings;
    use crate::testing::{Built, Chart};

    fn board() -> Board {
        let history = Built::whole(&Chart::EQUATOR.voyage(1, 0, [(0.0, 0.0), (0.0, 500.0)]));
        Board::new(SharedEngine::new(
            Engine::new(history.open(), &EngineSettings::default()).unwrap(),
        ))
    }

    fn post(poster: &mut Poster, partition: i32, mmsi: u32, time: u32) {
        let answer = Answer { mmsi, time: Time(time), ..Answer::default() };
        poster.post(partition, &Vessel::default(), &answer);
    }

    fn mmsis(board: &Board) -> Vec<u32> {
        let mut mmsis: Vec<_> = board.cards(|_| true).into_iter().map(|(mmsi, _)| mmsi).collect();
        mmsis.sort_unstable();
        mmsis
    }

    #[test]
    fn only_the_latest_committed_result_shows() {
        let board = board();
        let mut poster = board.poster();
        post(&mut poster, 0, 7, 100);
        post(&mut poster, 0, 7, 160);
        assert!(board.card(7).is_none() && board.clock().is_none());
        poster.commit();
        post(&mut poster, 0, 7, 220);
        assert_eq!(board.card(7).unwrap().headline.time, Time(160));
    }

    #[test]
    fn a_vessel_leaves_on_expiry_with_its_partition_or_with_its_thread() {
        let board = board();
        let mut poster = board.poster();
        for (partition, mmsi) in [(0, 7), (1, 8), (2, 9)] {
            post(&mut poster, partition, mmsi, 100);
        }
        poster.expire(&[7]);
        poster.commit();
        assert_eq!(mmsis(&board), [8, 9]);
        poster.revoke(&[1]);
        assert_eq!(mmsis(&board), [9]);
        drop(poster);
        assert_eq!(board.len(), 0);
    }

    #[test]
    fn a_former_owner_leaves_the_new_owners_vessels_alone() {
        let board = board();
        let (mut former, mut new) = (board.poster(), board.poster());
        for poster in [&mut former, &mut new] {
            post(poster, 0, 7, 100);
            poster.commit();
        }
        former.revoke(&[0]);
        drop(former);
        assert_eq!(mmsis(&board), [7]);
    }

    #[test]
    fn a_name_heard_after_the_last_result_shows() {
        let (board, mut vessel) = (board(), Vessel::default());
        let mut poster = board.poster();
        post(&mut poster, 0, 7, 100);
        let report = Report {
            mmsi: 7,
            time: Some(Time(160)),
            name: Some("TERN".into()),
            ..Report::default()
        };
        board.engine().matcher().update(&mut vessel, &mut Default::default(), &report).unwrap();
        poster.rename(7, &vessel);
        poster.commit();
        assert_eq!(board.card(7).unwrap().name.as_deref(), Some("TERN"));
    }

    #[test]
    fn one_wrong_clock_among_others_does_not_set_the_time() {
        let board = board();
        let mut poster = board.poster();
        for (mmsi, time) in [(7, 100), (8, u32::MAX), (9, 110)] {
            post(&mut poster, 0, mmsi, time);
        }
        poster.commit();
        assert_eq!(board.clock(), Some(Time(110)));
    }
}
