//! TLS, SASL and ACLs, on one broker that has them all.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::live::see_fleet;
use crate::rig::{Broker, Process, free_port, output_of};
use crate::traffic;
use crate::trial::{PARTITIONS, Trial};

const PASSWORD: &str = "correct-horse";

/// Leaves `broker.p12`, with the password `keystore`, and its certificate in `broker.pem`.
pub fn make_certificate(folder: &Path) {
    let keytool = |args: &str| {
        let common = "-keystore broker.p12 -storepass keystore -alias broker";
        let args = args.split(' ').chain(common.split(' '));
        output_of(Command::new("keytool").current_dir(folder).args(args))
    };
    keytool(
        "-genkeypair -keyalg EC -dname CN=broker -ext SAN=ip:127.0.0.1 -validity 2 -startdate -1d",
    );
    keytool("-exportcert -rfc -file broker.pem");
}

/// A broker with an open port for the test itself, and a secured one that is returned.
fn secured_broker(folder: &Path) -> (Broker, u16) {
    make_certificate(folder);
    let (secured, modules) = (free_port(), "org.apache.kafka.common.security");
    let properties = |open, controller| {
        format!(
            "listeners=PLAINTEXT://127.0.0.1:{open},CONTROLLER://127.0.0.1:{controller},\
               SASL_SSL://127.0.0.1:{secured}
             ssl.keystore.location={}/broker.p12
             ssl.keystore.password=keystore
             sasl.enabled.mechanisms=SCRAM-SHA-512,PLAIN
             listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=\
               {modules}.scram.ScramLoginModule required;
             listener.name.sasl_ssl.plain.sasl.jaas.config=\
               {modules}.plain.PlainLoginModule required user_worker=\"{PASSWORD}\";
             authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
             super.users=User:ANONYMOUS",
            folder.display()
        )
    };
    (Broker::start(properties, &[("KAFKA_SCRAM_USERS", &format!("worker:{PASSWORD}"))]), secured)
}

#[test]
fn a_secured_cluster_works_and_each_refusal_names_its_cure() {
    let folder = TempDir::new().unwrap();
    let (broker, port) = secured_broker(folder.path());
    let trial = Trial::on(broker.address());
    let login = [
        &format!("kafka.brokers=127.0.0.1:{port}"),
        "kafka.properties.security.protocol=sasl_ssl",
        "kafka.properties.sasl.mechanism=SCRAM-SHA-512",
        "kafka.properties.sasl.username=worker",
        &format!("kafka.properties.sasl.password={PASSWORD}"),
    ];
    let trust = format!("kafka.properties.ssl.ca.location={}/broker.pem", folder.path().display());
    let worker = |more: &[&str]| trial.worker(&[&login[..], &[&trust], more].concat());
    let allow = |acl: &str| {
        let rule = "--allow-principal User:worker --resource-pattern-type prefixed";
        broker.allow(&format!("{rule} {}", acl.replace("PREFIX", &trial.deployment.prefix)));
    };

    trial.worker(&login).fails_with(&["TLS handshake", "ssl.ca.location"]);
    let log = worker(&["kafka.properties.sasl.password=wrong-horse"])
        .fails_with(&["authentication failed", "sasl.password"]);
    assert!(!log.contains("horse"));
    let wrong = [&login[..], &[&trust, "kafka.properties.sasl.password=wrong-horse"]].concat();
    Process::spawn(trial.deployment.command("feed", &wrong).arg("udp://127.0.0.1:0"))
        .fails_with(&["authentication failed"]);

    // These are the ACLs that docs/operations.md lists, granted one at a time.
    worker(&[]).fails_with(&["no right to describe the topic"]);
    allow("--topic PREFIX --operation Read --operation Write --operation DescribeConfigs");
    worker(&[]).fails_with(&["no right to create the topic", "grant Create"]);
    allow("--topic PREFIX --operation Create");
    worker(&[]).fails_with(&["no right to use the transactional id"]);
    allow("--transactional-id PREFIX --operation Write");
    worker(&[]).fails_with(&["no right to read", "in the group"]);
    allow("--group PREFIX --operation Read");

    let (mut feed, mut sent) = (traffic::feed(), Vec::new());
    for mechanism in ["SCRAM-SHA-512", "PLAIN"] {
        let mechanism = format!("kafka.properties.sasl.mechanism={mechanism}");
        let mut worker =
            worker(&[&mechanism, "kafka.properties.debug=security,conf", "log.level=debug"]);
        sent.extend(trial.send(feed.by_ref().take(300)));
        worker.wait_for("active_results_total", 100.0);
        let shown = worker.log() + &worker.get("/metrics").unwrap().1;
        assert!(shown.contains("sasl.password") && !shown.contains(PASSWORD));
        trial.judge(&sent, vec![worker]);
    }

    // A worker need not be allowed to read its results, and shows the fleet all the same.
    let matches = trial.deployment.topic("matches");
    broker.allow(&format!("--deny-principal User:worker --operation Read --topic {matches}"));
    // Each vessel ends on a position, as a later destination would change a recomputed result.
    sent.extend(trial.send(traffic::fixes(0..traffic::VESSELS, 5..6)));
    let mut barred = worker(&[]);
    see_fleet(&mut barred, &trial.search(&trial.snapshot, &sent), true);
    barred.wait_until("it says so", |it| it.log().contains(&format!("grant Read on {matches}")));
    assert!(barred.get("/api/vessels").unwrap().1.contains(&format!("may not read {matches}")));
    trial.judge(&sent, vec![barred]);

    // Growing the fragments topic needs one right more, and the worker carries on without it.
    trial.deployment.grow("raw", PARTITIONS + 1);
    sent.extend(trial.send_to(PARTITIONS, traffic::fixes(500..510, 0..5)));
    let mut worker = worker(&[]);
    worker.wait_until("it names the right", |it| it.log().contains("grant Alter"));
    trial.judge(&sent, vec![worker]);
}
