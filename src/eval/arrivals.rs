//! How true the arrivals were.

use std::fmt;

use serde::Serialize;

use super::share::{Share, percent, rounded, write_rows};
use crate::forecast::{Arrival, ArrivalKind};
use crate::track::Fix;

/// An arrival has jumped when its place moves less than this, and its time more than this.
const SAME_PLACE_M: f64 = 2000.0;
const JUMP_S: i64 = 1800;

#[derive(Default)]
pub(super) struct ArrivalSamples {
    right: Share,
    in_window: Share,
    errors_s: Vec<u64>,
    jumps: Share,
    /// How many had an arrival, and in each third of the probabilities, how many more were right
    /// than those said.
    said: u64,
    surplus: [f64; 3],
}

impl ArrivalSamples {
    pub fn judge(&mut self, said: Option<&Arrival>, (end, kind): (Fix, ArrivalKind)) {
        let right = said.filter(|said| said.is_right(end.point, kind));
        self.right.count(right.is_some().into(), 1);
        if let Some(said) = said {
            self.said += 1;
            self.surplus[((said.probability * 3.0) as usize).min(2)] +=
                f64::from(right.is_some()) - f64::from(said.probability);
        }
        if let Some(said) = right {
            self.errors_s.push(said.time.seconds_since(end.time).unsigned_abs());
            self.in_window.count((said.earliest..=said.latest).contains(&end.time).into(), 1);
        }
    }

    /// Takes the arrivals of two results in a row.
    pub fn count_jump(&mut self, before: &Arrival, after: &Arrival) {
        if before.position.distance_m(after.position) <= SAME_PLACE_M {
            self.jumps.count((after.time.seconds_since(before.time).abs() > JUMP_S).into(), 1);
        }
    }

    pub fn append(&mut self, other: Self) {
        self.right += other.right;
        self.in_window += other.in_window;
        self.errors_s.extend(other.errors_s);
        self.jumps += other.jumps;
        self.said += other.said;
        self.surplus.iter_mut().zip(other.surplus).for_each(|(all, surplus)| *all += surplus);
    }

    pub fn summarise(mut self) -> ArrivalQuality {
        self.errors_s.sort_unstable();
        let median_s = self.errors_s.get(self.errors_s.len() / 2);
        let mean = |sum: f64, count: u64| (count > 0).then(|| rounded(sum / count as f64));
        ArrivalQuality {
            samples: self.right.whole,
            right: self.right.value(),
            mean_error_min: mean(self.errors_s.iter().sum::<u64>() as f64 / 60.0, self.right.part),
            median_error_min: median_s.map(|&seconds| rounded(seconds as f64 / 60.0)),
            jumps: self.jumps.value(),
            in_window: self.in_window.value(),
            miscalibration: mean(self.surplus.iter().map(|surplus| surplus.abs()).sum(), self.said),
        }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct ArrivalQuality {
    samples: u64,
    right: Option<f64>,
    /// These three are of the arrivals whose place was right.
    mean_error_min: Option<f64>,
    median_error_min: Option<f64>,
    in_window: Option<f64>,
    miscalibration: Option<f64>,
    /// This is a share of the results whose place stayed as it was.
    jumps: Option<f64>,
}

impl fmt::Display for ArrivalQuality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |value: Option<f64>, decimals| {
            value.map_or("none".to_owned(), |value| format!("{value:.decimals$}"))
        };
        write_rows(
            f,
            &[
                ("arrivals judged", self.samples.to_string()),
                ("  place right", percent(self.right)),
                ("  mean error of the time, minutes", number(self.mean_error_min, 0)),
                ("  median error, minutes", number(self.median_error_min, 0)),
                ("  time within the window", percent(self.in_window)),
                ("  time jumps by over 30 minutes", percent(self.jumps)),
                ("  miscalibration of the probability", number(self.miscalibration, 2)),
            ],
        )
    }
}
