//! Cuts one vessel's reports into the trajectories that a snapshot stores.

use super::learn::{Arrival, PlaceId, Places};
use super::partition::partition;
use super::sort::Row;
use super::{BuildSummary, IndexSettings};
use crate::Time;
use crate::track::{DropReason, Fix, TrackSettings, Tracker, Verdict};

/// A voyage that ends after lingering this long ended in a stop, not at the edge of coverage.
const ARRIVAL_S: i64 = 600;
/// How long a declared destination is believed without being heard again.
const DECLARATION_S: i64 = 6 * 3600;

pub(super) struct NewTrajectory {
    pub mmsi: u32,
    pub fixes: Vec<Fix>,
    /// The index after each segment's last point.
    pub segment_ends: Vec<u16>,
}

#[derive(Default)]
pub(super) struct VesselHistory {
    pub trajectories: Vec<NewTrajectory>,
    pub arrivals: Vec<Arrival>,
    dropped: [u64; DropReason::ALL.len()],
    going_nowhere: u64,
}

impl VesselHistory {
    pub fn count_into(&self, summary: &mut BuildSummary) {
        summary.points +=
            self.trajectories.iter().map(|piece| piece.fixes.len() as u64).sum::<u64>();
        summary.count_dropped("goes_nowhere", self.going_nowhere);
        for &reason in DropReason::ALL {
            summary.count_dropped(reason.label(), self.dropped[reason as usize]);
        }
    }
}

pub(super) struct Cutter<'a> {
    pub track: &'a TrackSettings,
    pub index: &'a IndexSettings,
    pub places: &'a Places,
}

#[derive(Default)]
struct Voyage {
    fixes: Vec<Fix>,
    /// What it declared while still under way. At the berth, crews type in the next port.
    bound_for: Option<PlaceId>,
    lingered_s: i64,
}

impl Cutter<'_> {
    pub fn cut(&self, rows: &mut [Row]) -> VesselHistory {
        // A total order, so that the order of the input leaves no trace.
        rows.sort_unstable_by(|a, b| {
            let rest = |row: &Row| {
                (row.coarse(), row.position(), row.place().map(|id| self.places.key(id)))
            };
            a.time().cmp(&b.time()).then_with(|| rest(a).cmp(&rest(b)))
        });
        let (mut history, mut voyage, mut tracker) = <(VesselHistory, Voyage, Tracker)>::default();
        let mut declared: Option<(PlaceId, Time)> = None;
        for row in rows.iter() {
            declared = row.place().map(|place| (place, row.time())).or(declared);
            let Some(position) = row.position() else { continue };
            let fix = Fix::new(row.time(), position);
            let verdict = tracker.admit(fix, row.coarse(), self.track);
            match verdict {
                Verdict::Drop(reason) => history.dropped[reason as usize] += 1,
                Verdict::Start => self.store(row.mmsi, std::mem::take(&mut voyage), &mut history),
                Verdict::Extend => {}
            }
            voyage.lingered_s = tracker.lingered_s();
            if !matches!(verdict, Verdict::Drop(_)) {
                voyage.fixes.push(fix);
                if voyage.lingered_s == 0 {
                    let fresh =
                        |&(_, since): &(_, Time)| fix.time.seconds_since(since) <= DECLARATION_S;
                    voyage.bound_for = declared.filter(fresh).map(|(place, _)| place);
                }
            }
        }
        if let Some(row) = rows.first() {
            self.store(row.mmsi, voyage, &mut history);
        }
        history
    }

    fn store(&self, mmsi: u32, voyage: Voyage, history: &mut VesselHistory) {
        let (Some(first), Some(last)) = (voyage.fixes.first(), voyage.fixes.last()) else { return };
        let far_enough =
            |fix: &Fix| fix.point.distance_m(first.point) >= self.index.min_voyage_extent_m;
        if !voyage.fixes.iter().any(far_enough) {
            history.going_nowhere += voyage.fixes.len() as u64;
            return;
        }
        if let Some(place) = voyage.bound_for.filter(|_| voyage.lingered_s >= ARRIVAL_S) {
            history.arrivals.push(Arrival { place, position: last.position });
        }
        let lengths =
            usize::from(self.index.min_segment_points)..=usize::from(self.index.max_segment_points);
        for fixes in voyage.fixes.chunks(usize::from(self.index.max_trajectory_points)) {
            let segment_ends = partition(&flatten(fixes), lengths.clone());
            history.trajectories.push(NewTrajectory { mmsi, fixes: fixes.to_vec(), segment_ends });
        }
    }
}

/// Microdegrees north and east of the first fix, with no seam at the antimeridian. Scaling an axis
/// scales every area alike, so the best partition needs no correction for latitude.
fn flatten(fixes: &[Fix]) -> Vec<[f32; 2]> {
    const TURN: i64 = 360_000_000;
    let [first_lat, mut last_lon] = fixes[0].position.microdegrees();
    let mut east = 0;
    let place = |fix: &Fix| {
        let [lat, lon] = fix.position.microdegrees();
        east += (i64::from(lon - last_lon) + TURN / 2).rem_euclid(TURN) - TURN / 2;
        last_lon = lon;
        [(lat - first_lat) as f32, east as f32]
    };
    fixes.iter().map(place).collect()
}
