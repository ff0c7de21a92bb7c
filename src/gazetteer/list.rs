//! A list of ports, indexed by name and by UN/LOCODE.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::regions::{country_name, rows};
use super::text::words;
use crate::Position;

const WORLD_PORT_INDEX: &[u8] = include_bytes!("../../assets/ports/world-port-index.csv");
/// `UN/LOCODE;name in the World Port Index;other names...`: the index itself has few codes.
const CODES: &str = include_str!("../../assets/ports/codes.txt");
/// How far from a port its lesser names are trusted, such as `DOVER` for Dover Harbor.
const LESSER_NAME_REACH_M: f64 = 1000e3;
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Why the user's list of ports cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GazetteerError {
    /// The system would not read it.
    #[error("cannot read the ports file {path}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// It is not a list of ports.
    #[error("{path}:{line}: {problem}")]
    Invalid {
        /// The file.
        path: PathBuf,
        /// Counting from 1.
        line: u64,
        /// What is wrong there.
        problem: String,
    },
}

#[derive(Debug)]
pub(super) struct Port {
    pub position: Position,
    pub country: String,
    pub size: Size,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Size {
    VerySmall,
    Small,
    Medium,
    Large,
}

impl Size {
    /// A larger port draws vessels from further off.
    pub fn pull(self) -> f64 {
        f64::from(1 << self as u8)
    }

    /// How far off its bare name is trusted.
    fn reach_m(self) -> f64 {
        match self {
            Self::VerySmall => 1500e3,
            Self::Small => 3000e3,
            Self::Medium | Self::Large => f64::INFINITY,
        }
    }
}

/// A port that a text may mean, if the vessel is within reach.
#[derive(Clone, Copy)]
pub(super) struct Match<'a> {
    pub port: &'a Port,
    pub reach_m: f64,
}

impl Match<'_> {
    pub fn certain(self) -> Self {
        Self { reach_m: f64::INFINITY, ..self }
    }
}

#[derive(Debug, Default)]
pub(super) struct List {
    ports: Vec<Port>,
    /// Each port of that spelling, and the name's reach.
    by_name: HashMap<String, Vec<(usize, f64)>>,
    by_code: HashMap<String, usize>,
}

impl List {
    pub fn bundled() -> Result<Self, GazetteerError> {
        let mut list = Self::parse(WORLD_PORT_INDEX, Path::new("world-port-index.csv"), false)?;
        for row in rows(CODES) {
            let Some(index) = list.find_coded(row[0], row[1]) else { continue };
            list.by_code.insert(row[0].into(), index);
            row[2..].iter().for_each(|name| list.add_name(name, index, f64::INFINITY));
        }
        Ok(list)
    }

    /// The largest port of that name in the code's country.
    fn find_coded(&self, code: &str, name: &str) -> Option<usize> {
        let country = country_name(code.get(..2)?)?;
        let (name, near) = name.split_once('@').unwrap_or((name, ""));
        let named = self.by_name.get(&spelling(name))?.iter().map(|&(index, _)| index);
        let is_meant = |&index: &usize| {
            let Port { country: own, position, .. } = &self.ports[index];
            own == country
                && near.parse().map_or(true, |lat: f64| (position.lat() - lat).abs() < 1.0)
        };
        named.filter(is_meant).max_by_key(|&index| self.ports[index].size)
    }

