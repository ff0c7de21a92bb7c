//! A vessel as bytes: a version, then postcard. The types here are the format, so they never
//! change; a new version gets new ones.

use serde::{Deserialize, Serialize};

use super::rule::{Rival, Voyage};
use super::{Fix, Tracker, Vessel};
use crate::report::Declared;
use crate::{Position, Time};

const VERSION: u8 = 1;

/// Why stored bytes are not a [`Vessel`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// A later release wrote them.
    #[error(
        "vessel state has format version {0} and this release reads up to {VERSION}: upgrade active"
    )]
    TooNew(u8),
    /// They are cut short or something else altogether.
    #[error("vessel state is corrupt, or was not written by active")]
    Corrupt,
}

/// Seconds and microdegrees since the fix written before it, so that the varints stay short.
type Step = [i32; 3];

#[derive(Serialize, Deserialize)]
struct VesselV1<'a> {
    last_time: u32,
    floor: u32,
    track: Vec<Step>,
    voyage: Option<VoyageV1>,
    name: Option<&'a str>,
    declared: Option<DeclaredV1<'a>>,
    declared_at: u32,
    departures: Vec<[i32; 2]>,
}

#[derive(Serialize, Deserialize)]
struct VoyageV1 {
    started: u32,
    kept_heard_anchor: [Step; 3],
    coarse: bool,
    rival: Option<(Step, u8, bool)>,
}

#[derive(Serialize, Deserialize)]
enum DeclaredV1<'a> {
    Text(&'a str),
    Position([i32; 2]),
}

/// The last fix written or read.
#[derive(Default)]
struct LastFix([i32; 3]);

impl LastFix {
    fn step_to(&mut self, fix: Fix) -> Step {
        let [lat, lon] = fix.position.microdegrees();
        let from = std::mem::replace(&mut self.0, [fix.time.0.cast_signed(), lat, lon]);
        std::array::from_fn(|i| self.0[i].wrapping_sub(from[i]))
    }

    fn take(&mut self, step: Step) -> Option<Fix> {
        self.0 = std::array::from_fn(|i| self.0[i].wrapping_add(step[i]));
        let [time, lat, lon] = self.0;
        Some(Fix::new(Time(time.cast_unsigned()), Position::from_microdegrees([lat, lon])?))
    }
}

impl Vessel {
    /// Appends the vessel in a compact form that every later release can [`decode`](Self::decode).
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut last = LastFix::default();
        let stored = VesselV1 {
            last_time: self.last_time.0,
            floor: self.tracker.floor.0,
            track: self.track.iter().map(|&fix| last.step_to(fix)).collect(),
            voyage: self.tracker.voyage.as_ref().map(|voyage| VoyageV1 {
                started: voyage.started.0,
                kept_heard_anchor: [voyage.kept, voyage.heard, voyage.anchor]
                    .map(|fix| last.step_to(fix)),
                coarse: voyage.coarse,
                rival: voyage
                    .rival
                    .map(|rival| (last.step_to(rival.fix), rival.streak, rival.confirmed)),
            }),
            name: self.name.as_deref(),
            declared: self.declared.as_ref().map(|declared| match declared {
                Declared::Text(text) => DeclaredV1::Text(text),
                Declared::Position(position) => DeclaredV1::Position(position.microdegrees()),
            }),
            declared_at: self.declared_at.0,
            departures: self.departures.iter().map(|place| place.microdegrees()).collect(),
        };
        out.push(VERSION);
        *out = postcard::to_extend(&stored, std::mem::take(out)).expect("a Vec takes any bytes");
    }

    /// Reads what [`encode`](Self::encode) wrote, in this release or an earlier one.
    pub fn decode(bytes: &[u8]) -> Result<Self, StateError> {
        match bytes.split_first() {
            Some((&VERSION, rest)) => match postcard::take_from_bytes::<VesselV1>(rest) {
                Ok((stored, [])) => stored.into_vessel().ok_or(StateError::Corrupt),
                _ => Err(StateError::Corrupt),
            },
            Some((&version, _)) if version > VERSION => Err(StateError::TooNew(version)),
            _ => Err(StateError::Corrupt),
        }
    }
}

