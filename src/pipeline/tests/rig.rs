//! A stage that numbers each partition's records, and threads that run it a step at a time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use crate::kafka::memory::{Broker, INPUT, Member, OUTPUT, STATE};
use crate::kafka::{ConsumerRecord, KnownTopics, ProducerRecord, now_ms};
use crate::metrics::{Metrics, StageMetrics};
use crate::pipeline::{
    Cadence, Error, Output, Pulse, Readiness, Runner, Stage, StageConfig, State, Unreadable,
};

/// The broker's time that passes at each step.
const STEP: Duration = Duration::from_millis(20);
/// A record that begins with this takes a second to process.
pub const SLOW: &str = "slow";

pub struct Numbering(Broker);

#[derive(Default)]
pub struct Count(u64);

impl State for Count {
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        self.0 = match str::from_utf8(&record.value).unwrap() {
            "from the future" => return Err(Unreadable::TooNew),
            text => text.parse().map_err(|_| Unreadable::Corrupt)?,
        };
        Ok(())
    }
}

impl Stage for Numbering {
    type State = Count;

    fn process(
        &mut self,
        record: &ConsumerRecord,
        count: &mut Count,
        _: crate::pipeline::StorageFormat,
        output: &mut Output,
    ) -> Result<(), Error> {
        let text = str::from_utf8(&record.value).unwrap();
        self.0.pass(Duration::from_secs(text.starts_with(SLOW).into()));
        count.0 += 1;
        let line = format!("{} {} {text}", record.partition, count.0);
        output.push(ProducerRecord::new(OUTPUT, b"", line.as_bytes()));
        Ok(())
    }

    fn save(
        &mut self,
        partition: i32,
        count: &mut Count,
        _: crate::pipeline::StorageFormat,
        output: &mut Output,
    ) {
        let count = count.0.to_string();
        let record = ProducerRecord::new(STATE, b"count", count.as_bytes());
        output.push(ProducerRecord { partition: Some(partition), ..record });
    }

    fn committed(&mut self) {}
}

pub struct Rig {
    pub broker: Broker,
    pub config: StageConfig,
    pulses: [Pulse; 8],
    /// The output that each partition's input so far should give.
    expected: RefCell<BTreeMap<i32, Vec<String>>>,
}

type NewStage = Box<dyn FnMut(&KnownTopics) -> Numbering>;

pub struct Thread<'a> {
    pub runner: Runner<'a, Member, Numbering, NewStage>,
    pub member: usize,
    rig: &'a Rig,
}

impl Rig {
    pub fn new(partitions: usize) -> Self {
        let config = StageConfig {
            name: "test",
            topics: Broker::topics(),
            merges_by_time: true,
            starts_at_end: false,
            cadence: Cadence::new(Duration::from_millis(100), Member::TRANSACTION_TIMEOUT),
            metrics: Metrics::new().stage("test"),
        };
        let pulses = std::array::from_fn(|_| Pulse::new("test".into()));
        Self { broker: Broker::new(partitions), config, pulses, expected: RefCell::default() }
    }

    pub fn starting_at_end(mut self) -> Self {
        self.config.starts_at_end = true;
        self
    }

    pub fn metrics(&self) -> &StageMetrics {
        &self.config.metrics
    }

    /// A thread that has been given these partitions, and has yet to notice.
    pub fn join(&self, partitions: &[i32]) -> Thread<'_> {
        let connection = self.broker.connect();
        let broker = self.broker.clone();
        let member = connection.number;
        let new_stage: NewStage = Box::new(move |_| Numbering(broker.clone()));
        let runner = Runner::new(connection, &self.config, &self.pulses[member], new_stage);
        let mut thread = Thread { runner, member, rig: self };
        thread.step();
        self.broker.assign(member, partitions);
        thread
    }

    /// A thread that has done all there is to do in these partitions.
    pub fn serve(&self, partitions: &[i32]) -> Thread<'_> {
        let mut thread = self.join(partitions);
        thread.run_for(3);
        thread
    }

    /// Writes live records, each of which should give one output.
    pub fn send(&self, partition: i32, count: usize) {
        (0..count).for_each(|_| self.send_text(partition, "fresh", now_ms() + 3_600_000));
    }

    pub fn send_text(&self, partition: i32, text: &str, timestamp_ms: i64) {
        let mut expected = self.expected.borrow_mut();
        let lines = expected.entry(partition).or_default();
        let text = format!("{text} #{}", lines.len());
        lines.push(format!("{partition} {} {text}", lines.len() + 1));
        self.write(INPUT, partition, &text, timestamp_ms);
    }

    /// Writes a record from which no output is expected.
    pub fn write(&self, topic: &str, partition: i32, text: &str, timestamp_ms: i64) {
        let record = ProducerRecord::new(topic, b"count", text.as_bytes());
        let partition = Some(partition);
        let timestamp_ms = Some(timestamp_ms);
        self.broker.write(ProducerRecord { partition, timestamp_ms, ..record });
    }

    pub fn output(&self) -> Vec<String> {
        self.broker.read(OUTPUT)
    }

    #[track_caller]
    pub fn judge(&self) {
        let mut found = self.output();
        found.sort_by_key(|line| line.as_bytes()[0]);
        assert_eq!(found, self.expected.borrow().values().flatten().cloned().collect::<Vec<_>>());
    }
}

impl Thread<'_> {
    pub fn step(&mut self) {
        self.rig.broker.pass(STEP);
        self.runner.step().unwrap();
    }

    /// Steps through some seconds of the broker's time.
    pub fn run_for(&mut self, seconds: u64) {
        let end = self.rig.broker.now() + Duration::from_secs(seconds);
        self.run_until(|rig| rig.broker.now() >= end);
    }

    #[track_caller]
    pub fn run_until(&mut self, done: impl Fn(&Rig) -> bool) {
        for _ in 0..20_000 {
            if done(self.rig) {
                return;
            }
            self.step();
        }
        panic!("it never got there");
    }

    pub fn readiness(&self) -> Readiness {
        self.rig.pulses[self.member].readiness()
    }

    pub fn stop(self) {
        self.runner.stop().unwrap();
    }
}