    pub fn from_file(path: &Path) -> Result<Self, GazetteerError> {
        use std::io::Read;
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|source| GazetteerError::Io { path: path.into(), source })?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(invalid(path, 1, "a ports file can be 64 MiB at most"));
        }
        let is_utf8 = std::str::from_utf8(&bytes).is_ok();
        let encoding = if is_utf8 { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
        // A byte-order mark overrides the guess.
        Self::parse(encoding.decode(&bytes).0.as_bytes(), path, true)
    }

    fn parse(text: &[u8], path: &Path, is_own: bool) -> Result<Self, GazetteerError> {
        let delimiter = text.iter().copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
        let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(text);
        let unreadable = |error: csv::Error| {
            let line = error.position().map_or(1, csv::Position::line);
            invalid(path, line, "the row does not have as many fields as the header")
        };
        let header = reader.headers().map_err(unreadable)?;
        let column =
            |names: &[&str]| header.iter().position(|own| names.contains(&&*words(own).concat()));
        let (name, code) = (column(&["NAME", "PORT"]), column(&["LOCODE", "UNLOCODE"]));
        let (others, country, size) =
            (column(&["OTHERNAMES"]), column(&["COUNTRY"]), column(&["SIZE"]));
        let (lat, lon) = (column(&["LAT", "LATITUDE"]), column(&["LON", "LONGITUDE", "LNG"]));
        if name.or(code).and(lat).and(lon).is_none() {
            return Err(invalid(path, 1, "the header must have the columns name, lat and lon"));
        }
        let (mut list, mut row) = (Self::default(), csv::StringRecord::new());
        while reader.read_record(&mut row).map_err(unreadable)? {
            let cell = |column: Option<usize>| column.map_or("", |at| row[at].trim());
            let degrees = |column| cell(column).replace(',', ".").parse().ok();
            let Some(position) =
                degrees(lat).zip(degrees(lon)).and_then(|(y, x)| Position::new(y, x))
            else {
                if row.iter().all(|cell| cell.trim().is_empty()) {
                    continue;
                }
                let problem =
                    format!("{:?}, {:?} is no latitude and longitude", cell(lat), cell(lon));
                return Err(invalid(path, row.position().map_or(1, csv::Position::line), problem));
            };
            let size = match cell(size) {
                _ if is_own => Size::Large,
                "Large" => Size::Large,
                "Medium" => Size::Medium,
                "Small" => Size::Small,
                _ => Size::VerySmall,
            };
            let port = Port { position, country: cell(country).into(), size };
            list.add(port, cell(code), cell(name), cell(others), is_own);
        }
        Ok(list)
    }

    fn add(&mut self, port: Port, code: &str, name: &str, other_names: &str, is_own: bool) {
        let (index, reach_m) = (self.ports.len(), port.size.reach_m());
        let lesser_reach_m = if port.size == Size::Large { reach_m } else { LESSER_NAME_REACH_M };
        self.ports.push(port);
        if !code.is_empty() {
            self.by_code.insert(words(code).concat(), index);
        }
        self.add_name(name, index, reach_m);
        other_names.split(';').for_each(|other| self.add_name(other, index, lesser_reach_m));
        if !is_own {
            // `Mumbai (Bombay)` goes by either.
            for part in
                name.split(['(', ')']).map(without_generic_words).filter(|&part| part != name)
            {
                self.add_name(part, index, lesser_reach_m);
            }
        }
    }

    fn add_name(&mut self, name: &str, index: usize, reach_m: f64) {
        let spelling = spelling(name);
        if !spelling.is_empty() {
            self.by_name.entry(spelling).or_default().push((index, reach_m));
        }
    }

    pub fn named(&self, words: &[String]) -> impl Iterator<Item = Match<'_>> + use<'_> {
        let found = self.by_name.get(&spelling(&words.join(" "))).into_iter().flatten();
        found.map(|&(index, reach_m)| Match { port: &self.ports[index], reach_m })
    }

    pub fn coded(&self, code: &str) -> Vec<Match<'_>> {
        let port = self.by_code.get(code).map(|&index| &self.ports[index]);
        port.map(|port| Match { port, reach_m: f64::INFINITY }).into_iter().collect()
    }
}

fn invalid(path: &Path, line: u64, problem: impl Into<String>) -> GazetteerError {
    GazetteerError::Invalid { path: path.into(), line, problem: problem.into() }
}

fn without_generic_words(name: &str) -> &str {
    const BEFORE: [&str; 5] = ["Port Of ", "Port De ", "Porto Di ", "Puerto De ", "Rade De "];
    const AFTER: [&str; 9] =
        [" Harbor", " Harbour", " Havn", " Hamn", " Port", " Ko", " Gang", " Hang", " Luka"];
    let name = name.trim();
    let name = BEFORE.iter().find_map(|words| name.strip_prefix(words)).unwrap_or(name);
    AFTER.iter().find_map(|words| name.strip_suffix(words)).unwrap_or(name)
}

/// What the ways to type one name have in common: `Århus`, `AARHUS` and `ARHUS` are `ARHUS`, and
/// `TROMSOE` and `TR0MS0` are `TROMSO`.
fn spelling(name: &str) -> String {
    let name = deunicode::deunicode_with_tofu_cow(name, " ");
    let mut spelling = String::with_capacity(name.len());
    for word in name.split(|c: char| !c.is_ascii_alphanumeric()) {
        let word = if word.eq_ignore_ascii_case("saint") { "ST" } else { word };
        let zero_is_a_letter = word.bytes().all(|byte| !matches!(byte, b'1'..=b'9'));
        let mut previous = ' ';
        for c in word.chars().map(|c| c.to_ascii_uppercase()) {
            let c = if c == '0' && zero_is_a_letter { 'O' } else { c };
            if !matches!((previous, c), ('A', 'A') | ('A' | 'O' | 'U', 'E')) {
                spelling.push(c);
            }
            previous = c;
        }
    }
    spelling
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_added_code_is_that_of_a_listed_port() {
        let list = List::bundled().unwrap();
        let unknown: Vec<_> = rows(CODES).filter(|row| list.coded(row[0]).is_empty()).collect();
        assert_eq!(unknown, Vec::<Vec<&str>>::new());
    }
}
