//! Points as well-known text and well-known binary, with PostGIS's extensions to both.

use super::numbers::decimal;
use super::reason::Reason;

const WGS_84: u32 = 4326;

/// Latitude and longitude, or `None` for an empty point.
pub(super) fn point(bytes: &[u8]) -> Result<Option<(f64, f64)>, Reason> {
    let point = match bytes {
        [0 | 1, ..] => from_binary(bytes),
        [b'0', ..] => from_hexadecimal(bytes).and_then(|bytes| from_binary(&bytes)),
        _ => from_text(bytes),
    };
    point.map(|point| Some(point).filter(|(lat, _)| !lat.is_nan())).ok_or(Reason::BadPosition)
}

/// `POINT (lon lat)` in any case, with or without a height and a measure.
fn from_text(text: &[u8]) -> Option<(f64, f64)> {
    let text = str::from_utf8(text).ok()?.to_ascii_uppercase();
    let point = text.trim_start_matches("SRID=4326;").trim_start_matches("MULTI");
    let point = point.strip_prefix("POINT")?.trim_start_matches([' ', 'Z', 'M']);
    if point == "EMPTY" {
        return Some((f64::NAN, f64::NAN));
    }
    let inside = point.strip_prefix('(')?.strip_suffix(')')?.trim_matches(['(', ')']);
    // A comma before a space starts a second point. Any other is a decimal comma.
    let mut numbers = inside.split_whitespace().map(|number| decimal(number.as_bytes()));
    let (lon, lat) = (numbers.next()??, numbers.next()??);
    (!(inside.contains(", ") || inside.contains(',') && inside.contains('.'))).then_some((lat, lon))
}

fn from_binary(bytes: &[u8]) -> Option<(f64, f64)> {
    const HAS_SRID: u32 = 0x2000_0000;
    const FLAGS: u32 = 0xe000_0000;
    let (&order, mut rest) = bytes.split_first()?;
    let kind = u32::from_le_bytes(take(&mut rest, order)?);
    if kind & HAS_SRID != 0 && u32::from_le_bytes(take(&mut rest, order)?) != WGS_84 {
        return None;
    }
    let lon = f64::from_le_bytes(take(&mut rest, order)?);
    let lat = f64::from_le_bytes(take(&mut rest, order)?);
    // ISO adds 1000 for a height and 2000 for a measure, where PostGIS sets flags.
    matches!(kind & !FLAGS, 1 | 1001 | 2001 | 3001).then_some((lat, lon))
}

/// The next bytes, least significant first. An `order` of 0 is big-endian.
fn take<const N: usize>(rest: &mut &[u8], order: u8) -> Option<[u8; N]> {
    let mut bytes = *rest.split_off(..N)?.first_chunk()?;
    if order == 0 {
        bytes.reverse();
    }
    Some(bytes)
}

fn from_hexadecimal(text: &[u8]) -> Option<Vec<u8>> {
    let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
    text.chunks(2).map(byte).collect()
}
