//! How far a worker's meetings differ from those of `active events`, when vessels are in several
//! partitions and a cell hears them in the order that those commit.

use std::thread;
use std::time::{Duration, Instant};

use active_ais::{Report, Time, input};
use rdkafka::Message;
use serde::Deserialize;

use crate::rig::{Deployment, Process, active, output_of};
use crate::waters::{self, PARTITIONS, Waters};

pub const MEETINGS: &str = "events.meetings=true";
/// The feed is played this many times as fast as it was, so partitions drift further apart in
/// event time than a live feed's do.
const SPEED: i64 = 60;
/// Two events of one pair and type tell the same thing if they are known this near in time.
const ALIKE_S: i64 = 180;

#[derive(Deserialize)]
struct Told {
    id: String,
    r#type: String,
    mmsi: u32,
    other: Option<u32>,
    known_at: Time,
}

pub fn run(waters: &Waters, seconds: usize) {
    let feed = busiest(&waters.recorded, SPEED * seconds as i64);
    let deployment = waters.ours().deployment();
    let settings = waters.events(&deployment);
    let mut settings: Vec<_> = settings.iter().map(String::as_str).collect();
    settings.extend([MEETINGS, "worker.search_threads=2"]);
    let mut worker = waters.ours().worker(&deployment, &settings);
    let sender = deployment.sender("raw", &[]);
    let started = Instant::now();
    let mut nmea = Vec::new();
    for report in feed {
        let due = Duration::from_secs((unix(report) - unix(&feed[0])) as u64) / SPEED as u32;
        thread::sleep(due.saturating_sub(started.elapsed()));
        waters::send_as_nmea(&sender, report);
        input::write_nmea(report, &mut nmea);
    }
    sender.flush();
    worker.wait_for(r#"active_records_total{stage="decode"}"#, feed.len() as f64);
    let reports = worker.metric(r#"active_messages_total{outcome="decoded"}"#);
    worker.wait_for(r#"active_records_total{stage="search"}"#, reports);
    see_meetings_end(&mut worker, &deployment);
    worker.stop();

    let file = waters.folder.path().join("meetings.nmea");
    std::fs::write(&file, nmea).unwrap();
    let snapshot = &waters.ours().snapshot;
    let offline =
        output_of(active().arg("events").args([snapshot, &file]).args(["--set", MEETINGS]));
    let offline = meetings(offline.lines().map(str::as_bytes));
    let records = deployment.read("events", 0);
    let online = meetings(records.iter().filter_map(Message::payload));

    println!(
        "\nMeetings in {PARTITIONS} partitions: {} reports at {SPEED} times their pace\n",
        feed.len()
    );
    println!("| Type | Offline | Worker | The same id | Offline alone | Worker alone |");
    println!("|---|--:|--:|--:|--:|--:|");
    for kind in ["expected", "withdrawn", "met"] {
        let [offline, online] = [&offline, &online]
            .map(|all| all.iter().filter(|it| it.r#type == kind).collect::<Vec<_>>());
        let same = offline.iter().filter(|one| online.iter().any(|it| it.id == one.id)).count();
        println!(
            "| `{kind}` | {} | {} | {same} | {} | {} |",
            offline.len(),
            online.len(),
            alone(&offline, &online),
            alone(&online, &offline)
        );
    }
}

/// Waits until the meetings stage has taken in all the paths that the search stage has committed.
pub fn see_meetings_end(worker: &mut Process, deployment: &Deployment) {
    worker.wait_until("all paths are read", |_| deployment.has_read("meetings", "paths"));
}

fn unix(report: &Report) -> i64 {
    report.time.map_or(0, Time::unix)
}

/// Gives the span of this length that has the most reports.
fn busiest(reports: &[Report], seconds: i64) -> &[Report] {
    let span = |start: usize| {
        let rest = &reports[start..];
        &rest[..rest.partition_point(|report| unix(report) < unix(&rest[0]) + seconds)]
    };
    (0..reports.len()).map(span).max_by_key(|span| span.len()).unwrap()
}

fn meetings<'a>(events: impl Iterator<Item = &'a [u8]>) -> Vec<Told> {
    let events = events.map(|json| serde_json::from_slice::<Told>(json).unwrap());
    events.filter(|it| it.other.is_some()).collect()
}

/// Counts the events that have none like them among the others.
fn alone(events: &[&Told], others: &[&Told]) -> usize {
    let are_alike = |a: &Told, b: &Told| {
        (a.mmsi, a.other) == (b.mmsi, b.other)
            && (a.known_at.unix() - b.known_at.unix()).abs() <= ALIKE_S
    };
    events.iter().filter(|one| !others.iter().any(|other| are_alike(one, other))).count()
}
