//! A search thread's caches, for as many vessels as it has room for.
//!
//! The first to come keep their place until they stop or expire. Vessels report in turn, so evicting
//! the least recently used would evict each one just before it is needed.

use crate::Mmsi;
use crate::search::Memo;

pub(crate) struct Memos {
    kept: foldhash::HashMap<Mmsi, Memo>,
    room: usize,
    /// Shared by the vessels without a place. Another vessel's memo only costs time.
    spare: Memo,
}

impl Memos {
    pub fn new(room: usize) -> Self {
        Self { kept: Default::default(), room, spare: Memo::default() }
    }

    pub fn of(&mut self, mmsi: Mmsi) -> &mut Memo {
        if self.kept.len() < self.room {
            return self.kept.entry(mmsi).or_default();
        }
        self.kept.get_mut(&mmsi).unwrap_or(&mut self.spare)
    }

    pub fn release(&mut self, mmsi: Mmsi) {
        self.kept.remove(&mmsi);
    }

    pub fn clear(&mut self) {
        self.kept.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_latecomer_gets_a_place_only_when_one_is_released() {
        let mut memos = Memos::new(2);
        for mmsi in [7, 8, 9].map(Mmsi) {
            memos.of(mmsi);
        }
        assert!(memos.kept.len() == 2 && !memos.kept.contains_key(&Mmsi(9)));
        memos.release(Mmsi(7));
        memos.of(Mmsi(9));
        assert!(memos.kept.contains_key(&Mmsi(9)));
    }
}
