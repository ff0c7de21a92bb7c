//! Numbers, times and places as JSON text.
//!
//! A result holds over a hundred. They go into a buffer on the stack in copies of a fixed size, and
//! with no branch on their length, which a processor could not predict.

use crate::{Position, Time};

/// The longest piece is a match, of under 300 bytes.
const ROOM: usize = 384;
const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// A piece of JSON whose length has a bound.
pub(super) struct Line<'a> {
    bytes: &'a mut [u8; ROOM],
    len: usize,
}

impl Line<'_> {
    #[inline(always)]
    pub fn append(
        out: &mut Vec<u8>,
        write: impl for<'a, 'b> FnOnce(&'a mut Line<'b>) -> &'a mut Line<'b>,
    ) {
        let mut bytes = [0; ROOM];
        let len = write(&mut Line { bytes: &mut bytes, len: 0 }).len;
        out.extend_from_slice(&bytes[..len]);
    }

    #[inline(always)]
    pub fn raw<const N: usize>(&mut self, text: &[u8; N]) -> &mut Self {
        self.first_of(text, N)
    }

    #[inline(always)]
    fn first_of<const N: usize>(&mut self, text: &[u8; N], count: usize) -> &mut Self {
        self.bytes[self.len..self.len + N].copy_from_slice(text);
        self.len += count;
        self
    }

    #[inline(always)]
    pub fn integer(&mut self, value: u32) -> &mut Self {
        match (value / 100_000_000, value % 100_000_000) {
            (0, low) => self.significant(digits(low), 1),
            (high, low) => {
                self.significant(digits(high), 1).raw(&(digits(low) | ZEROS).to_le_bytes())
            }
        }
    }

    /// Leaves out the leading zeros of these [`digits`], but keeps the last `least`.
    #[inline(always)]
    fn significant(&mut self, digits: u64, least: u32) -> &mut Self {
        let zeros = (digits.trailing_zeros() / 8).min(8 - least);
        self.first_of(&((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros as usize)
    }

    #[inline(always)]
    pub fn tenths(&mut self, value: f64) -> &mut Self {
        let tenths = (value * 10.0 + 0.5) as u32;
        self.integer(tenths / 10).raw(&[b'.', b'0' + (tenths % 10) as u8])
    }

    #[inline(always)]
    pub fn optional_tenths(&mut self, value: Option<f32>) -> &mut Self {
        match value {
            Some(value) => self.tenths(value.into()),
            None => self.raw(b"null"),
        }
    }

    #[inline(always)]
    pub fn time(&mut self, time: Time) -> &mut Self {
        self.raw(b"\"").raw(&time.rfc3339()).raw(b"\"")
    }

    /// The two fields `lat` and `lon`.
    #[inline(always)]
    pub fn position(&mut self, position: Position) -> &mut Self {
        let [lat, lon] = position.microdegrees();
        self.raw(br#""lat":"#).degrees(lat).raw(br#","lon":"#).degrees(lon)
    }

    #[inline(always)]
    fn degrees(&mut self, micro: i32) -> &mut Self {
        let size = micro.unsigned_abs();
        let hundreds = size / 100_000_000;
        let rest = digits(size % 100_000_000);
        self.first_of(b"-", (micro < 0).into()).first_of(b"1", hundreds as usize);
        // The first two digits are whole degrees, and the other six are decimals.
        let decimals = (rest | ZEROS) >> 16;
        self.significant(rest << 48, 1 + hundreds)
            .first_of(&(decimals << 8 | u64::from(b'.')).to_le_bytes(), 7)
    }

    pub fn hexadecimal(&mut self, value: u64) -> &mut Self {
        let digit = |place| b"0123456789abcdef"[(value >> (60 - 4 * place)) as usize % 16];
        self.raw::<16>(&std::array::from_fn(digit))
    }
}

/// The eight decimal digits of a number under 10^8, one in each byte, with the first in the lowest.
/// It splits the number in two, then both halves, then all four, with multiplications that divide.
#[inline(always)]
fn digits(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_spelled_as_the_standard_library_spells_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        let powers = (0..10).flat_map(|power| [10_u32.pow(power) - 1, 10_u32.pow(power)]);
        let random = (0..50_000).map(|_| rng.u32(..) >> rng.u32(..32));
        for value in powers.chain([u32::MAX, 105_000_001]).chain(random) {
            let lon = (value % 180_000_001) as i32 * if value % 3 == 0 { -1 } else { 1 };
            let position = Position::from_microdegrees([-lon / 2, lon]).unwrap();
            let mut out = vec![];
            Line::append(&mut out, |line| line.integer(value).position(position));
            let (lat, lon) = (position.lat(), position.lon());
            assert_eq!(out, format!(r#"{value}"lat":{lat:.6},"lon":{lon:.6}"#).as_bytes());
        }
    }
}
