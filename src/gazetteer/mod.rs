//! Finds the port that a crew's free text names. A wrong port is worse than none.

mod bundled;
mod countries;
mod file;
mod labels;
mod list;
mod port;
mod ports;
mod regions;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;

pub use self::file::GazetteerError;
pub(crate) use self::labels::port_labels;
use self::list::List;
use self::port::Namesake;
pub use self::ports::Ports;
use self::regions::Regions;
pub use self::text::place_key;
use self::text::{Leg, is_near_port};

/// The bundled World Port Index and, ahead of it, the user's own ports.
#[derive(Debug)]
pub struct Gazetteer {
    own: List,
    bundled: List,
    regions: Regions,
}

impl Gazetteer {
    /// `user_csv` has the columns `name`, `lat` and `lon`, and may have `locode`, `other_names`
    /// (with semicolons between them) and `country`.
    pub fn new(user_csv: Option<&Path>) -> Result<Self, GazetteerError> {
        let own = user_csv.map(List::from_file).transpose()?.unwrap_or_default();
        Ok(Self { own, bundled: List::bundled()?, regions: Regions::bundled() })
    }

    /// The ports that `text` may mean.
    pub fn lookup(&self, text: &str) -> Ports {
        let Some(leg) = Leg::last_of(text) else { return Ports::default() };
        // The user may well have a berth that is called HOME.
        let mut found = self.search(&self.own, &leg.words);
        if found.is_empty() && !leg.is_junk() {
            found = self.search(&self.bundled, &leg.words);
        }
        found.into_iter().collect()
    }

    /// Tries all the words, then leaves off those like `PILOT` that only say where at the port.
    fn search<'a>(&self, list: &'a List, mut words: &[String]) -> Vec<Namesake<'a>> {
        loop {
            let found = self.search_exactly(list, words);
            words = match words {
                _ if !found.is_empty() => return found,
                [rest @ .., last] if is_near_port(last) => rest,
                [port, of, rest @ ..] if port == "PORT" && of == "OF" => rest,
                _ => return found,
            };
        }
    }

    /// A name, a UN/LOCODE, or a name with its country or state before or after it.
    fn search_exactly<'a>(&self, list: &'a List, words: &[String]) -> Vec<Namesake<'a>> {
        let named = || list.named(words).collect::<Vec<_>>();
        let found = match words {
            [code] if code.len() == 5 => {
                Some(named()).filter(|named| !named.is_empty()).unwrap_or_else(|| list.coded(code))
            }
            // `DK AAR` is a code, though `LA PAZ` is a name.
            [country, place] if (country.len(), place.len()) == (2, 3) => {
                let coded = list.coded(&words.concat());
                if coded.is_empty() { named() } else { coded }
            }
            _ => named(),
        };
        if !found.is_empty() {
            return found;
        }
        let splits = (1..words.len()).map(|at| words.split_at(at));
        // Only a country's code comes first, and never before what could be the rest of a code.
        let country_first = match words {
            [country, rest @ ..] if country.len() == 2 && rest.concat().len() > 3 => {
                Some((rest, &words[..1]))
            }
            _ => None,
        };
        let within = |(name, region): (&[String], &[String])| {
            let region = region.concat();
            let inside = list.named(name).filter(move |one| self.regions.holds(&region, one.port));
            Some(inside.map(Namesake::certain).collect::<Vec<_>>())
                .filter(|found| !found.is_empty())
        };
        splits.chain(country_first).find_map(within).unwrap_or_default()
    }
}
