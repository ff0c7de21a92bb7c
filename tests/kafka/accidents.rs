//! Everyday accidents with topics, offsets and quotas.

use crate::traffic::{STEP_S, fixes};
use crate::trial::{PARTITIONS, Trial};

const LATEST: &str = "kafka.properties.auto.offset.reset=latest";

#[test]
fn starting_at_the_end_skips_the_past_once_and_nothing_later() {
    let trial = Trial::new();
    trial.deployment.create("raw", 2, &[]);
    trial.send_to(1, fixes(0..5, 0..10));
    trial.ready_worker(&[LATEST]).stop();

    let mut sent = trial.send_to(1, fixes(5..10, 0..10));
    trial.deployment.grow("raw", 3);
    sent.extend(trial.send_to(2, fixes(10..15, 0..10)));
    trial.judge(&sent, vec![trial.worker(&[LATEST])]);
}

#[test]
fn a_backlog_gets_through_a_quota() {
    let trial = Trial::new();
    trial.deployment.create("raw", PARTITIONS, &[]);
    trial.deployment.set_quota(100_000);
    // Sent in one transaction, as a thread bound by time alone would, these take half a minute.
    let sent = trial.send(fixes(0..200, 0..40));
    trial.judge(&sent, vec![trial.worker(&[])]);
}

#[test]
fn a_partition_added_to_the_raw_topic_is_read_and_the_fragments_topic_grows() {
    let trial = Trial::new();
    trial.deployment.create("raw", 2, &[]);
    let worker = trial.ready_worker(&[]);
    trial.deployment.grow("raw", 3);
    trial.judge(&trial.send_to(2, fixes(0..10, 0..10)), vec![worker]);
    assert_eq!(trial.deployment.partitions("fragments"), 3);
}

#[test]
fn retention_that_deletes_only_what_was_read_and_its_markers_is_no_loss() {
    let trial = Trial::new();
    let mut sent = trial.send_after_creating(fixes(0..10, 0..10));
    trial.judge(&sent, vec![trial.worker(&[])]);
    (0..PARTITIONS).for_each(|partition| trial.deployment.empty("reports", partition));

    let worker = trial.ready_worker(&[]);
    assert_eq!(worker.metric("active_offsets_skipped_total"), 0.0);
    sent.extend(trial.send(fixes(0..10, 10..20)));
    trial.judge(&sent, vec![worker]);
}

#[test]
fn a_log_that_ends_before_the_committed_offset_is_not_read_again() {
    let (trial, week) = (Trial::new(), 7 * 86_400 / STEP_S as u32);
    // The first vessels have been forgotten by the end, so reading again would repeat them.
    let voyages = (0..3).flat_map(|n| fixes(10 * n..10 * n + 10, n * week..n * week + 20));
    let mut sent = trial.send_after_creating(voyages);
    trial.judge(&sent, vec![trial.worker(&[])]);
    trial.deployment.move_offset("decode", "raw", sent.len() as i64 + 1);

    let mut worker = trial.ready_worker(&[]);
    assert_eq!(worker.metric("active_logs_truncated_total"), 1.0);
    sent.extend(trial.send(fixes(30..31, 3 * week..3 * week + 5)));
    worker.wait_for("active_messages_total", 5.0);
    assert_eq!(worker.metric("active_messages_total"), 5.0);
    trial.judge(&sent, vec![worker]);
}

#[test]
fn a_raw_topic_recreated_and_filled_past_the_old_offset_is_read_whole() {
    let trial = Trial::new();
    trial.deployment.create("raw", 1, &[]);
    // The worker must not lose its place in the group, or that alone would make it look again.
    let mut worker = trial.ready_worker(&[LATEST, "kafka.properties.session.timeout.ms=120000"]);
    let mut sent = trial.send(fixes(0..10, 0..10));
    worker.wait_for("active_results_total", 100.0);

    worker.signal("STOP");
    trial.deployment.delete("raw");
    sent.extend(trial.send_after_creating(fixes(0..10, 10..40)));
    worker.signal("CONT");
    worker.wait_for(r#"active_topics_made_anew_total{stage="decode"}"#, 1.0);
    trial.judge(&sent, vec![worker]);
}

#[test]
fn a_deleted_output_topic_is_made_again_and_a_deleted_raw_topic_is_waited_for() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(&[]);
    trial.deployment.delete("matches");
    worker.wait_for(r#"active_topics_made_anew_total{stage="search"}"#, 1.0);

    trial.deployment.delete("raw");
    let complaint = format!("{}: it has been deleted", trial.deployment.topic("raw"));
    worker.wait_until("it names the topic", |it| it.log().contains(&complaint));
    assert_eq!((worker.status("/healthz"), worker.status("/readyz")), (Some(200), Some(503)));
    trial.judge(&trial.send_after_creating(fixes(0..10, 0..10)), vec![worker]);
}

impl Trial {
    /// Sends to a new raw topic of one partition.
    fn send_after_creating(&self, lines: impl Iterator<Item = (u32, String)>) -> Vec<String> {
        self.deployment.create("raw", 1, &[]);
        self.send(lines)
    }
}
