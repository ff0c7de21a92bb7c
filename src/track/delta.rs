//! A vessel's changes since it was last stored whole. Most reports change only a few bytes of it.
//!
//! A delta is the byte 2, then postcard. The types here are the format, so they never change. Each
//! delta is relative to the whole record and replaces the one before, so a compacted topic needs
//! only the latest of each. A delta has all the vessel's sections if any has changed, and else none.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};

use super::rule::{Rival, Voyage};
use super::stored::{self, LastFix, Parts, Step, VERSION_2, append, take};
use super::{Fix, Sections, StateError, Vessel};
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
    hashes: Hashes,
    /// Deltas grow as the vessel moves on. Once their excess has cost as much as the whole record
    /// did, it is cheaper to write that again.
    credit_bytes: usize,
}

/// These tell which parts of a vessel have changed.
#[derive(Clone, Copy, Debug)]
struct Hashes {
    /// No delta can change what this covers.
    fixed: u64,
    /// A [`ProgressV2`] can.
    progress: u64,
    sections: u64,
}

impl Hashes {
    fn of(vessel: &Vessel, voyage: &Voyage) -> Self {
        // Every field is named, so that a new one cannot be left out in silence. Each delta holds
        // the three that are passed over here.
        let Vessel {
            tracker,
            track,
            name,
            ship_type,
            declared,
            departures,
            sections,
            last_time: _,
            declared_at: _,
        } = vessel;
        let Voyage { started, kept, anchor, coarse, rival, heard: _ } = voyage;
        let parts = |fix: &Fix| (fix.time, fix.position);
        let rival = rival.map(|Rival { fix, streak, confirmed }| (parts(&fix), streak, confirmed));
        let hasher = FixedState::default();
        Self {
            fixed: hasher.hash_one((
                name,
                ship_type,
                declared,
                departures,
                started,
                coarse,
                sections.is_empty(),
            )),
            progress: hasher.hash_one((
                parts(kept),
                parts(anchor),
                rival,
                tracker.floor,
                track.len(),
            )),
            sections: hasher.hash_one(sections),
        }
    }
}

impl Vessel {
    /// Writes a delta if `base` allows one, and returns true. Otherwise it writes the whole vessel,
    /// which is the next base.
    pub(crate) fn encode_parts(&self, base: &mut Option<Base>, out: &mut Parts<Vec<u8>>) -> bool {
        out.clear();
        if base.as_mut().and_then(|base| base.encode_delta(self, out)).is_some() {
            return true;
        }
        out.clear();
        stored::encode_body(self, &mut out.body);
        stored::encode_extension(self, &mut out.extension);
        out.sections.extend(self.sections.bytes());
        *base = Base::of(self, out.body.len());
        false
    }

    /// Brings a vessel that was just read whole up to date. After an error it is unchanged.
    pub(crate) fn apply_delta(&mut self, parts: Parts<&[u8]>) -> Result<(), StateError> {
        *self = apply(self.clone(), parts)?;
        Ok(())
    }
}

impl Base {
    /// Takes a vessel that has just been written or read whole, in so many bytes. One with no track
    /// takes no deltas.
    pub fn of(vessel: &Vessel, whole_bytes: usize) -> Option<Self> {
        let voyage = vessel.tracker.voyage.as_ref()?;
        Some(Self {
            last_time: vessel.last_time,
            declared_at: vessel.declared_at,
            kept: voyage.kept,
            hashes: Hashes::of(vessel, voyage),
            credit_bytes: whole_bytes,
        })
    }

    /// Fills empty parts with a delta. Gives `None` if the vessel is to be written whole instead.
    pub(super) fn encode_delta(&mut self, vessel: &Vessel, out: &mut Parts<Vec<u8>>) -> Option<()> {
        let voyage = vessel.tracker.voyage.as_ref()?;
        let hashes = Some(Hashes::of(vessel, voyage)).filter(|it| it.fixed == self.hashes.fixed)?;
        let from_kept = |fix| LastFix::at(voyage.kept).step_to(fix);
        let mut progress = None;
        if hashes.progress != self.hashes.progress {
            let known = vessel.track.iter().rposition(|&fix| fix == self.kept)?;
            let mut last = LastFix::at(self.kept);
            progress = Some(ProgressV2 {
                added: vessel.track[known + 1..].iter().map(|&fix| last.step_to(fix)).collect(),
                points: vessel.track.len().try_into().ok()?,
                anchor: from_kept(voyage.anchor),
                rival: voyage.rival.map(|it| (from_kept(it.fix), it.streak, it.confirmed)),
                floor: vessel.tracker.floor.offset_from(voyage.kept.time),
            });
        }
        let delta = DeltaV2 {
            base: tag_of(self.last_time),
            progress,
            heard: from_kept(voyage.heard),
            last_time: vessel.last_time.offset_from(voyage.heard.time),
            declared_at: vessel.declared_at.offset_from(self.declared_at),
        };
        append(VERSION_2, &delta, &mut out.body);
        if hashes.sections != self.hashes.sections {
            out.sections.extend(vessel.sections.bytes());
        }
        self.credit_bytes =
            self.credit_bytes.checked_sub(out.body.len().saturating_sub(LEAST_BYTES))?;
        Some(())
    }
}

