//! What the values of a message mean: units, "not available", and what counts as a vessel.

use encoding_rs::Encoding;

use super::Reason;
use super::fields::Field;
use super::numbers::{decimal, degrees, identifier, whole};
use super::reason::Parsed;
use super::ship_type;
use super::times::Times;
use crate::report::{Declared, Report};
use crate::{Position, Time};

/// AIS itself allows 20.
const MAX_TEXT_CHARS: usize = 128;

/// A CSV cell or a JSON value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value<'a> {
    Absent,
    Number(f64),
    Text(&'a [u8]),
}

/// How a provider writes positions, speeds and courses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Units {
    /// Degrees and knots.
    #[default]
    Plain,
    /// NOAA's older files read the 12 bits of the course as signed, so 349.0 is -60.6.
    Noaa,
    /// The integers that are broadcast.
    Broadcast,
}

/// A position report's numbers, with AIS's marks for "not available" still in them.
pub(super) struct Motion {
    pub lat: f64,
    pub lon: f64,
    pub speed: Option<f64>,
    pub course: Option<f64>,
}

impl Motion {
    /// Fills in `report`, whose `coarse` says whether these are a type 27's numbers.
    #[inline]
    pub fn apply(self, units: Units, report: &mut Report) -> Result<(), Reason> {
        let Self { mut lat, mut lon, mut speed, mut course } = self;
        match units {
            Units::Plain => {}
            Units::Noaa => course = course.map(|c| if c < 0.0 { c + 409.6 } else { c }),
            Units::Broadcast if report.coarse => (lat, lon) = (lat / 600.0, lon / 600.0),
            Units::Broadcast => {
                (lat, lon) = (lat / 600_000.0, lon / 600_000.0);
                (speed, course) = (speed.map(|s| s / 10.0), course.map(|c| c / 10.0));
            }
        }
        report.position = position(lat, lon)?;
        if report.position.is_some() {
            let below = |end: f32| move |value: &f32| (0.0..end).contains(value);
            let no_speed = if report.coarse { 63.0 } else { 102.3 };
            report.speed_kn = speed.map(|speed| speed as f32).filter(below(no_speed));
            report.course_deg = course.map(|course| course as f32).filter(below(360.0));
        }
        Ok(())
    }
}

#[inline]
fn position(lat: f64, lon: f64) -> Result<Option<Position>, Reason> {
    if lat == 91.0 || lon == 181.0 {
        return Ok(None);
    }
    Position::new(lat, lon).map(Some).ok_or(Reason::BadPosition)
}

/// Refuses the message types that say nothing of a vessel's position, name or destination.
pub(super) fn check_type(message_type: u32) -> Result<(), Reason> {
    match message_type {
        1..=3 | 5 | 18 | 19 | 24 | 27 => Ok(()),
        4 | 9 | 21 => Err(Reason::NotAVessel),
        _ => Err(Reason::OtherType),
    }
}

/// Refuses the ranges that ITU-R M.585 gives to things other than vessels.
#[inline]
pub(super) fn check_mmsi(mmsi: u32) -> Result<u32, Reason> {
    match mmsi {
        0 | 1_000_000_000.. => Err(Reason::BadMmsi),
        2_000_000..8_000_000 // coast stations
        | 111_200_000..111_800_000 // aircraft
        | 970_000_000..975_000_000 // distress beacons
        | 992_000_000..998_000_000 => Err(Reason::NotAVessel), // aids to navigation
        _ => Ok(mmsi),
    }
}

/// Refuses a report that has nothing to say.
#[inline]
pub(super) fn finish(mut report: Report, gives_position: bool) -> Parsed {
    report.coarse &= report.position.is_some();
    let is_static = report.name.is_some() || report.ship_type.is_some();
    if report.position.is_some() || is_static || report.destination.is_some() {
        Ok(report)
    } else {
        Err(if gives_position { Reason::NoPosition } else { Reason::OtherType })
    }
}

/// A row or a JSON object.
pub(super) trait Fields {
    fn get(&self, field: Field) -> Value<'_>;

    /// Text as a report keeps it.
    fn text(&self, field: Field, code_page: &'static Encoding) -> Option<String> {
        match self.get(field) {
            Value::Absent => None,
            Value::Number(number) => Some(clean_text(number.to_string().as_bytes(), code_page)),
            Value::Text(bytes) => Some(clean_text(bytes, code_page)),
        }
    }

    #[inline]
    fn number(&self, field: Field) -> Option<f64> {
        match self.get(field) {
            Value::Absent => None,
            Value::Number(number) => Some(number),
            Value::Text(text) => decimal(text),
        }
    }

    #[inline]
    fn ship_type(&self, field: Field) -> Option<u8> {
        match self.get(field) {
            Value::Absent => None,
            Value::Text(words @ [b'A'..=b'z', ..]) => ship_type::from_words(words),
            _ => ship_type::from_code(self.number(field)?),
        }
    }

    #[inline]
    fn mmsi(&self) -> Option<u32> {
        match self.get(Field::Mmsi) {
            Value::Absent => None,
            Value::Number(number) => whole(number),
            Value::Text(text) => identifier(text),
        }
    }

