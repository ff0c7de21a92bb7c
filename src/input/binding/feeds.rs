//! The providers whose columns mean more than their names say, each known by its other columns.

use super::choice::Choice;
use super::evidence::{Container, Look};
use super::field::Field;
use super::path::Key;
use crate::input::units::{METRES_A_SECOND, RADIANS, Unit};

impl Choice<'_> {
    /// Decides what a bare `type` or `id` is.
    pub fn settle_types(&mut self, source: Container) {
        let evidence = self.evidence;
        if let Some(bare) = self.picks[Field::Type].take() {
            let is_gpsd = self.has(Field::Scaled)
                || evidence.has(&["repeat", "repeatindicator"]) && !self.has(Field::MessageType)
                || self.has(Field::Class)
                    && evidence.has(&["device", "channel", "second", "radio"]);
            let is_ships = self.has(Field::Name) || matches!(source, Container::AisHub { .. });
            let is_spelled = !evidence.looks(bare.column, Look::Whole)
                && evidence.looks(bare.column, Look::MessageType);
            let field = match (is_gpsd || is_spelled, is_ships) {
                (true, _) => Field::MessageType,
                (false, true) => Field::ShipType,
                (false, false) => Field::Type,
            };
            if !self.has(field) {
                self.take(field, bare.column);
            }
        }
        // libais calls the message type `id`, and the position `x` and `y`.
        let is_libais = evidence.has(&["repeatindicator", "tagblocktimestamp", "tagblock"])
            || (evidence.has(&["x"]) && (source == Container::Json || evidence.has(&["sog"])));
        if !self.has(Field::MessageType) {
            let look = if is_libais { Look::MessageType } else { Look::TypeMix };
            let is_id = |&(column, parents): &(usize, &[Key])| {
                evidence.path(column).last().as_str() == "id"
                    && self.picks[Field::Mmsi].is_some_and(|mmsi| mmsi.parents == parents)
                    && evidence.looks(column, look)
            };
            let found = self.unread().find(is_id);
            if let Some((column, _)) = found {
                self.take(Field::MessageType, column);
            }
        }
    }

    /// The unit that a known feed gives to a field, and the words for it.
    pub fn feed_unit(&self, field: Field, source: Container) -> Option<(Unit, &'static str)> {
        let evidence = self.evidence;
        let column = self.picks[field]?.column;
        let is_unscaled = |scaled| evidence.looks(scaled, Look::False);
        if self.picks[Field::Scaled]
            .map_or(source == Container::AisHub { is_broadcast: true }, |scaled| {
                is_unscaled(scaled.column)
            })
        {
            return Some((Unit::Broadcast, "AIS's integers"));
        }
        let keys = &evidence.path(column).keys;
        let is_signal_k = matches!(&keys[..], [.., group, _, value] if (group.as_str(), value.as_str()) == ("navigation", "value"));
        match field {
            Field::Speed if is_signal_k => Some((Unit::Foreign(METRES_A_SECOND), "Signal K's m/s")),
            Field::Course if is_signal_k => Some((Unit::Foreign(RADIANS), "Signal K's radians")),
            Field::Speed if self.is_marine_traffic(column) => {
                Some((Unit::Fraction(10.0), "MarineTraffic's tenths of a knot"))
            }
            Field::Course if evidence.has(&["basedatetime"]) => {
                Some((Unit::SignedCourse, "degrees"))
            }
            _ => None,
        }
    }

    fn is_marine_traffic(&self, speed: usize) -> bool {
        const EXPORT: [&str; 8] =
            ["MMSI", "STATUS", "SPEED", "LON", "LAT", "COURSE", "HEADING", "TIMESTAMP"];
        let evidence = self.evidence;
        let spells = |name| evidence.columns.iter().any(|column| column.path.text == name);
        let has_its_columns = evidence.has(&["dsrc"])
            || evidence.has(&["shipid"]) && evidence.has(&["status"]) && evidence.has(&["heading"])
            || EXPORT.into_iter().all(spells);
        has_its_columns
            && evidence.path(speed).last().as_str() == "speed"
            && evidence.looks(speed, Look::Whole)
    }

    /// The Danish Maritime Authority writes its times in UTC, with the day first.
    pub fn is_danish(&self) -> bool {
        self.evidence.has(&["typeofmobile"])
    }
}
