//! Which places a vessel may reach, how likely each is, and when.
//!
//! The past voyages that guide its forecast vote for the places that they went on to. So does a
//! straight line, which is all that there is with no history.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::crossings::{Crossing, Crossings};
use super::places::{Cut, PlaceId, Places, Way};
use crate::Time;
use crate::forecast::Plane;
use crate::search::{Answer, Engine};
use crate::svti::{Damaged, Snapshot};

/// A voyage, or the straight line, votes for no more places than this.
const MAX_PLACES: usize = 8;
/// The straight line is drawn this far ahead.
const STRAIGHT_S: f32 = 5400.0;
/// This is added to a time before its logarithm is taken.
const SLACK_S: f32 = 60.0;
/// A slower vessel is taken to make this speed.
const MIN_SPEED_M_PER_S: f32 = 0.3;
const MEDIAN_ROUNDS: usize = 3;
const MEDIAN_SOFTENING: f32 = 0.05;

/// The fitted numbers of expectations. The benchmark `fit` finds them, with one set for all waters.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Weights {
    /// A guide's weight has a logarithm that gains by its kinship, and loses by its disagreement.
    kinship: f32,
    disagreement: f32,
    /// These are the same for its say in the time.
    say_kinship: f32,
    say_disagreement: f32,
    /// This much weight always votes for no place.
    doubt: f32,
    /// The straight line has this weight on a steady course, and half of it votes for a place that
    /// is `straight_s` ahead. It has `straight_time` in the time.
    straight: f32,
    straight_s: f32,
    straight_time: f32,
    /// A guide's time is scaled by this power of the two speeds' ratio, on a steady course. Far
    /// ahead it is scaled by less, since vessels slow down alike near port: by half at `pace_s`.
    pace: f32,
    own_pace: f32,
    pace_s: f32,
    /// That ratio is of the cruising speeds by this share, and else of the last ten minutes'.
    cruising: f32,
    /// A vessel that heads steadily for a place trusts distance over speed by this share, and
    /// by half of that where the two times differ by `direct_reach` in their logarithms.
    direct: f32,
    direct_reach: f32,
    /// The window's half is these shares of the time to go, and so many seconds more. The second is
    /// for each unit of the votes' spread, and the third for a vote that has no others to differ from.
    window_share: f32,
    window_spread: f32,
    window_alone: f32,
    window_s: f32,
    /// Each look moves a place's share this far towards its own.
    pub(super) smoothing: f32,
    /// An expectation is raised at this share an hour ahead, and at more for each factor of e
    /// further ahead. It is kept down to `keep`.
    raise: f32,
    raise_later: f32,
    pub(super) keep: f32,
    /// It is said again when its time has moved by both of these.
    pub(super) moved_share: f32,
    pub(super) moved_s: f32,
    /// This multiplies the odds of a share, to give those of its expectation coming true.
    odds: f32,
}

impl Weights {
    pub(crate) fn fitted() -> Self {
        static FITTED: LazyLock<Weights> = LazyLock::new(|| {
            serde_json::from_str(include_str!("../../assets/events/weights.json"))
                .expect("the bundled file has every weight")
        });
        *FITTED
    }

    pub(crate) fn raising_share(&self, to_go_s: f32) -> f32 {
        self.raise + self.raise_later * (to_go_s.max(600.0) / 3600.0).ln()
    }

    pub(crate) fn probability(&self, share: f32, scales: &Scales) -> f32 {
        let odds = share * self.odds * scales.odds;
        odds / (odds + 1.0 - share)
    }
}

/// The factors that make probabilities and windows true in one snapshot's waters.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    pub odds: f32,
    pub early: f32,
    pub late: f32,
}

impl Scales {
    /// The snapshot's section that holds them, as JSON.
    pub const SECTION: &str = "expectations";

    /// Gives the snapshot's own, or the default if it has none.
    pub fn of(snapshot: &Snapshot) -> Result<Self, Damaged> {
        let section = snapshot.appended::<u8>(Self::SECTION)?;
        match section.all()? {
            [] => Ok(Self::default()),
            json => serde_json::from_slice(json).map_err(|_| section.damaged()),
        }
    }
}

impl Default for Scales {
    fn default() -> Self {
        Self { odds: 1.0, early: 1.0, late: 1.0 }
    }
}

/// One place that a vessel may reach.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prospect {
    pub place: PlaceId,
    /// This is its share of the votes, which is its probability before calibration.
    pub share: f32,
    pub to_go_s: f32,
    /// This is half of the window before calibration.
    pub error_s: f32,
}

/// It keeps what it has learned of past voyages, so it must be used with one snapshot and one set
/// of places.
#[derive(Default)]
pub(crate) struct Outlook {
    crossings: Crossings,
    votes: Vec<Vote>,
    cuts: Vec<Cut>,
    prospects: Vec<Prospect>,
}

struct Vote {
    place: PlaceId,
    /// These are its weights for the place, and for the time.
    weight: f32,
    say: f32,
    log_seconds: f32,
}

