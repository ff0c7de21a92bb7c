//! Reads the reports in one file, whatever its format.

use std::fs::File;
use std::io::BufRead;

use super::account::{Account, Stop};
use super::kinds::cause;
use super::unpack::{Content, Part};
use crate::input::error::InputError;
use crate::input::json::Bindings;
use crate::input::lookahead::Lookahead;
use crate::input::messages::Messages;
use crate::input::nmea::Fragments;
use crate::input::parquet::Parquet;
use crate::input::pieces::{Piece, Pieces};
use crate::input::reason::Reason;
use crate::input::row;
use crate::input::rules::{Ledger, Rules};
use crate::input::settings::DateOrder;
use crate::input::surroundings::Surroundings;
use crate::input::table::{Interlude, Start, Table, find_start};
use crate::input::tally::Tally;
use crate::input::text::{Place, Text};
use crate::input::times::Times;

/// How much of a file's start is kept to say what it is, should it be of no use.
const KEPT_START_BYTES: usize = 512;

pub(super) struct FileReader<'a> {
    pub rules: &'a Rules,
    pub account: Account<'a>,
    pub ledger: Ledger,
    /// Only one file was given.
    pub is_alone: bool,
}

impl FileReader<'_> {
    pub fn read(&mut self, Part { name, has_siblings, content }: Part) -> Result<(), Stop> {
        let Rules { vocabulary, code_page, .. } = self.rules;
        let around = Surroundings::new(vocabulary, code_page, name, self.is_alone && !has_siblings);
        match content {
            Content::Text(buffer) => self.text(name, buffer, &around),
            Content::Parquet(file, on_bytes) => self.parquet(name, file, &around, on_bytes),
            Content::PassedOver => {
                self.account.tally.passed_over.push(name.into());
                Ok(())
            }
        }
    }

    /// Judges the input as a whole, given how the reading of its files ended.
    pub fn finish(self, read: Result<(), Stop>) -> Result<Tally, InputError> {
        let Self { mut account, ledger, .. } = self;
        if let Err(Stop::Failed(error)) = read.and_then(|()| account.end(&ledger)) {
            return Err(error);
        }
        Ok(Tally {
            layouts: ledger.layouts.all,
            impossible_speeds: ledger.impossible.speeds,
            impossible_courses: ledger.impossible.courses,
            ..account.tally
        })
    }

    fn text<'a>(
        &mut self,
        name: &'a str,
        buffer: Lookahead<'a>,
        around: &'a Surroundings,
    ) -> Result<(), Stop> {
        self.account.start_file(&mut self.ledger);
        let start: Vec<u8> = buffer.pending().iter().take(KEPT_START_BYTES).copied().collect();
        let mut text = Text::new(name, buffer);
        match find_start(&mut text, around, |title| {
            self.account.drop_record(Reason::Comment, title)
        })? {
            Start::Table(head) => self.table(Table::new(text, *head, around))?,
            Start::Messages => self.messages(text)?,
            Start::Unfit(unfit) => {
                return Err(InputError::no_reports(name, cause(&start, &unfit)).into());
            }
            Start::Empty => {
                self.account.pass_over(name, "it is empty, or all comments");
                return Ok(());
            }
        }
        Ok(self.account.end_file(name, &self.ledger)?)
    }

    fn table(&mut self, mut table: Table) -> Result<(), Stop> {
        let Self { rules, account, ledger, .. } = self;
        let mut context = rules.context(ledger, None);
        context.ledger.layouts.note(table.binding());
        account.place_layouts(context.ledger, &table.text);
        while let Some(fit) = table.advance()? {
            let parsed = loop {
                match fit.and_then(|()| row::report(&table.row(), None, &mut context)) {
                    Err(Reason::AmbiguousDate) if context.times.order == DateOrder::Auto => {
                        context.times.order = table.find_date_order(context.times)?;
                    }
                    parsed => break parsed,
                }
            };
            if let Err(Reason::BadRow | Reason::BadMmsi | Reason::BadTime | Reason::BadPosition) =
                parsed
                && let Some(interlude) = table.interlude()?
            {
                if interlude == Interlude::Header {
                    context.ledger.layouts.note(table.binding());
                    account.place_layouts(context.ledger, &table.text);
                }
                if interlude != Interlude::Blank {
                    account.drop_record(Reason::Comment, &table.text);
                }
                continue;
            }
            account.tally.recoded += u64::from(table.is_recoded());
            account.deliver(parsed, context.ledger, &table.text)?;
        }
        Ok(())
    }

    fn messages(&mut self, mut text: Text) -> Result<(), Stop> {
        let Self { rules, account, ledger, .. } = self;
        let mut context = rules.context(ledger, None);
        let (mut bindings, mut fragments, mut found) = <(Bindings, Fragments, Vec<_>)>::default();
        let mut messages = Messages::new(rules, &mut bindings, &mut fragments, None, None);
        while let Some((piece, length)) = text.next(Pieces::next)? {
            loop {
                let was_settled = context.times.order != DateOrder::Auto;
                found.clear();
                messages.decode(
                    piece,
                    &text.buffer.pending()[..length],
                    &mut context,
                    &mut |one| found.push(one),
                );
                if was_settled || !found.contains(&Err(Reason::AmbiguousDate)) {
                    break;
                }
                context.times.order = date_order_ahead(&mut text, rules, context.times)?;
            }
            if piece == Piece::Object {
                account.tally.recoded += u64::from(text.is_recoded(length));
                account.place_layouts(context.ledger, &text);
            }
            found
                .drain(..)
                .try_for_each(|parsed| account.deliver(parsed, context.ledger, &text))?;
            text.buffer.consume(length);
        }
        if !text.is_complete() {
            return Err(InputError::damaged(text.file(), "it ends inside a JSON array").into());
        }
        (0..fragments.unfinished()).for_each(|_| account.drop_record(Reason::FragmentLost, &text));
        Ok(())
    }

    fn parquet(
        &mut self,
        name: &str,
        file: File,
        around: &Surroundings,
        on_bytes: &mut dyn FnMut(u64),
    ) -> Result<(), Stop> {
        let Self { rules, account, ledger, .. } = self;
        account.start_file(ledger);
        let parquet = Parquet::open(name, file, around)?;
        let mut context = rules.context(ledger, None);
        context.ledger.layouts.note(parquet.binding());
        let mut batches = parquet.batches();
        while batches.advance(on_bytes)? {
            account.place_layouts(context.ledger, &batches.row(0));
            for row in batches.rows() {
                let parsed = loop {
                    match row::report(&row, None, &mut context) {
                        Err(Reason::AmbiguousDate) if context.times.order == DateOrder::Auto => {
                            let order = parquet.find_date_order(context.times)?;
                            context.times.order = order.ok_or_else(|| row.ambiguous_date())?;
                        }
                        parsed => break parsed,
                    }
                };
                account.deliver(parsed, context.ledger, &row)?;
            }
        }
        Ok(account.end_file(name, context.ledger)?)
    }
}

/// Decodes the messages ahead on trial, so that only their own times can show the order of dates.
fn date_order_ahead<'a>(
    text: &mut Text,
    rules: &'a Rules,
    times: Times<'a>,
) -> Result<DateOrder, InputError> {
    let (mut bindings, mut fragments, mut ledger) = Default::default();
    let mut messages = Messages::new(rules, &mut bindings, &mut fragments, None, None);
    let mut context = rules.context(&mut ledger, None);
    context.times = times;
    text.find_date_order(Pieces::next, |piece, bytes| {
        messages.decode(piece, bytes, &mut context, &mut |_| {});
        context.times.order
    })
}
