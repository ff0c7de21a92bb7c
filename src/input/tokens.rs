//! Finds the sentences and tag blocks in a line.

use memchr::memchr3;

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    /// What is between the backslashes.
    TagBlock(&'a [u8]),
    /// From after the `!` or `$` up to the next token, so with its trailer.
    Sentence(&'a [u8]),
}

/// Whether `line` holds a sentence or a tag block.
pub(super) fn is_nmea(line: &[u8]) -> bool {
    !is_comment(line) && token_start(line).is_some()
}

/// Comments, and the lines of a server-sent event other than its data.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    matches!(line, [] | [b'#' | b':' | b'%', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
        || [&b"event:"[..], b"id:", b"retry:"].iter().any(|start| line.starts_with(start))
}

pub(super) fn next_token<'a>(rest: &mut &'a [u8]) -> Option<Token<'a>> {
    let (&marker, after) = rest[token_start(rest)?..].split_first()?;
    if marker == b'\\' {
        let length = tag_block_length(after)?;
        *rest = &after[length + 1..];
        Some(Token::TagBlock(&after[..length]))
    } else {
        let text;
        (text, *rest) = after.split_at(token_start(after).unwrap_or(after.len()));
        Some(Token::Sentence(text))
    }
}

pub(super) fn token_start(text: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memchr3(b'!', b'$', b'\\', &text[from..])?;
        from = at + 1;
        let after = &text[from..];
        let is_token = match text[at] {
            b'\\' => tag_block_length(after).is_some(),
            _ => has_address(after),
        };
        if is_token {
            return Some(at);
        }
    }
}

fn tag_block_length(text: &[u8]) -> Option<usize> {
    let end = memchr::memchr2(b'\\', b'!', text)?;
    let is_tagged = text[..end].iter().take(8).any(|byte| matches!(byte, b':'));
    (text[end] == b'\\' && is_tagged).then_some(end)
}

/// Whether `text` starts like `AIVDM,` or `PGHP,`.
fn has_address(text: &[u8]) -> bool {
    if let [first, second, b'V', b'D', b'M' | b'O', b',', ..] = text {
        // Real receivers have talkers such as `=I`.
        return [first, second].iter().all(|byte| !b"!$\\".contains(byte));
    }
    let is_letter = |byte: &&u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-');
    let length = text.iter().take(10).take_while(is_letter).count();
    length >= 4 && !text[0].is_ascii_digit() && text.get(length) == Some(&b',')
}
