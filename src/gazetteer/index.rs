//! The World Port Index, which is compiled into the program.

use serde::{Deserialize, Serialize};

use super::list::{List, without_generic_words};
use super::port::{Port, Size};
use super::regions::{country_name, rows};
use crate::Position;

const WORLD_PORT_INDEX: &[u8] = include_bytes!("../../assets/ports/world-port-index.csv");
/// `UN/LOCODE;name in the World Port Index;other names...`
const NAMES: &str = include_str!("../../assets/ports/names.txt");

pub(super) fn world_port_index() -> List {
    let mut list = List::default();
    let mut reader = csv::Reader::from_reader(WORLD_PORT_INDEX);
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row).expect("the bundled index is CSV") {
        let [locode, name, other_names, country, size, lat, lon] =
            std::array::from_fn(|at| row[at].trim());
        let position =
            lat.parse().ok().zip(lon.parse().ok()).and_then(|(lat, lon)| Position::new(lat, lon));
        let port = Port {
            name: name.into(),
            locode: (!locode.is_empty()).then(|| locode.into()),
            position: position.expect("every port of the bundled index has a position"),
            country: country.into(),
            size: match size {
                "Large" => Size::Large,
                "Medium" => Size::Medium,
                "Small" => Size::Small,
                _ => Size::VerySmall,
            },
        };
        let index = list.add_named(port, other_names);
        // `Mumbai (Bombay)` goes by either.
        for part in name.split(['(', ')']).map(without_generic_words).filter(|&part| part != name) {
            list.add_lesser_name(part, index);
        }
    }
    for row in rows(NAMES) {
        let index = find(&list, row[0], row[1]).expect("every added name is that of a listed port");
        list.add_code(row[0], index);
        row[2..].iter().for_each(|name| list.add_name(name, index, f64::INFINITY));
    }
    list
}

/// The largest port of that name in the code's country. A latitude may follow the name after `@`.
fn find(list: &List, code: &str, name: &str) -> Option<usize> {
    let country = country_name(code.get(..2)?)?;
    let (name, near) = name.split_once('@').unwrap_or((name, ""));
    let is_meant = |&index: &usize| {
        let Port { country: own, position, .. } = &list.ports()[index];
        **own == *country
            && near.parse().map_or(true, |lat: f64| (position.lat() - lat).abs() < 1.0)
    };
    let named = list.indexes_of(name).map(|(index, _)| index);
    named.filter(is_meant).max_by_key(|&index| list.ports()[index].size)
}

/// A port of the World Port Index, as the map labels it.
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
