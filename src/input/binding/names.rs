//! The names that columns and keys go by. One table serves every provider and format.

use super::field::Field::{self, *};
use super::look::Look;
use super::path::{Key, Path};
use crate::input::units::{Quantity, Unit};

/// What the rows of a table are about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Subject {
    Reports,
    Ports,
}

/// GeoJSON's `coordinates` lose to a named latitude and longitude.
pub(super) const COORDINATES: u8 = 10;
/// From this rank on, a name is only a guess.
pub(super) const GUESS: u8 = 20;

/// What a name means.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meaning<'a> {
    pub field: Field,
    /// Of several names for one field in one place, the lowest rank wins.
    pub rank: u8,
    /// The unit that the name ends with, as in `speed_kmh`, or nothing.
    pub unit: &'a str,
    /// The name counts only if the column's values have this look.
    pub proof: Option<Look>,
}

impl Meaning<'_> {
    pub fn new(field: Field, rank: u8) -> Self {
        Self { field, rank, unit: "", proof: None }
    }

    pub fn guess(field: Field, rank: u8, proof: Look) -> Self {
        Self { proof: Some(proof), ..Self::new(field, GUESS + rank) }
    }
}

/// Words before a name that only say whose it is, as in `vessel_speed`.
#[rustfmt::skip]
const OWNERS: [&str; 13] = [
    "vessel", "ship", "ais", "gps", "position", "pos", "location", "last", "latest", "current",
    "decoded", "properties", "target",
];

/// What a path says that its column holds, and how many of its keys name objects around that.
pub(super) fn meaning_of(path: &Path, subject: Subject) -> Option<(Meaning<'_>, usize)> {
    let named = |at: usize| meaning(&path.keys[at], subject);
    let last = path.keys.len() - 1;
    let (mut meaning, mut depth) = match (last.checked_sub(1), path.last().as_str()) {
        (Some(list), index @ ("0" | "1")) => {
            let name = path.keys[list].as_str();
            match if name == "coordinates" { Some(false) } else { is_lat_first(name) } {
                Some(first) if first == (index == "0") => (Meaning::new(Lat, COORDINATES), list),
                Some(_) => (Meaning::new(Lon, COORDINATES), list),
                None => (named(list).filter(|one| one.field == Nmea && index == "0")?, list),
            }
        }
        _ if path.ends_with("destination.commonname.value") => (named(last - 2)?, last - 2),
        _ if path.ends_with("crs.properties.name") => (named(last - 2)?, last - 2),
        _ => unboxed(path, subject).or_else(|| Some((named(last)?, last)))?,
    };
    let is_destination = |&at: &usize| named(at).is_some_and(|one| one.field == Destination);
    if let Some(destination) = (0..depth).find(is_destination) {
        meaning.field = match meaning.field {
            Lat => DestinationLat,
            Lon => DestinationLon,
            Name | Destination => Destination,
            _ => return None,
        };
        depth = destination;
    }
    Some((meaning, depth))
}

/// The meaning and depth of the name above keys that only box its value.
fn unboxed(path: &Path, subject: Subject) -> Option<(Meaning<'_>, usize)> {
    let is_code = path.last().is(&["id", "code"]);
    let boxed = &path.keys[..path.keys.len() - usize::from(is_code)];
    let depth =
        boxed.iter().rposition(|key| !key.is_box()).filter(|at| at + 1 < path.keys.len())?;
    let meaning = meaning(&path.keys[depth], subject)?;
    let is_boxed = match meaning.field {
        ShipType => true,
        // `long` within these is a longitude.
        Geometry | Nmea => false,
        Destination => !is_code && !path.last().is(&["long"]),
        _ => !is_code,
    };
    is_boxed.then_some((meaning, depth))
}

pub(super) fn meaning(key: &Key, subject: Subject) -> Option<Meaning<'_>> {
    let name = key.as_str();
    if subject == Subject::Ports {
        let own = with_unit(name.strip_prefix("port").unwrap_or(name));
        let is_position =
            |field: Field| field.is_position() || (LatMinutes..=LonSide).contains(&field);
        return of_port(name).or(own.filter(|one| is_position(one.field)));
    }
    let owned = || {
        let mut rests = OWNERS.iter().filter_map(|owner| name.strip_prefix(owner));
        let meaning = rests.find_map(|rest| with_unit(rest).filter(|_| rest.len() > 2))?;
        let is_own = matches!(meaning.field, Mmsi | Lat | Lon | Speed | Course | Destination)
            || (LatMinutes..=SpeedUnit).contains(&meaning.field)
            || (meaning.field == Geometry && is_lat_first(name).is_some());
        is_own.then_some(Meaning { rank: meaning.rank + 5, ..meaning })
    };
    with_unit(name).or_else(owned).or_else(|| guessed(key))
}

