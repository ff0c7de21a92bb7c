//! The result of binding a layout.

use super::choice::Choice;
use super::chosen::Vocabulary;
use super::evidence::{Assumption, Column, Container, Evidence, Look};
use super::field::{ByField, Field};
use super::measures::Measures;
use super::names::{DOUBTFUL, Subject};
use crate::input::times::Notation;
use crate::input::units::Units;
use crate::input::value::Value;

/// How many of a layout's columns a message lists.
const LISTED_COLUMNS: usize = 24;

/// How to read the rows of one layout.
#[derive(Clone, Debug)]
pub(in crate::input) struct Binding {
    columns: ByField<Option<usize>>,
    pub units: Units,
    pub notation: Notation,
    /// The user has named a column of ids that are not MMSIs.
    pub has_own_ids: bool,
    /// This is the MMSI of every row, in a layout of positions that name no vessel.
    pub stand_in: Option<u32>,
    /// A column looks like a position, and none is read as one.
    pub misses_position: bool,
    /// `input.time_column` matches nothing, and a column that is not read looks like a time.
    pub misses_named_time: bool,
    /// Whether each field's setting has found its column.
    pub(super) obeyed: ByField<bool>,
    /// What was taken for what, for people.
    pub(super) description: String,
    pub(super) hints: Vec<String>,
    /// The names of its first columns, for people.
    pub(super) column_names: String,
    assumptions: Vec<Assumption>,
}

/// Binds each field to one of `columns`, or to none.
pub(in crate::input) fn bind(
    columns: &[Column],
    vocabulary: &Vocabulary,
    source: Container,
) -> Binding {
    let evidence = Evidence::new(columns);
    let mut choice = Choice::new(&evidence, vocabulary, source);
    choice.settle_types(source);
    let measures = choice.measures(source);
    let unread_time = choice.unread_time();
    let unread_position = choice.unread_position();
    let mut hints = choice.hints(&measures);
    let text = |column: usize| &columns[column].path.text;
    hints.extend(unread_time.map(text).map(|name| {
        format!("{name:?} looks like a time and is not read: if it is the report's, set input.time_column={name:?}")
    }));
    hints.extend(unread_position.map(text).map(|name| {
        format!(
            "{name:?} looks like a position and is not read: if it is the vessel's, set \
             input.lat_column and input.lon_column"
        )
    }));

    let mut bound = ByField::default();
    let mut obeyed = ByField::<bool>::default();
    for field in Field::ALL {
        bound[field] = choice.picks[field].map(|pick| pick.column);
        obeyed[field] = choice.picks[field].is_some_and(|pick| pick.chosen.is_some());
    }
    let has_own_ids = choice.picks[Field::Mmsi].is_some_and(|pick| {
        let keys = &evidence.path(pick.column).keys;
        let is_urn = pick.meaning.rank == DOUBTFUL;
        // Anonymised data keeps the name MMSI for its hashes.
        let is_mmsi = keys.iter().any(|key| key.contains_any(&["mmsi"]));
        let is_hashed =
            || evidence.looks(pick.column, Look::Label) && !evidence.looks(pick.column, Look::Urn);
        obeyed[Field::Mmsi] && !is_urn && (!is_mmsi || is_hashed())
    });
    let is_time_named = vocabulary.chosen.iter().any(|chosen| chosen.field == Field::Time);
    Binding {
        columns: bound,
        has_own_ids,
        stand_in: vocabulary.stand_in.filter(|_| choice.has_position() && !choice.has(Field::Mmsi)),
        misses_position: unread_position.is_some(),
        misses_named_time: is_time_named && !choice.has(Field::Time) && unread_time.is_some(),
        obeyed,
        description: describe(&choice, &measures, has_own_ids),
        hints,
        column_names: list(columns),
        units: measures.units,
        notation: measures.notation,
        assumptions: evidence.into_assumptions(),
    }
}

impl Binding {
    #[inline(always)]
    pub fn column(&self, field: Field) -> Option<usize> {
        self.columns[field]
    }

    pub fn has(&self, field: Field) -> bool {
        self.columns[field].is_some()
    }

    pub fn has_position(&self) -> bool {
        (self.has(Field::Lat) && self.has(Field::Lon)) || self.has(Field::Geometry)
    }

    /// Every column that is read.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        Field::ALL.into_iter().filter_map(|field| self.columns[field])
    }

    /// The columns whose values had a say in it.
    pub fn consulted(&self) -> impl Iterator<Item = usize> {
        self.assumptions.iter().map(|assumption| assumption.column)
    }

    /// Whether binding the same columns with these values would give the same again.
    pub fn holds_for<'a>(&self, value: impl Fn(usize) -> Value<'a>) -> bool {
        self.assumptions.iter().all(|&Assumption { column, look, holds }| {
            let value = value(column);
            holds == (value != Value::Absent && look.holds(&[value]))
        })
    }

    /// Says what a table lacks to be read, if anything. A table with no position at all is one of
    /// static data. Unless `is_strict`, a table may lack a detail that a setting names.
    pub fn lack(&self, vocabulary: &Vocabulary, is_strict: bool) -> Option<String> {
        if vocabulary.subject == Subject::Ports {
            let is_whole =
                self.has_position() && (self.has(Field::Name) || self.has(Field::Locode));
            return (!is_whole).then(|| "must have the columns name, lat and lon".into());
        }
        let moves =
            [Field::Lat, Field::Lon, Field::Speed, Field::Course].iter().any(|&f| self.has(f));
        let is_static = !self.has_position() && !moves && !self.misses_position;
        let unmatched = vocabulary.chosen.iter().find(|chosen| {
            !self.obeyed[chosen.field] && (is_strict || (chosen.field.is_essential() && !is_static))
        });
        let (what, field) = match unmatched {
            Some(chosen) => return Some(chosen.complaint()),
            None if !self.has(Field::Mmsi) && self.stand_in.is_none() => ("MMSI", Field::Mmsi),
            None if self.has_position() || is_static => return None,
            None if self.has(Field::Lat) => ("longitude", Field::Lon),
            None => ("latitude", Field::Lat),
        };
        Some(format!("has no {what} column: name it with input.{}_column", field.label()))
    }

    pub fn column_names(&self) -> &str {
        &self.column_names
    }

    pub fn description(&self) -> &str {
        &self.description
    }
}

fn describe(choice: &Choice, measures: &Measures, has_own_ids: bool) -> String {
    let is_shown = |&field: &Field| match field {
        Field::Class | Field::Scaled | Field::Format | Field::Sender => false,
        Field::Nmea | Field::Time | Field::Date => true,
        _ => !choice.has(Field::Nmea),
    };
    let one = |field: Field| {
        let name = &choice.evidence.path(choice.picks[field]?.column).text;
        let label = if has_own_ids && field == Field::Mmsi { "id" } else { field.label() };
        let unit = measures.words[field].escape_debug().to_string().replace("\\'", "'");
        Some(format!("{label} = {name:?}{}{unit}", if unit.is_empty() { "" } else { " in " }))
    };
    Field::ALL.into_iter().filter(is_shown).filter_map(one).collect::<Vec<_>>().join(", ")
}

fn list(columns: &[Column]) -> String {
    let plain = columns.iter().filter(|column| column.values != [Value::Nested]);
    let mut names: Vec<_> =
        plain.take(LISTED_COLUMNS + 1).map(|one| format!("{:?}", one.path.text)).collect();
    if let Some(last) = names.get_mut(LISTED_COLUMNS) {
        *last = "and more".into();
    }
    names.join(", ")
}
