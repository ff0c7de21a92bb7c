//! The columns that the user's settings name.

use super::field::Field::{self, *};
use super::names::{Subject, meaning, quantity};
use super::path::{Key, Path, split_note};
use super::providers::Provider;
use crate::input::settings::InputSettings;
use crate::input::times::Notation;
use crate::input::units::Unit;

/// The names by which columns are known: the usual ones for a subject, and the user's own.
#[derive(Clone, Debug)]
pub(in crate::input) struct Vocabulary {
    pub subject: Subject,
    pub chosen: Vec<Chosen>,
    /// This is the provider that `input.layout` names.
    pub provider: Option<&'static Provider>,
    /// Positions with no column for the MMSI are given this one, if they are wanted at all.
    pub stand_in: Option<u32>,
}

/// One `input.*_column` setting.
#[derive(Clone, Debug)]
pub(in crate::input) struct Chosen {
    pub field: Field,
    /// Its text is the setting as it was given.
    pub(super) path: Path,
    /// The keys of its path, run together. It is empty if the setting gives only a unit.
    joined: String,
}

impl Vocabulary {
    pub const PORTS: Self =
        Self { subject: Subject::Ports, chosen: Vec::new(), provider: None, stand_in: None };

    pub fn new(settings: &InputSettings) -> Self {
        let InputSettings { destination_lat_column, destination_lon_column, .. } = settings;
        #[rustfmt::skip]
        let all = [
            (Mmsi, &settings.mmsi_column), (Geometry, &settings.geometry_column),
            (Time, &settings.time_column), (Date, &settings.date_column),
            (Lat, &settings.lat_column), (Lon, &settings.lon_column),
            (Speed, &settings.speed_column), (Course, &settings.course_column),
            (Name, &settings.name_column), (ShipType, &settings.ship_type_column),
            (Destination, &settings.destination_column), (MessageType, &settings.message_type_column),
            (DestinationLat, destination_lat_column), (DestinationLon, destination_lon_column),
        ];
        let given = all.into_iter().filter(|(_, setting)| !setting.is_empty());
        let chosen = given.map(|(field, setting)| Chosen::new(field, setting)).collect();
        let provider = Provider::named(&settings.layout);
        Self { subject: Subject::Reports, chosen, provider, stand_in: None }
    }

    /// The path through objects of these names to a column.
    pub fn path(&self, names: &[&str]) -> Path {
        Path::new(names, |key| self.usual_field(key).is_some())
    }

    /// The field that a column of this name holds, wherever it lies and whatever its values.
    pub fn field_of(&self, key: &Key) -> Option<Field> {
        let is_it = |it: &&Chosen| it.has_name() && it.path.last().as_str() == key.as_str();
        self.chosen.iter().find(is_it).map(|it| it.field).or_else(|| self.usual_field(key))
    }

    fn usual_field(&self, key: &Key) -> Option<Field> {
        meaning(key, self.subject).filter(|one| one.proof.is_none()).map(|one| one.field)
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
        let keys = Path::new(&name.split('.').collect::<Vec<_>>(), |_| true).keys;
        let joined = keys.iter().map(Key::as_str).collect();
        Self { field, path: Path { text: setting.into(), keys, note: note.into() }, joined }
    }

    /// Whether it names a column, and does not just give the unit of the usual one.
    pub(super) fn has_name(&self) -> bool {
        !self.joined.is_empty() || self.path.note.is_empty()
    }

    /// Its place from 0, if the setting is a number.
    pub(super) fn index(&self) -> Option<usize> {
        self.joined.parse::<usize>().ok()?.checked_sub(1)
    }

    /// Whether its brackets hold nothing, or what a column of its field can be measured in.
    pub(super) fn has_sound_note(&self) -> bool {
        let note = &self.path.note;
        match (quantity(self.field), self.field) {
            _ if note.is_empty() => true,
            (Some(quantity), _) => Unit::parse(note, quantity).is_some(),
            (None, Time | Date) => Notation::default().add_note(note),
            _ => true,
        }
    }

    /// What to say of a layout in which the setting matches nothing.
    pub(in crate::input) fn complaint(&self) -> String {
        let Path { text, note, .. } = &self.path;
        let complaint = format!("has no column {text:?} for input.{}_column", self.field.label());
        let known = match self.field {
            _ if self.has_sound_note() => return complaint,
            Time | Date => {
                "zone or notation such as UTC+8, Europe/Paris, yymmddhhmm, dd/mm/yyyy or unix"
            }
            _ => "unit such as kn, km/h, m/s, mph, deg, rad, ddmm, 0.1, 1e-6 or ais",
        };
        format!("{complaint}, and {note:?} is no {known}")
    }

    /// How far the setting is from naming `path` exactly, or `None` if it names something else.
    pub(super) fn distance(&self, path: &Path) -> Option<usize> {
        if path.text == self.path.text {
            return Some(0);
        }
        let has_same_note = Key::new(&path.note).as_str() == Key::new(&self.path.note).as_str();
        let spells = |&skipped: &usize| {
            path.keys[skipped..].iter().flat_map(|key| key.as_str().bytes()).eq(self.joined.bytes())
        };
        let skipped = (0..path.keys.len()).find(spells).filter(|_| !self.joined.is_empty())?;
        (has_same_note || self.has_sound_note())
            .then_some(2 * skipped + 2 - usize::from(has_same_note))
    }
}
