//! How likely two vessels are to come close, by every pair of their paths.

use std::array::from_fn;

use super::paths::{PATHS, POINTS, Paths};
use super::{MeetingRule, UNDER_WAY_M_PER_S};
use crate::Time;
use crate::forecast::{Plane, Xy};

/// Paths that stay this many times the meeting's distance apart are not set against each other.
pub(super) const REACH: f32 = 2.0;

/// One number for each path, so that the loops vectorise. An unused path weighs nothing.
type Lanes = [f32; PATHS];

/// A vessel's paths, by column.
pub(super) struct Fan {
    start: Time,
    count: usize,
    east: [Lanes; POINTS],
    north: [Lanes; POINTS],
    weights: Lanes,
    blurs_m_per_s: Lanes,
    /// Each box holds all the paths through one step, and is given by two corners.
    boxes: [[Xy; 2]; POINTS - 1],
}

/// The likeliest close approach of two vessels.
#[derive(Clone, Copy)]
pub(super) struct Approach {
    pub chance: f32,
    pub to_go_s: f32,
    pub spread_s: f32,
    /// This is from the first vessel's place.
    pub place: Xy,
    pub velocities: [Xy; 2],
}

impl Fan {
    pub fn of(paths: &Paths) -> Self {
        let mut fan = Self {
            start: paths.start(),
            count: paths.paths.len().min(PATHS),
            east: [[0.0; PATHS]; POINTS],
            north: [[0.0; PATHS]; POINTS],
            weights: [0.0; PATHS],
            blurs_m_per_s: [0.0; PATHS],
            boxes: Default::default(),
        };
        // The unused lanes repeat paths, so that they leave the boxes as they are.
        for (lane, path) in paths.paths.iter().cycle().take(PATHS).enumerate() {
            fan.weights[lane] = if lane < fan.count { path.weight.into() } else { 0.0 };
            fan.blurs_m_per_s[lane] = f32::from(path.blur) / 100.0;
            for (point, place) in path.places().enumerate() {
                fan.east[point][lane] = place.east;
                fan.north[point][lane] = place.north;
            }
        }
        let total: f32 = fan.weights.iter().sum();
        fan.weights = fan.weights.map(|weight| weight / total.max(1.0));
        fan.boxes = from_fn(|step| {
            let [east, north] =
                [&fan.east, &fan.north].map(|column| span(column[step..step + 2].as_flattened()));
            [0, 1].map(|corner| Xy { east: east[corner], north: north[corner] })
        });
        fan
    }

    /// Gives the middle of all its paths, and how far from there they reach.
    pub fn circle(&self) -> (Xy, f32) {
        let [east, north] = [&self.east, &self.north].map(|column| span(column.as_flattened()));
        let [low, high] = [0, 1].map(|corner| Xy { east: east[corner], north: north[corner] });
        (low.towards(high, 0.5), (high - low).length() / 2.0)
    }

    fn place(&self, point: usize, lane: usize) -> Xy {
        Xy { east: self.east[point][lane], north: self.north[point][lane] }
    }
}

fn span(values: &[f32]) -> [f32; 2] {
    let wider = |[low, high]: [f32; 2], &value: &f32| {
        [if value < low { value } else { low }, if value > high { value } else { high }]
    };
    values.iter().fold([f32::INFINITY, f32::NEG_INFINITY], wider)
}

