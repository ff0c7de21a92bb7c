//! Starts loading memory that will soon be read.
//!
//! A search touches some hundreds of scattered cache lines, and its time is the wait for them.
//! Asked for together in a tight loop, they arrive ten or more at once.

use bytemuck::NoUninit;

const LINE_BYTES: usize = 64;

/// Reads a byte of each cache line, if `items` starts on one. A prefetch instruction is slower
/// here: a processor may drop it just when many are in flight.
#[inline(always)]
pub(crate) fn prefetch<T: NoUninit>(items: &[T]) {
    let bytes: &[u8] = bytemuck::cast_slice(items);
    std::hint::black_box(bytes.chunks(LINE_BYTES).fold(0, |seen, line| seen | line[0]));
}

#[inline(always)]
pub(crate) fn prefetch_one<T: NoUninit>(item: &T) {
    prefetch(std::slice::from_ref(item));
}
