//! Makes each snapshot measure itself before it is put in place.
//!
//! No fixed constants give a true radius, probability or alarm in every sea. So a build searches a
//! sample of its own points against the other voyages, compares the answers with what those
//! vessels did next, and stores the few numbers that would have made them true.

mod fit;
mod gates;
mod replay;
#[cfg(test)]
mod tests;

use crate::events;
use crate::search::Calibration;
use crate::svti::{Damaged, Snapshot};
use crate::voyages::{VoyageEnd, voyage_ends};

/// Returns the named sections to add to a snapshot. It keeps no clone, because the file then changes.
pub(crate) fn sections(snapshot: Snapshot) -> Result<Vec<(&'static str, Vec<u8>)>, Damaged> {
    let ends = voyage_ends(&snapshot)?;
    let mut sections = vec![(VoyageEnd::SECTION, bytemuck::cast_slice(&ends).to_vec())];
    let trials = replay::trials(snapshot, ends)?;
    sections.push((Calibration::SECTION, json(&fit::calibration(&trials))));
    sections.push((events::Scales::SECTION, json(&fit::expectations(&trials))));
    Ok(sections)
}

fn json(numbers: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(numbers).expect("it holds only numbers")
}
