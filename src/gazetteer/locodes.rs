//! The ports of UN/LOCODE, which are compiled into the program.
//!
//! Their positions are in whole minutes and unchecked, and a third have none. So a code takes the
//! position of its port in the World Port Index where it can, and its own only if that is plausible.

use std::sync::Arc;

use foldhash::HashMap;

use super::list::{List, without_generic_words};
use super::port::{Namesake, Port, Size};
use super::regions::country_name;
use crate::Position;
use crate::sphere::{Point, chord2_covering};

const UN_LOCODE: &[u8] = include_bytes!("../../assets/ports/unlocode-ports.csv");
/// An entry this near to its namesake in the index is the same port.
const SAME_PORT_M: f64 = 100e3;
/// A position further than this from all its country's ports in the index has a wrong sign or digit.
const IN_COUNTRY_M: f64 = 1000e3;

struct Entry {
    code: String,
    name: String,
    position: Option<Position>,
}

impl Entry {
    fn main_name(&self) -> &str {
        self.names().next().unwrap_or_default()
    }

    /// The name, then its other forms. What follows a slash or a comma is the region.
    fn names(&self) -> impl Iterator<Item = &str> {
        let own = self.name.split(['/', ',']).next().unwrap_or_default();
        let forms = own
            .split(['(', ')'])
            .map(str::trim)
            .flat_map(|form| [form, without_generic_words(form)]);
        let mut last = "";
        forms.filter(move |&form| form.len() > 2 && std::mem::replace(&mut last, form) != form)
    }
}

/// Lists the ports of UN/LOCODE, and labels those of `index` with their codes.
pub(super) fn un_locode(index: &mut List) -> List {
    let mut reader = csv::Reader::from_reader(UN_LOCODE);
    let entry = |row: csv::StringRecord| {
        let position = row[2]
            .parse()
            .ok()
            .zip(row[3].parse().ok())
            .and_then(|(lat, lon)| Position::new(lat, lon));
        Entry { code: row[0].into(), name: row[1].into(), position }
    };
    let entries: Vec<_> =
        reader.records().map(|row| entry(row.expect("the bundled list is CSV"))).collect();
    let mut coasts = HashMap::<Arc<str>, Vec<Point>>::default();
    for port in index.ports() {
        coasts.entry(port.country.clone()).or_default().push(port.position.point());
    }
    let mut codes_by_name = HashMap::<&str, Vec<&str>>::default();
    for entry in &entries {
        codes_by_name.entry(entry.main_name()).or_default().push(&entry.code);
    }
    let mut list = List::default();
    for entries in entries.chunk_by(|one, next| one.code.get(..2) == next.code.get(..2)) {
        let code = entries[0].code.get(..2).unwrap_or_default();
        let name: Arc<str> = country_name(code).unwrap_or(code).into();
        let country = Country {
            coast: coasts.get(&name).map_or(&[], Vec::as_slice),
            name,
            codes_by_name: &codes_by_name,
        };
        entries.iter().for_each(|entry| country.add(entry, index, &mut list));
    }
    list
}

struct Country<'a> {
    name: Arc<str>,
    /// Its ports in the index.
    coast: &'a [Point],
    codes_by_name: &'a HashMap<&'a str, Vec<&'a str>>,
}

impl Country<'_> {
    fn add(&self, entry: &Entry, index: &mut List, list: &mut List) {
        let mut namesakes: Vec<usize> =
            entry.names().flat_map(|name| index.indexes_of(name)).map(|(at, _)| at).collect();
        namesakes.retain(|&at| index.ports()[at].country == self.name);
        namesakes.dedup();
        let locode = Some(entry.code.as_str().into());
        // A name that no other port in the world has is trusted further off.
        let is_alone = self.namesakes_of(entry).all(|code| code == entry.code);
        let reach_m = if is_alone { Size::Small } else { Size::VerySmall }.reach_m();
        let mut add = |port| {
            let at = list.add(port);
            entry.names().for_each(|name| list.add_name(name, at, reach_m));
        };
        // The two lists often know one port by different names, and crews use both.
        if let Some(Namesake { port, .. }) = index.coded(&entry.code) {
            return add(port.clone());
        }
        if let Some(at) = self.same_port(entry, &namesakes, index) {
            index.label(&entry.code, at);
            return add(Port { locode, ..index.ports()[at].clone() });
        }
        // Where the two lists each have one port of a name, and far apart, one of them is wrong.
        let is_disputed = || !namesakes.is_empty() && self.is_unique(entry);
        match entry.position.filter(|&position| self.holds(position) && !is_disputed()) {
            Some(position) => {
                let name = entry.name.as_str().into();
                let country = self.name.clone();
                add(Port { name, locode, position, country, size: Size::VerySmall });
            }
            // Only a name of five letters could be taken for a code.
            None => entry
                .names()
                .filter(|name| name.len() == 5)
                .for_each(|name| list.add_bare_name(name)),
        }
    }

    fn same_port(&self, entry: &Entry, namesakes: &[usize], index: &List) -> Option<usize> {
        let Some(position) = entry.position else {
            return matches!(namesakes, [_] if self.is_unique(entry)).then(|| namesakes[0]);
        };
        let distance_m = |&at: &usize| index.ports()[at].position.distance_m(position);
        let near = namesakes.iter().copied().filter(|at| distance_m(at) <= SAME_PORT_M);
        near.min_by(|one, other| distance_m(one).total_cmp(&distance_m(other)))
    }

    /// The codes of all the world's ports that have this entry's name.
    fn namesakes_of(&self, entry: &Entry) -> impl Iterator<Item = &str> {
        self.codes_by_name.get(entry.main_name()).into_iter().flatten().copied()
    }

    /// Whether no other code of the country has this entry's name.
    fn is_unique(&self, entry: &Entry) -> bool {
        self.namesakes_of(entry)
            .all(|code| code == entry.code || code.get(..2) != entry.code.get(..2))
    }

    /// A country with no port in the index has nothing to check a position against.
    fn holds(&self, position: Position) -> bool {
        let point = position.point();
        let limit = chord2_covering(IN_COUNTRY_M);
        self.coast.is_empty() || self.coast.iter().any(|port| port.chord2(point) <= limit)
    }
}
