//! What a column's name or setting says about its times: their zone, and how dates are written.

use jiff::tz::{Offset, TimeZone};

use super::spelling::{Cursor, zone_offset};

#[derive(Clone, Debug, Default)]
pub(in crate::input) struct Notation {
    pub(super) zone: Zone,
    pub(super) pattern: Option<DatePattern>,
    /// The day comes first unless `input.date_order` says otherwise.
    pub is_day_first: bool,
    /// Plain numbers are known to be Unix times, or are refused as they may not be.
    pub(super) is_unix: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Zone {
    /// That of `input.time_zone`.
    #[default]
    Unstated,
    Utc,
    Known(TimeZone, String),
    /// Not UTC, but not clear either, so `input.time_zone` must say.
    Unclear,
}

/// The order of `y`, `m` and `d` in a date, and how many digits its year has.
#[derive(Clone, Copy, Debug)]
pub(super) struct DatePattern {
    order: [u8; 3],
    year_digits: usize,
}

impl Notation {
    /// For times that come under no name.
    pub const UNSTATED: Self =
        Self { zone: Zone::Unstated, pattern: None, is_day_first: false, is_unix: None };

    /// Takes the zone from a name such as `time_utc`, `Time UTC+8` or `localTime`.
    pub fn add_name(&mut self, name: &str) -> bool {
        let name = name.to_ascii_lowercase();
        let words = name.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| word.len() > 1);
        let named =
            words.filter_map(|word| Some((word, zone_offset(word.as_bytes())?))).next_back();
        self.zone = match (name.rsplit_once("utc").or_else(|| name.rsplit_once("gmt")), named) {
            (Some((_, after)), _) => {
                let bare = after.trim_start_matches(['_', ' ']);
                // A name that cannot hold a sign has lost it, as in `utc_p8`.
                let is_unsigned = bare.starts_with(char::is_numeric)
                    || (bare.starts_with(['p', 'm']) && bare.ends_with(char::is_numeric));
                let offset_s = Cursor(after.trim_start().as_bytes()).signed_offset_s();
                offset_s.map_or(if is_unsigned { Zone::Unclear } else { Zone::Utc }, Zone::at)
            }
            (None, Some((_, Some(offset_s)))) => Zone::at(offset_s),
            (None, Some((_, None))) => Zone::Unclear,
            (None, None) if name.contains("local") || name.contains("北京") => Zone::Unclear,
            (None, None) => return false,
        };
        true
    }

    /// Takes in what stands in brackets after a name, and says whether any of it was understood.
    pub fn add_note(&mut self, note: &str) -> bool {
        let mut is_understood = self.add_name(note);
        for word in note.split([' ', ',', ';']).filter(|word| !word.is_empty()) {
            let lower = word.to_ascii_lowercase();
            if let Some(offset_s) = Cursor(word.as_bytes()).signed_offset_s() {
                self.zone = Zone::at(offset_s);
            } else if let Some(pattern) = DatePattern::parse(&lower) {
                self.pattern = Some(pattern);
            } else if ["unix", "epoch", "s", "sec", "seconds", "ms", "us", "ns"].contains(&&*lower)
            {
                self.is_unix = Some(true);
            } else if lower == "day-first" {
                self.is_day_first = true;
            } else if let Some(zone) =
                word.contains('/').then(|| TimeZone::get(word).ok()).flatten()
            {
                self.zone = Zone::Known(zone, word.into());
            } else {
                continue;
            }
            is_understood = true;
        }
        is_understood
    }

    /// Refuses plain numbers, unless it has been said what they are. Says whether it does.
    pub fn doubt_numbers(&mut self) -> bool {
        self.pattern.is_none() && !*self.is_unix.get_or_insert(false)
    }

    pub fn has_unknown_zone(&self) -> bool {
        matches!(self.zone, Zone::Unclear)
    }

    /// The zone of times that name none, if it is not simply the setting's.
    pub fn zone_in_words(&self) -> String {
        match &self.zone {
            Zone::Unstated => String::new(),
            Zone::Utc => "UTC".into(),
            Zone::Known(_, name) => name.clone(),
            Zone::Unclear => "input.time_zone".into(),
        }
    }
}

/// Whether a title names a zone other than UTC. In prose, `ist` and `est` are only words.
pub(in crate::input) fn names_a_zone(title: &str) -> bool {
    let lower = title.to_lowercase();
    let is_name = |word: &&str| match word.as_bytes() {
        [b'0'..=b'9' | b'-', ..] => false,
        _ => !word.contains(char::is_lowercase) || word.contains(['/', '+']),
    };
    let title = title.replace(" -", "-");
    let names: Vec<_> =
        title.split([' ', ',', ';', '(', ')', '"', '=', '\t']).filter(is_name).collect();
    let mut notation = Notation::default();
    notation.add_note(&names.join(" "));
    !matches!(notation.zone, Zone::Unstated | Zone::Utc)
        || ["local time", "standard time", "daylight time", "beijing"]
            .iter()
            .any(|it| lower.contains(it))
}

impl Zone {
    fn at(offset_s: i32) -> Self {
        match Offset::from_seconds(offset_s) {
            Ok(Offset::UTC) => Self::Utc,
            Ok(offset) => Self::Known(TimeZone::fixed(offset), format!("UTC{offset}")),
            Err(_) => Self::Unclear,
        }
    }
}

impl DatePattern {
    /// From the start of a pattern such as `dd/mm/yyyy` or `yymmddhhmm`.
    fn parse(pattern: &str) -> Option<Self> {
        let mut runs =
            pattern.as_bytes().chunk_by(u8::eq).filter(|run| run[0].is_ascii_alphanumeric());
        let runs = [runs.next()?, runs.next()?, runs.next()?];
        let year_digits = runs.iter().find(|run| run[0] == b'y')?.len();
        let has = |letter| runs.iter().any(|run| run[0] == letter && run.len() <= 2);
        let is_sound = has(b'm') && has(b'd') && matches!(year_digits, 2 | 4);
        is_sound.then_some(Self { order: runs.map(|run| run[0]), year_digits })
    }

    /// `text` with its date as `yyyymmdd`, which can be read only one way.
    pub fn rewrite(self, text: &[u8]) -> Option<Vec<u8>> {
        let mut rest = text;
        let mut date = *b"20000000";
        for (place, letter) in self.order.into_iter().enumerate() {
            let (end, width) = match letter {
                b'y' => (4, self.year_digits),
                b'm' => (6, 2),
                _ => (8, 2),
            };
            if let [b'-' | b'/' | b'.', after @ ..] = rest
                && place > 0
            {
                rest = after;
            }
            let length = rest.iter().take(width).take_while(|byte| byte.is_ascii_digit()).count();
            if length == 0 || (letter == b'y' && length < width) {
                return None;
            }
            date[end - length..end].copy_from_slice(rest.split_off(..length)?);
        }
        let lacks_seconds =
            rest.iter().filter(|byte| byte.is_ascii_digit()).count() == 4 && !rest.contains(&b':');
        Some([&date[..], rest, if lacks_seconds { b"00" } else { b"" }].concat())
    }
}