/// Brings a vessel that was just read whole up to date.
fn apply(mut vessel: Vessel, parts: Parts<&[u8]>) -> Result<Vessel, StateError> {
    let (VERSION_2, delta, []) = take(parts.body)? else { return Err(StateError::Corrupt) };
    if !parts.sections.is_empty() {
        vessel.sections = Sections::from_bytes(parts.sections).ok_or(StateError::Corrupt)?;
    }
    with(vessel, delta).ok_or(StateError::Corrupt)
}

fn with(mut vessel: Vessel, delta: DeltaV2) -> Option<Vessel> {
    let is_its_base = delta.base == tag_of(vessel.last_time);
    let voyage = vessel.tracker.voyage.as_mut().filter(|_| is_its_base)?;
    if let Some(ProgressV2 { added, points, anchor, rival, floor }) = delta.progress {
        let mut last = LastFix::at(voyage.kept);
        for step in added {
            voyage.kept = last.take(step)?;
            vessel.track.push(voyage.kept);
        }
        vessel.track.drain(..vessel.track.len().checked_sub(points.into())?);
        // The points just added doubled a full track's room, which it would never use.
        vessel.track.shrink_to_fit();
        let from_kept = |step| LastFix::at(voyage.kept).take(step);
        voyage.rival = match rival {
            Some((step, streak, confirmed)) => {
                Some(Rival { fix: from_kept(step)?, streak, confirmed })
            }
            None => None,
        };
        voyage.anchor = from_kept(anchor)?;
        vessel.tracker.floor = voyage.kept.time.offset_by(floor);
    }
    voyage.heard = LastFix::at(voyage.kept).take(delta.heard)?;
    vessel.last_time = voyage.heard.time.offset_by(delta.last_time);
    vessel.declared_at = vessel.declared_at.offset_by(delta.declared_at);
    Some(vessel)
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
            let mut whole = Parts::default();
            let keep = Retention { points: [1, 4, 32, 32][seed as usize % 4], expiry_s: 20_000 };
            for mut report in untidy_traffic(rng, 1, 40) {
                let wrong_s = if rng.u8(..40) == 0 { rng.i32(-30_000..30_000) } else { 0 };
                report.time = report.time.map(|time| time.offset_by(wrong_s));
                vessel.hear(&report, &TrackSettings::default(), keep);
                if rng.u8(..30) == 0 {
                    let sections = [9, 1, rng.u8(..)];
                    vessel.sections =
                        Sections::from_bytes(&sections[..3 * rng.usize(..2)]).unwrap();
                }
                let mut now = Parts::default();
                vessel.encode_parts(&mut None, &mut now);
                if_whole += now.body.len();
                if vessel.encode_parts(&mut base, &mut now) {
                    let mut restored = Vessel::decode_parts(whole.as_slices()).unwrap();
                    restored.apply_delta(now.as_slices()).unwrap();
                    assert_eq!(restored, vessel, "seed {seed}");
                } else {
                    whole = now.clone();
                }
                written += now.body.len();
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
        let parts = |body| Parts { body, ..Parts::default() };
        for length in 0..delta.len() {
            assert_eq!(vessel.apply_delta(parts(&delta[..length])), Err(StateError::Corrupt));
        }
        assert_eq!(vessel.apply_delta(parts(&[4, 0])), Err(StateError::TooNew(4)));
        vessel.apply_delta(parts(delta)).unwrap();
        let longitudes: Vec<_> = vessel.track().iter().map(|fix| fix.position.lon()).collect();
        assert_eq!(longitudes, [179.996, -180.0, -179.996, -179.99]);
        assert_eq!(vessel.last_time(), Time(1_600_000_300));
        assert_eq!(vessel.apply_delta(parts(delta)), Err(StateError::Corrupt));
    }
}