fn with_unit(name: &str) -> Option<Meaning<'_>> {
    let suffixed = |at| {
        let (stem, unit) = name.split_at_checked(at)?;
        let meaning = usual(stem)?;
        if let Some(field) = part(meaning.field, unit) {
            return Some(Meaning::new(field, meaning.rank));
        }
        // `speed_10` is anything.
        Unit::parse(unit, quantity(meaning.field)?)
            .filter(|_| !unit.starts_with(char::is_numeric))?;
        Some(Meaning { rank: meaning.rank + 1, unit, ..meaning })
    };
    usual(name).or_else(|| (3..name.len()).rev().find_map(suffixed))
}

/// The part of a coordinate or a speed that a word after its name stands for.
pub(super) fn part(whole: Field, word: &str) -> Option<Field> {
    let [of_lat, of_lon] = match word {
        "unit" | "units" if whole == Speed => return Some(SpeedUnit),
        "m" | "min" | "mins" | "minute" | "minutes" | "decmin" => [LatMinutes, LonMinutes],
        "s" | "sec" | "secs" | "second" | "seconds" => [LatSeconds, LonSeconds],
        "ns" | "ew" | "h" | "hem" | "hemi" | "hemisphere" | "dir" | "direction" | "ref"
        | "side" | "ind" | "indicator" => [LatSide, LonSide],
        _ => return None,
    };
    [(Lat, of_lat), (Lon, of_lon)].into_iter().find(|pair| pair.0 == whole).map(|pair| pair.1)
}

/// The order of a pair of coordinates, if the end of its name or note gives it.
pub(super) fn is_lat_first(name: &str) -> Option<bool> {
    let ends = |names: [&str; 4]| names.iter().any(|end| name.ends_with(end));
    let is_first = ends(["latlon", "latlng", "latlong", "latitudelongitude"]);
    (is_first || ends(["lonlat", "lnglat", "longlat", "longitudelatitude"])).then_some(is_first)
}

pub(super) fn quantity(field: Field) -> Option<Quantity> {
    match field {
        Lat => Some(Quantity::LATITUDE),
        Lon => Some(Quantity::LONGITUDE),
        Course => Some(Quantity::COURSE),
        Speed => Some(Quantity::Speed),
        _ => None,
    }
}

