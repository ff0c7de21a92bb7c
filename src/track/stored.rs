//! A vessel as bytes: a version, then postcard. The types here are the format, so they never
//! change; a new version gets new ones.
//!
//! Version 2 is version 1's body followed by an extension, which holds all that version 1 lacks.
//! The worker stores the two apart, so that a release 1 worker beside it can still read the body.

use serde::{Deserialize, Serialize};

use super::rule::{Rival, Voyage};
use super::{Fix, Tracker, Vessel};
use crate::report::Declared;
use crate::{Position, Time};

/// The newest version, which is also the first byte of an extension and of a delta.
pub(super) const VERSION: u8 = 2;
const VERSION_1: u8 = 1;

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
pub(super) type Step = [i32; 3];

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

/// A vessel must work without this, since a release 1 worker drops it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct ExtensionV2 {
    ship_type: Option<u8>,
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
pub(super) struct LastFix([i32; 3]);

impl LastFix {
    pub fn at(fix: Fix) -> Self {
        let [lat, lon] = fix.position.microdegrees();
        Self([fix.time.0.cast_signed(), lat, lon])
    }

    pub fn step_to(&mut self, fix: Fix) -> Step {
        let Self(from) = std::mem::replace(self, Self::at(fix));
        std::array::from_fn(|i| self.0[i].wrapping_sub(from[i]))
    }

    pub fn take(&mut self, step: Step) -> Option<Fix> {
        self.0 = std::array::from_fn(|i| self.0[i].wrapping_add(step[i]));
        let [time, lat, lon] = self.0;
        Some(Fix::new(Time(time.cast_unsigned()), Position::from_microdegrees([lat, lon])?))
    }
}

impl Vessel {
    /// Appends the vessel in a compact form that every later release can [`decode`](Self::decode).
    ///
    /// It takes about 250 bytes with a full track at the default settings.
    ///
    /// ```
    /// use active_ais::track::Vessel;
    ///
    /// let (vessel, mut bytes) = (Vessel::default(), Vec::new());
    /// vessel.encode(&mut bytes);
    /// assert_eq!(Vessel::decode(&bytes), Ok(vessel));
    /// ```
    pub fn encode(&self, out: &mut Vec<u8>) {
        let start = out.len();
        self.encode_version_1(out);
        let body_end = out.len();
        self.encode_extension(out);
        if out.len() > body_end {
            out[start] = VERSION;
        }
    }

    /// Appends what release 1 can read. [`Self::encode_extension`] writes the rest.
    pub(crate) fn encode_version_1(&self, out: &mut Vec<u8>) {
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
        append(VERSION_1, &stored, out);
    }

    /// Appends all that version 1 lacks, which for many vessels is no bytes at all.
    pub(crate) fn encode_extension(&self, out: &mut Vec<u8>) {
        let extension = ExtensionV2 { ship_type: self.ship_type };
        if extension != ExtensionV2::default() {
            append(VERSION, &extension, out);
        }
    }

    /// Reads what [`encode`](Self::encode) wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the bytes are something else, or are from a later release.
    pub fn decode(bytes: &[u8]) -> Result<Self, StateError> {
        let (version, rest) = split_version(bytes)?;
        let (body, extension) =
            postcard::take_from_bytes::<VesselV1>(rest).map_err(|_| StateError::Corrupt)?;
        if extension.is_empty() != (version == VERSION_1) {
            return Err(StateError::Corrupt);
        }
        let mut vessel = body.into_vessel().ok_or(StateError::Corrupt)?;
        vessel.decode_extension(extension)?;
        Ok(vessel)
    }

    /// Adds what [`Self::encode_extension`] wrote to a vessel that was read from version 1.
    pub(crate) fn decode_extension(&mut self, bytes: &[u8]) -> Result<(), StateError> {
        if bytes.is_empty() {
            return Ok(());
        }
        let (version, rest) = split_version(bytes)?;
        let (VERSION, Ok((extension, []))) = (version, postcard::take_from_bytes(rest)) else {
            return Err(StateError::Corrupt);
        };
        let ExtensionV2 { ship_type } = extension;
        self.ship_type = ship_type;
        Ok(())
    }
}

pub(super) fn append(version: u8, stored: &impl Serialize, out: &mut Vec<u8>) {
    out.push(version);
    *out = postcard::to_extend(stored, std::mem::take(out)).expect("a Vec takes any bytes");
}

pub(super) fn split_version(bytes: &[u8]) -> Result<(u8, &[u8]), StateError> {
    match bytes.split_first() {
        Some((&version @ VERSION_1..=VERSION, rest)) => Ok((version, rest)),
        Some((&version, _)) if version > VERSION => Err(StateError::TooNew(version)),
        _ => Err(StateError::Corrupt),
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
        // Release 1 moves the floor only when a track ends.
        let floor = track.iter().nth_back(1).map_or(0, |fix| fix.time.0).max(self.floor);
        let declared = match self.declared {
            Some(DeclaredV1::Text(text)) => Some(Declared::Text(text.to_owned())),
            Some(DeclaredV1::Position(place)) => {
                Some(Declared::Position(Position::from_microdegrees(place)?))
            }
            None => None,
        };
        Some(Vessel {
            last_time: Time(self.last_time),
            tracker: Tracker { voyage, floor: Time(floor) },
            track,
            name: self.name.map(str::to_owned),
            ship_type: None,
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
        let started = Time(self.started);
        let coarse = self.coarse;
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
                ship_type: Some(70),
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
    fn the_body_and_the_extension_read_back_apart() {
        let mut body = Vec::new();
        let mut extension = Vec::new();
        sample().encode_version_1(&mut body);
        sample().encode_extension(&mut extension);
        let mut vessel = Vessel::decode(&body).unwrap();
        assert_eq!((body[0], vessel.ship_type()), (1, None));

        let mut plain = Vec::new();
        vessel.encode(&mut plain);
        assert_eq!(plain, body, "a vessel with no extension stays at version 1");
        vessel.decode_extension(&extension).unwrap();
        assert_eq!(vessel, sample());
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
        assert_eq!(Vessel::decode(&[3, 0]), Err(StateError::TooNew(3)));
        assert_eq!(sample().decode_extension(&[3, 0]), Err(StateError::TooNew(3)));
    }
}
