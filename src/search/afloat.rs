//! Keeps a forecast on the water.
//!
//! A consensus of places in a channel may lie on the bank. The coastline is too coarse to say where
//! the channel is, but wherever a past voyage went there is water.

use fearless_simd::{Level, Simd, dispatch};

use super::pivots::{PivotFinder, Ring};
use crate::Position;
use crate::forecast::Forecast;
use crate::land::is_ashore;
use crate::sphere::{Point, Vector, chord2_covering};
use crate::svti::{Damaged, View};

/// A place this near to a past track counts as water, whatever the coastline says.
const ON_TRACK_M: f64 = 200.0;
/// The search for a track widens by this factor, which is small because a harbour may lie just beyond.
const GROWTH: f64 = 1.6;
/// The way back to the vessel is tried for open water at this many places.
const STEPS_BACK: u8 = 32;

/// Moves a forecast that is ashore to the nearest past track or, if that is nearer, back towards the
/// vessel as far as open water. On a lake or a river that the history does not know, there is
/// neither within its radius, and it stays.
pub(super) fn refloat(
    simd: Level,
    view: &View,
    finder: &mut PivotFinder,
    vessel: Position,
    forecast: &mut Forecast,
) -> Result<(), Damaged> {
    if !is_ashore(forecast.position) {
        return Ok(());
    }
    let aground = forecast.position.point();
    let mut track = dispatch!(simd, simd => nearest_track(simd, view, finder, aground, ON_TRACK_M, ON_TRACK_M))?;
    if track.is_some() {
        return Ok(());
    }
    let [from, to] = [aground, vessel.point()].map(|point| point.vector().0);
    let back = |step| {
        let share = f64::from(step) / f64::from(STEPS_BACK);
        Vector(std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * share)).position()
    };
    let open = (1..=STEPS_BACK).map(back).find(|&position| !is_ashore(position));
    let reach_m = open.map_or(forecast.radius_m.into(), |open| open.point().distance_m(aground));
    track = dispatch!(simd, simd => nearest_track(simd, view, finder, aground, ON_TRACK_M * GROWTH, reach_m))?;
    forecast.position = track.map(Point::position).or(open).unwrap_or(forecast.position);
    Ok(())
}

#[inline(always)]
fn nearest_track<S: Simd>(
    simd: S,
    view: &View,
    finder: &mut PivotFinder,
    centre: Point,
    mut radius_m: f64,
    reach_m: f64,
) -> Result<Option<Point>, Damaged> {
    loop {
        let ring = Ring::EMPTY.next(chord2_covering(radius_m.min(reach_m)));
        finder.scan(simd, view, centre, ring.outer)?;
        let nearest = finder.in_ring(ring, 1).first();
        if nearest.is_some() || radius_m >= reach_m {
            return nearest.map(|pivot| pivot.point(view)).transpose();
        }
        radius_m *= GROWTH;
    }
}
