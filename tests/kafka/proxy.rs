//! A proxy on loopback in front of each broker, which can cut chosen workers off from chosen brokers.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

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
pub struct Network(Arc<Mutex<Option<Cut>>>);

impl Network {
    /// Forwards a new port to a node's, for as long as this process lives. Returns the new port.
    pub fn forward(&self, node: usize, port: u16) -> u16 {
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
        *self.0.lock().unwrap() = cut;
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
        let cut = || self.0.lock().unwrap().clone().filter(applies);
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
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
