//! The countries, states and provinces that crews add to a port's name.

use std::ops::RangeInclusive;

use super::port::Port;

/// `code;name in the World Port Index;other names...`
const COUNTRIES: &str = include_str!("../../assets/ports/countries.txt");
/// `code;name;country;south;north;west;east`: a box around its ports.
const STATES: &str = include_str!("../../assets/ports/states.txt");

#[derive(Debug)]
pub(super) struct Regions(Vec<Region>);

#[derive(Debug)]
struct Region {
    /// They are in capitals, with nothing between the words.
    names: Vec<String>,
    /// The country's code, then its name.
    country: [&'static str; 2],
    /// Latitudes and longitudes, for a part of a country.
    bounds: Option<[RangeInclusive<f64>; 2]>,
}

impl Regions {
    pub fn bundled() -> Self {
        let key = |name: &&str| name.replace(|c: char| !c.is_ascii_alphanumeric(), "");
        let keys = |names: &[&str]| names.iter().map(|it| key(it).to_ascii_uppercase()).collect();
        let countries = rows(COUNTRIES).map(|row| Region {
            names: keys(&row),
            country: [row[0], row[1]],
            bounds: None,
        });
        let states = rows(STATES).filter_map(|row| {
            let degrees = |at: usize| row.get(at)?.parse::<f64>().ok();
            let bounds = Some([degrees(3)?..=degrees(4)?, degrees(5)?..=degrees(6)?]);
            Some(Region {
                names: keys(&row[..2]),
                country: [row[2], country_name(row[2])?],
                bounds,
            })
        });
        Self(countries.chain(states).collect())
    }

    pub fn knows(&self, name: &str) -> bool {
        self.0.iter().any(|region| region.names.iter().any(|own| own == name))
    }

    /// Whether `port` is in any region of this name: `CA` is both Canada and California.
    pub fn holds(&self, name: &str, port: &Port) -> bool {
        self.0.iter().filter(|region| region.names.iter().any(|own| own == name)).any(|region| {
            let in_country =
                region.country.iter().any(|own| own.eq_ignore_ascii_case(&port.country));
            // The user's own list may leave the country out.
            (in_country || port.country.is_empty())
                && region.bounds.as_ref().is_none_or(|[lats, lons]| {
                    lats.contains(&port.position.lat()) && lons.contains(&port.position.lon())
                })
        })
    }
}

pub(super) fn is_country_code(code: &str) -> bool {
    country_name(code).is_some()
}

/// Gives a country's name as the World Port Index spells it.
pub(super) fn country_name(code: &str) -> Option<&'static str> {
    let rest = COUNTRIES.lines().find_map(|line| line.strip_prefix(code)?.strip_prefix(';'))?;
    rest.split(';').next()
}

/// The fields of each line that is not a comment.
pub(super) fn rows(table: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split(';').collect())
}
