//! Fills [`Live`] from the state, matches and events topics, each on a thread of its own.
//!
//! These threads run at a low priority, and never end the worker: what they cannot read, they
//! say, and try again.

mod witnesses;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tracing::{info, warn};

use self::witnesses::Witnesses;
use crate::background::{lower_priority, sleep_unless};
use crate::history::SharedEngine;
use crate::kafka::{Clients, ConsumerRecord, Error, Tail, TopicInfo, TopicSettings, now_ms};
use crate::live::{LatestState, Live, ResultPacker, Topic, TopicStatus};
use crate::metrics::Metrics;
use crate::stages::{StateRecord, number_in};
use crate::{Mmsi, rate_limit};

/// How many of the latest results, or events, are read at the start.
const RECORDS_AT_START: i64 = 20_000;
/// How long records are read before anything else is looked at. It is about one commit's worth.
const ROUND: Duration = Duration::from_millis(100);
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// Each refused attempt is a line in the brokers' audit log.
const DENIED_RETRY_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Follower<'a> {
    pub clients: Clients,
    pub topics: &'a TopicSettings,
    pub live: &'a Live,
    pub engine: &'a SharedEngine,
    pub metrics: &'a Metrics,
    pub stopping: &'a AtomicBool,
    pub limits: FollowerLimits,
}

pub(super) struct FollowerLimits {
    /// Further behind than this, the API says that it is catching up, and results are skipped.
    /// States never are, since a moored vessel's next one may be days away.
    max_lag: i64,
    /// Results are large, so they are not read while nobody has asked for this long.
    results_wanted_for: Duration,
}

impl Default for FollowerLimits {
    fn default() -> Self {
        let results_wanted_for = Duration::from_secs(600);
        Self { max_lag: 100_000, results_wanted_for }
    }
}

