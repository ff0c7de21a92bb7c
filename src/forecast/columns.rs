//! What lets the compiler vectorise the same arithmetic on many voyages: their numbers by column, and
//! an exponential and a logarithm that are no library calls.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::marker::PhantomData;

use bytemuck::Pod;

use crate::svti::lanes::LANES;

/// Sixteen rows of `WORDS` words each, stored a word at a time. A row that is not set is zeros.
#[derive(Clone, Copy)]
pub(super) struct Columns<Row, const WORDS: usize>([[u32; LANES]; WORDS], PhantomData<Row>);

impl<Row: Pod, const WORDS: usize> Columns<Row, WORDS> {
    pub const ZEROS: Self = Self([[0; LANES]; WORDS], PhantomData);

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Row {
        let mut words = [0; WORDS];
        for (word, column) in words.iter_mut().zip(&self.0) {
            *word = column[lane];
        }
        bytemuck::cast(words)
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, row: Row) {
        const { assert!(size_of::<Row>() == 4 * WORDS) };
        let words: [u32; WORDS] = bytemuck::cast(row);
        for (word, column) in words.iter().zip(&mut self.0) {
            column[lane] = *word;
        }
    }
}

/// Gives e to a power to within a hundred-thousandth. It is never 0 or infinite.
#[inline(always)]
pub(super) fn exp(power: f32) -> f32 {
    // Adding this leaves the nearest whole number in the lowest bits.
    const ROUNDING: f32 = (3 << 22) as f32;
    let power = power.clamp(-80.0, 80.0);
    let twos = power * LOG2_E + ROUNDING;
    let rest = power - (twos - ROUNDING) * LN_2;
    let series = 1.0 / 6.0 + rest * (1.0 / 24.0 + rest * (1.0 / 120.0));
    let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * series));
    f32::from_bits(series.to_bits().wrapping_add(twos.to_bits() << 23))
}

/// Gives the logarithm of a positive number, to within a hundred-thousandth.
#[inline(always)]
pub(super) fn ln(value: f32) -> f32 {
    let twos = value.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()).cast_signed() >> 23;
    let rest = f32::from_bits(value.to_bits().wrapping_sub(twos.cast_unsigned() << 23));
    let ratio = (rest - 1.0) / (rest + 1.0);
    let square = ratio * ratio;
    twos as f32 * LN_2 + ratio * (2.0 + square * (2.0 / 3.0 + square * 0.4))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_functions_agree_with_the_standard_ones() {
        for power in (-6000..6000).map(|step| step as f32 / 101.0) {
            assert!((exp(power) / power.exp() - 1.0).abs() < 1e-5, "{power}");
            assert!((ln(power.exp()) - power).abs() < 1e-5, "{power}");
        }
        assert!(exp(f32::NEG_INFINITY) > 0.0 && exp(f32::INFINITY).is_finite());
    }
}
