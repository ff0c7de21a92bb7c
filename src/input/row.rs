//! The one path from a row of any format to a report, by the binding of its layout.

use encoding_rs::Encoding;

use super::ais::{self, Motion};
use super::binding::{Binding, Field, Field::*};
use super::error::InputError;
use super::nmea::Lines;
use super::numbers::{decimal, degrees};
use super::reason::{Parsed, Reason};
use super::rules::Context;
use super::settings::DateOrder;
use super::text::Place;
use super::times::Times;
use super::units::{Quantity, Unit, Units};
use super::value::{Value, clean_text, is_null};
use super::{crew, geometry, ship_type};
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

    /// The texts of the NMEA that it carries.
    fn sentences(&self) -> impl Iterator<Item = Value<'_>> {
        [self.get(Nmea)].into_iter()
    }

    #[inline(always)]
    fn time(&self, times: &mut Times) -> Result<Option<crate::Time>, Reason> {
        let notation = &self.binding().notation;
        match (self.get(Date), self.get(Time), self.get(HalfDay)) {
            (Value::Absent, Value::Absent, _) => Ok(None),
            (Value::Absent, time, Value::Absent) => times.read(time, notation).map(Some),
            (date, clock, half) => times.read_apart([date, clock, half], notation).map(Some),
        }
    }

    /// Latitude and longitude, each with its unit, if there are both.
    #[inline(always)]
    fn place(&self) -> Result<Option<(f64, f64, Units)>, Reason> {
        let units = self.binding().units;
        match (coordinates(self.get(Lat), self.get(Lon))?, self.get(Geometry)) {
            (None, Value::Text(bytes)) if !bytes.is_empty() => {
                let lat = if units.lat == Unit::Unknown { Unit::Unknown } else { Unit::Plain };
                let units = Units { lat, lon: Unit::Plain, ..units };
                Ok(geometry::point(bytes, units.is_lat_first)?.map(|(lat, lon)| (lat, lon, units)))
            }
            (Some((lat, lon)), _) if self.binding().has_parts => {
                let parts = |fields: [Field; 3]| fields.map(|field| self.get(field));
                let lat = joined(lat, parts([LatMinutes, LatSeconds, LatSide]), ['N', 'S'])?;
                let lon = joined(lon, parts([LonMinutes, LonSeconds, LonSide]), ['E', 'W'])?;
                Ok(Some((lat, lon, units)))
            }
            (found, _) => Ok(found.map(|(lat, lon)| (lat, lon, units))),
        }
    }
}

/// A table of any format, a row at a time.
pub(super) trait Rows {
    /// Moves to the next row, and says whether its cells line up with the columns.
    fn advance(&mut self) -> Result<Option<Result<(), Reason>>, InputError>;

    fn row(&self) -> impl Row;

    fn place(&self) -> &impl Place;

    /// Looks ahead, in the column of times alone, for a date that tells day from month.
    fn find_date_order(&mut self, times: Times) -> Result<DateOrder, InputError>;

    /// Says what a row that could not be read is instead.
    fn interlude(&mut self) -> Result<Option<Interlude>, InputError> {
        Ok(None)
    }

