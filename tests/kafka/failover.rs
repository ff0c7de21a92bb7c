//! Three brokers and two workers, under blows to the brokers, the workers and the network between.

use std::thread;
use std::time::{Duration, Instant};

use crate::proxy::{Cut, Network};
use crate::rig::Process;
use crate::trial::{CLASSIC, KIP_848, Trial, from_env, see_progress};

const NODES: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Blow {
    KillBroker,
    FreezeBroker,
    KillWorker,
    FreezeWorker,
    Cut,
}

/// A broker is slow to restart, so a long run has more of the other blows.
const BLOWS: [Blow; 8] = {
    use Blow::*;
    [KillBroker, Cut, FreezeBroker, KillWorker, FreezeWorker, Cut, KillWorker, Cut]
};

/// `BLOWS` and `SEED` make a longer or a different run. An even seed uses KIP-848.
#[test]
fn blows_to_brokers_workers_and_the_network_lose_and_repeat_nothing() {
    let (blows, seed) = (from_env("BLOWS", 5) as usize, from_env("SEED", 1));
    let (network, mut random) = (Network::default(), fastrand::Rng::with_seed(seed));
    let (brokers, proxied) = network.cluster(NODES);
    let trial = Trial::on(brokers.address());
    trial.deployment.create_with_replicas("rejected", 1, 1, &[]);
    let load = trial.load_every(Duration::from_millis(100));
    let start = |index: usize| {
        let own = [
            format!("kafka.brokers={proxied}"),
            format!("kafka.properties.client.id=worker-{index}"),
            // One has a lasting name, and the other leaves its transactions to time out.
            format!("worker.instance={}", ["lasting", ""][index]),
        ];
        let protocol = if seed.is_multiple_of(2) { KIP_848 } else { CLASSIC };
        trial.worker(&[protocol, &own.each_ref().map(String::as_str)].concat())
    };
    let mut workers = [start(0), start(1)];
    workers.iter_mut().for_each(see_progress);
    let log = workers[0].log();
    assert_eq!(log.matches("has one replica").count(), 1, "only the rejected topic has");

    for index in 0..blows {
        // Every kind comes once before chance takes over.
        let blow = BLOWS[..5].get(index).copied().or_else(|| random.choice(BLOWS)).unwrap();
        let (node, victim) = (random.usize(..NODES), random.usize(..2));
        let length = Duration::from_millis(random.u64(200..7000));
        match blow {
            Blow::KillBroker => {
                brokers.crash(node);
                thread::sleep(length);
                brokers.restart(node);
            }
            Blow::FreezeBroker => freeze(length, |signal| brokers.signal(node, signal)),
            Blow::KillWorker => {
                workers[victim].signal("KILL");
                workers[victim] = start(victim);
            }
            Blow::FreezeWorker => freeze(length, |signal| workers[victim].signal(signal)),
            Blow::Cut => {
                let (node, client) = (Some(node), Some(format!("worker-{victim}")));
                let [node_alone, client_alone] = [random.bool(), random.bool()];
                let (node, client) = (node.filter(|_| node_alone), client.filter(|_| client_alone));
                network.set(Some(Cut { node, client, resets: random.bool() }));
                thread::sleep(length);
                network.set(None);
            }
        }
        let healed = Instant::now();
        see_a_result(&mut workers);
        println!(
            "{index}: {blow:?} for {length:.1?}; results again after {:.1?}",
            healed.elapsed()
        );
    }

    for worker in &mut workers {
        worker.wait_ready();
        worker.wait_until("no call is left", |it| it.metric("active_kafka_abandoned_calls") == 0.0);
        let [threads, files] =
            ["threads", "open_fds"].map(|it| worker.metric(&format!("process_{it}")));
        println!("a worker ends with {threads} threads and {files} open files");
    }
    let results = trial.judge(&load.finish(), workers.into());
    println!("{blows} blows, {} results", results.values().map(Vec::len).sum::<usize>());
}

fn freeze(length: Duration, signal: impl Fn(&str)) {
    signal("STOP");
    thread::sleep(length);
    signal("CONT");
}

/// Waits for no more than that, so that the next blow often lands in the recovery from this one.
fn see_a_result([first, second]: &mut [Process; 2]) {
    let results = |one: &Process, other: &Process| {
        one.metric("active_results_total") + other.metric("active_results_total")
    };
    let before = results(first, second);
    second.wait_until("it is healthy", |it| it.status("/healthz") == Some(200));
    first.wait_until("there is a new result", |it| results(it, second) > before);
}