impl VesselV1<'_> {
    fn into_vessel(self) -> Option<Vessel> {
        let mut last = LastFix::default();
        let mut track = Vec::with_capacity(self.track.len());
        for step in self.track {
            track.push(last.take(step)?);
        }
        let voyage = match self.voyage {
            Some(voyage) => Some(voyage.into_voyage(&mut last)?),
            None => None,
        };
        let declared = match self.declared {
            Some(DeclaredV1::Text(text)) => Some(Declared::Text(text.to_owned())),
            Some(DeclaredV1::Position(place)) => {
                Some(Declared::Position(Position::from_microdegrees(place)?))
            }
            None => None,
        };
        Some(Vessel {
            last_time: Time(self.last_time),
            tracker: Tracker { voyage, floor: Time(self.floor) },
            track,
            name: self.name.map(str::to_owned),
            declared,
            declared_at: Time(self.declared_at),
            departures: self
                .departures
                .into_iter()
                .map(Position::from_microdegrees)
                .collect::<Option<_>>()?,
        })
    }
}

impl VoyageV1 {
    fn into_voyage(self, last: &mut LastFix) -> Option<Voyage> {
        let [kept, heard, anchor] = self.kept_heard_anchor.map(|step| last.take(step));
        let rival = match self.rival {
            Some((step, streak, confirmed)) => {
                Some(Rival { fix: last.take(step)?, streak, confirmed })
            }
            None => None,
        };
        let (started, coarse) = (Time(self.started), self.coarse);
        Some(Voyage { started, kept: kept?, heard: heard?, anchor: anchor?, coarse, rival })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Report;
    use crate::track::{Retention, TrackSettings};

    /// A named vessel crossing the antimeridian, with a jump as its last report.
    fn sample() -> Vessel {
        let mut vessel = Vessel::default();
        for (minute, lon) in (0..).zip([179.992, 179.996, -180.0, -179.996, -170.0]) {
            let report = Report {
                name: Some("TERN".into()),
                destination: Some(Declared::Text("SUVA".into())),
                ..Report::fix(
                    520_000_001,
                    Time(1_600_000_000 + minute * 60),
                    Position::new(-17.5, lon).unwrap(),
                )
            };
            vessel.hear(
                &report,
                &TrackSettings::default(),
                Retention { points: 32, expiry_s: 3600 },
            );
        }
        vessel
    }

    fn encoded() -> Vec<u8> {
        let mut bytes = Vec::new();
        sample().encode(&mut bytes);
        bytes
    }

    #[test]
    fn a_vessel_reads_back_whole() {
        assert_eq!(Vessel::decode(&encoded()), Ok(sample()));
    }

    #[test]
    fn version_1_still_reads() {
        let vessel = Vessel::decode(include_bytes!("../../tests/fixtures/vessel-v1.bin")).unwrap();
        let longitudes: Vec<_> = vessel.track().iter().map(|fix| fix.position.lon()).collect();
        assert_eq!(longitudes, [179.992, 179.996, -180.0, -179.996]);
        assert_eq!(vessel.name(), Some("TERN"));
        assert_eq!(vessel.declared(), Some(&Declared::Text("SUVA".into())));
        assert_eq!(vessel.last_time(), Time(1_600_000_240));
        assert_eq!(vessel.tracker.voyage.unwrap().rival.unwrap().fix.position.lon(), -170.0);
    }

    #[test]
    fn too_new_and_corrupt_are_told_apart() {
        let bytes = encoded();
        for length in 0..bytes.len() {
            assert_eq!(Vessel::decode(&bytes[..length]), Err(StateError::Corrupt));
        }
        assert_eq!(Vessel::decode(&[2, 0]), Err(StateError::TooNew(2)));
    }
}
