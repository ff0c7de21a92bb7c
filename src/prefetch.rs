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

/// The same hint for any value, such as one that holds pointers.
#[inline(always)]
pub(crate) fn prefetch_value<T>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    (0..size_of::<T>() + LINE_BYTES - 1)
        .step_by(LINE_BYTES)
        .for_each(|at| hint_at(start.wrapping_add(at)));
}

#[inline(always)]
fn lines<T: NoUninit>(items: &[T]) -> impl Iterator<Item = &u8> {
    bytemuck::cast_slice(items).chunks(LINE_BYTES).map(|line| &line[0])
}

#[inline(always)]
fn hint(byte: &u8) {
    if cfg!(target_arch = "x86_64") {
        hint_at(byte);
    } else {
        std::hint::black_box(*byte);
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn hint_at(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    fearless_simd::kernel!(
        #[inline(always)]
        fn line(_sse2: Sse2, address: *const u8) {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
    );
    if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
        line(sse2, address);
    }
}

/// Stable Rust has no hint for other processors.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn hint_at(_address: *const u8) {}
