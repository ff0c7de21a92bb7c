//! Numbers, as programs and spreadsheets spell them.

/// Up to nine digits and nothing else.
#[inline]
pub(super) fn digits(text: &[u8]) -> Option<u32> {
    if text.is_empty() || text.len() > 9 {
        return None;
    }
    let add = |sum, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0'));
    text.iter().try_fold(0, add)
}

/// A finite number with a decimal point or comma.
#[inline]
pub(super) fn decimal(text: &[u8]) -> Option<f64> {
    short_decimal(text).or_else(|| any_decimal(text))
}

/// Fifteen digits and a power of ten are both exact, so their quotient is correctly rounded.
#[inline]
fn short_decimal(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, text) = text.strip_prefix(b"-").map_or((1.0, text), |rest| (-1.0, rest));
    if text.len() > 15 || !text.last()?.is_ascii_digit() {
        return None;
    }
    let mut mantissa = 0_i64;
    let mut decimals = 0;
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + i64::from(byte - b'0'),
            b'.' | b',' if decimals == 0 => decimals = text.len() - at - 1,
            _ => return None,
        }
    }
    Some(sign * mantissa as f64 / POWERS[decimals])
}

#[cold]
fn any_decimal(text: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(text).ok()?;
    let number = text.parse().or_else(|_| tidy(text).parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// Undoes typography, and the marks that keep a spreadsheet from reformatting a cell.
fn tidy(text: &str) -> String {
    let bare = text.trim().trim_start_matches(['\'', '=', '"']).trim_end_matches(['\'', '"']);
    let plain = |c| match c {
        '−' | '–' | '－' => '-',
        ',' | '．' | '，' => '.',
        '０'..='９' => char::from(b'0' + (u32::from(c) - u32::from('０')) as u8),
        _ => c,
    };
    let text: String = bare.chars().map(plain).collect();
    // Accountants write a negative number in brackets, or with its sign last.
    let negated =
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(text.strip_suffix('-'));
    negated.map_or_else(|| text.clone(), |number| format!("-{number}"))
}

/// A whole number that identifies something, so that no digit of it may have been rounded away.
#[inline]
pub(super) fn identifier(text: &[u8]) -> Option<u32> {
    digits(text).or_else(|| formatted_identifier(text))
}

#[cold]
fn formatted_identifier(text: &[u8]) -> Option<u32> {
    let text = tidy(&String::from_utf8_lossy(text));
    if let Some((mantissa, _)) = text.split_once(['e', 'E']) {
        let number = whole(text.parse().ok()?)?;
        let shown = mantissa.bytes().filter(u8::is_ascii_digit).count();
        return (shown > number.checked_ilog10()? as usize).then_some(number);
    }
    let mut groups: Vec<&str> = text.split(['.', ' ', '\'', '’', '\u{a0}', '\u{202f}']).collect();
    let in_thousands =
        |groups: &[&str]| groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !in_thousands(&groups) {
        groups.pop().filter(|fraction| fraction.bytes().all(|digit| digit == b'0'))?;
    }
    (groups.len() == 1 || in_thousands(&groups)).then(|| digits(groups.concat().as_bytes()))?
}

/// Whether a spreadsheet has dropped digits: `2.19E+08`, `1.61573E+09`, or a time as `09:26.0`.
pub(super) fn is_rounded(text: &[u8]) -> bool {
    let [b'1'..=b'9', b'.' | b',' | b'e' | b'E', ..] = text else {
        return matches!(text, [_, _, b':', _, _, b'.' | b',', _]);
    };
    let Some(at) = memchr::memchr2(b'e', b'E', text) else { return false };
    // Ten digits give a time to the second, whatever its unit.
    decimal(&text[at + 1..]).is_some_and(|power| (at as f64) < (power + 2.0).min(11.0))
}

pub(super) fn whole(number: f64) -> Option<u32> {
    Some(number as u32).filter(|&whole| f64::from(whole) == number)
}

/// Decimal degrees, or degrees, minutes and seconds. `sides` is `['N', 'S']` or `['E', 'W']`.
#[inline]
pub(super) fn degrees(text: &[u8], sides: [char; 2]) -> Option<f64> {
    decimal(text).or_else(|| sexagesimal(text, sides))
}

#[cold]
fn sexagesimal(text: &[u8], [positive, negative]: [char; 2]) -> Option<f64> {
    let text = tidy(&String::from_utf8_lossy(text)).to_ascii_uppercase();
    let without = |side| text.strip_suffix(side).or_else(|| text.strip_prefix(side));
    let (sign, unsigned) = match without(negative).or_else(|| text.strip_prefix('-')) {
        Some(rest) => (-1.0, rest),
        None => (1.0, without(positive).unwrap_or(&text)),
    };
    // A degree sign in a legacy code page has become the replacement character.
    let marks = [' ', '°', 'º', '\u{fffd}', '\'', '′', '"', '″'];
    let parts = unsigned.split(marks).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (_, leading) = parts.split_last()?;
    let sound = parts.len() <= 3
        && parts.iter().zip([360.0, 60.0, 60.0]).all(|(part, end)| (0.0..end).contains(part))
        && leading.iter().all(|part| part.fract() == 0.0);
    sound.then(|| sign * parts.iter().rev().fold(0.0, |finer, part| part + finer / 60.0))
}
