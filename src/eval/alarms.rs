//! How rare and how steady the alarms were.

use std::fmt;

use serde::Serialize;

use super::share::{Share, percent, write_rows};
use crate::search::Unusual;

/// An alarm that is on for fewer results than this, or off for fewer between two, flickered.
const STEADY_RESULTS: usize = 3;

#[derive(Default)]
pub(super) struct UnusualSamples {
    off_route: Share,
    against_traffic: Share,
    alarms: u64,
    flickers: u64,
}

impl UnusualSamples {
    pub fn judge(&mut self, unusual: Option<Unusual>) {
        self.off_route.count((unusual == Some(Unusual::OffRoute)).into(), 1);
        self.against_traffic.count((unusual == Some(Unusual::AgainstTraffic)).into(), 1);
    }

    /// Takes whether each result of one whole track was unusual.
    pub fn count_alarms(&mut self, track: &[bool]) {
        let runs: Vec<_> = track.chunk_by(|a, b| a == b).collect();
        self.alarms += runs.iter().filter(|run| run[0]).count() as u64;
        // The first and last runs are cut short by the track's ends.
        let inner = runs.iter().take(runs.len().saturating_sub(1)).skip(1);
        self.flickers += inner.filter(|run| run.len() < STEADY_RESULTS).count() as u64;
    }

    pub fn append(&mut self, other: Self) {
        self.off_route += other.off_route;
        self.against_traffic += other.against_traffic;
        self.alarms += other.alarms;
        self.flickers += other.flickers;
    }

    pub fn summarise(&self) -> UnusualQuality {
        UnusualQuality {
            share: Share {
                part: self.off_route.part + self.against_traffic.part,
                ..self.off_route
            }
            .value(),
            off_route: self.off_route.value(),
            against_traffic: self.against_traffic.value(),
            alarms: self.alarms,
            flickers: self.flickers,
        }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct UnusualQuality {
    share: Option<f64>,
    off_route: Option<f64>,
    against_traffic: Option<f64>,
    /// These two are of all results, judged or not.
    alarms: u64,
    flickers: u64,
}

impl fmt::Display for UnusualQuality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_rows(
            f,
            &[
                ("unusual results", percent(self.share)),
                ("  off route", percent(self.off_route)),
                ("  against traffic", percent(self.against_traffic)),
                ("  alarms raised", self.alarms.to_string()),
                ("  flickers", self.flickers.to_string()),
            ],
        )
    }
}
