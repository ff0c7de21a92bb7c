//! What the readers cannot tell from the input itself.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

/// How files and raw records are read.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InputSettings {
    /// The zone of times that name none: "UTC", a name such as "Europe/Paris", or an offset such
    /// as "+02:00". A zone in a column's name wins, and Danish Maritime Authority and NOAA files
    /// are always read as UTC.
    pub time_zone: String,
    /// How to read a date such as 01/02/2024: "day-first", "month-first", or "auto", which looks
    /// in the file for a day above 12 and stops if there is none.
    pub date_order: DateOrder,
    /// The code page of headers, names and destinations that are not UTF-8 or UTF-16.
    pub code_page: String,
    /// A report whose own time is further than this ahead of its Kafka record's is rejected.
    #[schemars(range(min = 0, max = 4_000_000_000_u32))]
    pub max_ahead_s: u32,
    /// The provider whose units and names the input has: "auto", which recognises them, "plain" for
    /// none, or "danish", "noaa", "marinetraffic", "signalk", "canboat", "gpsd", "gpsd-unscaled",
    /// "libais", "aishub" or "aishub-ais".
    pub layout: String,
    /// The column or key of the MMSI, if it has an unusual name: a name, a dotted path in nested
    /// data, or a column's number, counting from 1. One that is not called MMSI may hold any ids.
    #[serde(deserialize_with = "name_or_number")]
    pub mmsi_column: String,
    /// The same for the time. A zone or notation may follow in brackets: "when (UTC+8)",
    /// "when (yymmddhhmm)".
    #[serde(deserialize_with = "name_or_number")]
    pub time_column: String,
    /// The same for the date, if the time is only a time of day.
    #[serde(deserialize_with = "name_or_number")]
    pub date_column: String,
    /// The same for the latitude. A unit may follow in brackets: "y (1e-6)", "y (ais)".
    #[serde(deserialize_with = "name_or_number")]
    pub lat_column: String,
    /// The same for the longitude.
    #[serde(deserialize_with = "name_or_number")]
    pub lon_column: String,
    /// The same for a point in well-known text or binary, or for two numbers: "at (lat lon)".
    #[serde(deserialize_with = "name_or_number")]
    pub geometry_column: String,
    /// The same for the speed: "v (km/h)", or just "(0.1 kn)" for the usual column.
    #[serde(deserialize_with = "name_or_number")]
    pub speed_column: String,
    /// The same for the course.
    #[serde(deserialize_with = "name_or_number")]
    pub course_column: String,
    /// The same for the vessel's name.
    #[serde(deserialize_with = "name_or_number")]
    pub name_column: String,
    /// The same for the ship type.
    #[serde(deserialize_with = "name_or_number")]
    pub ship_type_column: String,
    /// The same for the destination text.
    #[serde(deserialize_with = "name_or_number")]
    pub destination_column: String,
    /// The same for the destination's latitude.
    #[serde(deserialize_with = "name_or_number")]
    pub destination_lat_column: String,
    /// The same for the destination's longitude.
    #[serde(deserialize_with = "name_or_number")]
    pub destination_lon_column: String,
    /// The same for the AIS message type.
    #[serde(deserialize_with = "name_or_number")]
    pub message_type_column: String,
    /// Changes the numbers that text ids are given, should two get the same one.
    #[schemars(range(min = 0, max = 4_000_000_000_u32))]
    pub id_seed: u32,
}

impl Default for InputSettings {
    fn default() -> Self {
        Self {
            time_zone: "UTC".into(),
            date_order: DateOrder::Auto,
            code_page: "windows-1252".into(),
            max_ahead_s: 600,
            layout: "auto".into(),
            mmsi_column: String::new(),
            time_column: String::new(),
            date_column: String::new(),
            lat_column: String::new(),
            lon_column: String::new(),
            geometry_column: String::new(),
            speed_column: String::new(),
            course_column: String::new(),
            name_column: String::new(),
            ship_type_column: String::new(),
            destination_column: String::new(),
            destination_lat_column: String::new(),
            destination_lon_column: String::new(),
            message_type_column: String::new(),
            id_seed: 0,
        }
    }
}

/// Which of day and month comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// Tell from the dates themselves.
    Auto,
    /// 01/02/2024 is in February.
    DayFirst,
    /// 01/02/2024 is in January.
    MonthFirst,
}

fn name_or_number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a column's name or number")]
    enum Column {
        Name(String),
        Number(u16),
    }
    Ok(match Column::deserialize(deserializer)? {
        Column::Name(name) => name,
        Column::Number(number) => number.to_string(),
    })
}
