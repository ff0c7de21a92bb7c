//! Workers and brokers that die or freeze.

use std::thread;
use std::time::Duration;

use crate::rig::Broker;
use crate::traffic::{self, FIRST_MMSI};
use crate::trial::{CLASSIC, KIP_848, PARTITIONS, Trial, from_env, see_progress};

/// So that a blow nearly always lands in an open transaction.
const ALWAYS_COMMITTING: &str = "worker.commit_interval_ms=1";

/// `KILLS` and `SEED` make a longer or a different run.
#[test]
fn kills_at_random_moments_lose_and_repeat_nothing() {
    let (kills, mut random) = (from_env("KILLS", 8), fastrand::Rng::with_seed(from_env("SEED", 1)));
    let trial = Trial::new();
    let load = trial.load();
    let mut in_restore = 0;
    for kill in 0..kills {
        // A successor with the same name aborts the open transaction; a stranger has to wait it out.
        let name = if random.bool() { "worker.instance=same" } else { "worker.instance=" };
        let mut worker = trial.worker(&[CLASSIC, &[name, ALWAYS_COMMITTING]].concat());
        if kill % 4 == 3 {
            worker.wait_until("it has partitions", |it| it.log().contains("assigned"));
            thread::sleep(Duration::from_millis(random.u64(0..50)));
        } else {
            see_progress(&mut worker);
            thread::sleep(Duration::from_millis(random.u64(0..800)));
        }
        worker.signal("KILL");
        in_restore += u32::from(worker.log().matches("restored").count() < 2);
    }
    let results = trial.judge_with_reports(&load.finish(), vec![trial.worker(CLASSIC)]);
    for port in traffic::PORTS {
        assert!(results.values().flatten().any(|result| result.contains(port)), "{port} is unused");
    }
    let count: usize = results.values().map(Vec::len).sum();
    println!("{kills} kills, {in_restore} of them before a restore had finished; {count} results");
}

#[test]
fn a_kill_during_a_restore_loses_nothing() {
    let trial = Trial::new();
    let load = trial.load();
    let mut first = trial.worker(CLASSIC);
    see_progress(&mut first);
    first.stop();

    // An open transaction in the state topic holds the restore for as long as we like.
    let id = trial.deployment.topic("blocker");
    let held = [("transactional.id", id.as_str()), ("transaction.timeout.ms", "600000")];
    let blocker = trial.deployment.sender("state", &held);
    blocker.begin();
    for vessel in 0..traffic::VESSELS {
        blocker.send(FIRST_MMSI + vessel, "never committed");
    }
    blocker.flush();
    let mut second = trial.worker(CLASSIC);
    second.wait_for(r#"active_restored_records_total{stage="search"}"#, 1.0);
    second.wait_for(r#"active_restore_remaining_offsets{stage="search"}"#, 1.0);
    // The other stage goes on meanwhile, which gives a restore that would end too soon time to.
    let decode_commits = r#"active_commits_total{stage="decode"}"#;
    second.wait_for(decode_commits, second.metric(decode_commits) + 30.0);
    assert_eq!((second.status("/healthz"), second.status("/readyz")), (Some(200), Some(503)));
    assert_eq!(second.metric("active_results_total"), 0.0);
    drop(second);

    blocker.abort();
    trial.judge(&load.finish(), vec![trial.worker(CLASSIC)]);
}

#[test]
fn a_message_survives_a_kill_between_its_fragments() {
    let trial = Trial::new();
    let mut worker = trial.ready_worker(CLASSIC);
    let fix = |step| traffic::sentences(&traffic::fix(0, step)).remove(0);
    let [first, second] = traffic::declaration(0, 0, traffic::PORTS[0]).try_into().unwrap();

    let mut sent = trial.send([fix(0), first].map(|line| (FIRST_MMSI, line)));
    worker.wait_for(r#"active_records_total{stage="decode"}"#, 2.0);
    drop(worker);
    sent.extend(trial.send([second, fix(1)].map(|line| (FIRST_MMSI, line))));

    let results = trial.judge(&sent, vec![trial.worker(CLASSIC)]);
    assert!(results[&u64::from(FIRST_MMSI)][1].contains(traffic::PORTS[0]), "{results:?}");
}

fn survives_a_freeze(protocol: &[&str]) {
    let trial = Trial::new();
    let load = trial.load();
    // The transaction outlives the session, so only the group's fencing can stop the sleeper.
    let slow = ["kafka.properties.transaction.timeout.ms=15000", ALWAYS_COMMITTING];
    let mut sleeper = trial.worker(&[protocol, &slow].concat());
    see_progress(&mut sleeper);
    thread::sleep(Duration::from_millis(400));
    sleeper.signal("STOP");

    let mut heir = trial.worker(protocol);
    heir.wait_until("it replaces the sleeper", |it| it.log().matches("assigned").count() >= 2);
    sleeper.signal("CONT");
    sleeper.wait_for("active_aborts_total", 1.0);
    see_progress(&mut heir);
    see_progress(&mut sleeper);

    // Now for so long that the heir has committed results of its own for the same records.
    let aborts = sleeper.metric("active_aborts_total");
    sleeper.signal("STOP");
    heir.wait_for("active_partitions", f64::from(2 * PARTITIONS));
    see_progress(&mut heir);
    sleeper.signal("CONT");
    sleeper.wait_for("active_aborts_total", aborts + 1.0);
    see_progress(&mut sleeper);
    trial.judge_with_reports(&load.finish(), vec![sleeper, heir]);
}

#[test]
fn a_worker_frozen_past_its_session_does_no_harm_on_the_classic_protocol() {
    survives_a_freeze(CLASSIC);
}

#[test]
fn a_worker_frozen_past_its_session_does_no_harm_on_kip_848() {
    survives_a_freeze(KIP_848);
}

#[test]
fn workers_outlive_their_broker() {
    let broker = Broker::start(|_, _| String::new(), &[]);
    let trial = Trial::on(broker.address());
    let load = trial.load();
    let mut worker = trial.worker(CLASSIC);
    see_progress(&mut worker);

    broker.crash(0);
    worker.wait_until("it notices", |it| it.status("/readyz") == Some(503));
    assert_eq!(worker.status("/healthz"), Some(200));
    broker.restart(0);
    see_progress(&mut worker);
    trial.judge(&load.finish(), vec![worker]);
}
