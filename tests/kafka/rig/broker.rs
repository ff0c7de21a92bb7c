//! Apache Kafka, run by `scripts/kafka`.

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{output_of, signal};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/kafka");

/// One node, or a cluster of them.
pub struct Broker {
    pub ports: Vec<u16>,
    /// Stops the nodes when its input closes, which happens however this process ends.
    janitor: Child,
}

impl Broker {
    /// The address of the broker that ordinary tests share.
    pub fn shared() -> String {
        static SHARED: OnceLock<Broker> = OnceLock::new();
        match std::env::var("KAFKA_BOOTSTRAP") {
            Ok(address) if !address.is_empty() => address,
            _ => SHARED.get_or_init(|| Self::start(|_, _| String::new(), &[])).address(),
        }
    }

    /// `properties` is given the node's port and its controller's. `variables` are the script's.
    pub fn start(properties: impl FnMut(u16, u16) -> String, variables: &[(&str, &str)]) -> Self {
        Self::start_cluster(1, properties, variables)
    }

    pub fn start_cluster(
        nodes: usize,
        mut properties: impl FnMut(u16, u16) -> String,
        variables: &[(&str, &str)],
    ) -> Self {
        let [ports, controllers] =
            [(); 2].map(|()| (0..nodes).map(|_| free_port()).collect::<Vec<_>>());
        let janitor = Command::new("bash")
            .args(["-c", r#"trap '' INT; read -r; "$0" stop "$1""#, SCRIPT, &listed(&ports, "")])
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        output_of(&mut script("stop", &ports));
        let mut start = script("start", &ports);
        start.env("KAFKA_CONTROLLER_PORT", listed(&controllers, "")).envs(variables.to_vec());
        for (node, (&port, &controller)) in (1..).zip(ports.iter().zip(&controllers)) {
            start.env(format!("KAFKA_PROPERTIES_{node}"), properties(port, controller));
        }
        let broker = Self { ports, janitor };
        output_of(&mut start);
        broker
    }

    pub fn address(&self) -> String {
        listed(&self.ports, "127.0.0.1:")
    }

    pub fn crash(&self, node: usize) {
        output_of(&mut script("crash", &self.ports[node..=node]));
    }

    pub fn restart(&self, node: usize) {
        output_of(&mut script("start", &self.ports[node..=node]));
    }

    pub fn signal(&self, node: usize, name: &str) {
        signal(output_of(&mut script("pid", &self.ports[node..=node])).trim(), name);
    }

    /// Adds an ACL, given as arguments for Kafka's own tool.
    pub fn allow(&self, acl: &str) {
        tool("acls", &self.address(), &format!("--add {acl}"));
    }
}

/// Runs one of Kafka's own tools.
pub fn tool(name: &str, brokers: &str, arguments: &str) {
    let common = [name, "--bootstrap-server", brokers];
    output_of(Command::new(SCRIPT).args(common).args(arguments.split_whitespace()));
}

fn script(verb: &str, ports: &[u16]) -> Command {
    let mut command = Command::new(SCRIPT);
    command.args([verb, &listed(ports, "")]);
    command
}

fn listed(ports: &[u16], prefix: &str) -> String {
    ports.iter().map(|port| format!("{prefix}{port}")).collect::<Vec<_>>().join(",")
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
