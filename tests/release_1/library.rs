//! A program written against release 1 that uses each public item. Most of the test is that it
//! compiles: types are spelled out, and matches and literals are exhaustive where they could be.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{AddAssign, ControlFlow};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use active_ais::forecast::{Forecast, ForecastSettings, Method};
use active_ais::input::{
    self, DateOrder, Declared, Decoded, Decoder, Dropped, Fragments, FragmentsError, InputError,
    InputSettings, Reason, Record, Tally,
};
use active_ais::search::{
    Answer, Destination, DestinationSettings, Engine, EngineError, EngineSettings, Match, Matcher,
    Memo, Outcome, Resolution, SearchSettings, Visit, Work,
};
use active_ais::svti::{
    BuildError, BuildSummary, Builder, Damaged, Extent, IndexSettings, Info, Phase, Shape,
    Snapshot, SnapshotError, SnapshotId, Trajectory,
};
use active_ais::track::{DropReason, StateError, TrackSettings, Vessel};
use active_ais::{OutOfRange, Position, Report, Time};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Each type has these traits, and may be shared between threads.
macro_rules! implement {
    ($([$($bounds:tt)*] $($type:ty),+;)*) => {$(
        const _: () = {
            const fn check<T: Send + Sync + Unpin + $($bounds)*>() {}
            $(check::<$type>();)+
        };
    )*};
}

/// Each struct has these public fields, of these types.
macro_rules! fields {
    ($($struct:ty { $($field:ident: $type:ty),+ })*) => {$($(
        const _: fn(&mut $struct) -> &mut $type = |value| &mut value.$field;
    )+)*};
}

