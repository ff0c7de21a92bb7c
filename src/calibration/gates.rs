//! Tries expectations on invented gates, since a build knows no places.
//!
//! A gate is laid across the way of one of the answer's guides. One across the vessel's own way
//! would always be crossed, and so would flatter the probability.

use crate::Time;
use crate::events::{Crossings, Outlook, Places, Weights};
use crate::forecast::{Plane, Xy};
use crate::search::{Answer, Engine};
use crate::svti::{Damaged, TrajectoryId};
use crate::voyages::Past;

/// A gate is about as wide as a harbour's mouth.
const HALF_WIDTH_M: f32 = 1500.0;
/// It lies so far along the guide's way, and is looked for until three times the furthest.
const AHEAD_S: std::ops::Range<u32> = 1200..7200;

/// An expectation that would have been raised.
pub(super) struct GateTrial {
    pub share: f32,
    /// How many half windows late the vessel came. `None` if it did not.
    pub lateness: Option<f32>,
}

/// Takes the answer for a point of the trajectory `own`.
pub(super) fn trial(
    engine: &Engine,
    past: &Past,
    own: TrajectoryId,
    answer: &Answer,
) -> Result<Option<GateTrial>, Damaged> {
    let Some(gate) = invent(past, answer)? else { return Ok(None) };
    let weights = Weights::fitted();
    let mut outlook = Outlook::default();
    let prospects = outlook.of(engine, answer, &gate, &weights, 2.0 * AHEAD_S.end as f32)?;
    let Some(prospect) = prospects.iter().find(|it| it.share > weights.raising_share(it.to_go_s))
    else {
        return Ok(None);
    };
    let mut lateness = None;
    let span = answer.time..Time(answer.time.0.saturating_add(3 * AHEAD_S.end));
    Crossings::default().each(past, &gate, own, span, |crossing| {
        lateness = Some(
            (crossing.time.seconds_since(answer.time) as f32 - prospect.to_go_s) / prospect.error_s,
        );
        false
    })?;
    let is_known = lateness.is_some() || past.end(own)?.kind().is_some();
    Ok(is_known.then_some(GateTrial { share: prospect.share, lateness }))
}

fn invent(past: &Past, answer: &Answer) -> Result<Option<Places>, Damaged> {
    let guides = &answer.guides;
    let chance = answer.time.0.wrapping_mul(0x9E37_79B9) >> 8;
    let Some(guide) = guides.get(chance as usize % guides.len().max(1)) else { return Ok(None) };
    let trajectory = past.view.trajectory(guide.trajectory)?;
    let then = guide.abreast.0.saturating_add(AHEAD_S.start + chance % AHEAD_S.len() as u32);
    let Some(index) = (1..trajectory.len()).find(|&index| trajectory.time(index).0 >= then) else {
        return Ok(None);
    };
    let plane = Plane::at(trajectory.point(index));
    let back = plane.project(trajectory.point(index - 1));
    let across =
        Xy { east: back.north, north: -back.east } * (HALF_WIDTH_M / back.length().max(1.0));
    Ok(Some(Places::gate([1.0, -1.0].map(|side| plane.position(back * 0.5 + across * side)))))
}
