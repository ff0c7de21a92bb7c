//! A vessel's changes since it was last stored whole. Most reports change only a few bytes of it.
//!
//! A delta is the byte 2, then postcard. The types here are the format, so they never change. Each
//! delta is relative to the whole record and replaces the one before, so a compacted topic needs
//! only the latest of each.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};

use super::rule::{Rival, Voyage};
use super::stored::{LastFix, Step, VERSION, append, split_version};
use super::{Fix, StateError, Vessel};
use crate::Time;

/// About what a delta takes when the vessel has only been heard again.
const LEAST_BYTES: usize = 12;

/// Times are in seconds after another, to keep the varints short.
#[derive(Serialize, Deserialize)]
struct DeltaV2 {
    /// The low bytes of the whole record's last time, so that a delta is applied to no other.
    base: [u8; 2],
    progress: Option<ProgressV2>,
    /// From the last kept point.
    heard: Step,
    /// After `heard`.
    last_time: i32,
    /// After the whole record's.
    declared_at: i32,
}

#[derive(Serialize, Deserialize)]
struct ProgressV2 {
    /// The points kept since, from the whole record's last.
    added: Vec<Step>,
    /// How many of the latest make the track.
    points: u16,
    /// These three are from the last kept point.
    anchor: Step,
    rival: Option<(Step, u8, bool)>,
    floor: i32,
}

/// What a writer remembers of a vessel's last whole record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Base {
    last_time: Time,
    declared_at: Time,
    kept: Fix,
    /// Hashes of what no delta can change, and of what [`ProgressV2`] can.
    fixed: u64,
    progress: u64,
    /// Deltas grow as the vessel moves on. Once their excess has cost as much as the whole record
    /// did, it is cheaper to write that again.
    credit_bytes: usize,
}

impl Vessel {
    /// For a vessel that has just been written or read whole, in so many bytes. One with no track
    /// takes no deltas.
    pub(crate) fn base(&self, whole_bytes: usize) -> Option<Base> {
        let voyage = self.tracker.voyage.as_ref()?;
        Some(Base {
            last_time: self.last_time,
            declared_at: self.declared_at,
            kept: voyage.kept,
            fixed: self.fixed_hash(voyage),
            progress: self.progress_hash(voyage),
            credit_bytes: whole_bytes,
        })
    }

    /// Appends a delta from `base`. Returns false if the vessel is to be written whole instead.
    pub(crate) fn encode_delta(&self, base: &mut Base, out: &mut Vec<u8>) -> bool {
        let (Some(delta), start) = (self.delta_from(base), out.len()) else { return false };
        append(VERSION, &delta, out);
        let excess = (out.len() - start).saturating_sub(LEAST_BYTES);
        let Some(left) = base.credit_bytes.checked_sub(excess) else {
            out.truncate(start);
            return false;
        };
        base.credit_bytes = left;
        true
    }

    fn delta_from(&self, base: &Base) -> Option<DeltaV2> {
        let voyage = self.tracker.voyage.as_ref().filter(|it| self.fixed_hash(it) == base.fixed)?;
        let from_kept = |fix| LastFix::at(voyage.kept).step_to(fix);
        let mut progress = None;
        if self.progress_hash(voyage) != base.progress {
            let known = self.track.iter().rposition(|&fix| fix == base.kept)?;
            let mut last = LastFix::at(base.kept);
            progress = Some(ProgressV2 {
                added: self.track[known + 1..].iter().map(|&fix| last.step_to(fix)).collect(),
                points: self.track.len().try_into().ok()?,
                anchor: from_kept(voyage.anchor),
                rival: voyage.rival.map(|it| (from_kept(it.fix), it.streak, it.confirmed)),
                floor: self.tracker.floor.offset_from(voyage.kept.time),
            });
        }
        Some(DeltaV2 {
            base: tag_of(base.last_time),
            progress,
            heard: from_kept(voyage.heard),
            last_time: self.last_time.offset_from(voyage.heard.time),
            declared_at: self.declared_at.offset_from(base.declared_at),
        })
    }

    /// Brings a vessel that was just read whole up to date. After an error it is unchanged.
    pub(crate) fn apply_delta(&mut self, bytes: &[u8]) -> Result<(), StateError> {
        let (version, rest) = split_version(bytes)?;
        let (VERSION, Ok((delta, []))) = (version, postcard::take_from_bytes(rest)) else {
            return Err(StateError::Corrupt);
        };
        *self = self.clone().with(delta).ok_or(StateError::Corrupt)?;
        Ok(())
    }