    /// Whether the row is read in the code page, which is only a guess.
    fn is_recoded(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interlude {
    Blank,
    Comment,
    /// Files that were joined end to end bring their own headers. The table now goes by this one.
    Header,
}

/// Gives the row's last outcome. `mmsi` is that of a row which names no vessel itself.
#[inline(always)]
pub(super) fn read(
    row: &impl Row,
    mmsi: Option<u32>,
    lines: &mut Lines,
    context: &mut Context,
) -> Parsed {
    if !row.binding().has(Nmea) {
        return report(row, mmsi, context);
    }
    let time = row.time(&mut context.times);
    match time {
        Err(Reason::AmbiguousDate) => return Err(Reason::AmbiguousDate),
        _ if row.binding().misses_named_time => return Err(Reason::UnmatchedSetting),
        _ => {}
    }
    let mut found = std::mem::take(&mut context.earlier);
    for text in row.sentences().filter_map(Value::spelled) {
        for line in text.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty()) {
            lines.decode(line, time.transpose(), context, &mut |one| found.push(one));
        }
    }
    context.earlier = found;
    context.earlier.pop().unwrap_or(Err(Reason::Unrecognised))
}

#[inline]
fn report(row: &impl Row, mmsi: Option<u32>, context: &mut Context) -> Parsed {
    // A bare `type` may be the ship's or the message's, and each number is likely as only one.
    let bare_type = row.get(Type);
    let message_type = ais::message_type(row.get(MessageType))
        .or_else(|| ais::message_type(bare_type).filter(|number| matches!(number, 21 | 27)));
    message_type.map_or(Ok(()), ais::check_type)?;
    ais::check_sender(row.get(Sender))?;
    let mut report = Report {
        mmsi: vessel(row, mmsi, context)?,
        time: row.time(&mut context.times)?,
        coarse: message_type == Some(27) || row.get(Coarse).is_true(),
        ..Report::default()
    };
    if report.time == Some(crate::Time(report.mmsi)) {
        return Err(Reason::BadTime);
    }
    // Providers add the last known position to static messages. It is no fix.
    let gives_position = !matches!(message_type, Some(5 | 24));
    if gives_position && let Some((lat, lon, mut units)) = row.place()? {
        if let Value::Text(unit) = row.get(SpeedUnit) {
            units.speed = unit_of(unit, Quantity::Speed);
        }
        let speed = measure(row.get(Speed), Quantity::Speed, &mut units.speed);
        let course = measure(row.get(Course), Quantity::COURSE, &mut units.course);
        let impossible = &mut context.ledger.impossible;
        Motion { lat, lon, speed, course }.apply(&units, &mut report, impossible)?;
        if row.binding().misses_named_time && report.position.is_some() {
            return Err(Reason::UnmatchedSetting);
        }
    }
    report.nav_status = report.position.and_then(|_| crew::status(row.get(NavStatus)));
    report.name = row.text(Name, context.code_page).filter(|name| !name.is_empty());
    report.ship_type = ship_type::of(row.get(ShipType))
        .or_else(|| ship_type::of(bare_type).filter(|&code| code > 27));
    let bound_for = coordinates(row.get(DestinationLat), row.get(DestinationLon))?;
    report.destination = match bound_for.map_or(Ok(None), |(lat, lon)| ais::position(lat, lon))? {
        Some(position) => Some(Declared::Position(position)),
        None => row.text(Destination, context.code_page).map(Declared::Text),
    };
    if report.destination.is_some() {
        report.eta = crew::eta(row.get(Eta), row.binding().notation.is_day_first);
    }
    ais::finish(report, gives_position)
}

#[inline]
fn vessel(row: &impl Row, mmsi: Option<u32>, context: &mut Context) -> Result<u32, Reason> {
    let mmsi = match row.get(Mmsi) {
        Value::Absent => mmsi.or(row.binding().stand_in),
        id if row.binding().has_own_ids => return context.ledger.ids.number(id),
        id @ Value::Text(text) => id.identifier().or_else(|| ais::mmsi_in_urn(text)),
        id => id.identifier(),
    };
    ais::check_mmsi(mmsi.ok_or(Reason::BadMmsi)?)
}

/// A speed or a course, whose cell may have a unit of its own. One that is there but is no number
/// becomes NaN, to be counted as impossible.
#[inline]
fn measure(value: Value, quantity: Quantity, unit: &mut Unit) -> Option<f64> {
    value.number().or_else(|| {
        let Value::Text(text) = value else { return None };
        let length = text.iter().take_while(|it| b"0123456789.,".contains(it)).count();
        let (number, rest) = text.split_at(length);
        *unit = unit_of(rest, quantity);
        (!is_null(text)).then(|| decimal(number).unwrap_or(f64::NAN))
    })
}

#[cold]
fn unit_of(text: &[u8], quantity: Quantity) -> Unit {
    // A degree sign in a legacy code page becomes the replacement character.
    let text = String::from_utf8_lossy(text).replace(['°', 'º', '\u{fffd}'], "deg");
    let is_word = !text.trim().starts_with(char::is_numeric);
    Unit::parse(&text, quantity).filter(|_| is_word).unwrap_or(Unit::Unknown)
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

/// Adds to a coordinate the parts of it that have columns of their own.
#[cold]
fn joined(degrees: f64, parts: [Value; 3], sides: [char; 2]) -> Result<f64, Reason> {
    let [minutes, seconds, side] = parts;
    let [minutes, seconds] = [minutes, seconds].map(|part| coordinate(part, sides));
    // Degrees with a fraction are whole already.
    let parts = if degrees.fract() == 0.0 { [minutes?, seconds?] } else { [None; 2] };
    let [minutes, seconds] = parts.map(|part| part.unwrap_or(0.0));
    let size = degrees.abs() + minutes.abs() / 60.0 + seconds.abs() / 3600.0;
    let is_signed = [degrees, minutes, seconds].iter().any(|part| part.is_sign_negative());
    match side.spelled().and_then(|side| Some(char::from(side.first()?.to_ascii_uppercase()))) {
        _ if minutes.abs().max(seconds.abs()) >= 60.0 => Err(Reason::BadPosition),
        Some(side) if side == sides[1] => Ok(-size),
        Some(side) if side != sides[0] || is_signed => Err(Reason::BadPosition),
        _ => Ok(if is_signed { -size } else { size }),
    }
}
