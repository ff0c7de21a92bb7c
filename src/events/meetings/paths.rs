//! The ways that one vessel may go in the next minutes.

use serde::{Deserialize, Serialize};

use super::{MeetingRule, UNDER_WAY_M_PER_S};
use crate::forecast::{Lead, Plane, Xy};
use crate::search::{Answer, Engine};
use crate::svti::{Damaged, Trajectory};
use crate::track::Fix;
use crate::{Mmsi, Time};

/// A vessel has this many paths at most, the first of which is straight.
pub(super) const PATHS: usize = 8;
/// Paths have so many points, at times that are multiples of a step. A step is a tenth of the
/// look-ahead, so they still cover that when they are some minutes old.
pub(super) const POINTS: usize = 13;
const STEPS_AHEAD: u16 = 10;
/// Points are stored in units of this, which makes most moves one byte each way.
const UNIT_M: f32 = 8.0;
/// A slower vessel is given no paths.
const MIN_SPEED_M_PER_S: f32 = UNDER_WAY_M_PER_S / 2.0;

/// One vessel's latest kept point, and the paths that it may take from there.
///
/// The worker's topics hold it in postcard, so this type and those within it are a format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Paths {
    pub(crate) mmsi: Mmsi,
    pub(super) name: Option<String>,
    pub(super) ship_type: Option<u8>,
    pub(crate) at: Fix,
    pub(super) step_s: u16,
    /// There are none if it is not under way.
    pub(super) paths: Vec<Path>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Path {
    /// This is its weight, with the greatest at 255.
    pub weight: u8,
    /// A place on it is less sure by so many centimetres for each second ahead.
    pub blur: u8,
    /// These are east and north from the point before, or at first from the vessel.
    moves: [[i16; 2]; POINTS],
}

impl Paths {
    /// Draws the paths for a result. That takes about a fifth as long as the search.
    ///
    /// # Errors
    /// If it needs a part of the snapshot that is corrupt.
    pub fn of(engine: &Engine, answer: &Answer, rule: &MeetingRule) -> Result<Self, Damaged> {
        let mut this = Self {
            mmsi: Mmsi(answer.mmsi),
            name: answer.name.clone(),
            ship_type: answer.ship_type,
            at: Fix::new(answer.time, answer.position),
            step_s: rule.look_ahead_s / STEPS_AHEAD,
            paths: Vec::new(),
        };
        let Some(motion) = answer.motion.filter(|it| it.instant.length() >= MIN_SPEED_M_PER_S)
        else {
            return Ok(this);
        };
        let weights = &rule.weights;
        let plane = Plane::at(this.at.point);
        let past_s = answer.time.seconds_since(this.start()) as f32;
        let seconds: [f32; POINTS] =
            std::array::from_fn(|point| point as f32 * f32::from(this.step_s) - past_s);
        let velocity = motion.instant;
        let speed = velocity.length();

        let weigh = |lead: &Lead| {
            (weights.kinship * lead.kinship - weights.disagreement * lead.disagreement).exp()
        };
        let mut guides: Vec<_> = answer.guides.iter().map(|lead| (weigh(lead), lead)).collect();
        guides.sort_by(|a, b| b.0.total_cmp(&a.0));
        guides.truncate(PATHS - 1);
        let straight = weights.straight + weights.straight_steady * motion.steadiness;
        let greatest = guides.first().map_or(straight, |&(weight, _)| weight.max(straight));
        let blur = weights.straight_blur + weights.unsteady_blur * motion.unsteadiness;
        this.paths.reserve_exact(guides.len() + 1);
        this.paths.push(Path::new(
            straight / greatest,
            blur * speed,
            seconds.map(|ahead| velocity * ahead),
        ));

        // These say how much of each difference from a guide is left at each point.
        let fading = |span_s: f32| seconds.map(|ahead| span_s / (span_s + ahead.max(0.0)));
        let [own_velocity, own_offset] = [weights.own_velocity_s, weights.own_offset_s].map(fading);
        let view = engine.snapshot().view()?;
        for (weight, lead) in guides {
            let pace = (weights.pace * lead.speedup).exp();
            let mut voyage = Voyage {
                trajectory: view.trajectory(lead.trajectory)?,
                lead,
                plane: &plane,
                index: lead.pivot.saturating_sub(1),
            };
            let abreast = voyage.place(0.0);
            let faster = velocity - (voyage.place(pace * 30.0) - abreast) * (1.0 / 30.0);
            voyage.index = lead.pivot.saturating_sub(1);
            let place = |point: usize| match seconds[point] {
                ahead @ ..=0.0 => velocity * ahead,
                ahead => {
                    voyage.place(pace * ahead) - abreast * own_offset[point]
                        + faster * (ahead * own_velocity[point].powi(2))
                }
            };
            this.paths.push(Path::new(
                weight / greatest,
                weights.guide_blur * speed,
                std::array::from_fn(place),
            ));
        }
        Ok(this)
    }

    /// Gives the time of each path's first point.
    pub(super) fn start(&self) -> Time {
        Time(self.at.time.0 - self.at.time.0 % u32::from(self.step_s.max(1)))
    }
}

impl Path {
    fn new(weight: f32, blur_m_per_s: f32, places: [Xy; POINTS]) -> Self {
        let mut last = [0; 2];
        let moves = places.map(|place| {
            let units = [place.east, place.north]
                .map(|metres| (metres / UNIT_M + 0.5_f32.copysign(metres)) as i16);
            let before = std::mem::replace(&mut last, units);
            [0, 1].map(|axis| units[axis].wrapping_sub(before[axis]))
        });
        Self { weight: (weight * 255.0) as u8, blur: (blur_m_per_s * 100.0) as u8, moves }
    }

    /// Gives its points, from the vessel's place.
    pub fn places(&self) -> impl Iterator<Item = Xy> {
        self.moves.iter().scan([0_i16; 2], |units, step| {
            *units = [0, 1].map(|axis| units[axis].wrapping_add(step[axis]));
            Some(Xy { east: units[0].into(), north: units[1].into() } * UNIT_M)
        })
    }
}

/// A guide's trajectory, which is walked forwards.
struct Voyage<'a> {
    trajectory: Trajectory<'a>,
    lead: &'a Lead,
    plane: &'a Plane,
    index: usize,
}

impl Voyage<'_> {
    /// Says where it was so long after it was abreast. Past its end it goes on as it last did.
    #[inline(always)]
    fn place(&mut self, seconds: f32) -> Xy {
        let trajectory = self.trajectory;
        let clock = |index| trajectory.time(index).seconds_since(self.lead.abreast) as f32;
        while self.index + 2 < trajectory.len() && clock(self.index + 1) < seconds {
            self.index += 1;
        }
        let [from, to] = [self.index, (self.index + 1).min(trajectory.len() - 1)];
        let share = (seconds - clock(from)) / (clock(to) - clock(from)).max(1.0);
        self.plane
            .project(trajectory.point(from))
            .towards(self.plane.project(trajectory.point(to)), share)
    }
}
