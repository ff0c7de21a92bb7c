//! Commits that fail, cross a rebalance, or are slow.

use super::rig::{Rig, SLOW};
use crate::kafka::memory::{Fault, INPUT, STATE};
use crate::pipeline::{Error, Readiness};

#[test]
fn a_successor_goes_on_from_the_state_and_offsets_of_the_last_commit() {
    let rig = Rig::new(2);
    for _ in 0..3 {
        rig.send(0, 300);
        rig.send(1, 5);
        rig.serve(&[0, 1]).stop();
    }
    rig.judge();
    assert_eq!((rig.metrics().records.get(), rig.metrics().aborts.get()), (915, 0));
}

#[test]
fn a_commit_that_fails_in_any_way_loses_and_repeats_nothing() {
    for fault in [Fault::Refused, Fault::AnswerLost, Fault::Delayed] {
        let rig = Rig::new(1);
        rig.send(0, 3);
        let mut thread = rig.serve(&[0]);
        rig.broker.cluster().faults.push_back(fault);
        for _ in 0..2 {
            rig.send(0, 3);
            thread.run_for(2);
        }
        rig.judge();
        assert_eq!(rig.metrics().aborts.get(), 1, "{fault:?}");
        assert_eq!(rig.metrics().rebalances.get(), 1, "it must keep its place in the group");
    }
}

#[test]
fn a_commit_that_crosses_a_rebalance_is_written_again_with_no_starting_over() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    rig.broker.cluster().faults.extend([Fault::StaleGeneration; 2]);
    rig.send(0, 5);
    thread.run_for(1);
    rig.judge();
    assert_eq!((rig.metrics().commit_retries.get(), rig.metrics().aborts.get()), (2, 0));
}

#[test]
fn a_backlog_gets_through_a_quota_that_no_full_transaction_would() {
    let rig = Rig::new(1);
    let large = "x".repeat(2000);
    (0..400).for_each(|_| rig.send_text(0, &large, 0));
    rig.broker.cluster().quota_bytes_per_s = Some(10_000);
    rig.join(&[0]).run_for(120);
    rig.judge();
    assert_eq!(rig.metrics().aborts.get(), 1);
}

#[test]
fn the_clock_is_looked_at_between_slow_records() {
    let rig = Rig::new(1);
    (0..20).for_each(|_| rig.send_text(0, SLOW, 0));
    rig.join(&[0]).run_until(|rig| !rig.output().is_empty());
    assert_eq!(rig.output().len(), 1);
}

#[test]
fn a_thread_that_commits_none_of_its_input_is_not_ready_and_in_time_leaves() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    thread.run_for(60);
    assert_eq!(thread.readiness(), Readiness::Ready, "idle is not stalled");

    rig.broker.cluster().faults.extend([Fault::Refused; 1000]);
    rig.send(0, 1);
    thread.run_for(20);
    for _ in 0..300 {
        thread.step();
        assert_eq!(thread.readiness(), Readiness::Stalled);
    }
    assert_eq!(rig.metrics().stalled_threads.get(), 1);
    thread.run_until(|rig| rig.broker.is_free(0));

    rig.broker.cluster().faults.clear();
    thread.run_for(3);
    rig.broker.assign(thread.member, &[0]);
    thread.run_for(1);
    assert_eq!((thread.readiness(), rig.metrics().stalled_threads.get()), (Readiness::Ready, 0));
    rig.judge();
}

#[test]
fn input_that_cannot_be_fetched_is_a_stall_too() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    rig.broker.log(INPUT, 0).stalled = true;
    thread.run_for(20);
    assert_eq!(thread.readiness(), Readiness::Stalled);
}

#[test]
fn corrupt_state_is_counted_and_state_from_a_later_release_is_fatal() {
    let rig = Rig::new(1);
    rig.write(STATE, 0, "no number", 0);
    rig.send(0, 2);
    rig.serve(&[0]).stop();
    rig.judge();
    assert_eq!(rig.metrics().corrupt_state.get(), 1);

    rig.write(STATE, 0, "from the future", 0);
    let mut thread = rig.join(&[0]);
    let error = (0..100).find_map(|_| thread.runner.step().err());
    assert!(matches!(error, Some(Error::TooNew { partition: 0, offset: 3, .. })), "{error:?}");
}
