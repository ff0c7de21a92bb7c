//! A list of ports, indexed by name and by UN/LOCODE.

use foldhash::HashMap;

use super::countries::country_name;
use super::port::{Namesake, Port, Size};
use super::text::words;

/// How far from a port its lesser names are trusted, such as `DOVER` for Dover Harbor.
const LESSER_NAME_REACH_M: f64 = 1000e3;

#[derive(Debug, Default)]
pub(super) struct List {
    ports: Vec<Port>,
    /// Each port of that spelling, and the name's reach.
    by_name: HashMap<String, Vec<(usize, f64)>>,
    by_single_vowels: HashMap<String, Vec<(usize, f64)>>,
    by_code: HashMap<String, usize>,
}

impl List {
    /// Gives a code, and more names, to the listed port called `name`.
    pub fn add_code(&mut self, code: &str, name: &str, other_names: &[&str]) {
        let Some(index) = self.find_coded(code, name) else { return };
        self.by_code.insert(code.into(), index);
        other_names.iter().for_each(|name| self.add_name(name, index, f64::INFINITY));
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

    pub fn named(&self, words: &[String]) -> impl Iterator<Item = Namesake<'_>> + use<'_> {
        let spelling = spelling(&words.join(" "));
        let found = [
            self.by_name.get(&spelling),
            self.by_single_vowels.get(&with_single_vowels(&spelling)),
        ];
        let found = found.into_iter().flatten().flatten().filter(move |_| !spelling.is_empty());
        found.map(|&(index, reach_m)| Namesake { port: &self.ports[index], reach_m })
    }

    pub fn coded(&self, code: &str) -> Vec<Namesake<'_>> {
        let port = self.by_code.get(code).map(|&index| &self.ports[index]);
        port.map(|port| Namesake { port, reach_m: f64::INFINITY }).into_iter().collect()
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
