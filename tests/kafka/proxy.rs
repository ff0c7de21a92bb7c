//! A proxy on loopback in front of each broker. It can cut chosen workers off from chosen brokers, and
//! hide transaction markers.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::rig::{Broker, free_port};

/// The key of a commit marker, between its own length and that of its value.
const COMMIT_MARKER: [u8; 6] = [0x08, 0, 0, 0, 1, 0x0c];

/// Which connections are cut, and how.
#[derive(Clone, Debug)]
pub struct Cut {
    /// `None` is every broker.
    pub node: Option<usize>,
    /// A worker's `client.id`. `None` is every worker.
    pub client: Option<String>,
    /// Connections are closed. Otherwise their bytes are held up, and arrive when the cut heals.
    pub resets: bool,
}

#[derive(Clone, Default)]
pub struct Network {
    cut: Arc<Mutex<Option<Cut>>>,
    /// Gives commit markers a version that clients pass over, so that their offsets hold nothing.
    hides_markers: bool,
}

impl Network {
    pub fn hiding_markers() -> Self {
        Self { hides_markers: true, ..Self::default() }
    }

    /// Starts brokers. Returns them with the address at which workers reach them through the proxy.
    pub fn cluster(&self, nodes: usize) -> (Broker, String) {
        let mut addresses = Vec::new();
        let properties = |port, controller| {
            let inner = free_port();
            let outer = format!("127.0.0.1:{}", self.forward(addresses.len(), inner));
            addresses.push(outer.clone());
            format!(
                "listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller},\
               PROXIED://127.0.0.1:{inner}
             advertised.listeners=PLAINTEXT://127.0.0.1:{port},PROXIED://{outer}
             listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,\
               PROXIED:PLAINTEXT
             broker.heartbeat.interval.ms=500
             broker.session.timeout.ms=3000
             leader.imbalance.check.interval.seconds=5"
            )
        };
        let brokers = Broker::start_cluster(nodes, properties, &[]);
        (brokers, addresses.join(","))
    }

    /// Forwards a new port to a node's, for as long as this process lives. Returns the new port.
    fn forward(&self, node: usize, port: u16) -> u16 {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (network, address) = (self.clone(), listener.local_addr().unwrap());
        thread::spawn(move || {
            for worker in listener.incoming().flatten() {
                let network = network.clone();
                thread::spawn(move || network.connect(worker, node, port));
            }
        });
        address.port()
    }

    pub fn set(&self, cut: Option<Cut>) {
        *self.cut.lock().unwrap() = cut;
    }

    fn connect(&self, worker: TcpStream, node: usize, port: u16) -> std::io::Result<()> {
        // The first request's header names the client.
        let mut header = [0; 128];
        let length = worker.peek(&mut header)?;
        let header = String::from_utf8_lossy(&header[..length]);
        let broker = TcpStream::connect(("127.0.0.1", port))?;
        worker.set_nodelay(true)?;
        broker.set_nodelay(true)?;
        thread::scope(|scope| {
            scope.spawn(|| self.pump(&worker, &broker, node, &header));
            self.pump(&broker, &worker, node, &header);
        });
        Ok(())
    }

    fn pump(&self, mut from: &TcpStream, mut to: &TcpStream, node: usize, header: &str) {
        let applies = |cut: &Cut| {
            cut.node.is_none_or(|it| it == node)
                && cut.client.as_ref().is_none_or(|it| header.contains(it))
        };
        let cut = || self.cut.lock().unwrap().clone().filter(applies);
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            while self.hides_markers
                && let Some(at) = memchr::memmem::find(&buffer[..length], &COMMIT_MARKER)
            {
                buffer[at + 2] = 1;
            }
            while cut().is_some_and(|cut| !cut.resets) {
                thread::sleep(Duration::from_millis(50));
            }
            if cut().is_some_and(|cut| cut.resets) || to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both).ok();
    }
}
