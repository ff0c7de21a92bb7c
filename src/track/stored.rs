//! A vessel as bytes: a version, then postcard. The types here are the format, so they never
//! change; a new version gets new ones.
//!
//! Version 1 is a body, version 2 adds an extension, and version 3 adds tagged sections. Whatever
//! a vessel must remember next goes into a section, and needs no new version.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::rule::{Rival, Voyage};
use super::{Fix, Sections, Tracker, Vessel};
use crate::report::Declared;
use crate::{Position, Time};

const VERSION: u8 = 3;
/// This is also the first byte of an extension and of a delta.
pub(super) const VERSION_2: u8 = 2;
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

/// A vessel or a delta in the three parts that Kafka stores apart, so that each release can read
/// those that it knows. An empty part is left out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Parts<T> {
    pub body: T,
    pub extension: T,
    pub sections: T,
}

impl Parts<Vec<u8>> {
    pub fn as_slices(&self) -> Parts<&[u8]> {
        Parts { body: &self.body, extension: &self.extension, sections: &self.sections }
    }

    pub(super) fn clear(&mut self) {
        [&mut self.body, &mut self.extension, &mut self.sections].into_iter().for_each(Vec::clear);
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
        encode(self, out);
    }

    /// Reads what [`encode`](Self::encode) wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the bytes are something else, or are from a later release.
    pub fn decode(bytes: &[u8]) -> Result<Self, StateError> {
        decode(Parts { body: bytes, ..Parts::default() })
    }

    pub(crate) fn decode_parts(parts: Parts<&[u8]>) -> Result<Self, StateError> {
        decode(parts)
    }
}

/// Appends a vessel's parts end to end, under the oldest version that can hold them.
fn encode(vessel: &Vessel, out: &mut Vec<u8>) {
    let start = out.len();
    encode_body(vessel, out);
    if !vessel.sections.is_empty() {
        out[start] = VERSION;
        append(VERSION_2, &ExtensionV2 { ship_type: vessel.ship_type }, out);
        out.extend(vessel.sections.bytes());
    } else if vessel.ship_type.is_some() {
        out[start] = VERSION_2;
        encode_extension(vessel, out);
    }
}

/// Appends what release 1 can read.
pub(super) fn encode_body(vessel: &Vessel, out: &mut Vec<u8>) {
    // Every field is named, so that a new one cannot be left out in silence.
    let Vessel {
        last_time,
        tracker,
        track,
        name,
        declared,
        declared_at,
        departures,
        ship_type: _,
        sections: _,
    } = vessel;
    let mut last = LastFix::default();
    let stored = VesselV1 {
        last_time: last_time.0,
        floor: tracker.floor.0,
        track: track.iter().map(|&fix| last.step_to(fix)).collect(),
        voyage: tracker.voyage.as_ref().map(|voyage| VoyageV1 {
            started: voyage.started.0,
            kept_heard_anchor: [voyage.kept, voyage.heard, voyage.anchor]
                .map(|fix| last.step_to(fix)),
            coarse: voyage.coarse,
            rival: voyage
                .rival
                .map(|rival| (last.step_to(rival.fix), rival.streak, rival.confirmed)),
        }),
        name: name.as_deref(),
        declared: declared.as_ref().map(|declared| match declared {
            Declared::Text(text) => DeclaredV1::Text(text),
            Declared::Position(position) => DeclaredV1::Position(position.microdegrees()),
        }),
        declared_at: declared_at.0,
        departures: departures.iter().map(|place| place.microdegrees()).collect(),
    };
    append(VERSION_1, &stored, out);
}

/// Appends what release 2 added, which for many vessels is no bytes at all.
pub(super) fn encode_extension(vessel: &Vessel, out: &mut Vec<u8>) {
    let extension = ExtensionV2 { ship_type: vessel.ship_type };
    if extension != ExtensionV2::default() {
        append(VERSION_2, &extension, out);
    }
}

