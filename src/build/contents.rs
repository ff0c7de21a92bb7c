//! Lays trajectories out as a snapshot's sections.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::annotations::Annotations;
use super::cutter::{NewTrajectory, VesselHistory};
use super::extent::Coverage;
use super::pack::{arrange, levels_over};
use super::voyage::Piece;
use super::writer::Writer;
use crate::sphere::Point;
use crate::svti::format::{KeyLayout, PointBlock, PointLeaf, Section, Segment, TrajectoryEntry};
use crate::svti::lanes::{Bounds, LANES};
use crate::svti::{Growth, Info, PointId, Shape, TrajectoryId, mmap};
use crate::track::TrackSettings;
use crate::{Mmsi, Time, clock};

/// A vessel silent for longer than this, or than `track.max_gap_s`, has no voyage to go on with
/// and no destination that is still believed.
const RECENT_S: u32 = 6 * 3600;
/// A stream's partitions may be far apart in event time while it is replayed, so a grown
/// snapshot remembers its vessels for longer.
const RECENT_IN_STREAM_S: u32 = 30 * 86_400;
/// The scratch file is shed after this many leaves, to make room for their boxes.
const LEAVES_AT_ONCE: usize = 1 << 20;

/// A point on its way into the point tree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct KeyedPoint {
    point: Point,
    key: PointId,
}

/// Points go straight to disk. Only the entries of trajectories and segments wait in memory.
pub(super) struct Contents {
    writer: Writer,
    shape: Shape,
    points: usize,
    block: PointBlock,
    trajectories: Vec<TrajectoryEntry>,
    segments: Vec<Segment>,
    /// Arranged through a mapping, so that the kernel can page out what memory cannot hold.
    keyed_points: Option<BufWriter<File>>,
    coverage: Coverage,
    pub annotations: Annotations,
}

impl Contents {
    pub fn create(folder: &Path, shape: Shape) -> io::Result<Self> {
        let scratch = shape.point_tree.then(|| tempfile::tempfile_in(folder)).transpose()?;
        Ok(Self {
            writer: Writer::create(folder)?,
            shape,
            points: 0,
            block: PointBlock::default(),
            trajectories: Vec::new(),
            segments: Vec::new(),
            keyed_points: scratch.map(|file| BufWriter::with_capacity(1 << 21, file)),
            coverage: Coverage::new(),
            annotations: Annotations::default(),
        })
    }

    /// Takes the next vessel in order of MMSI.
    pub fn push(&mut self, history: VesselHistory) -> io::Result<()> {
        let mmsi = history.vessel.mmsi;
        for NewTrajectory { piece, .. } in &history.trajectories {
            let points = (0..piece.len()).map(|index| piece.visit(index));
            match piece {
                Piece::Unchanged(old) => {
                    let segments = old.segments.iter().map(|it| (it.bounds, it.start, it.end));
                    self.push_trajectory(mmsi, points, segments)?;
                }
                Piece::New { visits, segment_ends } => {
                    let segment = |(&start, &end): (&u16, &u16)| {
                        let points = visits[start.into()..end.into()].iter().map(|visit| visit.0);
                        (Bounds::around(points), start, end)
                    };
                    let segments = [0].iter().chain(segment_ends).zip(segment_ends).map(segment);
                    self.push_trajectory(mmsi, points, segments)?;
                }
            }
        }
        self.annotations.push(&history.trajectories, history.vessel);
        Ok(())
    }

