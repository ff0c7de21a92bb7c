//! Numbers for vessels whose ids are not MMSIs.

use std::ops::Range;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::reason::Reason;
use super::value::Value;

/// Every number here is a ship's MMSI, so reports that are written out can be read again.
const NUMBERS: Range<u32> = 112_000_000..970_000_000;
/// Bounds the memory of a worker that meets new ids for ever. Later ones are checked against these.
const MAX_REMEMBERED: usize = 1 << 20;
const EXCERPT_BYTES: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Ids {
    seed: u32,
    /// The hash and the start of the id that has each number.
    owners: HashMap<u32, (u128, String)>,
    /// The last two ids that were given one number.
    pub collision: Option<[String; 2]>,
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
        match self.owners.get(&number) {
            Some((owner, _)) if *owner == hash => {}
            Some((_, owner)) => {
                self.collision = Some([owner.clone(), excerpt()]);
                return Err(Reason::IdCollision);
            }
            None if self.owners.len() < MAX_REMEMBERED => {
                self.owners.insert(number, (hash, excerpt()));
            }
            None => {}
        }
        Ok(number)
    }
}