    #[inline]
    fn time(&self, times: &mut Times) -> Result<Option<Time>, Reason> {
        match (self.get(Field::Time), self.get(Field::Date)) {
            (Value::Absent, Value::Absent) => Ok(None),
            (Value::Text(clock), Value::Text(date)) => match times.parse(clock) {
                Err(Reason::BadTime) => times.parse(&[date, clock].join(&b' ')).map(Some),
                whole => whole.map(Some),
            },
            (Value::Text(text), _) | (Value::Absent, Value::Text(text)) => {
                times.parse(text).map(Some)
            }
            (Value::Number(number), _) | (Value::Absent, Value::Number(number)) => {
                times.number(number).map(Some)
            }
        }
    }

    /// Latitude and longitude, if there are both.
    #[inline]
    fn coordinates(&self, lat: Field, lon: Field) -> Result<Option<(f64, f64)>, Reason> {
        let read = |field, sides| match self.get(field) {
            Value::Absent => Ok(None),
            Value::Number(number) => Ok(Some(number)),
            Value::Text(text) => match degrees(text, sides) {
                None if !is_null(text) => Err(Reason::BadPosition),
                degrees => Ok(degrees),
            },
        };
        Ok(read(lat, ['N', 'S'])?.zip(read(lon, ['E', 'W'])?))
    }
}

/// What is known of a message before its fields are read.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub mmsi: Option<u32>,
    pub message_type: Option<f64>,
    pub units: Units,
    pub code_page: &'static Encoding,
}

/// Makes a report of a row or a JSON object.
#[inline]
pub(super) fn report(fields: &impl Fields, known: Known, times: &mut Times) -> Parsed {
    let message_type = known.message_type.and_then(whole);
    message_type.map_or(Ok(()), check_type)?;
    if matches!(fields.get(Field::Sender), Value::Text(sender) if is_not_a_vessel(sender)) {
        return Err(Reason::NotAVessel);
    }
    let mut report = Report {
        mmsi: check_mmsi(known.mmsi.ok_or(Reason::BadMmsi)?)?,
        time: fields.time(times)?,
        coarse: message_type == Some(27)
            || matches!(fields.get(Field::Coarse), Value::Text(b"true" | b"True" | b"TRUE" | b"1")),
        ..Report::default()
    };
    // Providers add the last known position to static messages. It is no fix.
    let gives_position = !matches!(message_type, Some(5 | 24));
    if gives_position && let Some((lat, lon)) = place(fields)? {
        let (speed, course) = (fields.number(Field::Speed), fields.number(Field::Course));
        Motion { lat, lon, speed, course }.apply(known.units, &mut report)?;
    }
    report.name = fields.text(Field::Name, known.code_page).filter(|name| !name.is_empty());
    report.ship_type = fields.ship_type(Field::ShipType);
    let bound_for = fields.coordinates(Field::DestinationLat, Field::DestinationLon)?;
    report.destination = match bound_for.map_or(Ok(None), |(lat, lon)| position(lat, lon))? {
        Some(position) => Some(Declared::Position(position)),
        None => fields.text(Field::Destination, known.code_page).map(Declared::Text),
    };
    finish(report, gives_position)
}

#[inline]
fn place(fields: &impl Fields) -> Result<Option<(f64, f64)>, Reason> {
    match (fields.coordinates(Field::Lat, Field::Lon)?, fields.get(Field::Geometry)) {
        (None, Value::Text(text)) => well_known_point(text).map(Some).ok_or(Reason::BadPosition),
        (coordinates, _) => Ok(coordinates),
    }
}

fn well_known_point(text: &[u8]) -> Option<(f64, f64)> {
    let text = std::str::from_utf8(text).ok()?;
    let point = text.trim_start_matches("SRID=4326;").strip_prefix("POINT")?.trim_start();
    let (lon, lat) = point.strip_prefix('(')?.strip_suffix(')')?.trim().split_once(' ')?;
    Some((decimal(lat.as_bytes())?, decimal(lon.as_bytes())?))
}

/// The Danish Maritime Authority's words for them.
fn is_not_a_vessel(sender: &[u8]) -> bool {
    matches!(
        sender,
        b"Base Station"
            | b"AtoN"
            | b"SAR Airborne"
            | b"Search and Rescue Transponder"
            | b"Man Overboard Device"
            | b"Emergency PIRB"
    )
}

/// How databases and data frames write a missing value.
pub(super) fn is_null(text: &[u8]) -> bool {
    matches!(
        text,
        b"" | b"NA"
            | b"N/A"
            | b"n/a"
            | b"#N/A"
            | b"NaN"
            | b"nan"
            | b"NaT"
            | b"null"
            | b"NULL"
            | b"None"
            | b"\\N"
            | b"Unknown"
    )
}

/// Decodes text, and drops AIS's padding and any control characters.
pub(super) fn clean_text(bytes: &[u8], code_page: &'static Encoding) -> String {
    let text = match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => code_page.decode_without_bom_handling(bytes).0,
    };
    let is_blank = |c: char| c.is_whitespace() || c.is_control();
    let text = text.trim_start_matches(is_blank);
    let end = text.char_indices().nth(MAX_TEXT_CHARS).map_or(text.len(), |(at, _)| at);
    let text = text[..end].trim_end_matches(|c| c == '@' || is_blank(c));
    if text.contains(char::is_control) { text.replace(char::is_control, " ") } else { text.into() }
}
