//! The account of a read: nothing is dropped uncounted.

use std::collections::BTreeMap;
use std::fmt;

use super::binding::Layout;
use super::reason::Reason;

/// What a [`read`](super::read) found. It prints as a summary for people.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Files read, counting each member of an archive.
    pub files: u64,
    /// Rows, sentences, JSON messages and other lines: the reports plus all that was dropped.
    pub records: u64,
    /// Reports passed on.
    pub reports: u64,
    /// Those of the reports that have no time.
    pub untimed: u64,
    /// Rows and JSON objects that were not UTF-8, and so were read in `input.code_page`.
    pub recoded: u64,
    /// The records that gave no report.
    pub dropped: BTreeMap<Reason, Dropped>,
    /// Documents such as a README, and markers such as `_SUCCESS`, that were found in folders and
    /// archives, and not read.
    pub passed_over: Vec<String>,
    /// Files that gave no report, such as a day with only a header.
    pub without_reports: Vec<String>,
    /// Speeds that no vessel can have. Their reports were passed on without them.
    pub impossible_speeds: u64,
    /// The same for courses.
    pub impossible_courses: u64,
    /// What was taken for what in each layout of table or JSON, up to 32 of them.
    pub layouts: Vec<Layout>,
    /// Files that could not be used, and data that disagrees with itself, up to 32 of them.
    pub warnings: Vec<String>,
}

/// The records dropped for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dropped {
    /// How many.
    pub count: u64,
    /// Where the first was, as `file:line`.
    pub first: String,
}

impl Tally {
    /// How many records were dropped for `reason`.
    pub fn count(&self, reason: Reason) -> u64 {
        self.dropped.get(&reason).map_or(0, |dropped| dropped.count)
    }

    /// How many records were unreadable.
    pub fn rejected(&self) -> u64 {
        self.dropped.keys().filter(|reason| reason.is_rejection()).map(|&r| self.count(r)).sum()
    }

    pub(crate) fn drop_record(&mut self, reason: Reason, place: impl FnOnce() -> String) {
        self.records += 1;
        let first = || Dropped { count: 0, first: place() };
        self.dropped.entry(reason).or_insert_with(first).count += 1;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted =
            |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let reports = counted(self.reports, "report");
        let records = counted(self.records, "record");
        write!(f, "{reports} from {records} in {}", counted(self.files, "file"))?;
        let mut line = |count: u64, words: fmt::Arguments| match count {
            0 => Ok(()),
            _ => write!(f, "\n{count:>10} {words}"),
        };
        line(self.untimed, format_args!("of the reports have no time"))?;
        for (count, field) in
            [(self.impossible_speeds, "speed"), (self.impossible_courses, "course")]
        {
            let advice = format!(
                "if it has another unit, give that in input.{field}_column, as in \"(0.1)\""
            );
            line(count, format_args!("of the reports lost an impossible {field}: {advice}"))?;
        }
        line(self.recoded, format_args!("not UTF-8, so read in input.code_page"))?;
        for (reason, Dropped { count, first }) in &self.dropped {
            let fate = if reason.is_rejection() { "rejected" } else { "skipped" };
            line(*count, format_args!("{fate}, {}: {reason} (first at {first})", reason.label()))?;
        }
        for (names, fate) in [
            (&self.passed_over, "not read, as documents or markers"),
            (&self.without_reports, "passed over, as files with no reports"),
        ] {
            let first = names.first().map_or("", String::as_str);
            line(names.len() as u64, format_args!("{fate} (first {first})"))?;
        }
        self.layouts.iter().try_for_each(|layout| write!(f, "\n{:>10} {layout}", "layout:"))?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\n{:>10} {warning}", "warning:"))
    }
}