impl Follower<'_> {
    /// Reads a topic whenever it is wanted, until the worker stops.
    pub fn run(&self, topic: Topic) {
        lower_priority();
        let mut resume = None;
        while !self.stopping.load(Relaxed) {
            let outcome = match topic {
                _ if !self.wants(topic) => Ok(()),
                Topic::State => self.follow_states(&mut resume),
                Topic::Matches => self.follow_results(),
                Topic::Events => self.follow_events(),
            };
            let pause = outcome.map_or_else(|error| self.report_failure(topic, &error), |()| ROUND);
            sleep_unless(self.stopping, pause);
        }
    }

    /// `resume` is how far the last attempt got, and in which topic.
    fn follow_states(&self, resume: &mut Option<(TopicInfo, Vec<i64>)>) -> Result<(), Error> {
        let mut tail = self.open(Topic::State)?;
        let (mut starts, ends): (Vec<_>, Vec<_>) =
            tail.watermarks()?.iter().map(|range| (range.start, range.end)).unzip();
        match resume.as_ref().filter(|(was, _)| tail.topic().change_since(was).is_none()) {
            Some((_, positions)) => {
                for ((start, &end), &position) in starts.iter_mut().zip(&ends).zip(positions) {
                    *start = position.clamp(*start, end.max(*start));
                }
                self.live.note_gap();
            }
            None => self.live.forget_states(),
        }
        tail.seek(&starts)?;

        let mut is_following = false;
        let mut swept_at = Instant::now();
        let mut witnesses = Witnesses::default();
        let mut scratch = Vec::new();
        while !self.stopping.load(Relaxed) {
            let round = Instant::now();
            self.read_round(&mut tail, |record| {
                let (mmsi, content) = StateRecord::of(record).ok()?;
                let state = match content {
                    StateRecord::Whole(vessel) => LatestState::of(&vessel, &mut scratch),
                    StateRecord::Expired => None,
                    StateRecord::Delta(delta) => {
                        let changed = self.live.with(mmsi, |it| it.state.with_delta(delta));
                        // Compaction may have taken the whole record that it follows.
                        let Some(changed) = changed.flatten() else { return Some(()) };
                        Some(changed)
                    }
                    StateRecord::Nothing => return Some(()),
                };
                // A worker that starts in a silence must not take old records for new ones.
                let stamp = record.timestamp_ms.filter(|_| !is_following);
                self.live.heard_at_ms.fetch_max(stamp.unwrap_or(i64::MAX).min(now_ms()), Relaxed);
                if let Some(time) = self.live.set_state(mmsi, state) {
                    witnesses.hear(mmsi, time, round);
                }
                Some(())
            })?;
            *resume = Some((tail.topic().clone(), tail.positions().collect()));
            self.live.set_clock(&mut witnesses.times(round));
            let was_following =
                std::mem::replace(&mut is_following, self.note_status(Topic::State, &tail, &ends));
            if is_following && !was_following {
                // The vessels that were read last need not be those that were heard last.
                witnesses = Witnesses::default();
                self.live.set_clock_by_fleet();
            } else if is_following && swept_at.elapsed() >= SWEEP_INTERVAL {
                self.live.sweep(self.engine.current().expiry_s());
                swept_at = Instant::now();
            }
        }
        Ok(())
    }

    /// Opens a topic a little before its end, and says where that end is.
    fn open_near_end(&self, topic: Topic) -> Result<(Tail, Vec<i64>), Error> {
        let mut tail = self.open(topic)?;
        let ranges = tail.watermarks()?;
        let each = RECORDS_AT_START / ranges.len().max(1) as i64;
        let (starts, ends): (Vec<_>, Vec<_>) =
            ranges.iter().map(|range| (range.start.max(range.end - each), range.end)).unzip();
        tail.seek(&starts)?;
        Ok((tail, ends))
    }

    fn follow_events(&self) -> Result<(), Error> {
        let (mut tail, ends) = self.open_near_end(Topic::Events)?;
        while !self.stopping.load(Relaxed) {
            self.read_round(&mut tail, |record| self.live.events.add(&record.value))?;
            self.note_status(Topic::Events, &tail, &ends);
        }
        Ok(())
    }

    fn follow_results(&self) -> Result<(), Error> {
        let (mut tail, ends) = self.open_near_end(Topic::Matches)?;
        let mut packer = ResultPacker::new();
        while !self.stopping.load(Relaxed) && self.wants(Topic::Matches) {
            self.read_round(&mut tail, |record| {
                self.live
                    .set_result(Mmsi(number_in(&record.key)?), packer.pack(&record.value).ok()?);
                Some(())
            })?;
            self.note_status(Topic::Matches, &tail, &ends);
            self.skip_ahead(&mut tail)?;
        }
        Ok(())
    }

    fn wants(&self, topic: Topic) -> bool {
        self.live.wants(topic, self.limits.results_wanted_for)
    }

    fn name(&self, topic: Topic) -> &str {
        match topic {
            Topic::State => &self.topics.state,
            Topic::Matches => &self.topics.matches,
            Topic::Events => &self.topics.events,
        }
    }

    fn open(&self, topic: Topic) -> Result<Tail, Error> {
        Tail::open(&self.clients, self.name(topic))
    }

    /// Hands over records for one [`ROUND`]. `take` returns `None` for one that it cannot read.
    fn read_round(
        &self,
        tail: &mut Tail,
        mut take: impl FnMut(&ConsumerRecord) -> Option<()>,
    ) -> Result<(), Error> {
        let started = Instant::now();
        let mut read = 0;
        let mut unreadable = 0;
        while let Some(timeout) = ROUND.checked_sub(started.elapsed()) {
            match tail.next(timeout)?.map(&mut take) {
                Some(Some(())) => read += 1,
                Some(None) => unreadable += 1,
                None => {}
            }
        }
        self.count("read", read);
        self.count("unreadable", unreadable);
        Ok(())
    }

    /// Returns whether it has read as far as `ends`, where the topic ended when it was opened,
    /// and is not far behind.
    fn note_status(&self, topic: Topic, tail: &Tail, ends: &[i64]) -> bool {
        let passed = tail.positions().zip(ends).all(|(position, &end)| position >= end);
        // An empty topic is passed at once, before the brokers have said whether it may be read.
        let has_read = tail.is_at_end() || passed && tail.positions().any(|position| position > 0);
        let caught_up = has_read && tail.lag() <= self.limits.max_lag;
        let status = if caught_up { TopicStatus::Following } else { TopicStatus::CatchingUp };
        if has_read && self.live.set_status(topic, status) && caught_up {
            info!(topic = self.name(topic), "the map and the API have caught up");
        }
        caught_up
    }

    /// Goes to the end of the results if that is far away.
    fn skip_ahead(&self, tail: &mut Tail) -> Result<(), Error> {
        if tail.lag() > self.limits.max_lag {
            let ends: Vec<_> = tail.watermarks()?.iter().map(|range| range.end).collect();
            let offsets = ends.iter().sum::<i64>() - tail.positions().sum::<i64>();
            tail.seek(&ends)?;
            self.count("skipped", offsets.max(0) as u64);
            if rate_limit::allows("live skipped") {
                info!(topic = self.topics.matches, offsets, "the map and the API skipped ahead");
            }
        }
        Ok(())
    }

    fn count(&self, outcome: &str, records: u64) {
        self.metrics.live_records.with_label_values(&[outcome]).inc_by(records);
    }

    /// Tells the log and the API's clients, once, and returns how long to wait.
    fn report_failure(&self, topic: Topic, error: &Error) -> Duration {
        let name = self.name(topic);
        let denied = matches!(error, Error::Denied { .. });
        let cause = if denied { "may not" } else { "cannot" };
        let effect = match topic {
            Topic::State => "so the fleet is out of date",
            Topic::Matches => "so it computes the results that it shows again",
            Topic::Events => "so it cannot list the latest events",
        };
        let notice = format!("This worker {cause} read {name}, {effect}");
        if self.live.set_status(topic, TopicStatus::Failing(notice.clone())) {
            if denied {
                warn!("{notice}. The stream is not affected. To mend it, grant Read on {name}");
            } else {
                warn!(%error, "{notice}");
            }
        }
        if denied { DENIED_RETRY_INTERVAL } else { RETRY_INTERVAL }
    }
}

#[cfg(test)]
mod tests;