implement! {
    [Clone + Debug + Default + Serialize + DeserializeOwned + JsonSchema] InputSettings,
        TrackSettings, IndexSettings, SearchSettings, ForecastSettings, DestinationSettings;
    [Clone + Debug + Default + DeserializeOwned] EngineSettings;
    [Copy + Debug + Default + Ord + Hash + Serialize + DeserializeOwned] Position, Time;
    [Copy + Debug + Eq + Serialize + DeserializeOwned + JsonSchema] DateOrder;
    [Clone + Debug + PartialEq + Serialize + DeserializeOwned] Info, Shape, Extent, TrackSettings;
    [Clone + Debug + Ord + Hash + Serialize] Declared;
    [Clone + Debug + Default + PartialEq + Serialize] Report;
    [Copy + Debug + Ord + Hash] Reason, DropReason;
    [Copy + Debug + Default + Eq + Hash] SnapshotId;
    [Copy + Debug + Default + Eq] Resolution, Work;
    [Copy + Debug + Eq] Method, Damaged, FragmentsError;
    [Copy + Debug + PartialEq] Forecast, Match, Visit, Phase, Extent;
    [Copy + Debug + Default] Record<'_>;
    [Copy + Debug] Outcome<'_>;
    [Copy] Trajectory<'_>;
    [Clone + Debug + Default + Eq + Display] Tally, BuildSummary;
    [Clone + Debug + Default + PartialEq] Vessel;
    [Clone + Debug + Default] Answer, Memo, Fragments;
    [Clone + Debug + PartialEq] Decoded, Destination;
    [Clone + Debug] Decoder;
    [Clone + Debug + Eq] Dropped;
    [Clone] Engine;
    [Debug] Snapshot;
    [Sized] Builder, Matcher;
    [Display] Time, Reason, SnapshotId;
    [AddAssign] Work;
    [Into<geo::Point>] Position;
    [Error + 'static] OutOfRange, InputError, FragmentsError, StateError, BuildError, Damaged,
        SnapshotError, EngineError;
    [Eq] StateError;
    [From<OutOfRange>] BuildError, EngineError;
    [From<Result<Report, Reason>>] Decoded;
}

fields! {
    Report { mmsi: u32, time: Option<Time>, position: Option<Position>, coarse: bool,
        speed_kn: Option<f32>, course_deg: Option<f32>, name: Option<String>,
        destination: Option<Declared> }
    InputSettings { time_zone: String, date_order: DateOrder, code_page: String, max_ahead_s: u32,
        mmsi_column: String, time_column: String, lat_column: String, lon_column: String,
        name_column: String, destination_column: String }
    Tally { files: u64, records: u64, reports: u64, untimed: u64, recoded: u64,
        dropped: BTreeMap<Reason, Dropped>, passed_over: Vec<String> }
    Dropped { count: u64, first: String }
    TrackSettings { min_interval_s: u32, min_step_m: f64, max_speed_kn: f64, max_gap_s: u32,
        max_stop_s: u32, stop_radius_m: f64, restart_after_reports: u8 }
    IndexSettings { min_segment_points: u16, max_segment_points: u16, max_trajectory_points: u16,
        min_voyage_extent_m: f64, point_tree: bool, sort_memory_mb: u32 }
    BuildSummary { reports: u64, points: u64, dropped: BTreeMap<&'static str, u64> }
    Info { vessels: u64, trajectories: u32, segments: u64, points: u64, destinations: u64,
        first_time: Time, last_time: Time, extent: Extent, track: TrackSettings, index: Shape }
    Shape { min_segment_points: u16, max_segment_points: u16, max_trajectory_points: u16,
        min_voyage_extent_m: f64, point_tree: bool }
    ForecastSettings { enabled: bool, horizons_min: Vec<u16> }
    Forecast { minutes: u16, position: Position, radius_m: f32 }
    EngineSettings { search: SearchSettings, forecast: ForecastSettings,
        destination: DestinationSettings }
    SearchSettings { k: u32, candidate_rate: u32, theta: f64, alpha: f64, max_course_diff_deg: f64,
        window: u16, max_range_m: f64, granularity: u16, segment_pruning: bool,
        k_bound_pruning: bool, incremental: bool, vectorize: bool, expiry_s: u32 }
    DestinationSettings { history: bool, gazetteer: bool, ports_csv: Option<PathBuf>,
        max_beyond_history_m: f64 }
    Destination { position: Position, text: Option<Arc<str>> }
    Answer { mmsi: u32, time: Time, position: Position, track_points: usize, snapshot: SnapshotId,
        destination: Option<Destination>, resolution: Resolution, matches: Vec<Match>,
        forecast: Vec<Forecast>, forecast_method: Option<Method>, off_route_m: Option<f32>,
        against_traffic: bool, work: Work }
    Match { trajectory: u32, mmsi: u32, distance_m: f64, htd_m: f32, ttd_m: Option<f32>,
        pivot: Visit, end: Visit }
    Visit { index: u32, time: Time }
    Work { candidates: u64, course_filtered: u64, segments_pruned: u64, k_bound_pruned: u64,
        resumed: u64, points_skipped: u64 }
}

const _: fn(f64, f64) -> Option<Position> = Position::new;
const _: [fn(Position) -> f64; 2] = [Position::lat, Position::lon];
const _: fn(Position, Position) -> f64 = Position::distance_m;
const _: fn(i64) -> Option<Time> = Time::from_unix;
const _: fn(Time) -> i64 = Time::unix;
const _: fn(Time, Time) -> i64 = Time::seconds_since;
const _: fn(u32, Time, Position) -> input::Report = Report::fix;
const _: [fn(&Report, &mut Vec<u8>); 2] = [Report::write_json, input::write_nmea];
const _: fn(&[PathBuf]) -> Option<u64> = input::total_bytes;
const _: fn(&InputSettings) -> Result<Decoder, InputError> = Decoder::new;
const _: fn(&Fragments, &mut Vec<u8>) = Fragments::encode;
const _: fn(&[u8]) -> Result<Fragments, FragmentsError> = Fragments::decode;
const _: fn(&Fragments) -> bool = Fragments::is_empty;
const _: fn(&mut Fragments) -> bool = Fragments::take_changed;
const _: [fn(Reason) -> &'static str; 2] = [Reason::label, Reason::explanation];
const _: fn(Reason) -> bool = Reason::is_rejection;
const _: fn(&Tally, Reason) -> u64 = Tally::count;
const _: fn(&Tally) -> u64 = Tally::rejected;
const _: fn(&Vessel) -> Time = Vessel::last_time;
const _: fn(&Vessel) -> Option<&str> = Vessel::name;
const _: fn(&Vessel, &mut Vec<u8>) = Vessel::encode;
const _: fn(&[u8]) -> Result<Vessel, StateError> = Vessel::decode;
const _: fn(&mut Builder, &Report) -> Result<(), BuildError> = Builder::add;
const _: fn(PathBuf) -> Result<Snapshot, SnapshotError> = Snapshot::open;
const _: fn(&Snapshot) -> Result<(), SnapshotError> = Snapshot::verify;
const _: fn(&Snapshot, Damaged) -> SnapshotError = Snapshot::blame;
const _: fn(&Snapshot) -> SnapshotId = Snapshot::id;
const _: fn(&Snapshot) -> u32 = Snapshot::format_version;
const _: fn(&Snapshot) -> u64 = Snapshot::bytes;
const _: fn(&Snapshot) -> &Info = Snapshot::info;
const _: fn(&Snapshot, u32) -> Result<Option<Trajectory<'_>>, Damaged> = Snapshot::trajectory;
const _: fn(&Snapshot, Position, f64) -> Result<Vec<u32>, Damaged> = Snapshot::trajectories_near;
const _: fn(Snapshot, &EngineSettings) -> Result<Engine, EngineError> = Engine::new;
const _: fn(&Engine, Snapshot) -> Result<Engine, EngineError> = Engine::with_snapshot;
const _: fn(&Engine) -> &Snapshot = Engine::snapshot;
const _: fn(&Engine) -> &EngineSettings = Engine::settings;
const _: fn(&Engine) -> u32 = Engine::expiry_s;
const _: fn(&Engine) -> Matcher = Engine::matcher;
const _: fn(&Matcher) -> &Engine = Matcher::engine;
const _: fn(&Answer, &mut Vec<u8>) = Answer::write_json;
const _: fn(&Visit) -> Position = Visit::position;

// Programs could build these variants, so none may gain a field.
const _: fn(&'static str, String, &'static str) -> InputError =
    |key, value, expected| InputError::Setting { key, value, expected };
const _: fn(String, std::io::Error) -> InputError = |file, source| InputError::Io { file, source };
const _: fn(String, String) -> InputError = |file, detail| InputError::Damaged { file, detail };
const _: fn(String, u64, String) -> InputError =
    |file, line, excerpt| InputError::AmbiguousDate { file, line, excerpt };
const _: fn(String, String) -> InputError = |file, why| InputError::NoReports { file, why };
const _: (fn(u8) -> FragmentsError, FragmentsError) =
    (FragmentsError::TooNew, FragmentsError::Corrupt);
const _: (fn(u8) -> StateError, StateError) = (StateError::TooNew, StateError::Corrupt);
const _: fn(PathBuf, std::io::Error) -> BuildError = |path, cause| BuildError::Io { path, cause };
const _: fn(OutOfRange) -> BuildError = BuildError::Setting;
const _: fn(Box<BuildSummary>) -> BuildError = BuildError::NoVoyages;
const _: fn(OutOfRange) -> EngineError = EngineError::Setting;
const _: fn(String) -> EngineError = EngineError::Ports;
const _: fn(String, String, String) -> EngineError =
    |key, wanted, built| EngineError::TrackDiffers { key, wanted, built };
const _: (fn(f64) -> Phase, [Phase; 2]) = (Phase::Voyages, [Phase::Trees, Phase::Sync]);
const _: fn([f64; 4]) -> Extent = |[south, west, north, east]| Extent { south, west, north, east };
const _: fn(DateOrder) = |(DateOrder::Auto | DateOrder::DayFirst | DateOrder::MonthFirst)| {};
const _: fn(Declared) -> Result<String, Position> = |declared| match declared {
    Declared::Text(text) => Ok(text),
    Declared::Position(position) => Err(position),
};

/// Each variant is in the list, and has its label.
macro_rules! assert_labels {
    ($all:expr, $enum:ident { $($variant:ident: $label:literal),+ }) => {$(
        assert!($all.contains(&$enum::$variant));
        assert_eq!($enum::$variant.label(), $label);
    )+};
}

#[test]
fn every_variant_keeps_its_label() {
    let reasons: Vec<Reason> = Reason::ALL.into_iter().collect();
    assert_labels! { reasons, Reason { Comment: "comment", OtherSentence: "other_sentence",
        OtherType: "other_type", NotAVessel: "not_a_vessel", NoPosition: "no_position",
        FragmentHeld: "fragment_held", FragmentLost: "fragment_lost", Unrecognised: "unrecognised",
        TooLarge: "too_large", BadChecksum: "bad_checksum", BadSentence: "bad_sentence",
        ShortPayload: "short_payload", BadJson: "bad_json", BadRow: "bad_row", BadMmsi: "bad_mmsi",
        BadTime: "bad_time", AmbiguousDate: "ambiguous_date", BadPosition: "bad_position",
        FutureTime: "future_time" }
    }
    let drops: &'static [DropReason] = DropReason::ALL;
    assert_labels! { drops, DropReason { NoTime: "no_time", Duplicate: "duplicate", Late: "late",
        TooSoon: "too_soon", TooNear: "too_near", Stopped: "stopped", Unreachable: "unreachable",
        Coarse: "coarse" }
    }
    let resolutions: &'static [Resolution] = Resolution::ALL;
    assert_labels! { resolutions, Resolution { Message: "message", History: "history",
        Gazetteer: "gazetteer", Undeclared: "undeclared", Unknown: "unknown", Stale: "stale", Far: "far" }
    }
    let methods = [Method::Matches, Method::DeadReckoning];
    assert_eq!(methods.map(Method::label), ["matches", "dead_reckoning"]);
}

#[test]
fn a_program_reads_builds_decodes_and_searches() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (path, settings) = (folder.path().join("day.svti"), InputSettings::default());
    let mut builder = Builder::new(&path, &TrackSettings::default(), &IndexSettings::default())?;
    let files = [PathBuf::from(crate::LIVE)];
    let tally: Tally = input::read(&files, &settings, &AtomicU64::new(0), |report: Report| {
        builder.add(&report).unwrap();
        ControlFlow::Continue(())
    })?;
    let summary: BuildSummary = builder.finish(|_: Phase| {})?;
    assert_eq!((tally.reports, summary.reports), (9091, 9091));

    let engine = Engine::new(Snapshot::open(&path)?, &EngineSettings::default())?;
    let trajectory = engine.snapshot().trajectory(0)?.unwrap();
    let (mmsi, mut points): (u32, _) = (trajectory.mmsi(), trajectory.points());
    assert!(points.len() > 1);
    let (time, position): (Time, Position) = points.next_back().unwrap();

    let mut nmea = Vec::new();
    input::write_nmea(&Report::fix(219_000_001, time, position), &mut nmea);
    let record = Record { value: nmea.as_slice(), key: Some(b"station"), received: Some(time) };
    let mut reports = Vec::<Result<Report, Reason>>::new();
    Decoder::new(&settings)?.decode(record, &mut Fragments::default(), |decoded| match decoded {
        Decoded::Report(report) => reports.push(Ok(report)),
        Decoded::Skipped(reason) | Decoded::Rejected(reason) => reports.push(Err(reason)),
    });

    let (mut matcher, mut vessel, mut memo) =
        (engine.matcher(), Vessel::default(), Memo::default());
    let outcome: Result<Outcome<'_>, Damaged> =
        matcher.update(&mut vessel, &mut memo, &reports.remove(0).unwrap());
    let answer: Result<&Answer, Option<DropReason>> = match outcome? {
        Outcome::Answer(answer) => Ok(answer),
        Outcome::Noted => Err(None),
        Outcome::Dropped(reason) => Err(Some(reason)),
    };
    let answer = answer.unwrap();
    assert_eq!((answer.matches[0].trajectory, answer.matches[0].mmsi), (0, mmsi));
    let pruned: BTreeMap<&'static str, u64> = answer.work.pruned().collect();
    let strategies = ["course", "segment", "k_bound", "incremental", "granularity"];
    assert!(strategies.iter().all(|strategy| pruned.contains_key(strategy)));
    Ok(())
}
