//! A framer for each sender to one source, so that no two are ever mixed.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use super::framing::{Framer, Message};
use crate::input::Decoder;

/// The framers hear of time spent waiting once this much has passed, as there may be many.
const SWEEP_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Stations<'a> {
    decoder: &'a Decoder,
    framers: BTreeMap<Option<SocketAddr>, Heard<'a>>,
    most: usize,
    pushes: u64,
    untold_wait: Duration,
}

struct Heard<'a> {
    framer: Framer<'a>,
    /// The count of pushes at its latest.
    last_push: u64,
}

impl<'a> Stations<'a> {
    pub fn new(decoder: &'a Decoder, most: usize) -> Self {
        Self { decoder, framers: BTreeMap::new(), most, pushes: 0, untold_wait: Duration::ZERO }
    }

    /// Gives a sender's framer. With too many, the one that has been silent longest is ended.
    pub fn of(&mut self, sender: Option<SocketAddr>, out: &mut Vec<Message>) -> &mut Framer<'a> {
        if self.framers.len() >= self.most && !self.framers.contains_key(&sender) {
            let oldest = self.framers.iter().min_by_key(|(_, heard)| heard.last_push);
            oldest.map(|(&sender, _)| sender).into_iter().for_each(|it| self.end(it, out));
        }
        self.pushes += 1;
        let new = || Heard { framer: Framer::new(self.decoder), last_push: 0 };
        let heard = self.framers.entry(sender).or_insert_with(new);
        heard.last_push = self.pushes;
        &mut heard.framer
    }

    /// A sender of datagrams never says that it has ended, so it is remembered only at need.
    pub fn push_datagram(&mut self, bytes: &[u8], sender: SocketAddr, out: &mut Vec<Message>) {
        let framer = self.of(Some(sender), out);
        framer.push_datagram(bytes, out);
        if framer.is_empty() {
            self.framers.remove(&Some(sender));
        }
    }

    /// Notes time spent waiting for the source.
    pub fn waited(&mut self, time: Duration, out: &mut Vec<Message>) {
        self.untold_wait += time;
        if self.untold_wait >= SWEEP_INTERVAL {
            let time = std::mem::take(&mut self.untold_wait);
            self.framers.values_mut().for_each(|heard| heard.framer.waited(time, out));
        }
    }

    pub fn end(&mut self, sender: Option<SocketAddr>, out: &mut Vec<Message>) {
        self.framers.remove(&sender).into_iter().for_each(|heard| heard.framer.finish(out));
    }

    pub fn finish(self, out: &mut Vec<Message>) {
        self.framers.into_values().for_each(|heard| heard.framer.finish(out));
    }
}
