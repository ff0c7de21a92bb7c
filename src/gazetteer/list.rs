//! A list of ports, indexed by name and by UN/LOCODE.

use std::path::Path;

use foldhash::HashMap;

use super::GazetteerError;
use super::regions::{country_name, rows};
use super::text::words;
use crate::Position;

const WORLD_PORT_INDEX: &[u8] = include_bytes!("../../assets/ports/world-port-index.csv");
/// `UN/LOCODE;name in the World Port Index;other names...`: the index itself has few codes.
const CODES: &str = include_str!("../../assets/ports/codes.txt");
/// How far from a port its lesser names are trusted, such as `DOVER` for Dover Harbor.
const LESSER_NAME_REACH_M: f64 = 1000e3;

#[derive(Debug)]
pub(super) struct Port {
    pub position: Position,
    pub country: String,
    pub size: Size,
}

impl Port {
    /// Whether its language has vowels that crews type as two letters.
    fn has_vowel_pairs(&self) -> bool {
        const COUNTRIES: [&str; 9] = [
            "",
            "Denmark",
            "Faroe Islands",
            "Finland",
            "Germany",
            "Greenland",
            "Iceland",
            "Norway",
            "Sweden",
        ];
        COUNTRIES.contains(&self.country.as_str())
    }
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
    by_single_vowels: HashMap<String, Vec<(usize, f64)>>,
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

    pub fn add(&mut self, port: Port, code: &str, name: &str, other_names: &str, is_own: bool) {
        let (index, reach_m) = (self.ports.len(), port.size.reach_m());
        let lesser_reach_m = if port.size == Size::Large { reach_m } else { LESSER_NAME_REACH_M };
        self.ports.push(port);
        if !code.is_empty() {
            self.by_code.insert(words(code).concat(), index);
        }
        self.add_name(name, index, reach_m);
        other_names
            .split_terminator(';')
            .for_each(|other| self.add_name(other, index, lesser_reach_m));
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
        if self.ports[index].has_vowel_pairs() {
            let single = with_single_vowels(&spelling);
            self.by_single_vowels.entry(single).or_default().push((index, reach_m));
        }
        self.by_name.entry(spelling).or_default().push((index, reach_m));
    }

    pub fn named(&self, words: &[String]) -> impl Iterator<Item = Match<'_>> + use<'_> {
        let spelling = spelling(&words.join(" "));
        let found = [
            self.by_name.get(&spelling),
            self.by_single_vowels.get(&with_single_vowels(&spelling)),
        ];
        let found = found.into_iter().flatten().flatten().filter(move |_| !spelling.is_empty());
        found.map(|&(index, reach_m)| Match { port: &self.ports[index], reach_m })
    }

    pub fn coded(&self, code: &str) -> Vec<Match<'_>> {
        let port = self.by_code.get(code).map(|&index| &self.ports[index]);
        port.map(|port| Match { port, reach_m: f64::INFINITY }).into_iter().collect()
    }
}

fn without_generic_words(name: &str) -> &str {
    const BEFORE: [&str; 5] = ["Port Of ", "Port De ", "Porto Di ", "Puerto De ", "Rade De "];
    const AFTER: [&str; 9] =
        [" Harbor", " Harbour", " Havn", " Hamn", " Port", " Ko", " Gang", " Hang", " Luka"];
    let name = name.trim();
    let name = BEFORE.iter().find_map(|words| name.strip_prefix(words)).unwrap_or(name);
    AFTER.iter().find_map(|words| name.strip_suffix(words)).unwrap_or(name)
}

/// A name in capitals and digits alone, with a zero typed for `Ø` as `O`.
fn spelling(name: &str) -> String {
    let name = deunicode::deunicode_with_tofu_cow(name, " ");
    let mut spelling = String::with_capacity(name.len());
    for word in name.split(|c: char| !c.is_ascii_alphanumeric()) {
        let word = if word.eq_ignore_ascii_case("saint") { "ST" } else { word };
        let zero = if word.contains(|c| matches!(c, '1'..='9')) { '0' } else { 'O' };
        spelling.extend(word.chars().map(|c| if c == '0' { zero } else { c.to_ascii_uppercase() }));
    }
    spelling
}

/// Undoes the pairs that stand for Å, Æ, Ä, Ø, Ö and Ü: `AARHUS` is `ARHUS`.
fn with_single_vowels(spelling: &str) -> String {
    let pairs = std::iter::once(' ').chain(spelling.chars()).zip(spelling.chars());
    let kept = pairs.filter(|pair| !matches!(pair, ('A', 'A') | ('A' | 'O' | 'U', 'E')));
    kept.map(|(_, letter)| letter).collect()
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
