//! What a layout seems to hold and is not read.

use super::choice::Choice;
use super::field::Field::*;
use super::look::Look;
use super::path::{Key, Path};

impl<'a> Choice<'a> {
    /// The columns that hold no field, and that are not about something other than the vessel.
    fn unread(&self) -> impl Iterator<Item = (usize, &'a Path)> + Clone {
        self.columns.paths.iter().enumerate().filter(|&(column, path)| {
            let detour = &path.keys[self.nearness(path.parents())..];
            let is_elsewhere = |key: &Key| key.is_foreign() || key.is(&["destination", "dest"]);
            !self.is_read(column) && !detour.iter().any(is_elsewhere)
        })
    }

    /// A column that looks like a time, and lies nearer to the message than any that is read.
    pub fn unread_time(&self) -> Option<&'a Path> {
        let read = self.picks[Time].or(self.picks[Date]);
        let is_time = |&(column, path): &(usize, &Path)| {
            let name = path.last();
            let is_nearer = read.is_none_or(|read| {
                self.nearness(path.parents()) > self.nearness(read.parents)
                    && read.chosen.is_none()
                    && !name.is_handling_time()
            });
            let is_number = name.contains(&["mmsi", "imo"]) || name.as_str().ends_with("id");
            is_nearer
                && !is_number
                && !path.keys.iter().any(Key::is_other_time)
                && self.columns.looks(column, Look::Time)
        };
        self.unread().find(is_time).map(|(_, path)| path)
    }

    /// A column that looks like a position or a part of one, in a layout that has none.
    pub fn unread_position(&self) -> Option<&'a Path> {
        if self.has_position() || self.has(Nmea) || self.looks(MessageType, Look::StaticType) {
            return None;
        }
        let looks = |column, look| self.columns.looks(column, look);
        let is_named = |&(column, path): &(usize, &Path)| {
            // The items of a list have no names of their own.
            let name = path.keys.iter().rfind(|key| !key.is(&["0"])).unwrap_or(path.last());
            (name.is(&["position", "pos", "location", "loc", "coordinates", "coords", "point"])
                || name.contains(&["latitude", "latlon", "latlng", "lonlat"])
                || name.as_str().ends_with("lat"))
                && looks(column, Look::Present)
                && !looks(column, Look::Nested)
        };
        let mut columns = self.unread().filter(|(_, path)| !path.keys.iter().any(Key::is_metadata));
        let mut fine = columns.clone().filter(|&(column, _)| looks(column, Look::Degrees));
        let found =
            columns.find(is_named).or_else(|| fine.next().filter(|_| fine.next().is_some()));
        found.map(|(_, path)| path)
    }
}
