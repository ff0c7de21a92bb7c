//! What a layout seems to hold and is not read, with the setting that would read it.

use super::choice::Choice;
use super::evidence::Look;
use super::field::Field;
use super::measures::Measures;
use super::names::usual_field;
use super::nominee::Nominee;
use super::path::Key;
use super::places::{is_foreign, is_metadata};
use crate::input::units::{Quantity, Unit};

impl Choice<'_> {
    /// A column that looks like a position or a part of one, in a layout that has none.
    pub fn unread_position(&self) -> Option<usize> {
        let is_other_type = |pick: Nominee| {
            self.evidence.looks(pick.column, Look::MessageType)
                && !self.evidence.looks(pick.column, Look::PositionType)
        };
        if self.has_position()
            || self.has(Field::Nmea)
            || self.picks[Field::MessageType].is_some_and(is_other_type)
        {
            return None;
        }
        let is_elsewhere = |key: &Key| {
            is_foreign(key) || is_metadata(key) || usual_field(key) == Some(Field::Destination)
        };
        let names_a_place = |key: &Key| {
            let name = key.as_str();
            ["position", "pos", "location", "loc", "coordinates", "coords", "point"].contains(&name)
                || key.contains_any(&["latitude", "latlon", "latlng", "lonlat"])
                || name.ends_with("lat")
        };
        let looks = |column, look| self.evidence.looks(column, look);
        let columns: Vec<usize> = self
            .unread()
            .map(|(column, _)| column)
            .filter(|&column| {
                !self.detour(&self.evidence.path(column).keys).iter().any(is_elsewhere)
            })
            .collect();
        let named = columns.iter().find(|&&column| {
            let keys = &self.evidence.path(column).keys;
            // The items of a list have no names of their own.
            let name = if keys.len() > 1 && keys[keys.len() - 1].as_str() == "0" { 2 } else { 1 };
            names_a_place(&keys[keys.len() - name])
                && looks(column, Look::Present)
                && !looks(column, Look::Nested)
        });
        let mut fine = columns.iter().filter(|&&column| looks(column, Look::Degrees));
        named.or_else(|| fine.next().filter(|_| fine.next().is_some())).copied()
    }

    /// Advice for a layout whose values cannot be read as they were bound.
    pub fn hints(&self, measures: &Measures) -> Vec<String> {
        let name = |field| Some(self.evidence.path(self.picks[field]?.column).name());
        let mut hints = Vec::new();
        if let Some((lat, name)) = self.picks[Field::Lat].zip(name(Field::Lat))
            && measures.units.lat == Unit::Plain
            && self.evidence.looks(lat.column, Look::BeyondDegrees)
        {
            hints.push(format!(
                "{name:?} is not in degrees. If it is in 1/600,000 degree, as AIS broadcasts it, \
                 set input.lat_column={:?}, or else give its unit in those brackets, as in (1e-6)",
                format!("{name} (ais)"),
            ));
        }
        if let Some((speed, name)) = self.picks[Field::Speed].zip(name(Field::Speed)) {
            let note = &self.evidence.path(speed.column).note;
            let is_stated = speed
                .chosen
                .is_some_and(|chosen| Unit::parse(&chosen.note, Quantity::Speed).is_some());
            let fault = match measures.units.speed {
                Unit::Unknown => Some("is too high for knots, and is left out"),
                Unit::Plain
                    if !note.is_empty()
                        && !is_stated
                        && Unit::parse(note, Quantity::Speed).is_none() =>
                {
                    Some("is read as knots, since what it has in brackets is no known unit")
                }
                _ => None,
            };
            hints.extend(fault.map(|fault| {
                format!(
                    "{name:?} {fault}: give its unit as in input.speed_column={:?}",
                    format!("{name} (0.1 kn)")
                )
            }));
        }
        if let Some(name) = name(Field::Time).filter(|_| measures.notation.doubts_numbers()) {
            hints.push(format!(
                "{name:?} may be dates or Unix times: set input.time_column={:?} or {:?}",
                format!("{name} (yymmddhhmm)"),
                format!("{name} (unix)"),
            ));
        }
        hints
    }
}
