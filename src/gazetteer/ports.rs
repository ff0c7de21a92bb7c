//! Chooses among the ports of one name by where the vessel is.

use std::sync::Arc;

use super::port::{Namesake, Size};
use crate::Position;
use crate::sphere::Point;

/// Entries this close are one port listed twice.
const SAME_PORT_M: f64 = 30e3;
/// A port's berths and anchorages lie within this distance of it.
const PORT_REACH_M: f64 = 50e3;
/// How much likelier than the next the best port must be.
const CLEAR_RATIO: f64 = 2.0;
/// A port of UN/LOCODE must be this much likelier than the listed ones to be chosen before them.
const OUTDOING_RATIO: f64 = 5.0;

/// The ports that one text may mean. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    choices: Arc<[Choice]>,
    /// How many of the first choices are tried on their own before all are.
    listed: usize,
}

#[derive(Debug)]
struct Choice {
    position: Position,
    point: Point,
    pull: f64,
    reach_m: f64,
}

impl Ports {
    /// The `lesser` ports count only where the `listed` ones give no answer, or are much further off.
    pub(super) fn new(listed: Vec<Namesake>, lesser: Vec<Namesake>) -> Self {
        let mut choices = Vec::new();
        add_distinct(listed, &mut choices);
        let listed = choices.len();
        add_distinct(lesser, &mut choices);
        Self { choices: choices.into(), listed }
    }

    /// Whether the text names no known port.
    #[cfg(test)]
    pub fn is_empty(&self) -> bool {
        self.choices.is_empty()
    }

    /// Whether the text names a well-known port, and no port of that name is near `place`.
    pub fn rule_out(&self, place: Position) -> bool {
        let point = place.point();
        self.choices.iter().any(|choice| choice.pull >= Size::Medium.pull())
            && self.choices.iter().all(|choice| choice.point.distance_m(point) > PORT_REACH_M)
    }

    /// The port that a vessel here means. `None` if two are about as likely, or if the only one is
    /// small and so far off that the crew more likely means a namesake that no list has.
    pub fn choose(&self, vessel: Position) -> Option<Position> {
        let vessel = vessel.point();
        let (listed, lesser) = self.choices.split_at(self.listed);
        let least = |choices: &[Choice]| {
            choices.iter().map(|choice| choice.remoteness(vessel)).fold(f64::INFINITY, f64::min)
        };
        let is_outdone = least(lesser) * OUTDOING_RATIO < least(listed);
        let among_listed = likeliest(listed, vessel).filter(|_| !is_outdone);
        among_listed.or_else(|| likeliest(&self.choices, vessel))
    }
}

impl Choice {
    fn remoteness(&self, vessel: Point) -> f64 {
        self.point.distance_m(vessel) / self.pull
    }
}

fn likeliest(choices: &[Choice], vessel: Point) -> Option<Position> {
    let mut chosen = None;
    let mut best = f64::INFINITY;
    let mut next = f64::INFINITY;
    for choice in choices {
        let remoteness = choice.remoteness(vessel);
        if remoteness < best {
            chosen = (remoteness * choice.pull <= choice.reach_m).then_some(choice.position);
            (best, next) = (remoteness, best);
        } else {
            next = next.min(remoteness);
        }
    }
    chosen.filter(|_| best * CLEAR_RATIO <= next)
}

/// Adds the ports that are not among `choices` yet, the most trusted first.
fn add_distinct(mut namesakes: Vec<Namesake>, choices: &mut Vec<Choice>) {
    namesakes.sort_by(|a, b| b.reach_m.total_cmp(&a.reach_m).then(b.port.size.cmp(&a.port.size)));
    for Namesake { port, reach_m } in namesakes {
        let position = port.position;
        let point = port.position.point();
        match choices.iter_mut().find(|kept| kept.point.distance_m(point) <= SAME_PORT_M) {
            // Either list may know that no other port in the world has the name.
            Some(kept) if reach_m >= Size::Small.reach_m() => {
                kept.reach_m = kept.reach_m.max(reach_m);
            }
            Some(_) => {}
            None => choices.push(Choice { position, point, pull: port.size.pull(), reach_m }),
        }
    }
}
