//! The real binary with no Kafka at hand: through the embedded broker, and failing to start.

mod feed;
mod history;
#[path = "kafka/rig/mod.rs"]
#[allow(dead_code, unused_imports, reason = "only the Kafka tests use all of it")]
mod rig;

use std::fs;
use std::net::TcpListener;

use rig::{Process, active, free_port, output_of};

const LIVE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");
const ANY_PORT: [&str; 2] = ["--listen", "127.0.0.1:0"];

/// A worker that needs no snapshot, aimed at a port where nothing listens.
fn lone_decoder(args: &[&str]) -> Process {
    let brokers = format!("127.0.0.1:{}", free_port());
    let common = ["run", "--brokers", &brokers, "--set", "worker.search_threads=0"];
    Process::spawn(active().args(common).args(args))
}

#[test]
fn every_result_of_the_bundled_day_comes_back_through_the_embedded_broker() {
    let elsewhere = tempfile::tempdir().unwrap();
    let shown = output_of(active().current_dir(&elsewhere).args(["demo", "--once"]).args(ANY_PORT));
    let count = shown.lines().last().and_then(|last| last.strip_prefix("All ")?.split(' ').next());
    assert!(count.unwrap().parse::<u32>().unwrap() > 1000, "{shown}");
    assert!(shown.contains("sails like"), "{shown}");
}

#[test]
fn the_demo_serves_metrics_and_probes_and_stops_on_a_signal() {
    let mut demo = Process::spawn(active().arg("demo").args(ANY_PORT));
    demo.wait_ready();
    demo.wait_for("active_results_total", 1.0);
    for series in [
        r#"active_messages_total{outcome="decoded"}"#,
        "active_candidates_total",
        "active_pruned_total",
        "active_result_latency_seconds_count",
        "active_search_duration_seconds_count",
        "active_snapshot_info",
        "active_vessels",
    ] {
        demo.wait_for(series, 1.0);
    }
    demo.wait_until("it reports lag", |it| it.get("/metrics").unwrap().1.contains("consumer_lag{"));
    assert_eq!(demo.status("/healthz"), Some(200));
    assert!(demo.stop().contains("for trying only"));
}

#[test]
fn the_demo_grows_a_history_from_your_own_feed_and_keeps_it_between_runs() {
    let folder = tempfile::tempdir().unwrap();
    let in_folder = |args: &[&str]| output_of(active().current_dir(&folder).args(args));
    let mut reports: Vec<_> = in_folder(&["decode", LIVE]).lines().map(String::from).collect();
    reports.sort_by_key(|json| json.split_once("time").map(|(_, rest)| rest.to_owned()));
    for (name, half) in ["morning", "evening"].iter().zip(reports.chunks(reports.len() / 2 + 1)) {
        fs::write(folder.path().join(name), half.join("\n")).unwrap();
        in_folder(&[&["demo", name, "--once", "--history", "kept"], &ANY_PORT[..]].concat());
    }
    in_folder(&["build", "morning", "evening", "-o", "built.svti"]);
    let [grown, built] = ["kept/history.svti", "built.svti"].map(|path| {
        active_ais::svti::Snapshot::open(folder.path().join(path)).unwrap().info().points
    });
    // A new run has forgotten the vessels, so it may keep a point that one long run would not.
    assert!(grown.abs_diff(built) < built / 100, "{grown} grown, {built} built");
}

#[test]
fn a_missing_snapshot_is_an_error_that_names_the_way_to_start_without_one() {
    let searching = ["--set", "worker.search_threads=1", "--snapshot", "absent.svti"];
    lone_decoder(&[&ANY_PORT[..], &searching].concat()).fails_with(&["absent.svti", "--history"]);
}

#[test]
fn an_unreachable_broker_is_named() {
    lone_decoder(&[&ANY_PORT[..], &["--set", "kafka.startup_timeout_s=1"]].concat())
        .fails_with(&["no broker answered at 127.0.0.1:", "Connection refused"]);
}

#[test]
fn a_worker_waiting_for_its_broker_is_alive_but_not_ready_and_can_be_stopped() {
    let mut worker =
        lone_decoder(&[&ANY_PORT[..], &["--set", "kafka.startup_timeout_s=600"]].concat());
    worker.wait_until("it serves", |it| it.status("/healthz") == Some(200));
    assert_eq!(worker.get("/readyz"), Some((503, "starting\n".into())));
    worker.stop();
}

#[test]
fn a_port_in_use_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    lone_decoder(&["--listen", &address]).fails_with(&[&address, "--listen"]);
}

#[test]
fn a_file_that_is_no_snapshot_is_named_before_kafka_is_tried() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "mmsi,time,lat,lon\n".repeat(100)).unwrap();
    let path = file.path().to_str().unwrap();
    lone_decoder(
        &[&ANY_PORT[..], &["--set", "worker.search_threads=1", "--snapshot", path]].concat(),
    )
    .fails_with(&[path, "not a snapshot"]);
}

#[test]
fn a_misspelt_property_is_named_and_its_value_is_not() {
    let mut command = active();
    command.args(["run", "--brokers", &format!("127.0.0.1:{}", free_port())]).args(ANY_PORT);
    command.args(["--set", "worker.search_threads=0"]);
    let output =
        command.env("ACTIVE__KAFKA__PROPERTIES__SASL_PASWORD", "swordfish").output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{said}");
    assert!(
        said.contains("kafka.properties.sasl.pasword") && !said.contains("swordfish"),
        "{said}"
    );
}
