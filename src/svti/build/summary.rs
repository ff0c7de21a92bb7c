//! The account that a build gives of its input.

use std::collections::BTreeMap;
use std::fmt;

/// What became of the reports that a [`Builder`](super::Builder) was given.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuildSummary {
    /// How many there were. Each point of a snapshot that was added counts as one.
    pub reports: u64,
    /// How many are stored as points.
    pub points: u64,
    /// The others by reason: a [`DropReason`](crate::track::DropReason)'s label, `no_position`,
    /// `goes_nowhere`, or `already_stored` for a time at which an added snapshot has the vessel on
    /// a voyage.
    pub dropped: BTreeMap<&'static str, u64>,
}

impl BuildSummary {
    /// A growing history gives this reason for the points that have grown too old.
    pub(crate) const EXPIRED: &str = "expired";

    pub(super) fn count_dropped(&mut self, reason: &'static str, count: usize) {
        if count > 0 {
            *self.dropped.entry(reason).or_default() += count as u64;
        }
    }

    pub(super) fn include(&mut self, part: &Self) {
        self.reports += part.reports;
        self.points += part.points;
        part.dropped.iter().for_each(|(reason, &count)| self.count_dropped(reason, count as usize));
    }
}

impl fmt::Display for BuildSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} reports stored", self.points, self.reports)?;
        self.dropped.iter().try_for_each(|(reason, count)| write!(f, ", {count} {reason}"))
    }
}