fn usual(name: &str) -> Option<Meaning<'static>> {
    let (field, rank) = match name {
        "mmsi" => (Mmsi, 1),
        "sourcemmsi" | "mmsinumber" | "mmsino" | "mmsinr" | "ssvid" => (Mmsi, 2),
        "userid" => (Mmsi, GUESS),
        // AIS-catcher keeps the first receiver's time here when it passes a message on.
        "toa" => (Time, 0),
        "timestampexternal" | "rxuxtime" | "basedatetime" | "timeutc" | "timestamputc"
        | "datetimeutc" | "dtposutc" => (Time, 1),
        "timestamp" | "datetime" | "msgtime" | "positiontimestamp" | "positiontime" => (Time, 2),
        "time" | "tagblocktimestamp" => (Time, 3),
        "rxtime" => return Some(Meaning { unit: "UTC", ..Meaning::new(Time, 3) }),
        "epoch" | "unixtime" | "unixtimestamp" | "utc" | "ts" | "t" | "eventtime"
        | "receivedat" | "recordedat" => (Time, 4),
        "date" | "dateutc" => (Date, 1),
        "lat" | "latitude" => (Lat, 1),
        "lon" | "longitude" | "lng" | "long" => (Lon, 1),
        "y" => (Lat, GUESS),
        "x" => (Lon, GUESS),
        "geometry" | "geom" | "thegeom" | "wkt" | "wkb" | "wkbgeometry" | "latlon" | "latlng"
        | "latlong" | "latitudelongitude" | "lonlat" | "lnglat" | "longlat"
        | "longitudelatitude" => (Geometry, 1),
        "speedkn" | "sog" | "speedoverground" => (Speed, 1),
        "speed" => (Speed, 2),
        "coursedeg" | "cog" | "courseoverground" | "courseovergroundtrue" => (Course, 1),
        "course" => (Course, 2),
        "shipname" | "vesselname" => (Name, 1),
        "name" => (Name, 2),
        "shiptype" | "vesseltype" | "shipandcargotype" | "typeandcargo" | "aisshiptype"
        | "typeofshipandcargo" | "shiptypecode" | "vesseltypecode" => (ShipType, 1),
        "destination" | "dest" => (Destination, 1),
        "destinationlat" | "destinationlatitude" | "destlat" => (DestinationLat, 1),
        "destinationlon" | "destinationlongitude" | "destlon" => (DestinationLon, 1),
        "eta" | "etautc" => (Eta, 1),
        "navstatus" | "navstat" | "navigationalstatus" | "navigationstatus" => (NavStatus, 1),
        "status" => (NavStatus, 2),
        "coarse" => (Coarse, 1),
        "msgtype" | "messagetype" | "aismsgtype" | "aismessagetype" | "typeofmessage" => {
            (MessageType, 1)
        }
        "ampm" | "meridiem" => (HalfDay, 1),
        "timezone" | "tz" | "utcoffset" | "gmtoffset" | "tzoffset" | "timezoneoffset" => (Zone, 1),
        "crs" | "srs" | "srid" | "epsg" | "coordinatesystem" => (Crs, 1),
        "typeofmobile" => (Sender, 1),
        "class" => (Class, 1),
        "format" => (Format, 1),
        _ => return None,
    };
    Some(Meaning::new(field, rank))
}

pub(super) const NORTH_OR_SOUTH: Look = Look::Among(&["n", "s", "north", "south"]);
pub(super) const EAST_OR_WEST: Look = Look::Among(&["e", "w", "east", "west"]);

fn guessed(key: &Key) -> Option<Meaning<'static>> {
    const TIMES: [&str; 8] =
        ["time", "date", "epoch", "utc", "stamp", "seen", "observed", "reported"];
    let (field, rank, proof) = match key.as_str() {
        "context" => (Mmsi, 1, Look::Urn),
        "nmea" | "raw" | "sentence" | "sentences" | "payload" | "data" | "value" | "message"
        | "messages" | "msgs" | "ais" => (Nmea, 0, Look::Sentence),
        "messageid" | "msgid" | "messagenr" | "msgnr" | "messageno" | "msgno" | "messagenumber"
        | "msgnumber" | "msgnum" | "messagetypeid" | "aistype" | "aismessageid" | "aismsgid"
        | "mtype" | "msg" => (MessageType, 0, Look::MessageType),
        "id" => (MessageType, 2, Look::TypeMix),
        "type" => (Type, 0, Look::AnyType),
        "ns" | "northsouth" => (LatSide, 0, NORTH_OR_SOUTH),
        "ew" | "eastwest" => (LonSide, 0, EAST_OR_WEST),
        _ if key.is_other_time() || key.is_handling_time() => return None,
        _ if key.contains(&TIMES) || key.is(&["dt", "dtg", "tsms", "tss"]) => {
            (Time, u8::from(!key.contains(&["pos", "fix"])), Look::Time)
        }
        _ => return None,
    };
    Some(Meaning::guess(field, rank, proof))
}

fn of_port(name: &str) -> Option<Meaning<'static>> {
    let is_other = ["other", "alt", "alias"].iter().any(|word| name.starts_with(word));
    let (field, rank) = match name {
        "name" | "portname" | "mainportname" => (Name, 1),
        "port" | "harbour" | "harbor" => (Name, 2),
        "locode" | "unlocode" | "unloc" | "unlocodes" => (Locode, 1),
        "code" | "portcode" => (Locode, 2),
        "country" | "countryname" | "countrycode" => (Country, 1),
        _ if is_other && (name.contains("name") || name.contains("alias")) => (OtherNames, 1),
        _ if name.contains("name") && !name.contains("region") => (Name, 3),
        "place" | "location" | "terminal" | "berth" | "anchorage" | "title" | "label" => (Name, 4),
        "city" | "town" | "portcity" | "locality" => (Name, 5),
        _ => return None,
    };
    Some(Meaning::new(field, rank))
}
