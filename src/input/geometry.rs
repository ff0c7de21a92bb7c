//! Points as well-known text or binary, with PostGIS's extensions, or as a bare pair of numbers.

use super::numbers::{decimal, degrees};
use super::reason::Reason;

const WGS_84: u32 = 4326;

/// Whether a coordinate system of this name is in degrees, and within metres of AIS's.
pub(crate) fn is_in_degrees(system: &str) -> bool {
    let system = system.to_ascii_uppercase().replace([' ', '-', '_'], "");
    ["CRS84", "WGS84", "4326", "4979", "4269", "4258"].iter().any(|end| system.ends_with(end))
}

/// Latitude and longitude, or `None` for an empty point. A bare pair is read if its order is known.
pub(super) fn point(
    bytes: &[u8],
    is_lat_first: Option<bool>,
) -> Result<Option<(f64, f64)>, Reason> {
    let point = match bytes {
        [0 | 1, ..] => from_binary(bytes),
        [b'0', ..] => from_hexadecimal(bytes).and_then(|bytes| from_binary(&bytes)),
        _ => from_text(bytes),
    };
    let point = point.or_else(|| from_pair(bytes, is_lat_first?));
    point.map(|point| Some(point).filter(|(lat, _)| !lat.is_nan())).ok_or(Reason::BadPosition)
}

fn from_pair(text: &[u8], is_lat_first: bool) -> Option<(f64, f64)> {
    let text = str::from_utf8(text).ok()?.trim_matches(['(', ')', '[', ']']);
    // A lone comma may be a decimal one, so a pair must have some other mark as well.
    let halves = |mark| text.split_once(mark).filter(|_| text.contains(['.', ' ', ';', '/', '°']));
    let once = |mark: &&str| text.matches(mark).count() == 1;
    let (first, second) = [";", "/", ", ", ",", " "].into_iter().filter(once).find_map(halves)?;
    let (lat, lon) = if is_lat_first { (first, second) } else { (second, first) };
    degrees(lat.trim().as_bytes(), ['N', 'S']).zip(degrees(lon.trim().as_bytes(), ['E', 'W']))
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
