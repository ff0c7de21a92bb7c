//! The providers whose columns mean more than their names say.

use super::field::Field::{self, *};

/// One provider's layout.
#[derive(Debug)]
pub(in crate::input) struct Provider {
    /// This is its name in `input.layout`.
    pub name: &'static str,
    /// A layout is this one if it has all the columns of any of these. A name in capitals must be
    /// spelled so, and one that ends in `=false` must have that value.
    pub(super) signatures: &'static [&'static str],
    /// These names stand for these fields, whatever they usually do.
    pub(super) names: &'static [(&'static str, Field)],
    /// These are its units and its zone, spelled as in a setting.
    pub(super) notes: &'static [(Field, &'static str)],
    pub headerless: Option<Headerless>,
}

/// The published columns, for files that have lost their header.
#[derive(Debug)]
pub(in crate::input) struct Headerless {
    /// The names of those that are read.
    pub names: &'static str,
    /// Says whether these are the cells of such a row.
    pub fits: fn(&[&[u8]]) -> bool,
}

const BROADCAST: &[(Field, &str)] = &[(Lat, "ais"), (Speed, "ais"), (Course, "ais")];
const PLAIN: Provider =
    Provider { name: "plain", signatures: &[], names: &[], notes: &[], headerless: None };

/// The first whose signature fits is taken. AISHub's are announced by the header before its rows.
#[rustfmt::skip]
pub(in crate::input) static PROVIDERS: [Provider; 11] = [
    PLAIN,
    Provider {
        name: "danish", signatures: &["typeofmobile"], notes: &[(Time, "UTC day-first")],
        headerless: Some(Headerless {
            names: "Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,,SOG,COG,,,,\
                    Name,Ship type,,,,,,Destination,ETA",
            fits: |row| matches!(row.len(), 22 | 26) && matches!(row[0], [_, _, b'/', _, _, b'/', ..]),
        }),
        ..PLAIN
    },
    Provider {
        name: "noaa", signatures: &["basedatetime"], notes: &[(Time, "UTC"), (Course, "signed degrees")],
        // The later layout has a space in its time, and the longitude first.
        headerless: Some(Headerless {
            names: "MMSI,BaseDateTime,LAT,LON,SOG,COG,,VesselName,,,VesselType,Status",
            fits: |row| matches!(row.len(), 16 | 17) && row[1].get(10) == Some(&b'T'),
        }),
        ..PLAIN
    },
    Provider {
        name: "marinetraffic", signatures: &["dsrc speed", "MMSI STATUS SPEED LON LAT COURSE HEADING TIMESTAMP"],
        names: &[("speed", Speed)], notes: &[(Speed, "ais")], ..PLAIN
    },
    Provider {
        name: "signalk",
        signatures: &["navigation.speedoverground.value", "navigation.courseovergroundtrue.value"],
        notes: &[(Speed, "m/s"), (Course, "rad")], ..PLAIN
    },
    Provider {
        name: "canboat", signatures: &["pgn fields.userid"],
        notes: &[(Speed, "m/s"), (Course, "degrees or radians")], ..PLAIN
    },
    Provider {
        name: "gpsd-unscaled", signatures: &["scaled=false"],
        names: &[("type", MessageType)], notes: BROADCAST, ..PLAIN
    },
    Provider {
        name: "gpsd", names: &[("type", MessageType)],
        signatures: &["scaled", "repeat type", "class device", "class channel", "class second", "class radio"],
        ..PLAIN
    },
    Provider {
        name: "libais", signatures: &["repeatindicator", "tagblocktimestamp", "tagblock", "id x y sog"],
        names: &[("id", MessageType), ("type", MessageType)], ..PLAIN
    },
    Provider { name: "aishub", names: &[("type", ShipType)], ..PLAIN },
    Provider { name: "aishub-ais", names: &[("type", ShipType)], notes: BROADCAST, ..PLAIN },
];

impl Provider {
    pub fn named(name: &str) -> Option<&'static Self> {
        PROVIDERS.iter().find(|provider| provider.name == name)
    }
}
