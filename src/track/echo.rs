//! Knows a message that is heard twice, as from two stations or two feeds of one source.
//!
//! NMEA has no time of its own, so each copy is stamped when it comes. A second copy must change
//! nothing, or it could be kept where the first came too soon.

use super::{Fix, Sections, Tag};

/// The same position less than this long before or after is the same message.
const WINDOW_S: i64 = 5;
/// A transponder sends every two seconds at most.
const MAX_REMEMBERED: usize = 4;

/// A fix's time, and a hash of its position. This is stored.
type Mark = (u32, [u8; 4]);

/// Whether `fix` repeats `heard`, which is the latest that the track rule believes, or another from
/// about then.
pub(super) fn is_echo(fix: Fix, heard: Fix, sections: &Sections) -> bool {
    let (time, hash) = mark(fix);
    let repeats = |other: &Mark| other.1 == hash && is_near(other.0, time);
    is_near(time, heard.time.0) && fix.position == heard.position
        || i64::from(time) < i64::from(heard.time.0) + 2 * WINDOW_S
            && remembered(sections).iter().any(repeats)
}

/// Takes a fix that was no echo, with the latest believed fix before it and after it.
///
/// Most vessels send too seldom for there to be anything to remember but that latest fix. Old marks
/// are left in place, since a vessel's whole state is written again when its last section goes.
pub(super) fn remember(fix: Fix, [before, heard]: [Fix; 2], sections: &mut Sections) {
    let other = if heard == fix { before } else { fix };
    if other != heard && is_near(other.time.0, heard.time.0) {
        let mut marks = remembered(sections);
        marks.retain(|mark| is_near(mark.0, heard.time.0));
        marks.drain(..(marks.len() + 1).saturating_sub(MAX_REMEMBERED));
        marks.push(mark(other));
        sections.set(Tag::Echoes, &marks);
    }
}

fn remembered(sections: &Sections) -> Vec<Mark> {
    sections.get(Tag::Echoes).flatten().unwrap_or_default()
}

fn is_near(first_s: u32, second_s: u32) -> bool {
    i64::from(first_s.abs_diff(second_s)) < WINDOW_S
}

fn mark(fix: Fix) -> Mark {
    let degrees = [fix.position.lat(), fix.position.lon()].map(f64::to_le_bytes);
    (fix.time.0, (xxhash_rust::xxh3::xxh3_64(degrees.as_flattened()) as u32).to_le_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Position, Time};

    #[test]
    fn the_stored_section_is_written_and_read_as_its_fixture_has_it() {
        let fix = |after_s: u32, lon| {
            Fix::new(Time(1_600_000_000 + after_s), Position::new(56.5, lon).unwrap())
        };
        let (first, second) = (fix(0, 10.25), fix(2, 10.2502));
        let stored =
            Sections::from_bytes(include_bytes!("../../tests/fixtures/section-echoes.bin"));
        let mut sections = Sections::default();
        remember(second, [first, second], &mut sections);
        assert_eq!(Some(&sections), stored.as_ref());
        assert!(is_echo(fix(3, 10.25), second, &sections));
        assert!(!is_echo(fix(3, 10.25), second, &Sections::default()));
    }
}
