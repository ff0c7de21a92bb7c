//! Groups any number of reports by vessel, spilling sorted runs to disk when memory is full.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::places::PlaceId;
use crate::Mmsi;
use crate::{Position, Time};

/// Enough whole vessels to keep every core busy.
pub(super) const BATCH_ROWS: usize = 1 << 20;
const NO_POSITION: [i32; 2] = [i32::MIN; 2];
const NO_PLACE: u32 = u32::MAX >> 1;

/// What a build needs of a report, in twenty bytes.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    pub mmsi: Mmsi,
    time: u32,
    microdegrees: [i32; 2],
    place_and_coarse: u32,
}

impl Row {
    pub fn new(
        mmsi: Mmsi,
        time: Time,
        position: Option<Position>,
        coarse: bool,
        place: Option<PlaceId>,
    ) -> Self {
        Self {
            mmsi,
            time: time.0,
            microdegrees: position.map_or(NO_POSITION, Position::microdegrees),
            place_and_coarse: place.map_or(NO_PLACE, |place| place.0) << 1 | u32::from(coarse),
        }
    }

    pub fn time(&self) -> Time {
        Time(self.time)
    }

    pub fn position(&self) -> Option<Position> {
        Position::from_microdegrees(self.microdegrees)
    }

    pub fn coarse(&self) -> bool {
        self.place_and_coarse & 1 == 1
    }

    pub fn place(&self) -> Option<PlaceId> {
        Some(self.place_and_coarse >> 1).filter(|&id| id != NO_PLACE).map(PlaceId)
    }
}

pub(super) struct Sorter {
    folder: PathBuf,
    capacity: usize,
    rows: Vec<Row>,
    runs: Vec<File>,
}

impl Sorter {
    pub fn new(folder: &Path, memory_bytes: usize) -> Self {
        let capacity = memory_bytes / size_of::<Row>();
        Self { folder: folder.to_owned(), capacity, rows: Vec::new(), runs: Vec::new() }
    }

    pub fn push(&mut self, row: Row) -> io::Result<()> {
        if self.rows.len() == self.capacity {
            self.rows.par_sort_unstable_by_key(|row| row.mmsi);
            let mut run = tempfile::tempfile_in(&self.folder)?;
            run.write_all(bytemuck::cast_slice(&self.rows))?;
            run.rewind()?;
            self.runs.push(run);
            self.rows.clear();
        }
        self.rows.push(row);
        Ok(())
    }

    /// Hands over whole vessels in order of MMSI. A vessel's own rows are in no order.
    pub fn for_each_batch<E: From<io::Error>>(
        mut self,
        mut each: impl FnMut(&mut [Row]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.rows.par_sort_unstable_by_key(|row| row.mmsi);
        let mut runs = vec![Run::new(Box::new(bytemuck::cast_slice::<_, u8>(&self.rows)))?];
        for file in self.runs {
            runs.push(Run::new(Box::new(BufReader::with_capacity(1 << 18, file)))?);
        }
        let mut batch = Vec::new();
        while let Some(mmsi) = runs.iter().filter_map(|run| Some(run.head?.mmsi)).min() {
            for run in &mut runs {
                while let Some(row) = run.head.filter(|row| row.mmsi == mmsi) {
                    batch.push(row);
                    run.advance()?;
                }
            }
            if batch.len() >= BATCH_ROWS {
                each(&mut batch)?;
                batch.clear();
            }
        }
        each(&mut batch)
    }
}

struct Run<'a> {
    rest: Box<dyn BufRead + 'a>,
    head: Option<Row>,
}

impl<'a> Run<'a> {
    fn new(rest: Box<dyn BufRead + 'a>) -> io::Result<Self> {
        let mut run = Self { rest, head: None };
        run.advance()?;
        Ok(run)
    }

    fn advance(&mut self) -> io::Result<()> {
        self.head = None;
        if !self.rest.fill_buf()?.is_empty() {
            self.rest.read_exact(bytemuck::bytes_of_mut(self.head.insert(Row::zeroed())))?;
        }
        Ok(())
    }
}
