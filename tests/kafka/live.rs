//! What the API shows of the fleet, which it reads from the committed records.

use serde_json::Value;

use crate::rig::Process;
use crate::traffic;
use crate::trial::{PARTITIONS, Results, Trial};

/// Waits until a worker shows every vessel at its last result, and returns each one's reply.
pub fn see_fleet(worker: &mut Process, results: &Results, recomputed: bool) -> Vec<String> {
    let see = |(mmsi, results): (&u64, &Vec<String>)| {
        let last: Value = serde_json::from_str(results.last().unwrap()).unwrap();
        let mut reply = String::new();
        worker.wait_until(&format!("it shows {mmsi}"), |it| {
            reply = it.get(&format!("/api/vessels/{mmsi}")).unwrap_or_default().1;
            let shown: Value = serde_json::from_str(&reply).unwrap_or_default();
            let alike = |field: &str| shown["result"][field] == last[field];
            shown["recomputed"] == recomputed
                && ["time", "matches", "off_route_m"].into_iter().all(alike)
        });
        reply
    };
    results.iter().map(see).collect()
}

#[test]
fn any_worker_shows_the_whole_fleet_as_committed_and_again_after_a_restart() {
    let trial = Trial::new();
    let mut workers = vec![trial.ready_worker(&[]), trial.ready_worker(&[])];
    let owned = |worker: &Process| worker.metric(r#"active_partitions{stage="search"}"#);
    for worker in &mut workers {
        worker.wait_until("it has its half", |it| owned(it) == f64::from(PARTITIONS / 2));
    }
    let results = trial.search(&trial.snapshot, &trial.send(traffic::feed().take(1000)));
    let see_committed = |worker: &mut Process| {
        for (reply, results) in see_fleet(worker, &results, false).iter().zip(results.values()) {
            assert!(reply.contains(results.last().unwrap()), "{reply}");
        }
    };
    workers.iter_mut().for_each(see_committed);

    // Neither an aborted result nor a stray record may show.
    let (mmsi, first) = results.first_key_value().unwrap();
    let aborting =
        trial.deployment.sender("matches", &[("transactional.id", &trial.deployment.prefix)]);
    aborting.begin();
    aborting.send(
        mmsi,
        first.last().unwrap().replace("against_traffic", r#"aborted":1,"against_traffic"#),
    );
    aborting.flush();
    aborting.abort();
    let stray = trial.deployment.sender("matches", &[]);
    stray.send(mmsi, "no result");
    stray.flush();

    workers.into_iter().for_each(|worker| drop(worker.stop()));
    let mut restarted = trial.worker(&[]);
    restarted.wait_ready();
    assert_eq!(restarted.metric("active_live_records_total"), 0.0, "nobody has asked yet");
    let (_, first_reply) = restarted.get("/api/vessels").unwrap();
    assert_eq!(serde_json::from_str::<Value>(&first_reply).unwrap()["total"], results.len());
    restarted.wait_for(r#"active_live_records_total{outcome="unreadable"}"#, 1.0);
    see_committed(&mut restarted);
    assert_eq!(restarted.metric("active_results_total"), 0.0);
}
