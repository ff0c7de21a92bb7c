//! The bundled ports as the map labels them.

use serde::{Deserialize, Serialize};

use super::index::WORLD_PORT_INDEX;

/// A port of the World Port Index.
#[derive(Serialize, Deserialize)]
pub(crate) struct PortLabel {
    name: String,
    /// `Large`, `Medium`, `Small` or `Very Small`, or empty if the index does not say.
    size: String,
    lat: f64,
    lon: f64,
}

pub(crate) fn port_labels() -> Vec<PortLabel> {
    let rows = csv::Reader::from_reader(WORLD_PORT_INDEX).into_deserialize();
    rows.collect::<Result<_, _>>().expect("the bundled index has these columns")
}
