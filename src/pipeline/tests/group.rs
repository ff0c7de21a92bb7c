//! Partitions that pass from one thread to another.

use super::rig::Rig;
use crate::kafka::memory::{Fault, STATE};
use crate::kafka::{Connection, ProducerRecord};
use crate::pipeline::Readiness;

#[test]
fn work_in_hand_is_committed_before_a_partition_is_given_up() {
    let rig = Rig::new(2);
    let mut first = rig.serve(&[0, 1]);
    rig.send(1, 200);
    first.step();
    assert!(rig.output().is_empty());
    rig.broker.revoke(first.member, &[1]);
    first.run_until(|rig| rig.broker.is_free(1));
    assert_eq!(rig.output().len(), 128);

    first.run_for(1);
    assert_eq!(rig.output().len(), 128);
    rig.serve(&[1]);
    rig.judge();
}

#[test]
fn an_expelled_thread_commits_nothing_and_does_not_take_its_partitions_back() {
    let rig = Rig::new(1);
    rig.send(0, 2);
    let mut sleeper = rig.serve(&[0]);
    rig.broker.expel(sleeper.member);
    rig.send(0, 2);
    let mut heir = rig.serve(&[0]);
    for _ in 0..2 {
        rig.send(0, 2);
        sleeper.run_for(3);
        heir.run_for(1);
    }
    assert!(rig.broker.is_member(sleeper.member));
    rig.judge();
}

#[test]
fn a_successor_waits_for_the_commit_that_the_last_owner_had_under_way() {
    let rig = Rig::new(1);
    let mut first = rig.serve(&[0]);
    rig.broker.cluster().faults.push_back(Fault::Delayed);
    rig.send(0, 4);
    first.run_until(|rig| rig.metrics().aborts.get() == 1);
    rig.broker.expel(first.member);

    rig.send(0, 4);
    let mut second = rig.serve(&[0]);
    assert_eq!((second.readiness(), rig.output().len()), (Readiness::Preparing, 0));
    rig.broker.settle();
    second.run_for(1);
    rig.judge();
}

#[test]
fn a_restore_reads_past_an_open_transaction_while_other_partitions_flow() {
    let rig = Rig::new(2);
    let mut first = rig.serve(&[1]);
    // A dead thread's record hides those after it until the broker aborts its transaction.
    let mut dead = rig.broker.connect();
    dead.send(ProducerRecord { partition: Some(1), ..ProducerRecord::new(STATE, b"count", b"99") })
        .unwrap();
    rig.send(1, 3);
    first.run_for(1);
    first.stop();

    let mut second = rig.serve(&[0]);
    rig.broker.assign(second.member, &[1]);
    rig.send(0, 3);
    rig.send(1, 3);
    second.run_for(5);
    assert_eq!((second.readiness(), rig.output().len()), (Readiness::Preparing, 6));
    assert_eq!(rig.metrics().restore_remaining.get(), 3);
    dead.close();
    second.run_for(1);
    rig.judge();
}

#[test]
fn a_partition_revoked_in_the_middle_of_a_restore_leaves_the_rest_to_be_restored() {
    let rig = Rig::new(2);
    rig.send(0, 2);
    rig.send(1, 2);
    rig.serve(&[0, 1]).stop();
    rig.broker.log(STATE, 1).stalled = true;
    let mut thread = rig.serve(&[0, 1]);
    rig.broker.revoke(thread.member, &[1]);
    rig.send(0, 2);
    thread.run_for(1);
    assert_eq!((thread.readiness(), rig.metrics().partitions.get()), (Readiness::Ready, 1));
    rig.judge();
}

#[test]
fn any_mix_of_failures_and_rebalances_loses_and_repeats_nothing() {
    const PARTITIONS: i32 = 4;
    let faults = [Fault::Refused, Fault::AnswerLost, Fault::Delayed, Fault::StaleGeneration];
    let seeds = std::env::var("FUZZ_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
    for seed in 0..seeds {
        let rig = Rig::new(PARTITIONS as usize);
        let mut random = fastrand::Rng::with_seed(seed);
        let broker = &rig.broker;
        let mut threads = [(); 3].map(|()| rig.join(&[]));
        for _ in 0..2000 {
            let thread = &mut threads[random.usize(..3)];
            let partition = random.i32(0..PARTITIONS);
            match random.u32(..200) {
                0 => broker.expel(thread.member),
                1 => broker.cluster().faults.extend(random.choice(faults)),
                2..5 => broker.settle(),
                5..8 => broker.revoke(thread.member, &[partition]),
                8..20 => rig.send(partition, random.usize(1..200)),
                20..50 if broker.is_free(partition) && broker.is_member(thread.member) => {
                    broker.assign(thread.member, &[partition]);
                }
                _ => thread.step(),
            }
        }
        broker.cluster().faults.clear();
        threads.into_iter().for_each(|thread| thread.stop());
        broker.settle();
        rig.join(&[0, 1, 2, 3]).run_for(10);
        rig.judge();
        assert!(rig.metrics().aborts.get() > 0, "seed {seed} tried nothing");
    }
}