    fn with(mut self, delta: DeltaV2) -> Option<Self> {
        let is_its_base = delta.base == tag_of(self.last_time);
        let voyage = self.tracker.voyage.as_mut().filter(|_| is_its_base)?;
        if let Some(ProgressV2 { added, points, anchor, rival, floor }) = delta.progress {
            let mut last = LastFix::at(voyage.kept);
            for step in added {
                voyage.kept = last.take(step)?;
                self.track.push(voyage.kept);
            }
            self.track.drain(..self.track.len().checked_sub(points.into())?);
            let from_kept = |step| LastFix::at(voyage.kept).take(step);
            voyage.rival = match rival {
                Some((step, streak, confirmed)) => {
                    Some(Rival { fix: from_kept(step)?, streak, confirmed })
                }
                None => None,
            };
            voyage.anchor = from_kept(anchor)?;
            self.tracker.floor = voyage.kept.time.offset_by(floor);
        }
        voyage.heard = LastFix::at(voyage.kept).take(delta.heard)?;
        self.last_time = voyage.heard.time.offset_by(delta.last_time);
        self.declared_at = self.declared_at.offset_by(delta.declared_at);
        Some(self)
    }

    fn fixed_hash(&self, voyage: &Voyage) -> u64 {
        let Self { name, ship_type, declared, departures, .. } = self;
        let fixed = (name, ship_type, declared, departures, voyage.started, voyage.coarse);
        FixedState::default().hash_one(fixed)
    }

    fn progress_hash(&self, voyage: &Voyage) -> u64 {
        let parts = |fix: Fix| (fix.time, fix.position);
        let rival = voyage.rival.map(|it| (parts(it.fix), it.streak, it.confirmed));
        let kept = parts(voyage.kept);
        let anchor = parts(voyage.anchor);
        FixedState::default().hash_one((kept, anchor, rival, self.tracker.floor, self.track.len()))
    }
}

fn tag_of(time: Time) -> [u8; 2] {
    (time.0 as u16).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::untidy_traffic;
    use crate::track::{Retention, TrackSettings};

    #[test]
    fn the_last_whole_record_and_the_last_delta_give_the_vessel_in_far_fewer_bytes() {
        let mut written = 0;
        let mut if_whole = 0;
        for seed in 0..20 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut vessel = Vessel::default();
            let mut base = None;
            let mut whole = Vec::new();
            let keep = Retention { points: [1, 4, 32, 32][seed as usize % 4], expiry_s: 20_000 };
            for mut report in untidy_traffic(rng, 1, 40) {
                let wrong_s = if rng.u8(..40) == 0 { rng.i32(-30_000..30_000) } else { 0 };
                report.time = report.time.map(|time| time.offset_by(wrong_s));
                vessel.hear(&report, &TrackSettings::default(), keep);
                let mut delta = Vec::new();
                let mut now = Vec::new();
                vessel.encode(&mut now);
                if_whole += now.len();
                if base.as_mut().is_some_and(|base| vessel.encode_delta(base, &mut delta)) {
                    let mut restored = Vessel::decode(&whole).unwrap();
                    restored.apply_delta(&delta).unwrap();
                    assert_eq!(restored, vessel, "seed {seed}");
                    written += delta.len();
                } else {
                    (written, base, whole) = (written + now.len(), vessel.base(now.len()), now);
                }
            }
        }
        assert!(2 * written < if_whole, "{written} of {if_whole}");
    }

    #[test]
    fn version_2_still_reads_and_fits_only_its_own_record() {
        let whole = include_bytes!("../../tests/fixtures/vessel-v2.bin");
        let delta = include_bytes!("../../tests/fixtures/vessel-delta-v2.bin");
        let mut vessel = Vessel::decode(whole).unwrap();
        assert_eq!((vessel.name(), vessel.ship_type()), (Some("TERN"), Some(70)));
        for length in 0..delta.len() {
            assert_eq!(vessel.apply_delta(&delta[..length]), Err(StateError::Corrupt));
        }
        assert_eq!(vessel.apply_delta(&[3, 0]), Err(StateError::TooNew(3)));
        vessel.apply_delta(delta).unwrap();
        let longitudes: Vec<_> = vessel.track().iter().map(|fix| fix.position.lon()).collect();
        assert_eq!(longitudes, [179.996, -180.0, -179.996, -179.99]);
        assert_eq!(vessel.last_time(), Time(1_600_000_300));
        assert_eq!(vessel.apply_delta(delta), Err(StateError::Corrupt));
    }
}
