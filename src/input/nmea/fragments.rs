//! Joins the parts of long messages, and never those of different receivers.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::payload::USED_CHARS;
use super::sentence::Sentence;
use super::stamp::Stamp;
use crate::Time;
use crate::input::reason::Reason;

pub(super) const MAX_UNFINISHED: usize = 1024;
pub(super) const MAX_HELD_STAMPS: usize = 256;
const MAX_AGE_SENTENCES: u64 = 10_000;
const MAX_AGE_S: u32 = 60;
/// The parts of a message are sent in one burst, so parts that were heard further apart than this
/// are the remains of two messages.
const MAX_APART_S: u32 = 5;
/// The group under which the time of the last clock sentence is held among the stamps.
const CLOCK_GROUP: u64 = u64::MAX;
/// GPS counts weeks up to 1,024, after which an old receiver's dates start again.
const GPS_ERA_S: u32 = 1024 * 7 * 86_400;
/// Two messages that start this close together may be interleaved. One receiver takes longer to
/// come back to a sequence number, so an older one has simply lost its end.
const RIVAL_SENTENCES: u64 = 16;
const RIVAL_S: u32 = 2;

/// The unfinished multi-part messages of one partition or file, and the time stamps that came on
/// a line of their own and wait for their sentence.
///
/// It holds at most 1,024 messages, for 10,000 sentences or 60 seconds of the input's own time.
#[derive(Clone, Debug, Default)]
pub struct Fragments {
    pub(super) state: State,
    pub(super) changed: bool,
}

/// This and the types within it are a stored format: a change needs a new version.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct State {
    /// Sentences seen since there was last nothing to hold.
    pub clock: u64,
    /// Oldest first.
    pub unfinished: VecDeque<Unfinished>,
    pub stamps: VecDeque<Origin>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Unfinished {
    origin: Origin,
    talker: [u8; 2],
    channel: u8,
    sequence: Option<u32>,
    parts: u8,
    parts_seen: u8,
    pub payload: Vec<u8>,
}

/// Where and when a sentence came from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Origin {
    key: u64,
    source: Option<u64>,
    group: Option<u64>,
    time: Option<u32>,
    received: Option<u32>,
    /// The state's clock at its latest part.
    seen_at: u64,
}

/// What the record around a sentence says of it.
#[derive(Clone, Copy, Debug)]
pub(in crate::input) struct Envelope {
    key: u64,
    received: Option<u32>,
}

impl Envelope {
    pub fn new(key: Option<&[u8]>, received: Option<Time>) -> Self {
        Self { key: key.map_or(0, xxh3_64), received: received.map(|time| time.0) }
    }
}

impl Origin {
    /// By their own times if both have one, else by their records'.
    fn within_s(&self, other: &Self, limit_s: u32) -> bool {
        let times = self.time.zip(other.time).or(self.received.zip(other.received));
        times.is_none_or(|(one, other)| one.abs_diff(other) <= limit_s)
    }

    /// Whether two parts are close enough in time to be of one message. A record's time says only
    /// when it was produced, and a group has been put together by its receiver.
    fn is_in_time_for(&self, other: &Self) -> bool {
        // Where only one part names its receiver, the two times may be from different clocks.
        let were_timed = self.time.is_some() && other.time.is_some() && self.source == other.source;
        let is_grouped = self.group.is_some() && self.group == other.group;
        self.within_s(other, if were_timed && !is_grouped { MAX_APART_S } else { MAX_AGE_S })
    }

    fn could_be(&self, other: &Self) -> bool {
        let agree = |one: Option<u64>, other| one.zip(other).is_none_or(|(a, b): (_, u64)| a == b);
        self.key == other.key && agree(self.source, other.source) && agree(self.group, other.group)
    }

    fn same_source(&self, other: &Self) -> bool {
        self.source.is_some() && self.source == other.source
    }

    fn stamp(&self) -> Stamp {
        Stamp { time: self.time.map(|time| Ok(Time(time))), source: self.source, group: None }
    }
}

impl Unfinished {
    fn could_be(&self, sentence: &Sentence, origin: &Origin) -> bool {
        (self.channel, self.sequence, self.parts)
            == (sentence.channel, sentence.sequence, sentence.parts)
            && self.origin.could_be(origin)
    }

