//! The result of binding a layout.

use super::choice::Choice;
use super::columns::Columns;
use super::field::{ByField, Field, Field::*};
use super::look::Look;
use super::measures::Measures;
use super::names::Subject;
use super::path::Path;
use super::vocabulary::Vocabulary;
use crate::input::times::Notation;
use crate::input::units::Units;

/// How many of a layout's columns a message lists.
const LISTED_COLUMNS: usize = 24;

/// How to read the rows of one layout.
#[derive(Clone, Debug)]
pub(in crate::input) struct Binding {
    columns: ByField<Option<usize>>,
    pub units: Units,
    pub notation: Notation,
    /// A coordinate has its minutes or its hemisphere in another column.
    pub has_parts: bool,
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
    pub description: String,
    pub(super) hints: Vec<String>,
    /// The names of its first columns, for people.
    pub column_names: String,
}

/// Binds each field to one of `columns`, or to none.
pub(in crate::input) fn bind(columns: &Columns, vocabulary: &Vocabulary) -> Binding {
    let choice = Choice::new(columns, vocabulary);
    let Measures { units, notation, words, mut hints } = choice.measures();
    let (unread_time, unread_position) = (choice.unread_time(), choice.unread_position());
    hints.extend(unread_time.map(|Path { text, .. }| {
        format!("{text:?} looks like a time and is not read: if it is the report's, set input.time_column={text:?}")
    }));
    hints.extend(unread_position.map(|Path { text, .. }| {
        format!(
            "{text:?} looks like a position and is not read: if it is the vessel's, set \
             input.lat_column and input.lon_column, or input.geometry_column=\"{text} (lat lon)\""
        )
    }));
    let has_own_ids = choice.picks[Mmsi].is_some_and(|pick| {
        let is_mmsi = pick.path.keys.iter().any(|key| key.contains(&["mmsi"]));
        // Anonymised data keeps the name MMSI for its hashes.
        let is_hashed = || choice.looks(Mmsi, Look::Label) && !choice.looks(Mmsi, Look::Urn);
        pick.chosen.is_some() && pick.meaning.proof.is_none() && (!is_mmsi || is_hashed())
    });
    let is_shown =
        |&field: &Field| field < Sender && (!choice.has(Nmea) || (Nmea..=Date).contains(&field));
    let describe = |field: Field| {
        let name = &choice.picks[field]?.path.text;
        let label = if has_own_ids && field == Mmsi { "id" } else { field.label() };
        let unit = if words[field] == "ais" { "AIS's integers" } else { &words[field] };
        let unit = unit.replace(char::is_control, " ");
        Some(format!("{label} = {name:?}{}{unit}", if unit.is_empty() { "" } else { " in " }))
    };
    let mut fields: Vec<_> = Field::ALL.into_iter().filter(is_shown).filter_map(describe).collect();
    if choice.provider.name != "plain" && !fields.is_empty() && !choice.has(Nmea) {
        fields.push(format!("as input.layout={}", choice.provider.name));
    }
    let listed = columns.paths.iter().take(LISTED_COLUMNS).map(|path| format!("{:?}", path.text));
    let more = (columns.paths.len() > LISTED_COLUMNS).then(|| "and more".into());
    let is_time_named = vocabulary.chosen.iter().any(|chosen| chosen.field == Time);
    Binding {
        columns: ByField(choice.picks.0.map(|pick| pick.map(|pick| pick.column))),
        units,
        notation,
        has_parts: [LatMinutes, LonMinutes, LatSide, LonSide].into_iter().any(|it| choice.has(it)),
        has_own_ids,
        stand_in: vocabulary.stand_in.filter(|_| choice.has_position() && !choice.has(Mmsi)),
        misses_position: unread_position.is_some(),
        misses_named_time: is_time_named && !choice.has(Time) && unread_time.is_some(),
        obeyed: ByField(choice.picks.0.map(|pick| pick.is_some_and(|pick| pick.chosen.is_some()))),
        description: fields.join(", "),
        hints,
        column_names: listed.chain(more).collect::<Vec<_>>().join(", "),
    }
}

impl Binding {
    #[inline(always)]
    pub fn column(&self, field: Field) -> Option<usize> {
        self.columns[field]
    }

    #[inline(always)]
    pub fn has(&self, field: Field) -> bool {
        self.columns[field].is_some()
    }

    pub fn has_position(&self) -> bool {
        (self.has(Lat) && self.has(Lon)) || self.has(Geometry)
    }

    /// Every column that is read.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.columns.0.iter().flatten().copied()
    }

    /// Says what a table lacks to be read, if anything. A table with no position at all is one of
    /// static data. Unless `is_strict`, a table may lack a detail that a setting names.
    pub fn lack(&self, vocabulary: &Vocabulary, is_strict: bool) -> Option<String> {
        if vocabulary.subject == Subject::Ports {
            let is_whole = self.has_position() && (self.has(Name) || self.has(Locode));
            return (!is_whole).then(|| "must have the columns name, lat and lon".into());
        }
        if self.has(Nmea) {
            return None;
        }
        let moves = [Lat, Lon, Speed, Course].iter().any(|&field| self.has(field));
        let is_static = !self.has_position() && !moves && !self.misses_position;
        let unmatched = vocabulary.chosen.iter().find(|chosen| {
            !self.obeyed[chosen.field] && (is_strict || (chosen.field.is_essential() && !is_static))
        });
        let (what, field) = match unmatched {
            Some(chosen) => return Some(chosen.complaint()),
            _ if !self.has(Mmsi) && self.stand_in.is_none() => ("MMSI", Mmsi),
            _ if self.has_position() || is_static => return None,
            _ if self.has(Lat) => ("longitude", Lon),
            _ => ("latitude", Lat),
        };
        let hint = self.hints.last().filter(|_| self.misses_position && field == Lat);
        let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
        Some(format!("has no {what} column: name it with input.{}_column{hint}", field.label()))
    }
}
