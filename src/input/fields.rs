//! The names that CSV columns and JSON keys go by. One table serves every provider.

use super::InputSettings;

/// Something a column or key can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Mmsi,
    Time,
    /// Goes with a `Time` that holds only the time of day.
    Date,
    Lat,
    Lon,
    /// `POINT (lon lat)`.
    Geometry,
    Speed,
    Course,
    Name,
    ShipType,
    Destination,
    DestinationLat,
    DestinationLon,
    Coarse,
    /// The AIS message type.
    MessageType,
    /// What sent it, in words.
    Sender,
    /// The message type to gpsd, the ship type to Digitraffic and AISHub.
    Type,
    /// gpsd's kind of frame.
    Class,
    /// gpsd's choice of units.
    Scaled,
    /// AISHub's choice of units.
    Format,
}

impl Field {
    pub const COUNT: usize = Self::Format as usize + 1;
}

/// What a name means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Meaning {
    pub field: Field,
    /// Of several names for one field, the lowest rank wins. The user's own is 0.
    pub rank: u8,
    /// The name says that the time is UTC, whatever `input.time_zone` is.
    pub utc: bool,
}

/// A name without its case, punctuation and bracketed unit: `Latitude (deg)` is `latitude`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Key {
    bytes: [u8; 48],
    len: usize,
}

impl Key {
    pub fn new(name: &[u8]) -> Self {
        let mut key = Self { bytes: [0; _], len: 0 };
        for &byte in name.strip_prefix(super::pieces::BOM).unwrap_or(name) {
            if key.len == key.bytes.len() || (key.len > 0 && matches!(byte, b'(' | b'[')) {
                break;
            }
            if byte.is_ascii_alphanumeric() || !byte.is_ascii() {
                key.bytes[key.len] = byte.to_ascii_lowercase();
                key.len += 1;
            }
        }
        key
    }

    /// Leaves off the no-break space that a web page leaves behind.
    pub fn as_bytes(&self) -> &[u8] {
        let bytes = &self.bytes[..self.len];
        bytes.strip_suffix("\u{a0}".as_bytes()).unwrap_or(bytes)
    }
}

/// The usual names, and those from the user's settings.
#[derive(Clone, Debug)]
pub(super) struct Names {
    pub chosen: Vec<Chosen>,
}

/// A column that a setting names.
#[derive(Clone, Debug)]
pub(super) struct Chosen {
    pub field: Field,
    pub setting: &'static str,
    pub value: String,
    key: Key,
}

impl Chosen {
    /// Its place from 0, if the setting is a number.
    pub fn index(&self) -> Option<usize> {
        self.value.parse::<usize>().ok()?.checked_sub(1)
    }
}

impl Names {
    pub fn new(settings: &InputSettings) -> Self {
        let chosen = [
            (Field::Mmsi, "mmsi_column", &settings.mmsi_column),
            (Field::Time, "time_column", &settings.time_column),
            (Field::Lat, "lat_column", &settings.lat_column),
            (Field::Lon, "lon_column", &settings.lon_column),
            (Field::Name, "name_column", &settings.name_column),
            (Field::Destination, "destination_column", &settings.destination_column),
        ];
        let chosen = chosen.into_iter().filter(|(.., value)| !value.is_empty()).map(
            |(field, setting, value)| Chosen {
                field,
                setting,
                value: value.clone(),
                key: Key::new(value.as_bytes()),
            },
        );
        Self { chosen: chosen.collect() }
    }

    pub fn meaning(&self, key: &Key) -> Option<Meaning> {
        let name = key.as_bytes();
        let (field, rank) = match self.chosen.iter().find(|chosen| chosen.key == *key) {
            Some(chosen) => (chosen.field, 0),
            None => usual(name)?,
        };
        let utc = name.ends_with(b"utc") || matches!(name, b"basedatetime" | b"rxtime");
        Some(Meaning { field, rank, utc })
    }
}

fn usual(name: &[u8]) -> Option<(Field, u8)> {
    use Field::*;
    Some(match name {
        b"mmsi" => (Mmsi, 1),
        b"userid" | b"sourcemmsi" | b"mmsinumber" | b"mmsino" | b"vesselmmsi" | b"shipmmsi"
        | b"ssvid" => (Mmsi, 2),
        b"timestampexternal" | b"rxuxtime" | b"basedatetime" | b"timeutc" | b"timestamputc"
        | b"datetimeutc" | b"dtposutc" => (Time, 1),
        b"timestamp" | b"datetime" | b"msgtime" | b"positiontimestamp" | b"positiontime" => {
            (Time, 2)
        }
        b"time" | b"rxtime" | b"tagblocktimestamp" => (Time, 3),
        b"epoch" | b"unixtime" | b"unixtimestamp" | b"utc" | b"ts" | b"t" | b"eventtime"
        | b"receivedat" | b"recordedat" => (Time, 4),
        b"date" | b"dateutc" => (Date, 1),
        b"lat" | b"latitude" => (Lat, 1),
        b"latdeg" | b"latitudedeg" | b"latitudedegrees" | b"latdd" => (Lat, 2),
        b"y" => (Lat, 3),
        b"lon" | b"longitude" | b"lng" | b"long" => (Lon, 1),
        b"londeg" | b"longitudedeg" | b"longitudedegrees" | b"londd" => (Lon, 2),
        b"x" => (Lon, 3),
        b"geometry" | b"geom" | b"wkt" => (Geometry, 1),
        b"speedkn" | b"sog" | b"speedoverground" => (Speed, 1),
        b"speed" | b"speedknots" => (Speed, 2),
        b"coursedeg" | b"cog" | b"courseoverground" => (Course, 1),
        b"course" => (Course, 2),
        b"shipname" | b"vesselname" => (Name, 1),
        b"name" => (Name, 2),
        b"shiptype" | b"vesseltype" | b"shipandcargotype" | b"typeandcargo" => (ShipType, 1),
        b"destination" | b"dest" => (Destination, 1),
        b"destinationlat" | b"destinationlatitude" | b"destlat" => (DestinationLat, 1),
        b"destinationlon" | b"destinationlongitude" | b"destlon" => (DestinationLon, 1),
        b"coarse" => (Coarse, 1),
        b"msgtype" | b"messagetype" => (MessageType, 1),
        b"typeofmobile" => (Sender, 1),
        b"type" => (Type, 1),
        b"class" => (Class, 1),
        b"scaled" => (Scaled, 1),
        b"format" => (Format, 1),
        _ => return None,
    })
}