/// Gives the approach of two vessels after `now`, or `None` if no two of their paths come near.
pub(super) fn approach(
    plane: &Plane,
    [(_, ours), (other, theirs)]: [(&Paths, &Fan); 2],
    now: Time,
    rule: &MeetingRule,
) -> Option<Approach> {
    let step_s = f32::from(other.step_s.max(1));
    let offset = plane.project(other.at.point);
    let steps_ago = |fan: &Fan| now.seconds_since(fan.start) as f32 / step_s;
    let [our_first, their_first] = [ours, theirs].map(|fan| steps_ago(fan) as usize);
    let gone = steps_ago(ours).fract();
    let reach_m = REACH * rule.distance_m;
    let least_move2 = (0.8 * UNDER_WAY_M_PER_S * step_s).powi(2);

    // Each pair of paths has the square of its least miss here, and when that is in steps.
    let mut misses2 = [[f32::INFINITY; PATHS]; PATHS];
    let mut whens = [[0.0; PATHS]; PATHS];
    let mut is_near = false;
    for (step, (a, b)) in (our_first..POINTS - 1).zip(their_first..POINTS - 1).enumerate() {
        let [low, high] = ours.boxes[a];
        let [their_low, their_high] = theirs.boxes[b].map(|corner| corner + offset);
        let gaps = [their_low - high, low - their_high];
        if gaps.iter().any(|gap| gap.east > reach_m || gap.north > reach_m) {
            continue;
        }
        is_near = true;
        let earliest = if step == 0 { gone } else { 0.0 };
        for lane in 0..ours.count {
            let from = ours.place(a, lane) - offset;
            let our_move = ours.place(a + 1, lane) - ours.place(a, lane);
            if our_move.dot(our_move) < least_move2 {
                continue;
            }
            for other in 0..PATHS {
                let their_move = theirs.place(b + 1, other) - theirs.place(b, other);
                let apart = theirs.place(b, other) - from;
                let closing = their_move - our_move;
                let share = -apart.dot(closing) / (closing.dot(closing) + 1.0);
                let share = if share > 1.0 {
                    1.0
                } else if share > earliest {
                    share
                } else {
                    earliest
                };
                let miss = apart + closing * share;
                let is_nearer = (miss.dot(miss) < misses2[lane][other])
                    & (their_move.dot(their_move) >= least_move2);
                misses2[lane][other] =
                    if is_nearer { miss.dot(miss) } else { misses2[lane][other] };
                whens[lane][other] =
                    if is_nearer { step as f32 + share } else { whens[lane][other] };
            }
        }
    }
    if !is_near {
        return None;
    }

    let chances: [Lanes; PATHS] = from_fn(|lane| {
        from_fn(|other| {
            let ahead_s = (whens[lane][other] - gone) * step_s;
            let blur_m = rule.weights.blur_m
                + ahead_s * (ours.blurs_m_per_s[lane] + theirs.blurs_m_per_s[other]);
            let miss_m = misses2[lane][other].min(1e12).sqrt();
            let within = below((rule.distance_m - miss_m) / blur_m)
                - below((-rule.distance_m - miss_m) / blur_m);
            ours.weights[lane] * theirs.weights[other] * within
        })
    });
    let pairs = || chances.as_flattened().iter().zip(whens.as_flattened());
    let chance = Some(pairs().map(|(chance, _)| chance).sum::<f32>())
        .filter(|&it| it > rule.weights.keep / 4.0)?;
    let when = pairs().map(|(chance, when)| chance * when).sum::<f32>() / chance;
    let spread = pairs().map(|(chance, other)| chance * (other - when).abs()).sum::<f32>() / chance;
    // The place and the courses are those of one likely pair, since a mean of two ways is neither.
    let typicality = |(chance, other): (&f32, &f32)| chance / (1.0 + (other - when).abs());
    let (best, _) = pairs().map(typicality).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let then = whens.as_flattened()[best];
    let leg = |fan: &Fan, first: usize, lane| {
        let point = (first + then as usize).min(POINTS - 2);
        let [from, to] = [point, point + 1].map(|point| fan.place(point, lane));
        (from.towards(to, then - (point - first.min(point)) as f32), (to - from) * step_s.recip())
    };
    let [(here, our_velocity), (there, their_velocity)] =
        [leg(ours, our_first, best / PATHS), leg(theirs, their_first, best % PATHS)];
    Some(Approach {
        chance,
        to_go_s: (when - gone) * step_s,
        spread_s: spread * step_s,
        place: here.towards(there + offset, 0.5),
        velocities: [our_velocity, their_velocity],
    })
}

/// This rises from 0 to 1 as a normal distribution's integral does, with heavier tails.
#[inline(always)]
fn below(score: f32) -> f32 {
    0.5 + 0.5 * score / (1.0 + score * score).sqrt()
}