    /// Whether anything shows that a later part is from this message's receiver.
    fn is_vouched_for(&self, sentence: &Sentence, origin: &Origin) -> bool {
        let mine = &self.origin;
        let unnamed = mine.source.is_none() && origin.source.is_none();
        let adjacent = origin.seen_at.wrapping_sub(mine.seen_at) == 1;
        mine.same_source(origin)
            || (mine.group.is_some() && mine.group == origin.group)
            || (self.talker == sentence.talker && (unnamed || adjacent))
    }
}

impl Fragments {
    /// Whether there is nothing to store.
    pub fn is_empty(&self) -> bool {
        self.state.unfinished.is_empty() && self.state.stamps.is_empty()
    }

    /// Whether it needs storing again since this was last asked.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub(in crate::input) fn unfinished(&self) -> usize {
        self.state.unfinished.len()
    }

    fn origin(&self, envelope: Envelope, stamp: Stamp) -> Origin {
        Origin {
            key: envelope.key,
            source: stamp.source,
            group: stamp.group.map(|group| group.id),
            time: stamp.time.and_then(Result::ok).map(|time| time.0),
            received: envelope.received,
            seen_at: self.state.clock,
        }
    }

    /// Keeps a stamp that had no sentence on its line.
    pub(super) fn hold_for_next(&mut self, envelope: Envelope, stamp: Stamp) {
        let earlier = self.take_stamp(&self.origin(envelope, Stamp::default()));
        let stamp = stamp.or(earlier.unwrap_or_default());
        self.hold(self.origin(envelope, stamp));
    }

    /// Ages what is held, and completes `stamp` from the lines before.
    #[inline]
    pub(super) fn begin_sentence(
        &mut self,
        envelope: Envelope,
        stamp: Stamp,
        lose: &mut impl FnMut(),
    ) -> Stamp {
        if self.is_empty() {
            self.state.clock = 0;
            return stamp;
        }
        self.changed = true;
        let State { clock, unfinished, stamps } = &mut self.state;
        *clock = clock.wrapping_add(1);
        let expired = |origin: &Origin| {
            let waited_s = envelope.received.zip(origin.received).map(|(a, b)| a.saturating_sub(b));
            clock.wrapping_sub(origin.seen_at) > MAX_AGE_SENTENCES || waited_s > Some(MAX_AGE_S)
        };
        while unfinished.pop_front_if(|message| expired(&message.origin)).is_some() {
            lose();
        }
        while stamps.pop_front_if(|origin| expired(origin)).is_some() {}
        let held = self.take_stamp(&self.origin(envelope, Stamp::default()));
        stamp.or(held.unwrap_or_default())
    }

    /// Passes the time and source on a group's first line to its other lines.
    #[inline]
    pub(super) fn share_in_group(&mut self, envelope: Envelope, stamp: Stamp) -> Stamp {
        let Some(group) = stamp.group else { return stamp };
        let stamp = stamp.or(self.take_stamp(&self.origin(envelope, stamp)).unwrap_or_default());
        if !group.is_last {
            self.hold(self.origin(envelope, stamp));
        }
        stamp
    }

    /// Keeps the time of a clock sentence for the sentences after it. In a live feed the records'
    /// own times are finer, so there it is not kept.
    pub(super) fn set_clock(&mut self, envelope: Envelope, stamp: Stamp, time: Time) {
        let origin = self.origin(envelope, Stamp { time: Some(Ok(time)), ..stamp });
        let origin = Origin { group: Some(CLOCK_GROUP), ..origin };
        self.take_stamp(&origin);
        let is_live = |received: u32| {
            received.saturating_add(MAX_AGE_S).saturating_sub(time.0) % GPS_ERA_S <= 2 * MAX_AGE_S
        };
        if !envelope.received.is_some_and(is_live) {
            self.hold(origin);
        }
    }

    /// The time of the last clock sentence from this receiver.
    #[inline]
    pub(super) fn clock_time(&self, envelope: Envelope, stamp: Stamp) -> Option<Time> {
        let origin = Origin { group: Some(CLOCK_GROUP), ..self.origin(envelope, stamp) };
        let is_clock = |held: &&Origin| held.group == origin.group && held.could_be(&origin);
        self.state.stamps.iter().rfind(is_clock)?.time.map(Time)
    }

    fn hold(&mut self, origin: Origin) {
        if self.state.stamps.len() == MAX_HELD_STAMPS {
            self.state.stamps.pop_front();
        }
        self.state.stamps.push_back(origin);
        self.changed = true;
    }

    fn take_stamp(&mut self, origin: &Origin) -> Option<Stamp> {
        let stamps = &mut self.state.stamps;
        let at =
            stamps.iter().rposition(|held| held.group == origin.group && held.could_be(origin))?;
        self.changed = true;
        stamps.remove(at).map(|held| held.stamp())
    }

    /// Adds a part. The last one gives the whole payload, with the first time that any part had.
    pub(super) fn join(
        &mut self,
        envelope: Envelope,
        sentence: &Sentence,
        stamp: Stamp,
        time: Option<Time>,
        lose: &mut impl FnMut(),
    ) -> Result<(Vec<u8>, Option<Time>), Reason> {
        let mut origin = self.origin(envelope, Stamp { time: time.map(Ok), ..stamp });
        let mut message = if sentence.part == 1 {
            if let Some(held) = origin.group.and_then(|_| self.take_stamp(&origin)) {
                origin = self.origin(envelope, Stamp { time: time.map(Ok), ..stamp }.or(held));
            }
            self.give_up(lose, |old| {
                old.could_be(sentence, &origin) && old.origin.same_source(&origin)
            });
            let Sentence { talker, channel, sequence, parts, .. } = *sentence;
            let payload = Vec::with_capacity(USED_CHARS);
            Unfinished { origin, talker, channel, sequence, parts, parts_seen: 0, payload }
        } else {
            self.take_start(sentence, &origin, lose).ok_or(Reason::FragmentLost)?
        };
        self.changed = true;
        let room = USED_CHARS - message.payload.len();
        message.payload.extend(sentence.payload.iter().take(room));
        message.parts_seen = sentence.part;
        message.origin.time = message.origin.time.or(origin.time);
        message.origin.seen_at = origin.seen_at;
        if sentence.part == sentence.parts {
            return Ok((message.payload, message.origin.time.map(Time)));
        }
        if self.state.unfinished.len() == MAX_UNFINISHED {
            self.state.unfinished.pop_front();
            lose();
        }
        self.state.unfinished.push_back(message);
        Err(Reason::FragmentHeld)
    }

    /// Takes the message that `sentence` continues. If that could be either of two, both are lost.
    fn take_start(
        &mut self,
        sentence: &Sentence,
        origin: &Origin,
        lose: &mut impl FnMut(),
    ) -> Option<Unfinished> {
        let fits = |message: &Unfinished| {
            message.could_be(sentence, origin) && message.parts_seen == sentence.part - 1
        };
        let unfinished = &mut self.state.unfinished;
        let named = unfinished.iter().rposition(|one| fits(one) && one.origin.same_source(origin));
        let at = named.or_else(|| {
            unfinished.iter().rposition(|one| fits(one) && one.is_vouched_for(sentence, origin))
        })?;
        let message = unfinished.remove(at)?;
        self.changed = true;
        let is_rival = |other: &Unfinished| {
            fits(other)
                && (other.talker == sentence.talker || message.talker != sentence.talker)
                && other.payload != message.payload
                && other.origin.seen_at.abs_diff(message.origin.seen_at) <= RIVAL_SENTENCES
                && other.origin.within_s(&message.origin, RIVAL_S)
        };
        let in_doubt = named.is_none() && self.give_up(lose, is_rival);
        // An older start must not meet the end of some later message.
        if named.is_none() {
            self.give_up(lose, |other| {
                fits(other)
                    && (other.origin.source, other.talker)
                        == (message.origin.source, message.talker)
                    && other.payload != message.payload
            });
        }
        if in_doubt || !message.origin.is_in_time_for(origin) {
            lose();
            return None;
        }
        Some(message)
    }

    /// Says whether any message was lost.
    fn give_up(&mut self, lose: &mut impl FnMut(), is_lost: impl Fn(&Unfinished) -> bool) -> bool {
        let before = self.unfinished();
        self.state.unfinished.retain(|message| !is_lost(message));
        (self.unfinished()..before).for_each(|_| lose());
        self.unfinished() < before
    }
}
