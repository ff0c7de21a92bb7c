//! What every reader needs beside the record itself: the checked settings, and what it notes.

use std::sync::LazyLock;

use encoding_rs::Encoding;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;

use super::ais::Impossible;
use super::binding::{Layouts, PROVIDERS, Vocabulary};
use super::error::InputError;
use super::ids::Ids;
use super::reason::Parsed;
use super::settings::{DateOrder, InputSettings};
use super::times::Times;
use crate::Time;

#[derive(Clone, Debug)]
pub(super) struct Rules {
    pub vocabulary: Vocabulary,
    pub code_page: &'static Encoding,
    pub max_ahead_s: u32,
    ids: Ids,
    zone: Option<TimeZone>,
    date_order: DateOrder,
}

impl Rules {
    pub fn new(settings: &InputSettings) -> Result<Self, InputError> {
        let invalid = |key, value: &str, expected: &'static str| InputError::Setting {
            key,
            value: value.into(),
            expected,
        };
        let zone = match settings.time_zone.as_str() {
            "UTC" => None,
            name => Some(DateTimeParser::new().parse_time_zone(name).map_err(|_| {
                let expected = "\"UTC\", an offset such as \"+02:00\", or a name such as \
                                \"Europe/Paris\" from the system's time zone database (tzdata)";
                invalid("time_zone", name, expected)
            })?),
        };
        let code_page = Encoding::for_label(settings.code_page.as_bytes())
            .filter(|encoding| encoding.is_ascii_compatible())
            .ok_or_else(|| {
                invalid("code_page", &settings.code_page, "a code page such as \"windows-1252\"")
            })?;
        let InputSettings { date_order, max_ahead_s, id_seed, .. } = *settings;
        let vocabulary = Vocabulary::new(settings);
        if vocabulary.provider.is_none() && settings.layout != "auto" {
            static NAMES: LazyLock<String> = LazyLock::new(|| {
                format!("auto or one of {}", PROVIDERS.each_ref().map(|it| it.name).join(", "))
            });
            return Err(invalid("layout", &settings.layout, &NAMES));
        }
        Ok(Self { vocabulary, code_page, max_ahead_s, ids: Ids::new(id_seed), zone, date_order })
    }

    pub fn ledger(&self) -> Ledger {
        Ledger { ids: self.ids.clone(), ..Ledger::default() }
    }

    /// The context in which a file starts, or a record with this time.
    pub fn context<'a>(&'a self, ledger: &'a mut Ledger, received: Option<Time>) -> Context<'a> {
        let times = Times::new(self.zone.as_ref(), self.date_order, received);
        Context { times, code_page: self.code_page, ledger, earlier: Vec::new() }
    }
}

pub(super) struct Context<'a> {
    pub times: Times<'a>,
    pub code_page: &'static Encoding,
    pub ledger: &'a mut Ledger,
    /// A row of several sentences leaves all its outcomes but the last here.
    pub earlier: Vec<Parsed>,
}

/// What outlasts a record, or a file.
#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub layouts: Layouts,
    pub ids: Ids,
    pub impossible: Impossible,
}
