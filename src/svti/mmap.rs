//! Maps files into memory, which is sound as long as nobody else changes them.
#![allow(unsafe_code, reason = "there is no safe way to map a file")]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use memmap2::{Mmap, MmapMut, UncheckedAdvice};

pub(super) fn read_only(snapshot: &File) -> io::Result<Mmap> {
    // SAFETY: a snapshot is written aside and renamed into place, never changed where it lies.
    let map = unsafe { Mmap::map(snapshot) }?;
    // Only a hint, which spares a search most of its page-table walks where it is taken.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

pub(crate) fn scratch(unnamed: &File) -> io::Result<MmapMut> {
    // SAFETY: the file has no name, so nothing else can open it.
    unsafe { MmapMut::map_mut(unnamed) }
}

/// Lets the kernel have a mapping's pages back. They are read again from its cache when needed.
pub(super) fn shed(map: &Mmap) {
    // SAFETY: the mapping is a shared one of a file, so every byte reads as it did.
    let _ = unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) };
}

pub(crate) fn shed_scratch(map: &MmapMut) {
    // SAFETY: as above, since what was written to a shared mapping is in its file.
    let _ = unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) };
}

/// Backs a mapping by a copy of its file, at the same address and while other threads read it.
pub(super) fn move_to(map: &Mmap, copy: &File) -> io::Result<()> {
    if read_only(copy)?[..] != map[..] {
        return Err(io::Error::other("the copy differs"));
    }
    let address = map.as_ptr().cast_mut().cast();
    let flags = libc::MAP_SHARED | libc::MAP_FIXED;
    // SAFETY: the range is this mapping's own, and is replaced in one step by equal bytes.
    match unsafe { libc::mmap(address, map.len(), libc::PROT_READ, flags, copy.as_raw_fd(), 0) } {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}