    fn push_trajectory(
        &mut self,
        mmsi: Mmsi,
        points: impl Iterator<Item = (Point, Time)>,
        segments: impl Iterator<Item = (Bounds, u16, u16)>,
    ) -> io::Result<()> {
        let keys = KeyLayout::new(self.shape.max_trajectory_points);
        let trajectory = TrajectoryId(self.trajectories.len() as u32);
        let mut entry = TrajectoryEntry {
            first_point: self.points as u32,
            first_segment: self.segments.len() as u32,
            mmsi,
            ..Zeroable::zeroed()
        };
        for (bounds, start, end) in segments {
            self.segments.push(Segment { bounds, trajectory, start, end });
            entry.segments += 1;
        }
        for (index, (point, time)) in points.enumerate() {
            self.push_point(time, point, keys.pack(trajectory, index))?;
            (entry.points, entry.end, entry.end_time) = (entry.points + 1, point, time.0);
        }
        self.trajectories.push(entry);
        Ok(())
    }

    #[inline]
    fn push_point(&mut self, time: Time, point: Point, key: PointId) -> io::Result<()> {
        self.coverage.include(time, point);
        self.block.points.set(self.points % LANES, point);
        self.block.times[self.points % LANES] = time.0;
        self.points += 1;
        if self.points.is_multiple_of(LANES) {
            self.writer.append(&[std::mem::take(&mut self.block)])?;
        }
        match &mut self.keyed_points {
            Some(file) => file.write_all(bytemuck::bytes_of(&KeyedPoint { point, key })),
            None => Ok(()),
        }
    }

    /// `earliest_event` shows how far back in time the stream is, which a wrong date cannot hide.
    pub fn finish(
        mut self,
        track: &TrackSettings,
        growth: Option<Growth>,
        earliest_event: Option<Time>,
    ) -> io::Result<Writer> {
        let writer = &mut self.writer;
        if !self.points.is_multiple_of(LANES) {
            writer.append(&[self.block])?;
        }
        writer.end_section(Section::Points)?;
        writer.section(Section::Trajectories, &self.trajectories)?;
        writer.section(Section::Segments, &self.segments)?;
        let segments = self.segments.len() as u64;
        write_segment_tree(writer, self.segments)?;
        write_point_tree(writer, self.keyed_points.filter(|_| self.points > 0))?;
        let destinations = self.annotations.destinations(&self.trajectories);
        writer.section(Section::Destinations, &serde_json::to_vec(&destinations)?)?;

        let recent_s = if growth.is_some() { RECENT_IN_STREAM_S } else { RECENT_S };
        let present = clock::reached(self.trajectories.iter().map(|entry| Time(entry.end_time)));
        let now = present.into_iter().chain(earliest_event).min().unwrap_or_default();
        let recent = Time(now.0.saturating_sub(recent_s.max(track.max_gap_s)));
        let [first_time, last_time] = self.coverage.first_and_last();
        let info = Info {
            vessels: self.trajectories.chunk_by(|a, b| a.mmsi == b.mmsi).count() as u64,
            trajectories: self.trajectories.len() as u32,
            segments,
            points: self.points as u64,
            destinations: destinations.len() as u64,
            first_time,
            last_time,
            extent: self.coverage.extent(),
            track: track.clone(),
            index: self.shape,
            growth,
        };
        writer.section(Section::Info, &serde_json::to_vec(&info)?)?;
        self.annotations.write(writer, recent)?;
        Ok(self.writer)
    }
}

fn write_segment_tree(writer: &mut Writer, segments: Vec<Segment>) -> io::Result<()> {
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
        let entries: &mut [KeyedPoint] = bytemuck::cast_slice_mut(&mut map);
        arrange(entries, |entry| entry.point);
        entries
            .par_chunks_mut(LANES)
            .for_each(|leaf| leaf.sort_unstable_by_key(|entry| entry.key.0));
        for (number, entries) in
            bytemuck::cast_slice::<_, KeyedPoint>(&map).chunks(LANES).enumerate()
        {
            if number.is_multiple_of(LEAVES_AT_ONCE) {
                mmap::shed_scratch(&map);
            }
            let mut leaf = PointLeaf::default();
            for lane in 0..LANES {
                let entry = entries[lane.min(entries.len() - 1)];
                leaf.points.set(lane, entry.point);
                leaf.keys[lane] = entry.key.0;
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
