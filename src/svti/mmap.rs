//! Maps files into memory, which is sound as long as nobody else changes them.
#![allow(unsafe_code, reason = "there is no safe way to map a file")]

use std::fs::File;
use std::io;

use memmap2::{Mmap, MmapMut};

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
