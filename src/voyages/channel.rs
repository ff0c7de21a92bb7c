//! The way between two places by water, as a past voyage sailed it.

use crate::Position;
use crate::sphere::Point;
use crate::svti::{Damaged, Snapshot, Trajectory, TrajectoryId};

/// A voyage must pass within this share of the distance between the places of both, within these
/// limits. The wider share is tried only if no voyage comes within the narrower.
const REACH_SHARES: [f64; 2] = [0.03, 0.25];
const REACH_M: [f64; 2] = [300.0, 5000.0];
const MAX_VOYAGES: usize = 200;
/// A metre off a known track costs as much as this many along one.
const OFF_TRACK_COST: f64 = 4.0;
/// A longer step spans a gap in coverage, and may cross anything.
const MAX_STEP_M: f64 = 2000.0;

/// Gives the points that lie between two places on the best such way, or none if there is no way.
/// It reads some hundreds of trajectories at most.
pub(crate) fn channel(
    snapshot: &Snapshot,
    from: Position,
    to: Position,
) -> Result<Vec<Position>, Damaged> {
    let view = snapshot.view()?;
    let ends = [from.point(), to.point()];
    let direct_m = from.distance_m(to);
    for share in REACH_SHARES {
        let reach_m = (share * direct_m).clamp(REACH_M[0], REACH_M[1]);
        let mut ids = snapshot.trajectories_near(from, reach_m)?;
        let near_end = snapshot.trajectories_near(to, reach_m)?;
        ids.retain(|id| near_end.binary_search(id).is_ok());
        let mut ways = Vec::new();
        for &id in ids.iter().step_by(ids.len().div_ceil(MAX_VOYAGES).max(1)) {
            let trajectory = view.trajectory(TrajectoryId(id))?;
            // Water is water in either direction.
            let (cost, [first, last]) = cheapest(trajectory, ends);
            ways.push((cost, trajectory, first, last));
            let (cost, [last, first]) = cheapest(trajectory, [ends[1], ends[0]]);
            ways.push((cost, trajectory, first, last));
        }
        let best = ways.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, trajectory, first, last)) =
            best.filter(|way| way.0 < OFF_TRACK_COST * direct_m)
        {
            let indexes = first.min(last)..=first.max(last);
            let mut points: Vec<_> =
                indexes.map(|index| trajectory.point(index).position()).collect();
            if first > last {
                points.reverse();
            }
            return Ok(points);
        }
    }
    Ok(Vec::new())
}

/// Finds the least cost of joining a trajectory, following it and leaving it, and the indexes at
/// which that joins and leaves.
fn cheapest(trajectory: Trajectory, [from, to]: [Point; 2]) -> (f64, [usize; 2]) {
    let mut best = (f64::INFINITY, [0; 2]);
    let mut cost_so_far = f64::INFINITY;
    let mut joined = 0;
    for index in 0..trajectory.len() {
        let point = trajectory.point(index);
        let step_m = point.distance_m(trajectory.point(index.saturating_sub(1)));
        cost_so_far += step_m + (OFF_TRACK_COST - 1.0) * (step_m - MAX_STEP_M).max(0.0);
        let joining = OFF_TRACK_COST * from.distance_m(point);
        if joining < cost_so_far {
            (cost_so_far, joined) = (joining, index);
        }
        let cost = cost_so_far + OFF_TRACK_COST * point.distance_m(to);
        if cost < best.0 {
            best = (cost, [joined, index]);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Built, Chart};

    #[test]
    fn goes_round_a_headland_in_either_direction_and_invents_no_way() {
        let chart = Chart::EQUATOR;
        let round = (0..=60).map(|step| f64::from(step * 3).to_radians().sin_cos());
        let round = round.map(|(sine, cosine)| (-4000.0 * cosine, 4000.0 * sine));
        let snapshot = Built::whole(&chart.voyage(1, 0, round)).open();
        let [west, east] = [-4000.0, 4000.0].map(|east_m| chart.at((east_m, 100.0)));
        for [from, to] in [[west, east], [east, west]] {
            let way = channel(&snapshot, from, to).unwrap();
            assert!(way.len() > 50 && way[0].distance_m(from) < 300.0);
            assert!(way.iter().all(|at| at.distance_m(chart.at((0.0, 0.0))) > 3990.0));
        }
        assert_eq!(channel(&snapshot, west, chart.at((0.0, -9000.0))).unwrap(), []);
    }
}
