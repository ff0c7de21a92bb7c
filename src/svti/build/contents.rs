//! Lays trajectories out as a snapshot's sections.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::extent::Coverage;
use super::pack::{arrange, levels_over};
use super::voyages::NewTrajectory;
use super::writer::Writer;
use crate::Position;
use crate::sphere::Point;
use crate::svti::format::{KeyLayout, PointBlock, PointLeaf, Section, Segment, TrajectoryRecord};
use crate::svti::lanes::{Bounds, LANES};
use crate::svti::{Info, Shape, mmap};
use crate::track::TrackSettings;

/// A point on its way into the point tree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    point: Point,
    key: u32,
}

/// Points go straight to disk. Only the records of trajectories and segments wait in memory.
pub(super) struct Contents {
    writer: Writer,
    shape: Shape,
    points: usize,
    block: PointBlock,
    trajectories: Vec<TrajectoryRecord>,
    segments: Vec<Segment>,
    /// Arranged through a mapping, so that the kernel can page out what memory cannot hold.
    entries: Option<BufWriter<File>>,
    coverage: Coverage,
}

impl Contents {
    pub fn create(folder: &Path, shape: Shape) -> io::Result<Self> {
        let entries = shape.point_tree.then(|| tempfile::tempfile_in(folder)).transpose()?;
        Ok(Self {
            writer: Writer::create(folder)?,
            shape,
            points: 0,
            block: PointBlock::default(),
            trajectories: Vec::new(),
            segments: Vec::new(),
            entries: entries.map(|file| BufWriter::with_capacity(1 << 21, file)),
            coverage: Coverage::new(),
        })
    }

    pub fn push(
        &mut self,
        NewTrajectory { mmsi, fixes, segment_ends }: &NewTrajectory,
    ) -> io::Result<()> {
        let keys = KeyLayout::new(self.shape.max_trajectory_points);
        let limit = keys.max_trajectories();
        if self.trajectories.len() >= limit {
            return Err(io::Error::other(format!(
                "more than {limit} trajectories: halve `index.max_trajectory_points` to double \
                 that limit, or use less history"
            )));
        }
        let (trajectory, last) = (self.trajectories.len() as u32, fixes[fixes.len() - 1]);
        self.trajectories.push(TrajectoryRecord {
            first_point: self.points as u32,
            first_segment: self.segments.len() as u32,
            points: fixes.len() as u16,
            segments: segment_ends.len() as u16,
            mmsi: *mmsi,
            end: last.point,
            end_time: last.time.0,
        });
        for (&start, &end) in [0].iter().chain(segment_ends).zip(segment_ends) {
            let bounds =
                Bounds::around(fixes[start.into()..end.into()].iter().map(|fix| fix.point));
            self.segments.push(Segment { bounds, trajectory, start, end });
        }
        for (index, fix) in fixes.iter().enumerate() {
            self.coverage.include(fix);
            self.block.points.set(self.points % LANES, fix.point);
            self.block.times[self.points % LANES] = fix.time.0;
            self.points += 1;
            if self.points.is_multiple_of(LANES) {
                self.writer.append(&[std::mem::take(&mut self.block)])?;
            }
            if let Some(entries) = &mut self.entries {
                let entry = Entry { point: fix.point, key: keys.pack(trajectory, index) };
                entries.write_all(bytemuck::bytes_of(&entry))?;
            }
        }
        Ok(())
    }

    pub fn finish(
        mut self,
        track: &TrackSettings,
        destinations: &BTreeMap<&str, Position>,
    ) -> io::Result<Writer> {
        let writer = &mut self.writer;
        if !self.points.is_multiple_of(LANES) {
            writer.append(&[self.block])?;
        }
        writer.end_section(Section::Points)?;
        writer.section(Section::Trajectories, &self.trajectories)?;
        writer.section(Section::Segments, &self.segments)?;
        write_segment_tree(writer, &self.segments)?;
        write_point_tree(writer, self.entries)?;
        writer.section(Section::Destinations, &serde_json::to_vec(destinations)?)?;

        let (first_time, last_time) = self.coverage.first_and_last();
        let info = Info {
            vessels: self.trajectories.chunk_by(|a, b| a.mmsi == b.mmsi).count() as u64,
            trajectories: self.trajectories.len() as u32,
            segments: self.segments.len() as u64,
            points: self.points as u64,
            destinations: destinations.len() as u64,
            first_time,
            last_time,
            extent: self.coverage.extent(),
            track: track.clone(),
            index: self.shape,
        };
        writer.section(Section::Info, &serde_json::to_vec(&info)?)?;
        Ok(self.writer)
    }
}

fn write_segment_tree(writer: &mut Writer, segments: &[Segment]) -> io::Result<()> {
    let mut leaves: Vec<_> =
        segments.iter().map(|segment| segment.bounds.centre()).zip(0_u32..).collect();
    arrange(&mut leaves, |&(centre, _)| centre);
    let ids: Vec<_> = leaves.into_iter().map(|(_, id)| id).collect();
    writer.section(Section::SegmentTreeLeaves, &ids)?;
    let boxes = ids.iter().map(|&id| segments[id as usize].bounds).collect();
    write_nodes(writer, Section::SegmentTreeBoxes, boxes)
}

fn write_point_tree(writer: &mut Writer, entries: Option<BufWriter<File>>) -> io::Result<()> {
    let mut boxes = Vec::new();
    if let Some(file) = entries {
        let mut map = mmap::scratch(&file.into_inner()?)?;
        let entries: &mut [Entry] = bytemuck::cast_slice_mut(&mut map);
        arrange(entries, |entry| entry.point);
        entries.par_chunks_mut(LANES).for_each(|leaf| leaf.sort_unstable_by_key(|entry| entry.key));
        for entries in entries.chunks(LANES) {
            let mut leaf = PointLeaf::default();
            for lane in 0..LANES {
                let entry = entries[lane.min(entries.len() - 1)];
                leaf.points.set(lane, entry.point);
                leaf.keys[lane] = entry.key;
            }
            writer.append(&[leaf])?;
            boxes.push(Bounds::around(entries.iter().map(|entry| entry.point)));
        }
    }
    writer.end_section(Section::PointTreeLeaves)?;
    write_nodes(writer, Section::PointTreeBoxes, boxes)
}

fn write_nodes(writer: &mut Writer, section: Section, leaf_boxes: Vec<Bounds>) -> io::Result<()> {
    levels_over(leaf_boxes).iter().try_for_each(|level| writer.append(level))?;
    writer.end_section(section)
}
