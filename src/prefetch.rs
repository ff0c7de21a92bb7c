//! Two ways to load memory before it is needed.
//!
//! A search reads some hundreds of scattered cache lines, and half its time is the wait for them.

use bytemuck::NoUninit;

const LINE_BYTES: usize = 64;

/// For many records at once, with nothing else to do meanwhile: reads a byte of each cache line.
/// In a tight loop, ten or more arrive together, where a burst of hints would mostly be dropped.
#[inline(always)]
pub(crate) fn preload<T: NoUninit>(items: &[T]) {
    std::hint::black_box(lines(items).fold(0, |seen, byte| seen | byte));
}

/// For a few lines at a time, between pieces of other work: a hint, which does not wait.
#[inline(always)]
pub(crate) fn prefetch<T: NoUninit>(items: &[T]) {
    lines(items).for_each(hint);
}

#[inline(always)]
fn lines<T: NoUninit>(items: &[T]) -> impl Iterator<Item = &u8> {
    bytemuck::cast_slice(items).chunks(LINE_BYTES).map(|line| &line[0])
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn hint(byte: &u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    fearless_simd::kernel!(
        #[inline(always)]
        fn line(_sse2: Sse2, byte: &u8) {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(byte).cast());
        }
    );
    if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
        line(sse2, byte);
    }
}

/// Stable Rust has no hint for other processors.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn hint(byte: &u8) {
    std::hint::black_box(*byte);
}
