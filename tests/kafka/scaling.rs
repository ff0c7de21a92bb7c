//! More workers, more threads, and stages apart.

use crate::rig::{Process, wait_until};
use crate::traffic;
use crate::trial::{CLASSIC, KIP_848, PARTITIONS, Trial, see_progress};

/// Waits until each worker has a part of both stages, and all of them are making results.
fn see_sharing(workers: &mut [Process]) {
    wait_until("the partitions are shared", || {
        ["decode", "search"].iter().all(|stage| {
            let series = format!(r#"active_partitions{{stage="{stage}"}}"#);
            let shares: Vec<_> = workers.iter().map(|worker| worker.metric(&series)).collect();
            shares.iter().sum::<f64>() == f64::from(PARTITIONS) && !shares.contains(&0.0)
        })
    });
    workers.iter_mut().for_each(see_progress);
}

fn scales_out_and_back(protocol: &[&str]) {
    let trial = Trial::new();
    let load = trial.load();
    let mut workers = Vec::new();
    for _ in 0..3 {
        workers.push(trial.worker(protocol));
        see_sharing(&mut workers);
    }
    workers.remove(0).stop();
    see_sharing(&mut workers);
    drop(workers.remove(0));
    see_sharing(&mut workers);
    trial.judge(&load.finish(), workers);
}

#[test]
fn one_to_three_workers_and_back_on_the_classic_protocol() {
    scales_out_and_back(CLASSIC);
}

#[test]
fn one_to_three_workers_and_back_on_kip_848() {
    scales_out_and_back(KIP_848);
}

fn stays_put_while_others_come_and_go(protocol: &[&str]) {
    let trial = Trial::new();
    let load = trial.load();
    // Committing all the time, it is sure to cross rebalances. Its session is long enough that a
    // busy machine does not end it.
    let mut workers = vec![trial.worker(&[protocol, &["worker.commit_interval_ms=1"]].concat())];
    for _ in 0..4 {
        see_sharing(&mut workers);
        workers.push(trial.worker(protocol));
        see_sharing(&mut workers);
        workers.pop().unwrap().stop();
    }
    assert_eq!(workers[0].metric("active_aborts_total"), 0.0);
    trial.judge(&load.finish(), workers);
}

#[test]
fn a_worker_does_not_start_over_when_others_come_and_go() {
    stays_put_while_others_come_and_go(&["kafka.properties.heartbeat.interval.ms=300"]);
    stays_put_while_others_come_and_go(&["kafka.properties.group.protocol=consumer"]);
}

#[test]
fn each_stage_runs_alone_on_several_threads() {
    let trial = Trial::new();
    let load = trial.load();
    let decoding = ["worker.decode_threads=2", "worker.search_threads=0", "worker.snapshot=none"];
    let mut decoder = Process::spawn(&mut trial.deployment.command("run", &decoding));
    // With too few caches for the fleet, which must change no result.
    let searching =
        ["worker.decode_threads=0", "worker.search_threads=3", "worker.cached_vessels=10"];
    let mut searcher = trial.worker(&searching);
    see_progress(&mut searcher);
    decoder.wait_for("active_messages_total", 1.0);
    assert_eq!(decoder.metric("active_results_total"), 0.0);
    assert_eq!(searcher.metric("active_messages_total"), 0.0);
    trial.judge(&load.finish(), vec![decoder, searcher]);
}

#[test]
fn a_spare_with_no_partition_is_ready() {
    for protocol in [CLASSIC, KIP_848] {
        let trial = Trial::new();
        let settings = [protocol, &["topics.partitions=1"]].concat();
        let workers = vec![trial.ready_worker(&settings), trial.ready_worker(&settings)];
        wait_until("one partition of each stage is owned and both workers are ready", || {
            workers.iter().map(|worker| worker.metric("active_partitions")).sum::<f64>() == 2.0
                && workers.iter().all(|worker| worker.status("/readyz") == Some(200))
        });
        trial.judge(&trial.send(traffic::feed().take(50)), workers);
    }
}
