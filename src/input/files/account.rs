//! Passes reports on, accounts for every other record, and judges each file when it ends.

use std::mem::take;
use std::ops::ControlFlow;

use super::doubts::Doubts;
use crate::Report;
use crate::input::binding::Vocabulary;
use crate::input::error::InputError;
use crate::input::reason::{Parsed, Reason};
use crate::input::rules::Ledger;
use crate::input::tally::Tally;
use crate::input::text::Place;

/// How many reports may come before the MMSI, time and position that settings name must be found.
const MAX_UNPROVEN_REPORTS: u64 = 10_000;
const MAX_WARNINGS: usize = 32;

pub(super) type Each<'a> = &'a mut dyn FnMut(Report) -> ControlFlow<()>;

pub(super) struct Account<'a> {
    pub tally: Tally,
    each: Each<'a>,
    vocabulary: &'a Vocabulary,
    /// The reports that wait until every setting has matched, so that a mistyped one lets no misread
    /// report out. It is `None` from then on.
    unproven: Option<Vec<Report>>,
    /// A pipe's reports are passed on at once, whatever is still to be proven.
    pub is_pipe: bool,
    file: FileAccount,
    doubts: Doubts,
    /// These are the first empty file and the first faulty one, until a file gives a position.
    errors: Option<[Option<InputError>; 2]>,
}

#[derive(Default)]
struct FileAccount {
    has_reports: bool,
    has_positions: bool,
    /// This record best explains the file, should it give no report. It has its line and excerpt.
    fault: Option<(Reason, u64, String)>,
}

impl<'a> Account<'a> {
    pub fn new(vocabulary: &'a Vocabulary, each: Each<'a>) -> Self {
        let unproven = (!vocabulary.chosen.is_empty()).then(Vec::new);
        let ((tally, is_pipe, file, doubts), errors) = (Default::default(), Some([None, None]));
        Self { tally, each, vocabulary, unproven, is_pipe, file, doubts, errors }
    }

    /// Says where the layouts that have just been noted were found.
    #[inline]
    pub fn place_layouts(&self, ledger: &mut Ledger, place: &impl Place) {
        for layout in ledger.layouts.take_new() {
            layout.first = format!("{}:{}", place.file(), place.line());
        }
    }

    #[inline(always)]
    pub fn deliver(&mut self, parsed: Parsed, ledger: &mut Ledger, place: &impl Place) -> Going {
        let report = match parsed {
            Ok(report) => report,
            Err(Reason::IdCollision) if let Some(ids) = ledger.ids.collision.take() => {
                let (file, line) = (place.file().into(), place.line());
                return Err(InputError::IdCollision { file, line, ids }.into());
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
        self.doubts.add(&report);
        if self.unproven.is_some() { self.hold(report, ledger) } else { self.pass(report) }
    }

    #[inline(always)]
    fn pass(&mut self, report: Report) -> Going {
        (self.each)(report).continue_value().ok_or(Stop::Asked)
    }

    #[cold]
    fn hold(&mut self, report: Report, ledger: &Ledger) -> Going {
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
        let Some((chosen, columns)) = chosen.zip(ledger.layouts.first_columns.clone()) else {
            return Ok(());
        };
        Err(InputError::Unmatched { complaint: chosen.complaint(), columns })
    }

    pub fn drop_record(&mut self, reason: Reason, place: &impl Place) {
        self.tally.drop_record(reason, || format!("{}:{}", place.file(), place.line()));
        let weight = |reason: Reason| (reason.is_rejection(), reason != Reason::FragmentHeld);
        let says_more = |fault: &(Reason, _, _)| weight(reason) > weight(fault.0);
        if reason != Reason::Comment && self.file.fault.as_ref().is_none_or(says_more) {
            self.file.fault = Some((reason, place.line(), place.excerpt()));
        }
    }

    /// Judges a file, given how the reading of it ended. One of no use is named, and stops nothing.
    pub fn end_file(&mut self, name: &str, read: Going, ledger: &mut Ledger) -> Going {
        let FileAccount { has_reports, has_positions, fault } = take(&mut self.file);
        let misses_position = take(&mut ledger.layouts.file_misses_position) && !has_positions;
        let mut hints = take(&mut ledger.layouts.file_hints);
        self.tally.files += 1;
        self.errors.take_if(|_| has_positions);
        // NMEA has no units to doubt.
        let has_columns = ledger.layouts.first_columns.is_some();
        let doubts = self.doubts.take().into_iter().filter(|_| has_columns);
        self.tally.warnings.extend(doubts.map(|doubt| format!("in {name}, {doubt}")));
        let (why, is_faulty) = match (read, fault) {
            (Err(Stop::Failed(InputError::NoReports { why, .. })), _) => (vec![why], true),
            (Err(stop), _) => return Err(stop),
            _ if has_reports && misses_position => {
                ([vec!["none of its records gave a position".into()], hints].concat(), true)
            }
            _ if has_reports => Default::default(),
            (_, Some((reason, line, excerpt))) => {
                let label = reason.label();
                hints.extend(advice(reason).filter(|_| hints.is_empty()).map(Into::into));
                hints.insert(0, format!("every record was dropped, as at line {line}, {excerpt:?}: {reason} ({label})"));
                (hints, misses_position || reason.is_rejection())
            }
            _ => (vec!["it is empty, or it has no rows or messages".into()], false),
        };
        if !why.is_empty() {
            let error = InputError::no_reports(name, why.join("; "));
            self.tally.warnings.extend(is_faulty.then(|| error.to_string()));
            self.tally.without_reports.extend((!has_reports).then(|| name.into()));
            self.errors.as_mut().map(|errors| errors[usize::from(is_faulty)].get_or_insert(error));
        }
        self.tally.warnings.truncate(MAX_WARNINGS);
        Ok(())
    }

    /// Judges the input as a whole, and passes on what has been waiting for that.
    pub fn end(&mut self, ledger: &Ledger) -> Going {
        // Names and types alone are no reason to go on without the file that had the positions.
        let [empty, faulty] = self.errors.take().unwrap_or_default();
        self.check_settings(ledger, faulty.is_some())?;
        if let Some(error) = faulty.or(empty.filter(|_| self.tally.reports == 0)) {
            return Err(error.into());
        }
        self.unproven.take().into_iter().flatten().try_for_each(|report| self.pass(report))
    }
}

/// What may help when every record of a file fails for one reason.
fn advice(reason: Reason) -> Option<&'static str> {
    Some(match reason {
        Reason::BadMmsi => "to use another column, or ids that are no MMSIs, set input.mmsi_column",
        Reason::BadTime => {
            "for another column, or a notation like (yymmddhhmm), set input.time_column"
        }
        Reason::BadPosition => "give another unit in input.lon_column, as in (ddmm.mm) or (0-360)",
        Reason::BadJson => "a bare array of arrays has no keys: write each row as an object",
        _ => return None,
    })
}

/// Whether reading goes on.
pub(super) type Going = Result<(), Stop>;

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