impl Outlook {
    /// Gives the prospects of a result's vessel, in order of time.
    pub fn of(
        &mut self,
        engine: &Engine,
        answer: &Answer,
        places: &Places,
        weights: &Weights,
        look_ahead_s: f32,
    ) -> Result<&[Prospect], Damaged> {
        let Self { crossings, votes, cuts, prospects } = self;
        votes.clear();
        prospects.clear();
        let Some(motion) = &answer.motion else { return Ok(prospects) };
        let view = engine.snapshot().view()?;
        let past = engine.past(&view)?;
        let plane = Plane::at(answer.position.point());
        let speed = motion.velocity.length().max(MIN_SPEED_M_PER_S);
        let straight = weights.straight * motion.steadiness;
        let mut total = weights.doubt + straight;

        for guide in &answer.guides {
            let weight =
                (weights.kinship * guide.kinship - weights.disagreement * guide.disagreement).exp();
            let say = (weights.say_kinship * guide.kinship
                - weights.say_disagreement * guide.disagreement)
                .exp();
            let trust =
                motion.steadiness * if guide.is_own { weights.own_pace } else { weights.pace };
            let cruising = (motion.cruising_m_per_s.max(MIN_SPEED_M_PER_S)
                / guide.long_m_per_s.max(MIN_SPEED_M_PER_S))
            .ln()
            .clamp(-1.0, 1.0);
            let speedup = guide.speedup + weights.cruising * (cruising - guide.speedup);
            // A slower voyage may show a place that the vessel reaches within the time.
            let until = Time(guide.abreast.0.saturating_add((1.5 * look_ahead_s) as u32));
            let first = votes.len();
            crossings.each(
                &past,
                places,
                guide.trajectory,
                guide.abreast..until,
                |Crossing { place, time, point }| {
                    if votes[first..].iter().all(|vote| vote.place != place) {
                        let seconds = time.seconds_since(guide.abreast) as f32;
                        let followed =
                            logarithm(seconds) - trust * speedup / (1.0 + seconds / weights.pace_s);
                        let way = plane.offset(point);
                        let heading = plane.heading_for(way, motion.velocity).max(0.0);
                        let directness =
                            (weights.direct * motion.steadiness * heading.powi(4)).min(1.0);
                        // A voyage that was slow to get there did not go straight.
                        let shortfall = logarithm(way.length() / speed) - followed;
                        let log_seconds = followed
                            + directness * shortfall
                                / (1.0 + (shortfall / weights.direct_reach).powi(2));
                        votes.push(Vote { place, weight, say, log_seconds });
                    }
                    votes.len() < first + MAX_PLACES
                },
            )?;
            total += weight;
        }

        places.cuts(answer.position, plane.position(motion.velocity * STRAIGHT_S), cuts);
        let first = votes.len();
        for &Cut { place, share, .. } in
            cuts.iter().filter(|cut| cut.way != Way::Out).take(MAX_PLACES)
        {
            if votes[first..].iter().all(|vote| vote.place != place) {
                let seconds = share as f32 * STRAIGHT_S;
                let weight = straight / (1.0 + (seconds / weights.straight_s).powi(2));
                let say = weights.straight_time * motion.steadiness + f32::MIN_POSITIVE;
                votes.push(Vote { place, weight, say, log_seconds: logarithm(seconds) });
            }
        }

        votes.sort_by_key(|vote| vote.place);
        for votes in votes.chunk_by(|a, b| a.place == b.place) {
            let share = votes.iter().map(|vote| vote.weight).sum::<f32>() / total;
            let centre = median(votes);
            let spread = mean(votes, |_| 1.0, |at| (at - centre).abs());
            let to_go_s = (centre.exp() - SLACK_S).max(0.0);
            let error_s = to_go_s
                * (weights.window_share
                    + weights.window_spread * spread
                    + weights.window_alone / votes.len() as f32)
                + weights.window_s;
            prospects.push(Prospect { place: votes[0].place, share, to_go_s, error_s });
        }
        prospects.sort_by(|a, b| a.to_go_s.total_cmp(&b.to_go_s));
        Ok(prospects)
    }
}

fn logarithm(seconds: f32) -> f32 {
    (seconds + SLACK_S).ln()
}

/// Runs Weiszfeld's iteration from the mean, which moves smoothly where a plain median would jump.
fn median(votes: &[Vote]) -> f32 {
    (0..MEDIAN_ROUNDS).fold(mean(votes, |_| 1.0, |at| at), |centre, _| {
        mean(votes, |at| ((at - centre).abs() + MEDIAN_SOFTENING).recip(), |at| at)
    })
}

fn mean(votes: &[Vote], pull: impl Fn(f32) -> f32, value: impl Fn(f32) -> f32) -> f32 {
    let (sum, total) = votes.iter().fold((0.0, 0.0), |(sum, total), vote| {
        let weight = vote.say * pull(vote.log_seconds);
        (sum + weight * value(vote.log_seconds), total + weight)
    });
    sum / total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snapshot_gives_the_scales_that_it_was_stored_with_or_else_neutral_ones() {
        let of = |name: &str| {
            let path = format!("{}/tests/fixtures/{name}.svti", env!("CARGO_MANIFEST_DIR"));
            Scales::of(&Snapshot::open(path).unwrap()).unwrap()
        };
        assert_eq!(of("snapshot-expectations"), Scales { odds: 2.15, early: 1.09, late: 0.78 });
        assert_eq!(of("snapshot-v2"), Scales::default());
    }
}
