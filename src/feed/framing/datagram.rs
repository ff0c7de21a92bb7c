//! Tells a datagram that ends in the middle of a line from one that only lacks a line ending.

/// No sender cuts JSON, so it is never joined to anything.
pub(super) fn is_json(datagram: &[u8]) -> bool {
    match datagram.trim_ascii_start() {
        [b'[', rest @ ..] => matches!(rest.trim_ascii_start(), [b'{' | b'[', ..]),
        other => other.starts_with(b"{"),
    }
}

/// Whether a datagram cannot be the rest of `line`, which has then lost its rest.
pub(super) fn begins_afresh(datagram: &[u8], line: &[u8]) -> bool {
    is_json(datagram) || (matches!(datagram, [b'!' | b'$' | b'\\', ..]) && sentence(line).is_some())
}

/// Whether a line with no ending has all of its sentence. If it `began_earlier`, its sender cuts
/// lines, and may have cut off a time that follows the checksum.
pub(super) fn is_whole(line: &[u8], began_earlier: bool) -> bool {
    let has_checksum = |sentence: &[u8]| {
        sentence.windows(3).any(|it| it[0] == b'*' && it[1..].iter().all(u8::is_ascii_hexdigit))
    };
    !began_earlier && sentence(line).is_some_and(has_checksum)
}

/// The last sentence that a line has begun.
fn sentence(line: &[u8]) -> Option<&[u8]> {
    memchr::memrchr2(b'!', b'$', line).map(|start| &line[start..])
}
