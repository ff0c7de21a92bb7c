//! A list of ports, indexed by name and by UN/LOCODE.

use foldhash::HashMap;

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
    pub fn ports(&self) -> &[Port] {
        &self.ports
    }

    /// Adds a port under its code, and under no name yet. Returns its index.
    pub fn add(&mut self, port: Port) -> usize {
        let index = self.ports.len();
        self.by_code.extend(port.locode.as_deref().map(|code| (words(code).concat(), index)));
        self.ports.push(port);
        index
    }

    /// Adds a port under its name and `other_names`, which have semicolons between them.
    pub fn add_named(&mut self, port: Port, other_names: &str) -> usize {
        let name = port.name.clone();
        let reach_m = port.size.reach_m();
        let index = self.add(port);
        self.add_name(&name, index, reach_m);
        other_names.split_terminator(';').for_each(|other| self.add_lesser_name(other, index));
        index
    }

    pub fn add_lesser_name(&mut self, name: &str, index: usize) {
        let size = self.ports[index].size;
        self.add_name(
            name,
            index,
            if size == Size::Large { size.reach_m() } else { LESSER_NAME_REACH_M },
        );
    }

    pub fn add_name(&mut self, name: &str, index: usize, reach_m: f64) {
        let spelling = spelling(name);
        if self.ports[index].has_vowel_pairs() {
            let single = with_single_vowels(&spelling);
            self.by_single_vowels.entry(single).or_default().push((index, reach_m));
        }
        self.by_name.entry(spelling).or_default().push((index, reach_m));
    }

    /// Notes the name of a place whose position is not known, so that it is not taken for a code.
    pub fn add_bare_name(&mut self, name: &str) {
        self.by_name.entry(spelling(name)).or_default();
    }

    /// Lets `code` find a port.
    pub fn add_code(&mut self, code: &str, index: usize) {
        self.by_code.insert(code.into(), index);
        self.label(code, index);
    }

    /// Gives a port the code by which it is shown, unless it has one.
    pub fn label(&mut self, code: &str, index: usize) {
        self.ports[index].locode.get_or_insert_with(|| code.into());
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.by_name.contains_key(&spelling(name))
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = Namesake<'_>> + use<'_> {
        self.indexes_of(name).map(|(index, reach_m)| Namesake { port: &self.ports[index], reach_m })
    }

    /// Each port of this name, and the name's reach.
    pub fn indexes_of(&self, name: &str) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        let spelling = spelling(name);
        let found = [
            self.by_name.get(&spelling),
            self.by_single_vowels.get(&with_single_vowels(&spelling)),
        ];
        found.into_iter().flatten().flatten().filter(move |_| !spelling.is_empty()).copied()
    }

    pub fn coded(&self, code: &str) -> Option<Namesake<'_>> {
        Some(Namesake { port: &self.ports[*self.by_code.get(code)?], reach_m: f64::INFINITY })
    }
}

/// A name without the words that only say that it is a port, or which river it is on.
pub(super) fn without_generic_words(name: &str) -> &str {
    const BEFORE: [&str; 5] = ["Port Of ", "Port De ", "Porto Di ", "Puerto De ", "Rade De "];
    const AFTER: [&str; 9] =
        [" Harbor", " Harbour", " Havn", " Hamn", " Port", " Ko", " Gang", " Hang", " Luka"];
    const RIVERS: [&str; 4] = [" upon ", "-upon-", " on ", "-on-"];
    // Every command loads all the names, and a search costs far more to set up than this test.
    let may_have_river = name.as_bytes().windows(3).any(|it| matches!(it, b"on " | b"on-"));
    let mut rivers = RIVERS.iter().filter(|_| may_have_river);
    let name = rivers.find_map(|word| Some(name.split_once(word)?.0)).unwrap_or(name).trim();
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
