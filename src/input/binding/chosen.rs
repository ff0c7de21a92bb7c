//! The columns that the user's settings name.

use super::field::Field;
use super::names::{DOUBTFUL, Subject, meaning, quantity, usual_field};
use super::path::{Key, Path, split_note};
use crate::input::settings::InputSettings;
use crate::input::times::Notation;
use crate::input::units::Unit;

/// The names by which columns are known: the usual ones for a subject, and the user's own.
#[derive(Clone, Debug)]
pub(in crate::input) struct Vocabulary {
    pub subject: Subject,
    pub chosen: Vec<Chosen>,
    /// Positions with no column for the MMSI are given this one, if they are wanted at all.
    pub stand_in: Option<u32>,
}

/// One `input.*_column` setting.
#[derive(Clone, Debug)]
pub(in crate::input) struct Chosen {
    pub field: Field,
    /// As it was given.
    pub setting: String,
    /// The keys of its path, run together. It is empty if the setting gives only a unit.
    joined: String,
    last: Key,
    /// What it has in brackets.
    pub(super) note: String,
}

impl Vocabulary {
    pub fn new(settings: &InputSettings) -> Self {
        let all = [
            (Field::Mmsi, &settings.mmsi_column),
            (Field::Time, &settings.time_column),
            (Field::Date, &settings.date_column),
            (Field::Lat, &settings.lat_column),
            (Field::Lon, &settings.lon_column),
            (Field::Geometry, &settings.geometry_column),
            (Field::Speed, &settings.speed_column),
            (Field::Course, &settings.course_column),
            (Field::Name, &settings.name_column),
            (Field::ShipType, &settings.ship_type_column),
            (Field::Destination, &settings.destination_column),
            (Field::DestinationLat, &settings.destination_lat_column),
            (Field::DestinationLon, &settings.destination_lon_column),
            (Field::MessageType, &settings.message_type_column),
        ];
        let given = all.into_iter().filter(|(_, setting)| !setting.is_empty());
        let chosen = given.map(|(field, setting)| Chosen::new(field, setting)).collect();
        Self { subject: Subject::Reports, chosen, stand_in: None }
    }

    pub fn of_ports() -> Self {
        Self { subject: Subject::Ports, chosen: Vec::new(), stand_in: None }
    }

    /// The path through objects of these names to a column.
    pub fn path(&self, names: &[&str]) -> Path {
        Path::new(names, |key| meaning(key, self.subject).is_some_and(|one| one.rank < DOUBTFUL))
    }

    /// The field that a column of this name holds, wherever it lies.
    pub fn field_of(&self, key: &Key) -> Option<Field> {
        let chosen = self.chosen.iter().find(|chosen| chosen.last == *key && chosen.has_name());
        chosen.map(|chosen| chosen.field).or_else(|| usual_field(key))
    }

    pub fn has_numbers(&self) -> bool {
        self.chosen.iter().any(|chosen| chosen.index().is_some())
    }
}

impl Chosen {
    fn new(field: Field, setting: &str) -> Self {
        let (name, note) = match setting.trim().strip_prefix('(') {
            Some(note) => ("", note.trim_end_matches(')').trim()),
            None => split_note(setting),
        };
        let path = Path::new(&name.split('.').collect::<Vec<_>>(), |_| true);
        let joined = path.keys.iter().map(Key::as_str).collect();
        Self {
            field,
            setting: setting.into(),
            joined,
            last: path.last().clone(),
            note: note.into(),
        }
    }

    /// Whether it names a column, and does not just give the unit of the usual one.
    pub(super) fn has_name(&self) -> bool {
        !self.joined.is_empty() || self.note.is_empty()
    }

    /// Its place from 0, if the setting is a number.
    pub(super) fn index(&self) -> Option<usize> {
        self.joined.parse::<usize>().ok()?.checked_sub(1)
    }

    /// Whether its brackets hold nothing, or what a column of its field can be measured in.
    pub(super) fn has_sound_note(&self) -> bool {
        match (quantity(self.field), self.field) {
            _ if self.note.is_empty() => true,
            (Some(quantity), _) => Unit::parse(&self.note, quantity).is_some(),
            (None, Field::Time | Field::Date) => Notation::default().add_note(&self.note),
            _ => true,
        }
    }

    /// What to say of a layout in which the setting matches nothing.
    pub(in crate::input) fn complaint(&self) -> String {
        let Self { setting, field, note, .. } = self;
        let complaint = format!("has no column {setting:?} for input.{}_column", field.label());
        match field {
            _ if self.has_sound_note() => complaint,
            Field::Time | Field::Date => format!(
                "{complaint}, and {note:?} is no zone or notation such as UTC+8, Europe/Paris, \
                 yymmddhhmm, dd/mm/yyyy or unix"
            ),
            _ => format!(
                "{complaint}, and {note:?} is no unit such as kn, km/h, m/s, mph, deg, rad, ddmm, \
                 0.1, 1e-6 or ais"
            ),
        }
    }

    /// How far the setting is from naming `path` exactly, or `None` if it names something else.
    pub(super) fn distance(&self, path: &Path) -> Option<usize> {
        if path.text == self.setting {
            return Some(0);
        }
        let has_same_note = Key::new(&path.note) == Key::new(&self.note);
        let spells = |&skipped: &usize| {
            path.keys[skipped..].iter().flat_map(|key| key.as_str().bytes()).eq(self.joined.bytes())
        };
        let skipped = (0..path.keys.len()).find(spells).filter(|_| !self.joined.is_empty())?;
        (has_same_note || self.has_sound_note())
            .then_some(2 * skipped + 2 - usize::from(has_same_note))
    }
}
