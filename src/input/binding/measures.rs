//! The unit or zone of each chosen column: by its setting, else its name, else its feed.

use super::choice::Choice;
use super::evidence::{Container, Look};
use super::field::{ByField, Field};
use super::names::quantity;
use super::nominee::Nominee;
use crate::input::times::Notation;
use crate::input::units::{Unit, Units};

pub(super) struct Measures {
    pub units: Units,
    pub notation: Notation,
    /// For people, the unit or zone of each field that has one.
    pub words: ByField<String>,
}

impl Choice<'_> {
    pub fn measures(&self, source: Container) -> Measures {
        let mut words = ByField::<String>::default();
        let stated = |field| {
            self.stated_unit(field)
                .or_else(|| self.feed_unit(field, source).map(|(u, w)| (u, w.into())))
        };
        // A unit that is given for one coordinate holds for both.
        let (lat, lon) = (stated(Field::Lat), stated(Field::Lon));
        let (lat, lon) = (lat.clone().or(lon.clone()), lon.or(lat));
        let as_position = |field: Field| {
            let is_whole = || {
                self.picks[field].is_some_and(|one| self.evidence.looks(one.column, Look::Whole))
            };
            lat.clone().filter(|(unit, _)| *unit == Unit::Broadcast && is_whole())
        };
        let [speed, course] =
            [Field::Speed, Field::Course].map(|f| stated(f).or_else(|| as_position(f)));
        let is_beyond_knots =
            |speed: &Nominee| self.evidence.looks(speed.column, Look::BeyondKnots);
        let unknown = || {
            self.picks[Field::Speed]
                .filter(is_beyond_knots)
                .map(|_| (Unit::Unknown, "an unknown unit".into()))
        };
        let speed = speed.or_else(unknown);
        let mut settle = |field, found: Option<(Unit, String)>, plain: &str| {
            let (unit, said) = found.unwrap_or((Unit::Plain, plain.into()));
            words[field] = said;
            unit
        };
        let units = Units {
            speed: settle(Field::Speed, speed, "knots"),
            course: settle(Field::Course, course, "degrees"),
            lat: settle(Field::Lat, lat, ""),
            lon: settle(Field::Lon, lon, ""),
        };
        let notation = self.notation();
        let timed = if self.has(Field::Time) { Field::Time } else { Field::Date };
        words[timed] = notation.zone_in_words();
        let is_local = |time: Nominee| self.evidence.looks(time.column, Look::LocalTime);
        if words[timed].is_empty() && self.picks[timed].is_some_and(is_local) {
            words[timed] = "input.time_zone".into();
        }
        Measures { units, notation, words }
    }

    fn stated_unit(&self, field: Field) -> Option<(Unit, String)> {
        let pick = self.picks[field]?;
        let setting = pick.chosen.map_or("", |chosen| &chosen.note);
        let spellings = [setting, &self.evidence.path(pick.column).note, pick.meaning.unit];
        let read = |text: &str| Some((Unit::parse(text, quantity(field)?)?, text.to_owned()));
        spellings.into_iter().find_map(read)
    }

    fn notation(&self) -> Notation {
        let mut notation = Notation::default();
        let picks = [Field::Date, Field::Time].map(|field| self.picks[field]);
        for pick in picks.iter().flatten() {
            let path = self.evidence.path(pick.column);
            notation.add_name(path.name());
            notation.add_note(&path.note);
            if matches!(path.last().as_str(), "basedatetime" | "rxtime") {
                notation.add_note("UTC");
            }
        }
        let names_zone = |&(column, _): &(usize, _)| {
            matches!(self.evidence.path(column).last().as_str(), "timezone" | "tz" | "utcoffset")
                && self.evidence.looks(column, Look::Present)
                && !self.evidence.looks(column, Look::Utc)
        };
        if notation.zone_in_words().is_empty() && self.unread().any(|one| names_zone(&one)) {
            notation.add_note("local");
        }
        if self.is_danish() {
            notation.add_note("UTC");
            notation.prefer_day_first();
        }
        for chosen in picks.iter().flatten().filter_map(|pick| pick.chosen) {
            notation.add_note(&chosen.note);
        }
        if picks[1].is_some_and(|time| self.evidence.looks(time.column, Look::PackedDate)) {
            notation.doubt_numbers();
        }
        notation
    }
}
