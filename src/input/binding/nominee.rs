//! The field that a column's path names, before any rival or value is considered.

use super::chosen::Chosen;
use super::field::Field;
use super::names::{Meaning, Subject, meaning};
use super::path::{Key, Path};
use super::places::is_box;

/// The rank of GeoJSON's `coordinates`, which lose to a named latitude and longitude.
const COORDINATES_RANK: u8 = 10;

/// A column, and the field that it would be read as.
#[derive(Clone, Copy)]
pub(super) struct Nominee<'a> {
    pub column: usize,
    pub meaning: Meaning<'a>,
    /// The objects that it lies in.
    pub parents: &'a [Key],
    /// The setting that names it.
    pub chosen: Option<&'a Chosen>,
}

pub(super) fn parents_of(path: &Path) -> &[Key] {
    &path.keys[..path.keys.len() - 1]
}

/// What a column's path says that it holds.
pub(super) fn nominee(column: usize, path: &Path, subject: Subject) -> Option<Nominee<'_>> {
    let named = |at: usize| meaning(&path.keys[at], subject);
    let last = path.keys.len() - 1;
    let is_destination = |at| named(at).is_some_and(|one| one.field == Field::Destination);
    let (mut meaning, mut depth) = match (last.checked_sub(1), path.last().as_str()) {
        (Some(list), index @ ("0" | "1")) if path.keys[list].as_str() == "coordinates" => {
            let field = if index == "0" { Field::Lon } else { Field::Lat };
            (Meaning { field, rank: COORDINATES_RANK, unit: "" }, list)
        }
        (Some(list), "0") => (named(list).filter(|one| one.field == Field::Nmea)?, list),
        (Some(name), "value") if path.keys[name].as_str() == "commonname" => {
            let above = name.checked_sub(1).filter(|&above| is_destination(above))?;
            (named(above)?, above)
        }
        _ => unboxed(path, subject).or_else(|| Some((named(last)?, last)))?,
    };
    if let Some(destination) = (0..depth).find(|&at| is_destination(at)) {
        meaning.field = match meaning.field {
            Field::Lat => Field::DestinationLat,
            Field::Lon => Field::DestinationLon,
            Field::Name | Field::Destination => Field::Destination,
            _ => return None,
        };
        depth = destination;
    }
    Some(Nominee { column, meaning, parents: &path.keys[..depth], chosen: None })
}

/// The meaning and depth of the name above keys that only box its value.
fn unboxed(path: &Path, subject: Subject) -> Option<(Meaning<'_>, usize)> {
    let is_code = matches!(path.last().as_str(), "id" | "code");
    let boxed = &path.keys[..path.keys.len() - usize::from(is_code)];
    let depth = boxed.iter().rposition(|key| !is_box(key)).filter(|at| at + 1 < path.keys.len())?;
    let meaning = meaning(&path.keys[depth], subject)?;
    let is_boxed = match meaning.field {
        Field::ShipType => true,
        // `long` within these is a longitude.
        Field::Geometry | Field::Nmea => false,
        Field::Destination => !is_code && path.last().as_str() != "long",
        _ => !is_code,
    };
    is_boxed.then_some((meaning, depth))
}
