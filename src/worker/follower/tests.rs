use std::thread;

use super::*;
use crate::kafka::{EmbeddedBroker, Producer, ProducerRecord};
use crate::search::{Answer, Engine, EngineSettings};
use crate::testing::{Built, Chart, wait_until};

/// Runs a test with a follower of a matches topic that holds this record so many times.
fn with_follower(limits: FollowerLimits, value: &[u8], times: usize, test: impl FnOnce(&Follower)) {
    let topics = TopicSettings { partitions: 1, ..TopicSettings::default() };
    let broker = EmbeddedBroker::start(&topics).unwrap();
    let clients = Clients::new(&broker.settings()).unwrap();
    let producer = Producer::new(&clients).unwrap();
    for _ in 0..times {
        producer.send(ProducerRecord::new(&topics.matches, b"7", value)).unwrap();
    }
    producer.flush().unwrap();
    let history = Built::whole(&Chart::EQUATOR.voyage(1, 0, [(0.0, 0.0), (0.0, 500.0)]));
    test(&Follower {
        clients,
        topics: &topics,
        live: &Live::new(),
        engine: &SharedEngine::new(
            Engine::new(history.open(), &EngineSettings::default()).unwrap(),
        ),
        metrics: &Metrics::new(),
        stopping: &AtomicBool::new(false),
        limits,
    });
}

fn counted(follower: &Follower, outcome: &str) -> u64 {
    follower.metrics.live_records.with_label_values(&[outcome]).get()
}

/// The stored state of a vessel that was heard once, at this minute of the chart's time.
fn state_at(follower: &Follower, minute: u32) -> Vec<u8> {
    let (mut vessel, mut state) = (crate::track::Vessel::default(), Vec::new());
    let report = &Chart::EQUATOR.voyage(1, minute, [(0.0, 0.0)])[0];
    let mut matcher = follower.engine.current().matcher();
    matcher.update(&mut vessel, &mut Default::default(), report).unwrap();
    vessel.encode(&mut state);
    state
}

fn send_state(follower: &Follower, producer: &Producer, mmsi: u32, state: &[u8]) {
    let key = mmsi.to_string();
    producer.send(ProducerRecord::new(&follower.topics.state, key.as_bytes(), state)).unwrap();
}

#[test]
fn a_reader_of_results_that_falls_behind_says_so_then_skips_to_the_end_and_counts_what_it_missed() {
    const RECORDS: usize = 50_000;
    with_follower(
        FollowerLimits { max_lag: 1000, ..Default::default() },
        b"{}",
        RECORDS,
        |follower| {
            let mut tail = follower.open(Topic::Matches).unwrap();
            let mut read = 0;
            tail.seek(&[0]).unwrap();
            wait_until(|| {
                read += usize::from(tail.next(ROUND).unwrap().is_some());
                tail.lag() > 1000
            });
            follower.live.set_status(Topic::Matches, TopicStatus::Following);
            follower.note_status(Topic::Matches, &tail, &[1]);
            assert_eq!(follower.live.status(Topic::Matches), TopicStatus::CatchingUp);
            follower.skip_ahead(&mut tail).unwrap();
            assert_eq!(counted(follower, "skipped"), (RECORDS - read) as u64);
            wait_until(|| {
                assert!(tail.next(ROUND).unwrap().is_none());
                tail.is_at_end()
            });
        },
    );
}

#[test]
fn a_topic_is_read_only_once_somebody_asks() {
    let mut json = Vec::new();
    Answer::default().write_json(&mut json);
    with_follower(FollowerLimits::default(), &json, 1, |it| {
        let topics = [Topic::State, Topic::Matches, Topic::Events];
        let has_read = || topics.map(|topic| it.live.status(topic) == TopicStatus::Following);
        let mut seen = Vec::new();
        thread::scope(|scope| {
            for topic in topics {
                scope.spawn(move || it.run(topic));
            }
            thread::sleep(Duration::from_secs(2));
            seen.push(has_read());
            it.live.ask_for(Topic::State);
            wait_until(|| has_read()[0] && has_read()[2]);
            seen.push(has_read());
            it.live.ask_for(Topic::Matches);
            wait_until(|| counted(it, "read") == 1);
            it.stopping.store(true, Relaxed);
        });
        assert_eq!(seen, [[false; 3], [true, false, true]]);
        assert!(!it.live.wants(Topic::Matches, Duration::ZERO), "results are wanted for a while");
    });
}

#[test]
fn a_reader_of_states_that_falls_behind_misses_no_vessel() {
    const VESSELS: u32 = 40_000;
    with_follower(FollowerLimits { max_lag: 10, ..Default::default() }, b"", 0, |it| {
        let state = state_at(it, 0);
        let producer = Producer::new(&it.clients).unwrap();
        let send = |mmsi| send_state(it, &producer, mmsi, &state);
        send(1);
        it.live.ask_for(Topic::State);
        thread::scope(|scope| {
            scope.spawn(|| it.run(Topic::State));
            wait_until(|| it.live.status(Topic::State) == TopicStatus::Following);
            wait_until(|| it.live.with(Mmsi(1), |_| ()).is_some());
            // The reader waits for this lock, while the rest of the fleet piles up behind it.
            it.live.with(Mmsi(1), |_| {
                (1..=VESSELS).for_each(send);
                thread::sleep(Duration::from_secs(3));
            });
            wait_until(|| counted(it, "read") + counted(it, "skipped") > VESSELS.into());
            it.stopping.store(true, Relaxed);
        });
        assert_eq!(
            (1..=VESSELS).filter(|&mmsi| it.live.with(Mmsi(mmsi), |_| ()).is_none()).count(),
            0
        );
    });
}

#[test]
fn a_topic_that_was_empty_is_still_followed_when_records_come() {
    with_follower(FollowerLimits::default(), b"", 0, |it| {
        let (mut tail, ends) = it.open_near_end(Topic::State).unwrap();
        assert!(!it.note_status(Topic::State, &tail, &ends), "the brokers have yet to answer");
        let producer = Producer::new(&it.clients).unwrap();
        send_state(it, &producer, 1, b"");
        wait_until(|| tail.next(ROUND).unwrap().is_some());
        assert!(it.note_status(Topic::State, &tail, &ends));
    });
}

#[test]
fn a_vessel_with_a_wrong_clock_does_not_set_the_time_by_being_heard_alone() {
    const NOON: u32 = 720;
    with_follower(FollowerLimits::default(), b"", 0, |it| {
        let producer = Producer::new(&it.clients).unwrap();
        send_state(it, &producer, 9, &state_at(it, 0));
        producer.flush().unwrap();
        it.live.ask_for(Topic::State);
        let clocks = thread::scope(|scope| {
            scope.spawn(|| it.run(Topic::State));
            wait_until(|| it.live.status(Topic::State) == TopicStatus::Following);
            let heard = [(1, NOON), (2, NOON), (3, NOON), (4, NOON + 10), (5, NOON - 180)];
            let clocks = heard.map(|(mmsi, minute)| {
                // Once its copy has been read, the round that brought it has set the clock.
                for _ in 0..2 {
                    let before = counted(it, "read");
                    send_state(it, &producer, mmsi, &state_at(it, minute));
                    wait_until(|| counted(it, "read") > before);
                }
                it.live.clock()
            });
            it.stopping.store(true, Relaxed);
            clocks
        });
        assert_eq!(clocks, [it.live.with(Mmsi(1), |vessel| vessel.state.heard.0); 5]);
    });
}
