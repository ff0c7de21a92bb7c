//! Clusters that cannot keep the guarantee are refused, with the cause and the cure.

use crate::rig::Broker;
use crate::trial::Trial;

#[test]
fn a_state_topic_must_be_partitioned_like_the_reports() {
    let trial = Trial::new();
    trial.deployment.create("reports", 3, &[]);
    trial.deployment.create("state", 2, &[("cleanup.policy", "compact")]);
    let cause = format!(".state has 2 partitions and {} has 3", trial.deployment.topic("reports"));
    trial.worker(&[]).fails_with(&[&cause, "delete"]);
}

#[test]
fn a_state_topic_must_be_compacted() {
    let trial = Trial::new();
    trial.deployment.create("state", 4, &[("cleanup.policy", "delete")]);
    trial.worker(&[]).fails_with(&[".state has cleanup.policy=delete", "cleanup.policy=compact"]);
}

#[test]
fn more_replicas_than_brokers_are_refused() {
    let trial = Trial::new();
    trial.worker(&["topics.replication_factor=16"]).fails_with(&["topics.replication_factor"]);
}

#[test]
fn a_lone_broker_that_wants_three_replicas_of_its_transaction_log_is_refused() {
    let broker = Broker::start(|_, _| "transaction.state.log.replication.factor=3".into(), &[]);
    let trial = Trial::on(broker.address());
    trial.worker(&[]).fails_with(&["transaction.state.log.replication.factor is 3", "to 1"]);
}
