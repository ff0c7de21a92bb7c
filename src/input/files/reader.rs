//! Reads the reports in one file, whatever its format.

use std::io::BufRead;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;

use super::account::{Account, Each, Going, Stop};
use super::kinds::cause;
use super::listing::Listing;
use super::unpack::{Content, Part, unpack};
use crate::input::error::InputError;
use crate::input::json::{Bindings, Messages};
use crate::input::nmea::{Fragments, Lines};
use crate::input::parquet::Parquet;
use crate::input::pieces::{Piece, Pieces};
use crate::input::reason::Reason::*;
use crate::input::row::{self, Interlude, Row, Rows};
use crate::input::rules::{Context, Ledger, Rules};
use crate::input::settings::DateOrder;
use crate::input::surroundings::Surroundings;
use crate::input::table::{Start, Table, find_start};
use crate::input::tally::Tally;
use crate::input::text::{Place, Text};
use crate::input::times::Times;

/// How much of a file's start is kept to say what it is, should it be of no use.
const KEPT_START_BYTES: usize = 512;

pub(super) struct FileReader<'a> {
    rules: &'a Rules,
    pub account: Account<'a>,
    ledger: Ledger,
    /// Only one file was given.
    is_alone: bool,
}

/// Gives every file in `paths` to `read`, and judges the input as a whole.
pub(super) fn read_parts<'a>(
    paths: &[PathBuf],
    rules: &'a Rules,
    progress: &AtomicU64,
    each: Each<'a>,
    mut read: impl FnMut(&mut FileReader, Part) -> Going,
) -> Result<Tally, InputError> {
    // Listing first finds a mistyped path before hours are spent on those ahead of it.
    let Listing { inputs, passed_over } = Listing::of(paths)?;
    let (account, is_alone) = (Account::new(&rules.vocabulary, each), inputs.len() == 1);
    let mut reader = FileReader { rules, account, ledger: rules.ledger(), is_alone };
    reader.account.tally.passed_over = passed_over;
    let read = inputs.iter().try_for_each(|input| {
        reader.account.is_pipe = input.bytes.is_none();
        unpack(input, progress, &mut |part| read(&mut reader, part))
    });
    let FileReader { mut account, ledger, .. } = reader;
    if let Err(Stop::Failed(error)) = read.and_then(|()| account.end(&ledger)) {
        return Err(error);
    }
    let mut tally = Tally { layouts: ledger.layouts.all, ..account.tally };
    tally.impossible_speeds = ledger.impossible.speeds;
    tally.impossible_courses = ledger.impossible.courses;
    Ok(tally)
}

impl FileReader<'_> {
    pub fn read(&mut self, Part { name, has_siblings, content }: Part) -> Going {
        let Rules { vocabulary, code_page, .. } = self.rules;
        let around = Surroundings::new(vocabulary, code_page, name, self.is_alone && !has_siblings);
        let read = match content {
            Content::Text(buffer) => self.text(Text::new(name, buffer), around),
            Content::Parquet(file, on_bytes) => Parquet::open(name, file, &around, on_bytes)
                .map_err(Stop::from)
                .and_then(|it| self.rows(it)),
            Content::Unusable(why) => Err(InputError::no_reports(name, why).into()),
            Content::PassedOver => {
                self.account.tally.passed_over.push(name.into());
                return Ok(());
            }
        };
        self.account.end_file(name, read, &mut self.ledger)
    }

    fn text(&mut self, mut text: Text, mut around: Surroundings) -> Going {
        let start: Vec<u8> = text.buffer.pending().iter().take(KEPT_START_BYTES).copied().collect();
        let on_title = |title: &Text| self.account.drop_record(Comment, title);
        match find_start(&mut text, &mut around, on_title)? {
            Start::Table(header) => self.rows(Table::new(text, *header, &around)),
            Start::Messages => self.messages(text),
            Start::Unfit(unfit) => {
                Err(InputError::no_reports(text.file(), cause(&start, &unfit)).into())
            }
            Start::Empty => Ok(()),
        }
    }

    fn rows(&mut self, mut rows: impl Rows) -> Going {
        let Self { rules, account, ledger, .. } = self;
        let mut context = rules.context(ledger, None);
        let mut fragments = Fragments::default();
        let mut lines = Lines::new(&mut fragments, None, None);
        context.ledger.layouts.note(rows.row().binding());
        account.place_layouts(context.ledger, rows.place());
        while let Some(fit) = rows.advance()? {
            let parsed = loop {
                if let Err(reason) = fit {
                    break Err(reason);
                }
                let parsed = row::read(&rows.row(), None, &mut lines, &mut context);
                match parsed {
                    Err(AmbiguousDate) if context.times.order == DateOrder::Auto => {
                        context.times.order = rows.find_date_order(context.times)?;
                    }
                    parsed => break parsed,
                }
            };
            while !context.earlier.is_empty() {
                account.deliver(context.earlier.remove(0), context.ledger, rows.place())?;
            }
            if let Err(BadRow | BadMmsi | BadTime | BadPosition | Unrecognised) = parsed
                && let Some(interlude) = rows.interlude()?
            {
                if interlude == Interlude::Header {
                    context.ledger.layouts.note(rows.row().binding());
                    account.place_layouts(context.ledger, rows.place());
                }
                if interlude != Interlude::Blank {
                    account.drop_record(Comment, rows.place());
                }
                continue;
            }
            account.tally.recoded += u64::from(rows.is_recoded());
            account.deliver(parsed, context.ledger, rows.place())?;
        }
        (0..fragments.unfinished()).for_each(|_| account.drop_record(FragmentLost, rows.place()));
        Ok(())
    }

    fn messages(&mut self, mut text: Text) -> Going {
        let Self { rules, account, ledger, .. } = self;
        let mut context = rules.context(ledger, None);
        let (mut bindings, mut fragments, mut found) = <(Bindings, Fragments, Vec<_>)>::default();
        let mut messages =
            Messages::new(rules, &mut bindings, Lines::new(&mut fragments, None, None));
        while let Some((piece, length)) = text.next(Pieces::next)? {
            loop {
                let was_settled = context.times.order != DateOrder::Auto;
                found.clear();
                let bytes = &text.buffer.pending()[..length];
                messages.decode(piece, bytes, &mut context, &mut |one| found.push(one));
                if was_settled || !found.contains(&Err(AmbiguousDate)) {
                    break;
                }
                context.times.order = order_ahead(&mut text, rules, context.times)?;
            }
            if piece == Piece::Object {
                account.tally.recoded += u64::from(text.is_recoded(length));
                account.place_layouts(context.ledger, &text);
            }
            found.drain(..).try_for_each(|it| account.deliver(it, context.ledger, &text))?;
            text.buffer.consume(length);
        }
        if !text.is_complete() {
            return Err(InputError::damaged(text.file(), "it ends inside a JSON array").into());
        }
        (0..fragments.unfinished()).for_each(|_| account.drop_record(FragmentLost, &text));
        Ok(())
    }
}

/// Decodes the messages ahead on trial, so that only their own times can show the order of dates.
fn order_ahead(text: &mut Text, rules: &Rules, times: Times) -> Result<DateOrder, InputError> {
    let (mut bindings, mut fragments, mut ledger) = Default::default();
    let mut messages = Messages::new(rules, &mut bindings, Lines::new(&mut fragments, None, None));
    let mut context = Context { times, ..rules.context(&mut ledger, None) };
    text.find_date_order(Pieces::next, |piece, bytes| {
        messages.decode(piece, bytes, &mut context, &mut |_| {});
        context.times.order
    })
}
