//! The plain JSON form of a report.

use serde::{Serialize, Serializer};

use crate::Time;
use crate::report::{Declared, NavStatus, Report};

#[derive(Serialize)]
struct Plain<'a> {
    mmsi: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lon: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    coarse: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    speed_kn: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    course_deg: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ship_type: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    destination: Option<&'a Declared>,
    #[serde(skip_serializing_if = "Option::is_none")]
    eta: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nav_status: Option<NavStatus>,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            mmsi, time, position, coarse, speed_kn, course_deg, ship_type, nav_status, ..
        } = *self;
        let (lat, lon) = position.map(|position| (position.lat(), position.lon())).unzip();
        let name = self.name.as_deref();
        let destination = self.destination.as_ref();
        let eta = self.eta.map(|eta| eta.to_string());
        Plain {
            mmsi,
            time,
            lat,
            lon,
            coarse,
            speed_kn,
            course_deg,
            name,
            ship_type,
            destination,
            eta,
            nav_status,
        }
        .serialize(serializer)
    }
}

impl Serialize for Declared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Text(text) => text.serialize(serializer),
            Self::Position(position) => position.serialize(serializer),
        }
    }
}

impl Report {
    /// Appends the plain JSON form, with no newline. Any report that a reader gave reads back equal.
    pub fn write_json(&self, out: &mut Vec<u8>) {
        serde_json::to_writer(out, self).expect("plain data always goes into a Vec");
    }
}
