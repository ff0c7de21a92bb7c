//! What the readers cannot tell from the input itself.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

/// How files and raw records are read.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InputSettings {
    /// The zone of times that name none: "UTC", a name such as "Europe/Paris", or an offset such
    /// as "+02:00". Danish Maritime Authority and NOAA files are always read as UTC.
    pub time_zone: String,
    /// How to read a date such as 01/02/2024: "day-first", "month-first", or "auto", which looks
    /// in the file for a day above 12 and stops if there is none.
    pub date_order: DateOrder,
    /// The code page of names and destinations that are not UTF-8 or UTF-16.
    pub code_page: String,
    /// A report whose own time is further than this ahead of its Kafka record's is rejected.
    #[schemars(range(min = 0, max = 4_000_000_000_u32))]
    pub max_ahead_s: u32,
    /// The CSV column or JSON key of the MMSI, if it has an unusual name. In a CSV file with no
    /// header, its number, counting from 1.
    #[serde(deserialize_with = "name_or_number")]
    pub mmsi_column: String,
    /// The same for the time.
    #[serde(deserialize_with = "name_or_number")]
    pub time_column: String,
    /// The same for the latitude.
    #[serde(deserialize_with = "name_or_number")]
    pub lat_column: String,
    /// The same for the longitude.
    #[serde(deserialize_with = "name_or_number")]
    pub lon_column: String,
    /// The same for the vessel's name.
    #[serde(deserialize_with = "name_or_number")]
    pub name_column: String,
    /// The same for the destination text.
    #[serde(deserialize_with = "name_or_number")]
    pub destination_column: String,
}

impl Default for InputSettings {
    fn default() -> Self {
        Self {
            time_zone: "UTC".into(),
            date_order: DateOrder::Auto,
            code_page: "windows-1252".into(),
            max_ahead_s: 600,
            mmsi_column: String::new(),
            time_column: String::new(),
            lat_column: String::new(),
            lon_column: String::new(),
            name_column: String::new(),
            destination_column: String::new(),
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
