//! Finds the ports that some words name in one list.

use super::list::List;
use super::port::{Namesake, Size};
use super::regions::Regions;
use super::text::is_near_port;

/// Five letters can spell a very small port's code by chance, so it is trusted only this far off.
const SOLID_CODE_REACH_M: f64 = 3000e3;

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub list: &'a List,
    pub regions: &'a Regions,
    /// The list has so many codes that ordinary words are among them.
    pub has_every_code: bool,
}

impl<'a> Search<'a> {
    /// Tries all the words, then leaves off those like `PILOT` that only say where at the port.
    pub fn find(self, mut words: &[String]) -> Vec<Namesake<'a>> {
        loop {
            let found = self.find_exactly(words);
            words = match words {
                _ if !found.is_empty() => return found,
                [rest @ .., last] if is_near_port(last) => rest,
                [port, of, rest @ ..] if port == "PORT" && of == "OF" => rest,
                [port, rest @ ..] if ["HAFEN", "HAVEN", "OFF", "PILOT"].contains(&&**port) => rest,
                _ => return found,
            };
        }
    }

    /// The port of a UN/LOCODE in one word or two.
    pub fn coded(self, words: &[String]) -> Option<Namesake<'a>> {
        match words {
            [country, place] if (country.len(), place.len()) == (2, 3) => {
                self.list.coded(&words.concat())
            }
            [code] if !self.has_every_code => self.list.coded(code),
            [code] => {
                let found = self.list.coded(code)?;
                let reach_m = if found.port.size == Size::VerySmall {
                    SOLID_CODE_REACH_M
                } else {
                    found.reach_m
                };
                let is_word =
                    self.list.has_name(code) || self.regions.knows(code) || is_common_word(code);
                (!is_word).then_some(Namesake { reach_m, ..found })
            }
            _ => None,
        }
    }

    /// A name, a UN/LOCODE, or a name with its country or state before or after it.
    fn find_exactly(self, words: &[String]) -> Vec<Namesake<'a>> {
        let named = |words: &[String]| self.list.named(&words.join(" "));
        let found: Vec<_> = named(words).collect();
        // `DK AAR` is a code before it is a name, and `BRAKE` a name before it is a code.
        match self.coded(words) {
            Some(coded) if found.is_empty() || words.len() == 2 => return vec![coded],
            _ if !found.is_empty() => return found,
            _ => {}
        }
        let splits = (1..words.len()).map(|at| words.split_at(at));
        // Only a country's code comes first, and never before what could be the rest of a code.
        let glued;
        let country_first = match words {
            [word] if word.len() > 5 => {
                glued = [&word[..2], &word[2..]].map(String::from);
                Some((&glued[1..], &glued[..1]))
            }
            [country, rest @ ..] if country.len() == 2 && rest.concat().len() > 3 => {
                Some((rest, &words[..1]))
            }
            _ => None,
        };
        let within = |(name, region): (&[String], &[String])| {
            let region = region.concat();
            let inside = named(name).filter(move |one| self.regions.holds(&region, one.port));
            Some(inside.map(Namesake::certain).collect::<Vec<_>>())
                .filter(|found| !found.is_empty())
        };
        splits.chain(country_first).find_map(within).unwrap_or_default()
    }
}

/// Words that crews use, and that UN/LOCODE has as the code or the name of some port.
pub(super) fn is_common_word(word: &str) -> bool {
    #[rustfmt::skip]
    const WORDS: [&str; 20] = [
        "BASE", "BASIN", "BAY", "BEACH", "CANAL", "CAPE", "CITY", "EAST", "FERRY", "FIELD", "GULF",
        "ISLAND", "LAKE", "MARINA", "NEW", "NORTH", "PORT", "RIVER", "SOUTH", "WEST",
    ];
    WORDS.contains(&word)
}
