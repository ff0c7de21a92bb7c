//! Holds every vessel's trajectories until all are known, and the policy can choose among them.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use bytemuck::Zeroable;

use super::cutter::{NewTrajectory, VesselHistory};
use super::keep::{self, Candidate, Limits, Link, Waters};
use super::outcome::BuildSummary;
use super::voyage::{Piece, Visit};
use crate::track::TrackSettings;
use crate::voyages::Gap;

const BUFFER_BYTES: usize = 1 << 20;

pub(super) struct Draft<'a> {
    /// Their new pieces have no points here. Those wait in `points`, in the same order.
    vessels: Vec<VesselHistory<'a>>,
    points: BufWriter<File>,
    /// One for each of the vessels' trajectories.
    candidates: Vec<Candidate>,
}

impl<'a> Draft<'a> {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let points = BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile_in(folder)?);
        Ok(Self { vessels: Vec::new(), points, candidates: Vec::new() })
    }

    /// Takes the next vessel in order of MMSI.
    pub fn push(&mut self, mut history: VesselHistory<'a>, rule: &TrackSettings) -> io::Result<()> {
        let mut before = None;
        for NewTrajectory { piece, ending, .. } in &mut history.trajectories {
            let start = piece.visit(0);
            let end = piece.visit(piece.len() - 1);
            let stops = ending.is_none_or(|ending| ending.is_stop(rule));
            let link = match before.replace((end, stops)) {
                Some((end, stopped)) if Gap::between(end, start) == Gap::Bridged => {
                    if stopped {
                        Link::AfterStop
                    } else {
                        Link::SameVoyage
                    }
                }
                _ => Link::Apart,
            };
            self.candidates.push(Candidate {
                mmsi: history.vessel.mmsi,
                first_time: start.1,
                last_time: end.1,
                points: piece.len() as u16,
                link,
                end: end.0,
                waters: Waters::along(piece.len(), |index| piece.visit(index).0),
            });
            if let Piece::New { visits, .. } = piece {
                self.points.write_all(bytemuck::cast_slice(&std::mem::take(visits)))?;
            }
        }
        history.trajectories.shrink_to_fit();
        self.vessels.push(history);
        Ok(())
    }

    /// Hands over each vessel with the trajectories that stay, and counts the points of all.
    pub fn choose(
        self,
        limits: &Limits,
        summary: &mut BuildSummary,
        mut keep: impl FnMut(VesselHistory) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut removals = keep::removals(&self.candidates, limits).into_iter();
        drop(self.candidates);
        let mut points = BufReader::with_capacity(BUFFER_BYTES, self.points.into_inner()?);
        points.rewind()?;
        for VesselHistory { trajectories: all, vessel } in self.vessels {
            let mut trajectories = Vec::with_capacity(all.len());
            for (mut trajectory, removal) in all.into_iter().zip(&mut removals) {
                let count = trajectory.piece.len();
                if let Piece::New { visits, .. } = &mut trajectory.piece {
                    visits.resize(count, Visit::zeroed());
                    points.read_exact(bytemuck::cast_slice_mut(visits))?;
                }
                match removal {
                    Some(removal) => summary.count_dropped(removal.label(), count),
                    None => {
                        summary.points += count as u64;
                        trajectories.push(trajectory);
                    }
                }
            }
            keep(VesselHistory { trajectories, vessel })?;
        }
        Ok(())
    }
}
