//! Reads files, folders and standard input.

mod account;
mod doubts;
mod kinds;
mod listing;
mod ports;
mod reader;
mod unpack;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;

use self::listing::Listing;
use self::reader::read_parts;
use self::unpack::Content;
use super::error::InputError;
use super::lookahead::Lookahead;
use super::rules::Rules;
use super::settings::InputSettings;
use super::tally::Tally;
use crate::Report;

pub(crate) use self::ports::{PortRow, read_ports};

/// Calls `each` with every report in `paths`, in order, until it breaks.
///
/// A path is a file, an archive or a folder of them; none, or `-`, is standard input, whose
/// reports are passed on as they arrive. `progress` rises towards [`total_bytes`]. Reports that
/// have no time are passed on, and bad records are counted in the [`Tally`]. It streams, in bounded
/// memory, on the calling thread.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use active_ais::input::{InputSettings, read};
///
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/new-york/live.csv.zst");
/// let mut reports = 0;
/// let tally = read(&[path.into()], &InputSettings::default(), &0.into(), |_report| {
///     reports += 1;
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!((reports, tally.rejected()), (9091, 0));
/// # Ok::<(), active_ais::input::InputError>(())
/// ```
///
/// # Errors
/// If a file is damaged, if no file is of use, or if a setting names a column that the input does
/// not have. A file of no use among others is named in the tally.
pub fn read(
    paths: &[PathBuf],
    settings: &InputSettings,
    progress: &AtomicU64,
    mut each: impl FnMut(Report) -> ControlFlow<()>,
) -> Result<Tally, InputError> {
    read_parts(paths, &Rules::new(settings)?, progress, &mut each, |reader, part| reader.read(part))
}

/// Reads as [`read`] does, but gives `stand_in` the positions that name no vessel. `claim` is shown
/// each file first, with its text if it is text, and says whether it has read that itself.
pub(crate) fn read_tracks(
    paths: &[PathBuf],
    settings: &InputSettings,
    stand_in: u32,
    each: &mut dyn FnMut(Report) -> ControlFlow<()>,
    mut claim: impl FnMut(&str, Option<&mut Lookahead>, &mut Tally) -> Result<bool, InputError>,
) -> Result<Tally, InputError> {
    let mut rules = Rules::new(settings)?;
    rules.vocabulary.stand_in = Some(stand_in);
    read_parts(paths, &rules, &AtomicU64::new(0), each, |reader, mut part| {
        // A report that was held back would seem to be of a later file.
        reader.account.is_pipe = true;
        let text = if let Content::Text(text) = &mut part.content { Some(text) } else { None };
        if claim(part.name, text, &mut reader.account.tally)? { Ok(()) } else { reader.read(part) }
    })
}

/// The size of all that [`read`] would read, unless some of it is a pipe or cannot be found.
pub fn total_bytes(paths: &[PathBuf]) -> Option<u64> {
    Listing::of(paths).ok()?.inputs.iter().map(|input| input.bytes).sum()
}
