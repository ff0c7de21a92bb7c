//! Finds the port that a crew's free text names. A wrong port is worse than none.

mod file;
mod harbours;
mod index;
mod list;
mod locodes;
mod nearest;
mod port;
mod ports;
mod regions;
mod search;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;
use std::sync::LazyLock;

pub use self::file::GazetteerError;
pub(crate) use self::harbours::Harbour;
pub(crate) use self::index::port_labels;
use self::list::List;
use self::nearest::{ByLatitude, PortName};
use self::port::{Namesake, Size};
pub use self::ports::Ports;
use self::regions::Regions;
use self::search::{Search, is_common_word};
pub use self::text::place_key;
use self::text::{Leg, is_approach};
use crate::Position;

/// A pilot station or an anchorage lies within this distance of the port that it serves.
const APPROACH_M: f64 = 150e3;

static BUNDLED: LazyLock<Bundled> = LazyLock::new(|| {
    let mut index = index::world_port_index();
    let locodes = locodes::un_locode(&mut index);
    let placed = ByLatitude::of(index.ports());
    Bundled { index, locodes, placed, regions: Regions::bundled() }
});

#[derive(Debug)]
struct Bundled {
    index: List,
    locodes: List,
    /// The index alone, because the positions in UN/LOCODE are unchecked.
    placed: ByLatitude,
    regions: Regions,
}

/// The user's own ports, then the World Port Index, then UN/LOCODE.
#[derive(Debug)]
pub struct Gazetteer {
    own: List,
    own_placed: ByLatitude,
    bundled: &'static Bundled,
}

/// The ports that some words may mean.
#[derive(Default)]
struct Found<'a> {
    /// These are from the user's list or the index.
    listed: Vec<Namesake<'a>>,
    /// These are from UN/LOCODE, which is trusted less.
    lesser: Vec<Namesake<'a>>,
}

impl<'a> Found<'a> {
    fn all(&self) -> impl Iterator<Item = &Namesake<'a>> {
        self.listed.iter().chain(&self.lesser)
    }

    fn if_any(self) -> Option<Self> {
        (!self.listed.is_empty() || !self.lesser.is_empty()).then_some(self)
    }
}

impl Gazetteer {
    /// `user_csv` has the columns `name`, `lat` and `lon`, and may have `locode`, `other_names`
    /// (with semicolons between them) and `country`.
    pub fn new(user_csv: Option<&Path>) -> Result<Self, GazetteerError> {
        let own = user_csv.map(file::own_ports).transpose()?.unwrap_or_default();
        Ok(Self { own_placed: ByLatitude::of(own.ports()), own, bundled: &BUNDLED })
    }

    /// The port that a place belongs to, if one is close by.
    pub fn port_at(&self, place: Position) -> Option<PortName<'_>> {
        let place = place.point();
        self.own_placed.port_at(place).or_else(|| self.bundled.placed.port_at(place))
    }

    /// The ports that `text` may mean.
    pub fn lookup(&self, text: &str) -> Ports {
        let Some(leg) = Leg::last_of(text) else { return Ports::default() };
        let found = if leg.is_junk() {
            // The user may well have a berth that is called HOME.
            Found { listed: self.searches()[0].find(&leg.words), lesser: Vec::new() }
        } else {
            let found = self.find(&leg.words).or_else(|| self.find_last_code(&leg.words));
            found.or_else(|| self.find_leading(&leg)).unwrap_or_default()
        };
        Ports::new(found.listed, found.lesser)
    }

    fn searches(&self) -> [Search<'_>; 3] {
        let Bundled { index, locodes, regions, .. } = self.bundled;
        [(&self.own, false), (index, false), (locodes, true)].map(|(list, has_every_code)| Search {
            list,
            regions,
            has_every_code,
        })
    }

    fn find(&self, words: &[String]) -> Option<Found<'_>> {
        let [own, index, locodes] = self.searches();
        let own = Found { listed: own.find(words), lesser: Vec::new() };
        own.if_any().or_else(|| {
            let is_common = matches!(words, [word] if is_common_word(word));
            let lesser = if is_common { Vec::new() } else { locodes.find(words) };
            Found { listed: index.find(words), lesser }.if_any()
        })
    }

    fn coded(&self, words: &[String]) -> Option<Namesake<'_>> {
        self.searches().into_iter().find_map(|search| search.coded(words))
    }

    /// `DEHAM NLRTM` is a route that has lost its arrow.
    fn find_last_code(&self, words: &[String]) -> Option<Found<'_>> {
        let mut routes = (1..words.len()).map(|at| words.split_at(at));
        let (_, last) =
            routes.find(|(first, last)| self.coded(first).and(self.coded(last)).is_some())?;
        self.find(last)
    }

    /// The port that the text starts with, if the rest only says where at it or on the way to it.
    fn find_leading(&self, leg: &Leg) -> Option<Found<'_>> {
        let mut splits = (1..leg.words.len()).rev().map(|at| leg.words.split_at(at));
        let (found, first, rest) =
            splits.find_map(|(first, rest)| Some((self.find(first)?, first, rest)))?;
        let is_near = |other: &Namesake| {
            // A large port is never the approach to a very small one.
            let mut served = found
                .all()
                .filter(|one| (one.port.size, other.port.size) != (Size::VerySmall, Size::Large));
            served.any(|one| one.port.position.distance_m(other.port.position) <= APPROACH_M)
        };
        let mut phrases = (1..=rest.len().min(3)).flat_map(|length| rest.windows(length));
        let names_elsewhere = phrases.any(|phrase| {
            let region = phrase.concat();
            let regions = &self.bundled.regions;
            let is_elsewhere =
                regions.knows(&region) && !found.all().any(|one| regions.holds(&region, one.port));
            let other = self
                .find(phrase)
                .filter(|other| !other.listed.is_empty() || self.coded(phrase).is_some())
                .or_else(|| self.find_short_code(&region, &found));
            !is_approach(phrase)
                && (is_elsewhere || other.is_some_and(|other| !other.all().any(is_near)))
        });
        // Whatever follows a sure code is a detail, unless it may be the other end of a route.
        let is_sure_code =
            self.coded(first).is_some_and(|one| first.len() == 2 || one.port.size >= Size::Medium)
                && self.bundled.index.named(&first.concat()).next().is_none();
        let is_detail = is_approach(rest) || (is_sure_code && !leg.may_be_two_places);
        if is_detail && !names_elsewhere {
            return Some(found);
        }
        // `DKGRE (GRENAA)` gives one port twice, by its code and by its name.
        [(first, rest), (rest, first)].into_iter().find_map(|(code, name)| {
            let coded = self.coded(code)?;
            let is_same = self.find(name)?.all().any(|it| it.port.position == coded.port.position);
            is_same.then(|| Found { listed: vec![coded.certain()], lesser: Vec::new() })
        })
    }

    /// Crews leave the country out of a large port's code, so `BOS` is Boston beside a US port.
    fn find_short_code(&self, place: &str, beside: &Found) -> Option<Found<'_>> {
        let countries = beside.all().filter_map(|one| one.port.locode.as_deref()?.get(..2));
        let coded = countries.filter_map(|country| self.coded(&[country.into(), place.into()]));
        let listed = coded.filter(|one| one.port.size == Size::Large).collect();
        Found { listed, lesser: Vec::new() }.if_any()
    }
}
