//! Apache Kafka, run by `scripts/kafka`.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::output_of;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/kafka");

pub struct Broker {
    pub port: u16,
    /// Stops the broker when its input closes, which happens however this process ends.
    janitor: Child,
}

impl Broker {
    /// The address of the broker that ordinary tests share.
    pub fn shared() -> String {
        static SHARED: OnceLock<Broker> = OnceLock::new();
        match std::env::var("KAFKA_BOOTSTRAP") {
            Ok(address) if !address.is_empty() => address,
            _ => SHARED.get_or_init(|| Self::start(|_, _| String::new(), "")).address(),
        }
    }

    /// `properties` is given the broker's port and the controller's.
    pub fn start(properties: impl FnOnce(u16, u16) -> String, scram_users: &str) -> Self {
        let (port, controller_port) = (free_port(), free_port());
        let janitor = Command::new("bash")
            .args(["-c", r#"trap '' INT; read -r; "$0" stop "$1""#, SCRIPT, &port.to_string()])
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let broker = Self { port, janitor };
        output_of(&mut broker.script("stop"));
        output_of(
            (broker.script("start"))
                .env("KAFKA_CONTROLLER_PORT", controller_port.to_string())
                .env("KAFKA_PROPERTIES", properties(port, controller_port))
                .env("KAFKA_SCRAM_USERS", scram_users),
        );
        broker
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn crash(&self) {
        output_of(&mut self.script("crash"));
    }

    pub fn restart(&self) {
        output_of(&mut self.script("start"));
    }

    /// Adds an ACL, given as arguments for Kafka's own tool.
    pub fn allow(&self, acl: &str) {
        let common = ["acls", "--bootstrap-server", &self.address(), "--add"];
        output_of(Command::new(SCRIPT).args(common).args(acl.split_whitespace()));
    }

    fn script(&self, verb: &str) -> Command {
        let mut command = Command::new(SCRIPT);
        command.args([verb, &self.port.to_string()]);
        command
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.janitor.wait().ok();
    }
}

/// A port below the ephemeral range, so that no client takes it while its broker is down.
pub fn free_port() -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let next =
        || 20_000 + ((std::process::id() * 37 + TRIED.fetch_add(1, Relaxed)) % 10_000) as u16;
    std::iter::repeat_with(next)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}
