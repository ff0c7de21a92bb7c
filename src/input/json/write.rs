//! The plain JSON form of a report.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::report::{Declared, Report};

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
        those_present! {
            mmsi: Some(self.mmsi),
            time: self.time,
            lat: self.position.map(|position| position.lat()),
            lon: self.position.map(|position| position.lon()),
            coarse: self.coarse.then_some(true),
            speed_kn: self.speed_kn,
            course_deg: self.course_deg,
            name: self.name.as_deref(),
            ship_type: self.ship_type,
            destination: self.destination.as_ref(),
            eta: self.eta.map(|eta| eta.to_string()),
            nav_status: self.nav_status,
        }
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
