//! The names that columns and keys go by. One table serves every provider and format.

use super::field::Field::{self, *};
use super::path::Key;
use crate::input::units::{Quantity, Unit};

/// What the rows of a table are about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Subject {
    Reports,
    Ports,
}

/// From this rank on, a name counts only if the column's values bear it out.
pub(super) const DOUBTFUL: u8 = 20;

/// What a name means.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meaning<'a> {
    pub field: Field,
    /// Of several names for one field, the lowest rank wins.
    pub rank: u8,
    /// The unit that the name ends with, as in `speed_kmh`, or nothing.
    pub unit: &'a str,
}

/// Words before a name that only say whose it is, as in `vessel_speed`.
#[rustfmt::skip]
const OWNERS: [&str; 13] = [
    "vessel", "ship", "ais", "gps", "position", "pos", "location", "last", "latest", "current",
    "decoded", "properties", "target",
];

pub(super) fn meaning(key: &Key, subject: Subject) -> Option<Meaning<'_>> {
    let name = key.as_str();
    let plain = |(field, rank)| Meaning { field, rank, unit: "" };
    if subject == Subject::Ports {
        let own = name.strip_prefix("port").unwrap_or(name);
        let position = || with_unit(own).filter(|meaning| meaning.field.is_position());
        return of_port(name).map(plain).or_else(position);
    }
    let owned = || {
        let mut rests = OWNERS.iter().filter_map(|owner| name.strip_prefix(owner));
        let meaning = rests.find_map(|rest| with_unit(rest).filter(|_| rest.len() > 2))?;
        let is_own = matches!(meaning.field, Mmsi | Lat | Lon | Speed | Course | Destination);
        is_own.then_some(Meaning { rank: meaning.rank + 5, ..meaning })
    };
    with_unit(name).or_else(owned).or_else(|| time_rank(key).map(|rank| plain((Time, rank))))
}

/// The field that a name is known to stand for, whatever the column holds.
pub(in crate::input) fn usual_field(key: &Key) -> Option<Field> {
    let meaning = meaning(key, Subject::Reports)?;
    (meaning.rank < DOUBTFUL).then_some(meaning.field)
}

fn with_unit(name: &str) -> Option<Meaning<'_>> {
    let suffixed = |at| {
        let (stem, unit) = name.split_at_checked(at)?;
        let (field, rank) = usual(stem)?;
        // `lat_min` is a least latitude, and `speed_10` is anything.
        let is_unit = !unit.starts_with(|c: char| c.is_ascii_digit()) && !unit.starts_with("min");
        Unit::parse(unit, quantity(field)?).filter(|_| is_unit)?;
        Some(Meaning { field, rank: rank + 1, unit })
    };
    let exact = usual(name).map(|(field, rank)| Meaning { field, rank, unit: "" });
    exact.or_else(|| (3..name.len()).rev().find_map(suffixed))
}

pub(super) fn quantity(field: Field) -> Option<Quantity> {
    match field {
        Lat | Lon | Course => Some(Quantity::Angle),
        Speed => Some(Quantity::Speed),
        _ => None,
    }
}

fn usual(name: &str) -> Option<(Field, u8)> {
    Some(match name {
        "mmsi" => (Mmsi, 1),
        "userid" | "sourcemmsi" | "mmsinumber" | "mmsino" | "mmsinr" | "ssvid" => (Mmsi, 2),
        "vesselmmsi" | "shipmmsi" => (Mmsi, 2),
        "context" => (Mmsi, DOUBTFUL),
        "nmea" | "raw" | "sentence" | "sentences" | "payload" | "data" | "value" | "message"
        | "messages" | "msgs" | "ais" => (Nmea, DOUBTFUL),
        // AIS-catcher keeps the first receiver's time here when it passes a message on.
        "toa" => (Time, 0),
        "timestampexternal" | "rxuxtime" | "basedatetime" | "timeutc" | "timestamputc"
        | "datetimeutc" | "dtposutc" => (Time, 1),
        "timestamp" | "datetime" | "msgtime" | "positiontimestamp" | "positiontime" => (Time, 2),
        "time" | "rxtime" | "tagblocktimestamp" => (Time, 3),
        "epoch" | "unixtime" | "unixtimestamp" | "utc" | "ts" | "t" | "eventtime"
        | "receivedat" | "recordedat" => (Time, 4),
        "date" | "dateutc" => (Date, 1),
        "lat" | "latitude" => (Lat, 1),
        "y" => (Lat, 4),
        "lon" | "longitude" | "lng" | "long" => (Lon, 1),
        "x" => (Lon, 4),
        "geometry" | "geom" | "thegeom" | "wkt" | "wkb" | "wkbgeometry" => (Geometry, 1),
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
        "messageid" | "msgid" | "messagenr" | "msgnr" | "messageno" | "msgno" | "messagenumber"
        | "msgnumber" | "msgnum" | "messagetypeid" | "aistype" | "aismessageid" | "aismsgid"
        | "mtype" | "msg" => (MessageType, DOUBTFUL),
        "typeofmobile" => (Sender, 1),
        "type" => (Type, 1),
        "class" => (Class, 1),
        "scaled" => (Scaled, 1),
        "format" => (Format, 1),
        _ => return None,
    })
}

fn of_port(name: &str) -> Option<(Field, u8)> {
    let is_other = ["other", "alt", "alias"].iter().any(|word| name.starts_with(word));
    Some(match name {
        "name" | "portname" | "mainportname" => (Name, 1),
        "port" | "harbour" | "harbor" => (Name, 2),
        "locode" | "unlocode" | "unloc" | "unlocodes" => (Locode, 1),
        "code" | "portcode" => (Locode, 2),
        "country" | "countryname" | "countrycode" => (Country, 1),
        _ if is_other && (name.contains("name") || name.contains("alias")) => (OtherNames, 1),
        _ if name.contains("name") && !name.contains("region") => (Name, 3),
        "place" | "location" | "terminal" | "berth" | "title" | "label" => (Name, 4),
        _ => return None,
    })
}

/// The rank of a name that is not in the table, but speaks of a time that may be the report's.
fn time_rank(key: &Key) -> Option<u8> {
    let is_time = key
        .contains_any(&["time", "date", "epoch", "utc", "stamp", "seen", "observed", "reported"])
        || ["dt", "dtg", "tsms", "tss"].contains(&key.as_str());
    let rank = DOUBTFUL + u8::from(!key.contains_any(&["pos", "fix"]));
    (is_time && !is_other_time(key) && !is_handling_time(key)).then_some(rank)
}

/// Whether a name speaks of when a system handled the report, which can be hours after it was sent.
pub(super) fn is_handling_time(key: &Key) -> bool {
    #[rustfmt::skip]
    const HANDLING: [&str; 13] = [
        "creat", "insert", "ingest", "encod", "process", "load", "modif", "export", "import",
        "query", "request", "server", "kafka",
    ];
    key.contains_any(&HANDLING)
}

/// Whether a name speaks of the time of something other than the report.
pub(super) fn is_other_time(key: &Key) -> bool {
    let name = key.as_str();
    let is_port_call = |word| name.starts_with(word) || name.ends_with(word);
    ["eta", "etd", "atd"].into_iter().any(is_port_call)
        || key.contains_any(&["arriv", "depart", "static", "start", "first", "built", "expir"])
        || name.starts_with("end")
}
