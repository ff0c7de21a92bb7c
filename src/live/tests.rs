use super::*;
use crate::search::{EngineSettings, Memo, Outcome};
use crate::testing::{Built, Chart};
use crate::track::Vessel;

const MMSI: Mmsi = Mmsi(99);

/// An engine with one lane, and the state and result after each report of a vessel in that lane.
pub(crate) fn sail() -> (Engine, Vec<(LatestState, Vec<u8>)>) {
    let lane = |east: f64| (0..20).map(move |step| (east, f64::from(step) * 400.0));
    let voyage = |mmsi| Chart::EQUATOR.voyage(mmsi, 0, lane(f64::from(mmsi)));
    let history = Built::whole(&(1..9).flat_map(voyage).collect::<Vec<_>>());
    let engine = Engine::new(history.open(), &EngineSettings::default()).unwrap();
    let mut matcher = engine.matcher();
    let mut vessel = Vessel::default();
    let mut memo = Memo::default();
    let commit = |report| {
        let outcome = matcher.update(&mut vessel, &mut memo, &report).unwrap();
        let (Outcome::Answer(answer), mut json) = (outcome, Vec::new()) else {
            panic!("it is kept")
        };
        answer.write_json(&mut json);
        (LatestState::of(&vessel, &mut Vec::new()).unwrap(), json)
    };
    let commits = voyage(MMSI.0).into_iter().map(commit).collect();
    (engine, commits)
}

fn packed(json: &[u8]) -> LatestResult {
    ResultPacker::new().pack(json).unwrap()
}

fn mmsis(live: &Live) -> Vec<u32> {
    let mut mmsis = Vec::new();
    live.for_each(|vessel| mmsis.push(vessel.mmsi.0));
    mmsis.sort_unstable();
    mmsis
}

#[test]
fn the_committed_result_comes_back_byte_for_byte_whichever_topic_is_read_first() {
    let live = Live::new();
    let (engine, commits) = sail();
    let (state, json) = &commits[5];
    // Another release has written a field that this one does not know.
    let json = [&json[..json.len() - 1], br#","draught_m":4.50}"#].concat();
    live.set_result(MMSI, packed(&json));
    assert!(mmsis(&live).is_empty());
    live.set_state(MMSI, Some(state.clone()));
    let (_, result) = live.whole(MMSI, &engine).unwrap().unwrap();
    assert_eq!((result.json(), result.recomputed), (json, false));
}

#[test]
fn a_result_that_came_first_outlasts_the_older_records_of_the_state_topic() {
    let (engine, commits) = sail();
    let (state, json) = &commits[5];
    let start = Live::forget_states;
    let tombstone = |live: &Live| _ = live.set_state(MMSI, None);
    for forget in [start as fn(&Live), tombstone] {
        let live = Live::new();
        live.set_result(MMSI, packed(json));
        live.set_state(MMSI, Some(commits[0].0.clone()));
        forget(&live);
        assert!(mmsis(&live).is_empty());
        live.set_state(MMSI, Some(state.clone()));
        assert!(!live.whole(MMSI, &engine).unwrap().unwrap().1.recomputed);
    }
}

#[test]
fn a_missing_result_is_computed_again_and_gives_way_to_the_committed_one() {
    let live = Live::new();
    let (engine, commits) = sail();
    let result = || live.whole(MMSI, &engine).map(|it| it.unwrap().1).unwrap();
    live.set_result(MMSI, packed(&commits[4].1));
    live.set_state(MMSI, Some(commits[5].0.clone()));
    live.fill_in(&[Mmsi(7), MMSI], &engine).unwrap();
    assert_eq!(live.with(MMSI, |vessel| vessel.lacks_result()), Some(false));
    assert_eq!((result().json(), result().recomputed), (commits[5].1.clone(), true));

    live.set_result(MMSI, packed(&commits[6].1));
    assert_eq!(result().json(), commits[5].1, "the result must fit the track that is shown");
    live.set_state(MMSI, Some(commits[6].0.clone()));
    assert_eq!((result().json(), result().recomputed), (commits[6].1.clone(), false));
}

#[test]
fn what_is_no_result_is_refused() {
    let json = &sail().1[0].1;
    let array = br#"["2020-09-13T12:26:40Z",null,false,null]"#;
    for bytes in
        [&b""[..], &json[..json.len() - 1], &[json, &b"}"[..]].concat(), b"{}", b"\xff", array]
    {
        assert!(ResultPacker::new().pack(bytes).is_err(), "{}", bytes.escape_ascii());
    }
}

#[test]
fn a_vessel_leaves_with_its_tombstone_or_in_time_if_that_was_skipped() {
    let live = Live::new();
    let (_, commits) = sail();
    let (state, json) = &commits[0];
    (1..5).for_each(|mmsi| _ = live.set_state(Mmsi(mmsi), Some(state.clone())));
    live.set_result(Mmsi(9), packed(json));
    live.set_state(Mmsi(1), None);
    live.note_gap();
    live.set_state(Mmsi(2), Some(state.clone()));
    live.set_state(Mmsi(3), Some(commits[1].0.clone()));
    let sweep_after = |seconds| {
        live.set_clock(&mut [Time(state.last_time.0 + seconds)]);
        live.sweep(100);
        mmsis(&live)
    };
    assert_eq!(sweep_after(200), [2, 3, 4]);
    assert_eq!(sweep_after(201), [2, 3]);
    assert_eq!(live.entries.len(), 2);
}

#[test]
fn one_wrong_clock_among_others_does_not_set_the_time() {
    let live = Live::new();
    live.set_clock(&mut [100, u32::MAX, 110].map(Time));
    assert_eq!(live.clock(), Some(Time(110)));
}
