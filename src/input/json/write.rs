//! The plain JSON form of a report.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::report::{Declared, Report};

/// Gives another macro the name and the optional value of each field, in order.
macro_rules! with_fields {
    ($report:ident, $take:ident) => {
        $take! {
            mmsi: Some($report.mmsi),
            time: $report.time,
            lat: $report.position.map(|position| position.lat()),
            lon: $report.position.map(|position| position.lon()),
            coarse: $report.coarse.then_some(true),
            speed_kn: $report.speed_kn,
            course_deg: $report.course_deg,
            name: $report.name.as_deref(),
            ship_type: $report.ship_type,
            destination: $report.destination.as_ref(),
            eta: $report.eta.map(|eta| eta.to_string()),
            nav_status: $report.nav_status,
        }
    };
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        macro_rules! those_present {
            ($($name:ident: $value:expr,)*) => {{
                $(let $name = $value;)*
                let count = 0 $(+ usize::from($name.is_some()))*;
                let mut fields = serializer.serialize_struct("Plain", count)?;
                $(if let Some(value) = &$name {
                    fields.serialize_field(stringify!($name), value)?;
                })*
                fields.end()
            }};
        }
        with_fields!(self, those_present)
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
        // serde_json would look through each key for something to escape, which is a tenth of the
        // time of `active decode`.
        macro_rules! those_present {
            ($($name:ident: $value:expr,)*) => {
                $(if let Some(value) = &$value {
                    out.extend(concat!(",\"", stringify!($name), "\":").as_bytes());
                    serde_json::to_writer(&mut *out, value).expect("a Vec takes any bytes");
                })*
            };
        }
        let start = out.len();
        with_fields!(self, those_present);
        out[start] = b'{';
        out.push(b'}');
    }
}
