//! Reads all that is committed to one topic, outside any consumer group.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::callbacks::{self, Consumer};
use super::clients::Clients;
use super::deadline::{Bounded, Reply};
use super::error::Error;
use super::fetcher::{Fetched, Fetcher};
use super::observer::{self, DESCRIBE_TIMEOUT};
use super::record::ConsumerRecord;
use super::topic::TopicInfo;

/// How often the brokers are asked whether the topic is still the same.
const WATCH_INTERVAL: Duration = Duration::from_secs(10);
/// Records taken from one partition before the next has its turn.
const RUN_LENGTH: usize = 256;

/// After any error, open another. One comes if the topic is deleted, recreated or grown, or if
/// retention overtakes the reader. It must be read on the thread that called [`seek`](Self::seek).
pub(crate) struct Tail {
    fetcher: Fetcher<i32>,
    observer: Bounded<Consumer>,
    topic: TopicInfo,
    /// For each partition, the next offset to read and whether that is its end.
    positions: Vec<(i64, bool)>,
    record: ConsumerRecord,
    /// Counts looks at a partition, in runs, to say whose turn it is.
    looks: usize,
    watched_at: Instant,
    watch: Option<Reply<TopicInfo>>,
}

impl Tail {
    pub fn open(clients: &Clients, topic: &str) -> Result<Self, Error> {
        let observer = clients.observer()?;
        let topic = observer::ask_about(&observer, topic).wait()?;
        if !topic.exists() {
            return Err(Error::interrupted(format!("read {}", topic.name), "it does not exist"));
        }
        Ok(Self {
            // librdkafka wants the name of a group that may be read, though it never joins it.
            fetcher: Fetcher::new(clients.reader(&clients.group("search"))?),
            observer,
            topic,
            positions: Vec::new(),
            record: ConsumerRecord::default(),
            looks: 0,
            watched_at: Instant::now(),
            watch: None,
        })
    }

    pub fn topic(&self) -> &TopicInfo {
        &self.topic
    }

    /// Each partition's first offset and high watermark, as they are now.
    pub fn watermarks(&self) -> Result<Vec<Range<i64>>, Error> {
        let TopicInfo { name, partitions, .. } = self.topic.clone();
        let ask = move |observer: &Consumer| {
            (0..partitions as i32).map(|at| observer::watermarks(observer, &name, at)).collect()
        };
        self.observer.start("find a topic's end", DESCRIBE_TIMEOUT, ask).wait()
    }

    /// Reads on from these offsets, one for each partition. Nothing is read before the first call.
    pub fn seek(&mut self, offsets: &[i64]) -> Result<(), Error> {
        debug_assert_eq!(offsets.len(), self.topic.partitions);
        self.positions.clear();
        for (partition, &offset) in (0..).zip(offsets) {
            self.fetcher.unassign(&partition)?;
            self.fetcher.assign(partition, &self.topic.name, partition, offset)?;
            self.positions.push((offset, false));
        }
        Ok(())
    }

    /// The next record of any partition. If none has arrived, it waits up to `timeout` for one to
    /// do so, and returns `None` either way.
    pub fn next(&mut self, timeout: Duration) -> Result<Option<&ConsumerRecord>, Error> {
        for _ in 0..self.positions.len() {
            if self.looks.is_multiple_of(RUN_LENGTH) {
                self.poll()?;
            }
            let index = self.looks / RUN_LENGTH % self.positions.len();
            self.looks += 1;
            match self.fetcher.fetch(&(index as i32), &mut self.record)? {
                Fetched::Record => {
                    self.positions[index] = (self.record.offset + 1, false);
                    return Ok(Some(&self.record));
                }
                Fetched::Nothing { position, at_end } => self.positions[index] = (position, at_end),
            }
            self.looks = self.looks.next_multiple_of(RUN_LENGTH);
        }
        std::thread::park_timeout(timeout);
        Ok(None)
    }

    /// For each partition, the offset before which every committed record has been handed over.
    pub fn positions(&self) -> impl Iterator<Item = i64> {
        self.positions.iter().map(|&(position, _)| position)
    }

    /// Whether the brokers have said, of every partition, that there is no more.
    pub fn is_at_end(&self) -> bool {
        self.positions.iter().all(|&(_, at_end)| at_end)
    }

    /// How many offsets it is behind in all, as of the last second.
    pub fn lag(&self) -> i64 {
        let ends = (0..).map(|partition| self.fetcher.stable_offset(&partition).unwrap_or(0));
        self.positions().zip(ends).map(|(position, end)| (end - position).max(0)).sum()
    }

    /// Serves the clients without reading.
    pub fn poll(&mut self) -> Result<(), Error> {
        let doing = || format!("read {}", self.topic.name);
        self.fetcher.poll(doing)?;
        self.fetcher.check_id(&self.topic)?;
        callbacks::serve(&self.observer, doing)?;
        if self.watch.is_none() && self.watched_at.elapsed() >= WATCH_INTERVAL {
            self.watch = Some(observer::ask_about(&self.observer, &self.topic.name));
        }
        let Some(answer) = self.watch.as_mut().and_then(Reply::poll) else { return Ok(()) };
        (self.watch, self.watched_at) = (None, Instant::now());
        let change = answer.ok().and_then(|topic| topic.change_since(&self.topic));
        change.map_or(Ok(()), |change| Err(Error::interrupted(doing(), change)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kafka::{EmbeddedBroker, TopicSettings};
    use crate::testing::wait_until;

    #[test]
    fn a_topic_that_is_fetched_under_another_id_is_noticed_in_the_log() {
        let topics = TopicSettings { partitions: 1, ..TopicSettings::default() };
        let broker = EmbeddedBroker::start(&topics).unwrap();
        let mut tail = Tail::open(&Clients::new(&broker.settings()).unwrap(), &topics.raw).unwrap();
        tail.seek(&[0]).unwrap();
        wait_until(|| tail.next(Duration::ZERO).unwrap().is_none() && tail.is_at_end());
        tail.poll().unwrap();
        let earlier = TopicInfo { id: Some("earlier".into()), ..tail.topic.clone() };
        assert!(tail.fetcher.check_id(&earlier).unwrap_err().to_string().contains("recreated"));
    }
}
