//! A cluster that someone else runs: tokens, client certificates, a topic policy, and no KIP-848.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Broker, free_port, output_of};
use crate::security::make_certificate;
use crate::trial::{Trial, see_progress};

const EXTENSIONS: &str = "kafka.oauth_extensions=logicalCluster=lkc-1,identityPoolId=pool-2";

/// Makes the issuer's key with its JWKS, a client's certificate, and the broker's classes.
const PREPARE: &str = r#"
    openssl genrsa -out issuer.key 2048
    modulus=$(openssl rsa -in issuer.key -noout -modulus | cut -d= -f2 | sed 's/../\\x&/g')
    n=$(printf "$modulus" | openssl base64 -A | tr '+/' '-_' | tr -d =)
    echo '{"keys": [{"kty": "RSA", "kid": "1", "alg": "RS256", "e": "AQAB", "n": "'$n'"}]}' >jwks
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=worker -keyout client.key -out client.pem
    javac -d . -cp "$("$0/scripts/kafka" classpath)" "$0"/tests/kafka/*.java
"#;

/// Prints a signed token for an audience and a number of seconds, and notes that it has.
const ISSUE: &str = r#"
    cd "$(dirname "$0")" && echo >>issued
    encode() { openssl base64 -A | tr '+/' '-_' | tr -d =; }
    now=$(date +%s)
    header=$(echo '{"alg": "RS256", "kid": "1"}' | encode)
    claims=$(echo '{"sub": "worker", "aud": "'$1'", "iat": '$now', "exp": '$((now + $2))'}' | encode)
    echo "$header.$claims.$(printf %s "$header.$claims" | openssl dgst -sha256 -sign issuer.key | encode)"
"#;

/// Returns the broker with its ports for tokens and for certificates.
fn managed_broker(folder: &Path) -> (Broker, u16, u16) {
    make_certificate(folder);
    let prepare = ["-ec", PREPARE, env!("CARGO_MANIFEST_DIR")];
    output_of(Command::new("bash").args(prepare).current_dir(folder));
    fs::write(folder.join("issue"), ISSUE).unwrap();

    let (tokens, certificates, folder) = (free_port(), free_port(), folder.to_str().unwrap());
    let (oauth, jwks) =
        ("org.apache.kafka.common.security.oauthbearer", format!("file://{folder}/jwks"));
    let properties = |open, controller| {
        format!(
            "listeners=PLAINTEXT://127.0.0.1:{open},CONTROLLER://127.0.0.1:{controller},\
               SASL_SSL://127.0.0.1:{tokens},SSL://127.0.0.1:{certificates}
             listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,\
               SASL_SSL:SASL_SSL,SSL:SSL
             ssl.keystore.location={folder}/broker.p12
             ssl.keystore.password=keystore
             listener.name.ssl.ssl.client.auth=required
             ssl.truststore.type=PEM
             ssl.truststore.location={folder}/client.pem
             sasl.enabled.mechanisms=OAUTHBEARER
             sasl.oauthbearer.jwks.endpoint.url={jwks}
             sasl.oauthbearer.jwt.validator.class={oauth}.BrokerJwtValidator
             sasl.oauthbearer.expected.audience=kafka
             sasl.oauthbearer.clock.skew.seconds=0
             connections.max.reauth.ms=60000
             listener.name.sasl_ssl.oauthbearer.sasl.jaas.config=\
               {oauth}.OAuthBearerLoginModule required;
             listener.name.sasl_ssl.oauthbearer.sasl.server.callback.handler.class=\
               NeedsExtensions
             create.topic.policy.class.name=NoTuning
             group.coordinator.rebalance.protocols=classic"
        )
    };
    let allowed = format!("-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={jwks}");
    let variables = [("KAFKA_CLASSPATH", folder), ("JAVA_TOOL_OPTIONS", &allowed)];
    (Broker::start(properties, &variables), tokens, certificates)
}

#[test]
fn a_managed_cluster_works_and_each_refusal_names_its_cure() {
    let temporary = TempDir::new().unwrap();
    let (broker, token_port, certificate_port) = managed_broker(temporary.path());
    let (trial, folder) = (Trial::on(broker.address()), temporary.path().display());
    let worker = |port: u16, protocol: &str, more: &[&str]| {
        let address = format!("kafka.brokers=127.0.0.1:{port}");
        let protocol = format!("kafka.properties.security.protocol={protocol}");
        let trust = format!("kafka.properties.ssl.ca.location={folder}/broker.pem");
        trial.worker(&[&[address.as_str(), &protocol, &trust], more].concat())
    };
    let load = trial.load();

    worker(certificate_port, "ssl", &[]).fails_with(&["client certificate", "ssl.key.location"]);
    let certificate = format!("kafka.properties.ssl.certificate.location={folder}/client.pem");
    let key = format!("kafka.properties.ssl.key.location={folder}/client.key");
    let mut certified = worker(certificate_port, "ssl", &[&certificate, &key]);
    see_progress(&mut certified);
    assert!(certified.stop().contains("refuses our tuning"));

    let kip_848 = "kafka.properties.group.protocol=consumer";
    trial.worker(&[kip_848]).fails_with(&["KIP-848", "remove group.protocol"]);

    let by_command = |arguments: &str| {
        let command = format!("kafka.oauth_token_command=sh {folder}/issue {arguments}");
        worker(token_port, "sasl_ssl", &[&command, EXTENSIONS, "log.level=debug"])
    };
    let bare = format!("kafka.oauth_token_command=sh {folder}/issue kafka 600");
    worker(token_port, "sasl_ssl", &[&bare]).fails_with(&["authentication failed", "extension"]);
    by_command("elsewhere 600").fails_with(&["authentication failed", "audience"]);
    by_command("kafka -5").fails_with(&["kafka.oauth_token_command", "expired"]);

    // The broker ends a connection when its token does, so the worker lives only by renewing it.
    let issued = || fs::read(temporary.path().join("issued")).unwrap().len();
    let (before, mut renewing) = (issued(), by_command("kafka 8"));
    renewing.wait_until("two tokens have expired", |_| issued() >= before + 4);
    see_progress(&mut renewing);
    // Every token begins with the same header.
    let log = renewing.stop();
    assert!(!log.contains("eyJhbGci") && !log.contains("is missing"), "{log}");

    let token = output_of(Command::new("sh").args([&format!("{folder}/issue"), "kafka", "600"]));
    fs::write(temporary.path().join("token"), token).unwrap();
    let mut by_file = worker(
        token_port,
        "sasl_ssl",
        &[&format!("kafka.oauth_token_file={folder}/token"), EXTENSIONS],
    );
    see_progress(&mut by_file);
    trial.judge(&load.finish(), vec![by_file]);
}
