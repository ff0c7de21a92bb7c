//! Passes reports on, accounts for every other record, and judges each file when it ends.

use std::ops::ControlFlow;

use crate::Report;
use crate::input::binding::Vocabulary;
use crate::input::error::InputError;
use crate::input::reason::{Parsed, Reason};
use crate::input::rules::Ledger;
use crate::input::tally::Tally;
use crate::input::text::Place;

/// How many reports may come before the MMSI, time and position that settings name must be found.
const MAX_UNPROVEN_REPORTS: u64 = 10_000;

pub(super) struct Account<'a> {
    pub tally: Tally,
    each: &'a mut dyn FnMut(Report) -> ControlFlow<()>,
    vocabulary: &'a Vocabulary,
    /// The reports that wait until every setting has matched, so that a mistyped one lets no misread
    /// report out. It is `None` from then on.
    unproven: Option<Vec<Report>>,
    /// A pipe's reports are passed on at once, whatever is still to be proven.
    pub is_pipe: bool,
    file: FileAccount,
    /// What to say if no file gives a report.
    first_without_reports: Option<InputError>,
}

#[derive(Default)]
struct FileAccount {
    has_reports: bool,
    has_positions: bool,
    /// The record that best explains the file, should it give no report.
    fault: Option<Fault>,
}

struct Fault {
    reason: Reason,
    line: u64,
    excerpt: String,
}

impl<'a> Account<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        each: &'a mut dyn FnMut(Report) -> ControlFlow<()>,
    ) -> Self {
        let unproven = (!vocabulary.chosen.is_empty()).then(Vec::new);
        let (tally, file) = Default::default();
        Self {
            tally,
            each,
            vocabulary,
            unproven,
            is_pipe: false,
            file,
            first_without_reports: None,
        }
    }

    pub fn start_file(&mut self, ledger: &mut Ledger) {
        self.tally.files += 1;
        self.file = FileAccount::default();
        ledger.layouts.start_file();
    }

    /// Says where the layouts that have just been noted were found.
    #[inline]
    pub fn place_layouts(&self, ledger: &mut Ledger, place: &impl Place) {
        for layout in ledger.layouts.take_new() {
            layout.first = format!("{}:{}", place.file(), place.line());
        }
    }

    #[inline(always)]
    pub fn deliver(
        &mut self,
        parsed: Parsed,
        ledger: &mut Ledger,
        place: &impl Place,
    ) -> Result<(), Stop> {
        let report = match parsed {
            Ok(report) => report,
            Err(Reason::IdCollision) if let Some(ids) = ledger.ids.collision.take() => {
                return Err(InputError::IdCollision {
                    file: place.file().into(),
                    line: place.line(),
                    ids,
                }
                .into());
            }
            Err(reason) => {
                self.drop_record(reason, place);
                return Ok(());
            }
        };
        self.tally.records += 1;
        self.tally.reports += 1;
        self.tally.untimed += u64::from(report.time.is_none());
        self.file.has_reports = true;
        self.file.has_positions |= report.position.is_some();
        if self.unproven.is_some() { self.hold(report, ledger) } else { self.pass(report) }
    }

    #[inline(always)]
    fn pass(&mut self, report: Report) -> Result<(), Stop> {
        (self.each)(report).continue_value().ok_or(Stop::Asked)
    }

    #[cold]
    fn hold(&mut self, report: Report, ledger: &Ledger) -> Result<(), Stop> {
        let is_due = self.tally.reports >= MAX_UNPROVEN_REPORTS;
        if is_due {
            self.check_settings(ledger, true)?;
        }
        let is_proven = is_due || ledger.layouts.unmatched(self.vocabulary).next().is_none();
        let mut held = self.unproven.take().unwrap_or_default();
        held.push(report);
        if is_proven || self.is_pipe {
            held.drain(..).try_for_each(|report| self.pass(report))?;
        }
        self.unproven = (!is_proven).then_some(held);
        Ok(())
    }

    /// NMEA has no columns, so input with nothing else shows no setting to be wrong.
    fn check_settings(&self, ledger: &Ledger, only_essential: bool) -> Result<(), InputError> {
        let mut unmatched = ledger.layouts.unmatched(self.vocabulary);
        let chosen = unmatched.find(|chosen| chosen.field.is_essential() || !only_essential);
        match chosen.zip(ledger.layouts.first_columns.clone()) {
            Some((chosen, columns)) => {
                Err(InputError::Unmatched { complaint: chosen.complaint(), columns })
            }
            None => Ok(()),
        }
    }

    pub fn drop_record(&mut self, reason: Reason, place: &impl Place) {
        self.tally.drop_record(reason, || format!("{}:{}", place.file(), place.line()));
        let weight = |reason: Reason| (reason.is_rejection(), reason != Reason::FragmentHeld);
        let says_more = |fault: &Fault| weight(reason) > weight(fault.reason);
        if reason != Reason::Comment && self.file.fault.as_ref().is_none_or(says_more) {
            self.file.fault = Some(Fault { reason, line: place.line(), excerpt: place.excerpt() });
        }
    }

    /// A file that could not be read is an error. One that simply has nothing is only noted.
    pub fn end_file(&mut self, name: &str, ledger: &Ledger) -> Result<(), InputError> {
        let FileAccount { has_reports, has_positions, fault } = std::mem::take(&mut self.file);
        let misses_position = ledger.layouts.file_misses_position && !has_positions;
        if has_reports && !misses_position {
            return Ok(());
        }
        let mut why = match &fault {
            _ if has_reports => "none of its records gave a position".into(),
            Some(Fault { reason, line, excerpt }) => {
                let label = reason.label();
                format!(
                    "every record was dropped, as at line {line}, {excerpt:?}: {reason} ({label})"
                )
            }
            None => "it has no rows or messages".into(),
        };
        let mut hints = ledger.layouts.file_hints.iter().map(String::as_str).peekable();
        let reason = fault.map(|fault| fault.reason);
        let fallback = reason.filter(|_| hints.peek().is_none()).and_then(advice);
        hints.chain(fallback).for_each(|hint| why.extend(["; ", hint]));
        if misses_position || reason.is_some_and(Reason::is_rejection) {
            self.check_settings(ledger, true)?;
            return Err(InputError::no_reports(name, why));
        }
        self.pass_over(name, why);
        Ok(())
    }

    pub fn pass_over(&mut self, name: &str, why: impl Into<String>) {
        self.tally.without_reports.push(name.into());
        self.first_without_reports.get_or_insert_with(|| InputError::no_reports(name, why));
    }

    /// Judges the input as a whole, and passes on what has been waiting for that.
    pub fn end(&mut self, ledger: &Ledger) -> Result<(), Stop> {
        self.check_settings(ledger, false)?;
        if let Some(error) = self.first_without_reports.take().filter(|_| self.tally.reports == 0) {
            return Err(error.into());
        }
        self.unproven.take().into_iter().flatten().try_for_each(|report| self.pass(report))
    }
}

/// What may help when every record of a file fails for one reason.
fn advice(reason: Reason) -> Option<&'static str> {
    match reason {
        Reason::BadMmsi => {
            Some("to use another column, or ids that are no MMSIs, set input.mmsi_column")
        }
        Reason::BadTime => Some(
            "to use another column, or to give a notation such as \"(yymmddhhmm)\", set input.time_column",
        ),
        Reason::BadJson => Some("a bare array of arrays has no keys: write each row as an object"),
        _ => None,
    }
}

/// Why reading ends early.
pub(super) enum Stop {
    /// The caller has had enough.
    Asked,
    Failed(InputError),
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}
