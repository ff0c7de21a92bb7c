//! The unit or zone of each chosen column: by its setting, else its name, else its provider.

use super::choice::Choice;
use super::field::{ByField, Field, Field::*};
use super::look::Look;
use super::names::{COORDINATES, is_lat_first, quantity};
use super::path::Key;
use crate::input::times::{Notation, names_a_zone};
use crate::input::units::{Quantity, Unit, Units};

const NOT_KNOTS: [&str; 4] = ["km/h", "kph", "m/s", "mph"];
const UTC: Look = Look::Among(&["utc", "gmt", "z", "etc/utc", "0", "0.0", "+00:00", "+0000"]);

#[derive(Default)]
pub(super) struct Measures {
    pub units: Units,
    pub notation: Notation,
    /// For people, the unit or zone of each field that has one.
    pub words: ByField<String>,
    /// What cannot be read as it was bound, with the setting that would read it.
    pub hints: Vec<String>,
}

impl Choice<'_> {
    pub fn measures(&self) -> Measures {
        let mut measures = Measures::default();
        self.measure_position(&mut measures);
        self.measure_motion(&mut measures);
        self.measure_time(&mut measures);
        for field in [Mmsi, Time].into_iter().filter(|&field| self.looks(field, Look::Rounded)) {
            let how = "as a 32-bit float, in exponent form or as mm:ss.0: export it again in full";
            measures.hints.push(format!("{:?} has lost precision, {how}", self.name(field)));
        }
        measures
    }

    fn name(&self, field: Field) -> &str {
        self.picks[field].map_or("", |pick| pick.path.name())
    }

    /// The setting that gives a field's column a unit, for a hint.
    fn setting(&self, field: Field, unit: &str) -> String {
        format!("input.{}_column={:?}", field.label(), format!("{} ({unit})", self.name(field)))
    }

    fn provider_note(&self, field: Field) -> &'static str {
        self.provider.notes.iter().find(|note| note.0 == field).map_or("", |note| note.1)
    }

    /// The unit that is stated for a field, else `implied`, and its words.
    fn unit<'s>(&'s self, field: Field, implied: &'s str) -> Option<(Unit, &'s str)> {
        let pick = self.picks[field]?;
        let read = |text| Some((Unit::parse(text, quantity(field)?)?, text));
        let setting = pick.chosen.map_or("", |chosen| &chosen.path.note);
        // A table with fractions where its provider has integers has been converted since.
        let has_fractions = || self.columns.width.is_some() && self.looks(field, Look::Fraction);
        let is_converted = |unit| unit == Unit::Broadcast && has_fractions();
        let provided = Some(self.provider_note(field)).filter(|_| pick.meaning.rank < u8::MAX);
        let implied = || provided.and_then(read).or(read(implied)).filter(|it| !is_converted(it.0));
        [setting, &pick.path.note, pick.meaning.unit].into_iter().find_map(read).or_else(implied)
    }

    fn measure_position(&self, Measures { units, words, hints, .. }: &mut Measures) {
        // A unit that is given for one coordinate holds for both.
        let of = |field| self.unit(field, "").filter(|it| it.0.is_scale()).map_or("", |it| it.1);
        let lat = self.unit(Lat, of(Lon)).unwrap_or_default();
        let eastward = || self.looks(Lon, Look::Eastward).then_some((Unit::Eastward, "0-360"));
        let lon = self.unit(Lon, of(Lat)).filter(|it| it.0 != Unit::Plain).or_else(eastward);
        let lon = lon.unwrap_or_default();
        (units.lat, words[Lat], units.lon, words[Lon]) = (lat.0, lat.1.into(), lon.0, lon.1.into());
        units.is_lat_first = self.picks[Geometry].and_then(|pick| {
            let setting = pick.chosen.map_or("", |chosen| &chosen.path.note);
            let names = [setting, &pick.path.note, pick.path.name()].map(Key::new);
            names.iter().find_map(|name| is_lat_first(name.as_str()))
        });
        // Columns that are called latitude and longitude are in degrees, whatever a geometry is in.
        let is_named =
            self.picks[Lat].is_some_and(|it| it.meaning.rank < COORDINATES || it.chosen.is_some());
        if self.has_position() && !is_named && self.looks(Crs, Look::Projected) {
            units.lat = Unit::Unknown;
            let name = self.name(Crs);
            hints
                .push(format!("by {name:?}, positions are not degrees: convert them to EPSG:4326"));
        } else if units.lat == Unit::Plain && self.looks(Lat, Look::BeyondDegrees) {
            hints.push(format!(
                "{:?} is not in degrees. If it is in 1/600,000 degree, as AIS broadcasts it, set {}. \
                 Give any other unit in those brackets, as in (1e-6), and convert a projection to EPSG:4326",
                self.name(Lat),
                self.setting(Lat, "ais"),
            ));
        }
    }

    fn measure_motion(&self, Measures { units, words, hints, .. }: &mut Measures) {
        let implied = if units.lat == Unit::Broadcast { "ais" } else { "" };
        let names_a_unit = |title: &&String| {
            let words = title.to_lowercase();
            words.split(|c: char| c != '/' && !c.is_alphabetic()).any(|it| NOT_KNOTS.contains(&it))
        };
        let mut hint = |field, fault: &str, unit| {
            let (name, setting) = (self.name(field), self.setting(field, unit));
            hints.push(format!("{name:?} {fault}: give its unit as in {setting}"));
        };
        let speed = self.unit(Speed, implied).or_else(|| {
            let note = &self.picks[Speed].filter(|_| !self.has(SpeedUnit))?.path.note;
            if let Some(title) = self.columns.titles.iter().find(names_a_unit) {
                hint(Speed, &format!("is left out, as the title {title:?} has a unit"), "km/h");
            } else if self.looks(Speed, Look::BeyondKnots) {
                hint(Speed, "is too high for knots, and is left out", "0.1 kn");
            } else {
                if !note.is_empty() && Unit::parse(note, Quantity::Speed).is_none() {
                    hint(Speed, "is read as knots, as its brackets hold no known unit", "0.1 kn");
                }
                return None;
            }
            Some((Unit::Unknown, "an unknown unit"))
        });
        let speed = speed.unwrap_or((Unit::Plain, if self.has(SpeedUnit) { "" } else { "knots" }));
        let course = self.unit(Course, implied).unwrap_or((Unit::Plain, "degrees"));
        if course.0 == Unit::DegreesOrRadians {
            hint(Course, "is left out where it could be degrees or radians", "rad");
        }
        (units.speed, words[Speed]) = (speed.0, speed.1.into());
        (units.course, words[Course]) = (course.0, course.1.into());
    }

    fn measure_time(&self, Measures { notation, words, hints, .. }: &mut Measures) {
        let picks = [Date, Time].into_iter().filter_map(|field| self.picks[field]);
        let timed = if self.has(Time) { Time } else { Date };
        notation.add_note(self.provider_note(Time));
        notation.is_day_first = notation.is_day_first && !self.looks(timed, Look::Resaved);
        for pick in picks.clone() {
            notation.add_name(pick.path.name());
            _ = [pick.meaning.unit, &pick.path.note].map(|note| notation.add_note(note));
        }
        picks.filter_map(|pick| pick.chosen).for_each(|it| _ = notation.add_note(&it.path.note));
        if notation.zone_in_words().is_empty() && self.looks(timed, Look::LocalTime) {
            // Either may be about something other than the times, so the user must confirm it.
            let title = self.columns.titles.iter().find(|title| names_a_zone(title));
            let has_column = self.looks(Zone, Look::Present) && !self.looks(Zone, UTC);
            let column = has_column.then(|| self.name(Zone));
            if let Some(source) = title.map(String::as_str).or(column) {
                notation.add_note("local");
                hints.push(format!(
                    "{source:?} names a zone, so times are read only if input.time_zone is set to \
                     theirs, as in \"+08:00\" or \"+00:00\""
                ));
            }
            words[timed] = "input.time_zone".into();
        } else {
            words[timed] = notation.zone_in_words();
        }
        if self.looks(Time, Look::PackedDate) && notation.doubt_numbers() {
            let [packed, unix] = ["yymmddhhmm", "unix"].map(|unit| self.setting(Time, unit));
            let name = self.name(Time);
            hints.push(format!("{name:?} may be dates or Unix times: set {packed} or {unix}"));
        }
    }
}
