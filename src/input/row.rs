//! Makes a report of a row of any format, by the binding of its layout.

use encoding_rs::Encoding;

use super::ais::{self, Motion};
use super::binding::{Binding, Field};
use super::numbers::degrees;
use super::reason::{Parsed, Reason};
use super::rules::Context;
use super::times::Times;
use super::units::{Unit, Units};
use super::value::{Value, clean_text, is_null};
use super::{crew, geometry, ship_type};
use crate::Time;
use crate::report::{Declared, Report};

/// A row of a table, or a JSON message.
///
/// What runs for every row is always inlined, because a value that passes through memory in
/// pieces and is copied whole stalls the processor.
pub(super) trait Row {
    fn binding(&self) -> &Binding;

    fn value(&self, column: usize) -> Value<'_>;

    #[inline(always)]
    fn get(&self, field: Field) -> Value<'_> {
        // `map_or` would not be inlined.
        match self.binding().column(field) {
            Some(column) => self.value(column),
            None => Value::Absent,
        }
    }

    /// Text as a report keeps it.
    #[inline]
    fn text(&self, field: Field, code_page: &'static Encoding) -> Option<String> {
        Some(clean_text(&self.get(field).spelled()?, code_page))
    }

    #[inline(always)]
    fn time(&self, times: &mut Times) -> Result<Option<Time>, Reason> {
        let notation = &self.binding().notation;
        match (self.get(Field::Time), self.get(Field::Date)) {
            (Value::Absent, Value::Absent) => Ok(None),
            (time, Value::Absent) | (Value::Absent, time) => times.read(time, notation).map(Some),
            (clock, date) => times.read_apart(date, clock, notation).map(Some),
        }
    }

    /// Latitude and longitude, each with its unit, if there are both.
    #[inline(always)]
    fn place(&self) -> Result<Option<(f64, f64, Units)>, Reason> {
        let units = self.binding().units;
        match (coordinates(self.get(Field::Lat), self.get(Field::Lon))?, self.get(Field::Geometry))
        {
            (None, Value::Text(bytes)) if !bytes.is_empty() => {
                let units = Units { lat: Unit::Plain, lon: Unit::Plain, ..units };
                Ok(geometry::point(bytes)?.map(|(lat, lon)| (lat, lon, units)))
            }
            (found, _) => Ok(found.map(|(lat, lon)| (lat, lon, units))),
        }
    }
}

/// `mmsi` is that of a row which names no vessel itself.
#[inline]
pub(super) fn report(row: &impl Row, mmsi: Option<u32>, context: &mut Context) -> Parsed {
    // A bare `type` may be the ship's or the message's, and each number is likely as only one.
    let bare_type = row.get(Field::Type);
    let message_type = ais::message_type(row.get(Field::MessageType))
        .or_else(|| ais::message_type(bare_type).filter(|number| matches!(number, 21 | 27)));
    message_type.map_or(Ok(()), ais::check_type)?;
    ais::check_sender(row.get(Field::Sender))?;
    let mut report = Report {
        mmsi: vessel(row, mmsi, context)?,
        time: row.time(&mut context.times)?,
        coarse: message_type == Some(27) || row.get(Field::Coarse).is_true(),
        ..Report::default()
    };
    if report.time == Some(Time(report.mmsi)) {
        return Err(Reason::BadTime);
    }
    // Providers add the last known position to static messages. It is no fix.
    let gives_position = !matches!(message_type, Some(5 | 24));
    if gives_position && let Some((lat, lon, units)) = row.place()? {
        let speed = measure(row.get(Field::Speed));
        let course = measure(row.get(Field::Course));
        let impossible = &mut context.ledger.impossible;
        Motion { lat, lon, speed, course }.apply(&units, &mut report, impossible)?;
    }
    report.nav_status = report.position.and_then(|_| crew::status(row.get(Field::NavStatus)));
    report.name = row.text(Field::Name, context.code_page).filter(|name| !name.is_empty());
    report.ship_type = ship_type::of(row.get(Field::ShipType))
        .or_else(|| ship_type::of(bare_type).filter(|&code| code > 27));
    let bound_for = coordinates(row.get(Field::DestinationLat), row.get(Field::DestinationLon))?;
    report.destination = match bound_for.map_or(Ok(None), |(lat, lon)| ais::position(lat, lon))? {
        Some(position) => Some(Declared::Position(position)),
        None => row.text(Field::Destination, context.code_page).map(Declared::Text),
    };
    report.eta = report.destination.as_ref().and_then(|_| crew::eta(row.get(Field::Eta)));
    ais::finish(report, gives_position)
}

#[inline]
fn vessel(row: &impl Row, mmsi: Option<u32>, context: &mut Context) -> Result<u32, Reason> {
    let mmsi = match row.get(Field::Mmsi) {
        Value::Absent => mmsi.or(row.binding().stand_in),
        id if row.binding().has_own_ids => return context.ledger.ids.number(id),
        id @ Value::Text(text) => id.identifier().or_else(|| ais::mmsi_in_urn(text)),
        id => id.identifier(),
    };
    ais::check_mmsi(mmsi.ok_or(Reason::BadMmsi)?)
}

/// A speed or a course. One that is there but is no number becomes NaN, to be counted as impossible.
#[inline]
fn measure(value: Value) -> Option<f64> {
    value
        .number()
        .or_else(|| matches!(value, Value::Text(text) if !is_null(text)).then_some(f64::NAN))
}

#[inline(always)]
fn coordinates(lat: Value, lon: Value) -> Result<Option<(f64, f64)>, Reason> {
    Ok(coordinate(lat, ['N', 'S'])?.zip(coordinate(lon, ['E', 'W'])?))
}

#[inline(always)]
fn coordinate(value: Value, sides: [char; 2]) -> Result<Option<f64>, Reason> {
    match value {
        Value::Absent => Ok(None),
        Value::Text(text) => match degrees(text, sides) {
            None if !is_null(text) => Err(Reason::BadPosition),
            degrees => Ok(degrees),
        },
        _ => value.number().map(Some).ok_or(Reason::BadPosition),
    }
}
