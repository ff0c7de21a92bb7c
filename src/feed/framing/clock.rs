//! Keeps the time that an RMC or ZDA sentence gives to the messages after it. Their records go to
//! other partitions than its own does, so each must carry that time itself.

use super::message::decode_alone;
use crate::input::{Decoded, Decoder};
use crate::{Report, Time};

/// This only spares other lines the work. The decoder judges whether there is a time.
pub(super) fn may_tell_time(line: &[u8]) -> bool {
    memchr::memchr_iter(b'$', line)
        .any(|at| matches!(line.get(at + 3..at + 7), Some(b"RMC," | b"ZDA,")))
}

/// Puts the time of `report` in a tag block before its text, unless the text says as much.
pub(super) fn keep_time(decoder: &Decoder, report: &Report, text: &mut Vec<u8>) {
    // A clock that is ahead is wrong, and the worker would reject every message for it.
    let Some(time) = report.time.filter(|&time| time <= Time::now()) else { return };
    if let Some(Decoded::Report(Report { time: None, .. })) = decode_alone(decoder, text).last() {
        let tag = format!("c:{}", time.unix());
        let checksum = tag.bytes().fold(0, |sum, byte| sum ^ byte);
        text.splice(..0, format!("\\{tag}*{checksum:02X}\\").into_bytes());
    }
}
