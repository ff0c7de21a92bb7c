//! Makes each snapshot measure itself before it is put in place.
//!
//! No fixed constants give a true radius, probability or alarm in every sea. So a build searches a
//! sample of its own points against the other voyages, compares the answers with what those
//! vessels did next, and stores the few numbers that would have made them true.

mod fit;
mod replay;
#[cfg(test)]
mod tests;

use crate::forecast::{VoyageEnd, voyage_ends};
use crate::search::Calibration;
use crate::svti::{Appendix, BuildError, BuildSummary, Builder, Damaged, Phase, Snapshot};

// This is here and not beside `Builder`, because calibrating takes the search, which is above it.
impl Builder {
    /// Builds the snapshot, calibrates it, syncs it and renames it into place. Calibrating costs
    /// some thousands of searches at most, however long the history is.
    ///
    /// # Errors
    /// If no report belongs to a voyage, or a file cannot be written.
    pub fn finish(self, progress: impl FnMut(Phase)) -> Result<BuildSummary, BuildError> {
        self.finish_with(progress, sections)
    }
}

fn sections(snapshot: Snapshot) -> Result<Appendix, Damaged> {
    let ends = voyage_ends(&snapshot)?;
    let mut sections = vec![(VoyageEnd::SECTION, bytemuck::cast_slice(&ends).to_vec())];
    let calibration = fit::calibration(&replay::trials(snapshot, ends)?);
    let json = serde_json::to_vec(&calibration).expect("it holds only numbers");
    sections.push((Calibration::SECTION, json));
    Ok(sections)
}
