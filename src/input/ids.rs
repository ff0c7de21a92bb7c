//! Numbers for vessels whose ids are not MMSIs.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::reason::Reason;
use super::value::Value;
use crate::lock::lock;

/// Every number here is a ship's MMSI, so reports that are written out can be read again.
const NUMBERS: Range<u32> = 112_000_000..970_000_000;
/// Bounds the memory of a worker that meets new ids for ever. Later ones are checked against these.
const MAX_REMEMBERED: usize = 1 << 20;
const EXCERPT_BYTES: usize = 64;

/// Clones share what they have seen, so a collision is noticed whichever threads read its ids.
#[derive(Clone, Debug, Default)]
pub(super) struct Ids {
    seed: u32,
    owners: Arc<Mutex<HashMap<u32, Owner>>>,
    /// Two ids that this clone was the first to find with one number.
    pub collision: Option<[String; 2]>,
}

#[derive(Debug)]
enum Owner {
    /// The hash of the id, and its start.
    One(u128, String),
    /// Which of them came first is chance, and changes with a restart, so none keeps the number.
    Several,
}

impl Ids {
    pub fn new(seed: u32) -> Self {
        Self { seed, ..Self::default() }
    }

    /// An id from 1 to 999,999,999 is its own number, and any other is hashed.
    pub fn number(&mut self, id: Value) -> Result<u32, Reason> {
        let own = id.identifier().filter(|number| (1..1_000_000_000).contains(number));
        if let Some(number) = own.filter(|number| !NUMBERS.contains(number)) {
            return Ok(number);
        }
        let text = id.spelled().filter(|text| !text.is_empty()).ok_or(Reason::BadMmsi)?;
        let (number, hash) = match own {
            Some(number) => (number, number.into()),
            // A spreadsheet's 2.19E+08 stands for many vessels.
            None if text.contains(&b'+') && id.number().is_some() => return Err(Reason::BadMmsi),
            None => {
                let hash = xxh3_128_with_seed(&text, self.seed.into());
                (NUMBERS.start + (hash % NUMBERS.len() as u128) as u32, hash)
            }
        };
        let excerpt = || String::from_utf8_lossy(&text[..text.len().min(EXCERPT_BYTES)]).into();
        let mut owners = lock(&self.owners);
        match owners.get(&number) {
            Some(Owner::One(owner, _)) if *owner == hash => {}
            Some(_) => {
                if let Some(Owner::One(_, owner)) = owners.insert(number, Owner::Several) {
                    self.collision = Some([owner, excerpt()]);
                }
                return Err(Reason::IdCollision);
            }
            None if owners.len() < MAX_REMEMBERED => {
                owners.insert(number, Owner::One(hash, excerpt()));
            }
            None => {}
        }
        Ok(number)
    }
}
