//! How far a reply can be trusted to be up to date.

use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use crate::Time;
use crate::kafka::now_ms;
use crate::live::{Live, Topic, TopicStatus};

#[derive(Serialize)]
pub(super) struct Freshness {
    /// This stops when the feed does, so only `quiet_s` shows a silence.
    pub time: Option<Time>,
    quiet_s: Option<i64>,
    pub catching_up: bool,
    pub notice: Option<String>,
}

impl Freshness {
    /// Takes the topic that the reply is made from.
    pub fn of(live: &Live, topic: Topic) -> Self {
        let heard_at_ms = Some(live.heard_at_ms.load(Relaxed)).filter(|&ms| ms > 0);
        let status = live.status(topic);
        Self {
            time: live.clock(),
            quiet_s: heard_at_ms.map(|ms| (now_ms() - ms).max(0) / 1000),
            catching_up: status == TopicStatus::CatchingUp,
            notice: if let TopicStatus::Failing(notice) = status { Some(notice) } else { None },
        }
    }
}