/// Reads a whole vessel from its parts. The body may have the others at its end instead.
fn decode(parts: Parts<&[u8]>) -> Result<Vessel, StateError> {
    let (version, body, rest) = take::<VesselV1>(parts.body)?;
    let mut vessel = body.into_vessel().ok_or(StateError::Corrupt)?;
    let extension = if version == VERSION_1 { parts.extension } else { rest };
    let mut sections = if version == VERSION_1 { rest } else { &[] };
    if version > VERSION_1 || !extension.is_empty() {
        let (VERSION_2, ExtensionV2 { ship_type }, rest) = take(extension)? else {
            return Err(StateError::Corrupt);
        };
        vessel.ship_type = ship_type;
        sections = if sections.is_empty() { rest } else { sections };
    }
    if sections.is_empty() == (version == VERSION) {
        return Err(StateError::Corrupt);
    }
    let sections = if version == VERSION { sections } else { parts.sections };
    vessel.sections = Sections::from_bytes(sections).ok_or(StateError::Corrupt)?;
    Ok(vessel)
}

pub(super) fn append(version: u8, stored: &impl Serialize, out: &mut Vec<u8>) {
    out.push(version);
    *out = postcard::to_extend(stored, std::mem::take(out)).expect("a Vec takes any bytes");
}

/// Reads what [`append`] wrote, and returns its version, its value and the bytes after it.
pub(super) fn take<'a, T: Deserialize<'a>>(
    bytes: &'a [u8],
) -> Result<(u8, T, &'a [u8]), StateError> {
    match bytes.split_first() {
        Some((&version @ VERSION_1..=VERSION, rest)) => postcard::take_from_bytes(rest)
            .map(|(value, rest)| (version, value, rest))
            .map_err(|_| StateError::Corrupt),
        Some((&version, _)) if version > VERSION => Err(StateError::TooNew(version)),
        _ => Err(StateError::Corrupt),
    }
}

/// In a section, a fix is its seconds and microdegrees at a fixed width, which is shorter for them
/// than varints.
impl Serialize for Fix {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        LastFix::at(*self).0.map(i32::to_le_bytes).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Fix {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let step = <[[u8; 4]; 3]>::deserialize(deserializer)?.map(i32::from_le_bytes);
        LastFix::default().take(step).ok_or_else(|| serde::de::Error::custom("it is not on Earth"))
    }
}

/// In a section, a time is a number and not text.
pub(crate) mod seconds {
    use super::{Deserialize, Deserializer, Serializer, Time};

    pub fn serialize<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(time.0)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        u32::deserialize(deserializer).map(Time)
    }
}

/// The end of a voyage that may yet go on, as one build leaves it to the next.
pub(crate) struct Progress {
    /// Its latest kept points, oldest first.
    pub fixes: Vec<Fix>,
    /// The rule's memory after the last report, if the reports themselves were seen.
    pub tracker: Option<Tracker>,
}

impl Progress {
    /// A vessel's stored form holds both parts, and every later release reads it.
    pub fn encode(self) -> Vec<u8> {
        let tracker = self.tracker.unwrap_or_default();
        let mut bytes = Vec::new();
        encode(&Vessel { tracker, track: self.fixes, ..Vessel::default() }, &mut bytes);
        bytes
    }

    pub fn decode(body: &[u8]) -> Result<Self, StateError> {
        let Vessel { tracker, track, .. } = decode(Parts { body, ..Parts::default() })?;
        Ok(Self { fixes: track, tracker: tracker.voyage.is_some().then_some(tracker) })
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
            sections: Sections::default(),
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
        vessel.sections = Sections::from_bytes(&[200, 2, 7, 7]).unwrap();
        vessel
    }

    fn encoded() -> Vec<u8> {
        let mut bytes = Vec::new();
        sample().encode(&mut bytes);
        bytes
    }

    #[test]
    fn a_vessel_reads_back_whole_with_a_section_that_this_release_does_not_know() {
        assert_eq!(Vessel::decode(&encoded()), Ok(sample()));
    }

    #[test]
    fn the_parts_read_back_apart_and_a_release_may_lack_the_later_ones() {
        let mut parts = Parts::default();
        sample().encode_parts(&mut None, &mut parts);
        assert_eq!(decode(parts.as_slices()), Ok(sample()));
        let body = &parts.body;

        let vessel = Vessel::decode(body).unwrap();
        let mut plain = Vec::new();
        vessel.encode(&mut plain);
        assert_eq!((plain[0], vessel.ship_type(), &plain), (1, None, body));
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
        assert_eq!(Vessel::decode(&[4, 0]), Err(StateError::TooNew(4)));
    }
}
