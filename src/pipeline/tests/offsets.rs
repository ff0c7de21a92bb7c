//! Where reading starts, after everything that can happen to an input topic.

use super::rig::Rig;
use crate::kafka::memory::{INPUT, STATE};
use crate::kafka::{CommittedOffset, now_ms};
use crate::pipeline::StorageFormat;
use crate::pipeline::start::storage_format;

#[test]
fn starting_at_the_end_happens_once_even_in_a_quiet_partition() {
    let rig = Rig::new(2).starting_at_end();
    rig.write(INPUT, 0, "before", 0);
    rig.write(INPUT, 1, "before", 0);
    // The second thread must skip too, although the first has committed by then.
    [rig.serve(&[0]), rig.serve(&[1])].into_iter().for_each(|thread| thread.stop());
    rig.send(1, 3);
    rig.serve(&[0, 1]);
    rig.judge();
}

#[test]
fn a_partition_added_later_is_read_from_its_start_even_when_starting_at_the_end() {
    let rig = Rig::new(1).starting_at_end();
    rig.serve(&[0]).stop();
    [INPUT, STATE].into_iter().for_each(|topic| rig.broker.grow(topic, 2));
    rig.send(1, 3);
    let _other = rig.serve(&[0]);
    rig.serve(&[1]);
    rig.judge();
}

#[test]
fn a_partition_added_while_running_is_read_even_if_the_state_topic_cannot_grow() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    rig.broker.grow(INPUT, 2);
    rig.send(1, 3);
    rig.broker.assign(thread.member, &[1]);
    thread.run_for(2);
    rig.judge();
}

#[test]
fn a_topic_recreated_and_filled_past_the_old_offset_is_read_whole() {
    for (while_running, at_end) in [(true, true), (true, false), (false, true), (false, false)] {
        let rig = if at_end { Rig::new(1).starting_at_end() } else { Rig::new(1) };
        let mut thread = rig.serve(&[0]);
        rig.send(0, 3);
        thread.run_for(1);
        rig.broker.create(INPUT, 1);
        rig.send(0, 10);
        if while_running {
            // Kafka deletes a topic's offsets with it.
            rig.broker.cluster().offsets.clear();
            thread.run_for(2);
        } else {
            rig.broker.expel(thread.member);
            rig.serve(&[0]);
        }
        rig.judge();
        assert_eq!(rig.metrics().topics_recreated.get(), 1);
    }
}

#[test]
fn an_idle_thread_notices_that_a_topic_has_been_recreated() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    rig.broker.create(STATE, 1);
    thread.run_for(6);
    assert_eq!(rig.metrics().topics_recreated.get(), 1);
}

#[test]
fn a_log_that_has_lost_its_tail_is_not_read_again() {
    let rig = Rig::new(1);
    rig.send(0, 10);
    rig.serve(&[0]).stop();
    rig.broker.log(INPUT, 0).truncate(2);
    let mut thread = rig.serve(&[0]);
    rig.send(0, 1);
    thread.run_for(1);
    rig.judge();
    assert_eq!((rig.metrics().logs_truncated.get(), rig.metrics().topics_recreated.get()), (1, 0));
}

#[test]
fn retention_is_a_loss_only_when_it_deletes_records_that_were_not_read() {
    let rig = Rig::new(1);
    let mut thread = rig.serve(&[0]);
    rig.send(0, 2);
    thread.run_for(1);
    rig.broker.log(INPUT, 0).append_marker();
    thread.run_for(2);
    rig.broker.expel(thread.member);
    rig.broker.log(INPUT, 0).delete_all();
    rig.serve(&[0]).stop();
    assert_eq!(rig.metrics().offsets_skipped.get(), 0);

    (0..7).for_each(|_| rig.write(INPUT, 0, "unread", 0));
    rig.broker.log(INPUT, 0).delete_all();
    (0..2).for_each(|_| rig.serve(&[0]).stop());
    assert_eq!(rig.metrics().offsets_skipped.get(), 7);
    rig.judge();
}

#[test]
fn a_partition_with_no_offset_is_part_of_an_upgrade_that_another_shows() {
    let rig = Rig::new(2);
    let of_release_1 = CommittedOffset { offset: 0, metadata: String::new() };
    rig.broker.cluster().offsets.insert(0, of_release_1);
    rig.serve(&[1]).stop();
    let format = storage_format(&rig.broker.cluster().offsets[&1], now_ms());
    assert_eq!(format, StorageFormat::Release1);
}
