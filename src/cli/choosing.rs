//! The flags with which `active voyages` and `active route` choose among voyages.

use crate::Time;
use crate::config::Settings;
use crate::voyages::{Selection, ShipTypes, Voyages, Waypoint, parse_time};

pub(super) const PLACES_HELP: &str = "A place is a port's name or UN/LOCODE, the name of one of \
    `events.places`, or LAT,LON for the waters within 2 km. LAT,LON,METRES gives another radius.";

#[derive(clap::Args)]
pub(super) struct Choice {
    /// Only these ship types: words such as tanker or cargo, AIS codes, or ranges such as 80-89
    #[arg(long = "type", value_name = "TYPE", value_delimiter = ',')]
    ship_types: Vec<ShipTypes>,
    /// Only these vessels
    #[arg(long = "mmsi", value_name = "MMSI", value_delimiter = ',')]
    mmsis: Vec<u32>,
    /// Only those that left at this time or later, such as 2020-12-08 or 2020-12-08T14:30:00Z
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Time>,
    /// Only those that left before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Time>,
}

impl Choice {
    pub fn selection(&self) -> Selection {
        let Self { since, until, .. } = *self;
        Selection { mmsis: self.mmsis.clone(), ship_types: self.ship_types.clone(), since, until }
    }
}

/// Finds the waypoints that `--from` and `--to` name.
pub(super) fn finder<'a>(
    voyages: &'a Voyages<'a>,
    settings: &Settings,
) -> anyhow::Result<impl Fn(&str) -> anyhow::Result<Waypoint> + use<'a>> {
    let places = settings.events.read_places(voyages.snapshot())?;
    Ok(move |text: &str| Ok(places.waypoint(text, voyages)?))
}
