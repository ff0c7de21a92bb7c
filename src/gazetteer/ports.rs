//! Chooses among the ports of one name by where the vessel is.

use std::sync::Arc;

use super::port::Namesake;
use crate::Position;
use crate::sphere::Point;

/// Entries this close are one port listed twice.
const SAME_PORT_M: f64 = 30e3;
/// How much likelier than the next the best port must be.
const CLEAR_RATIO: f64 = 2.0;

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
    /// The `lesser` ports count only where the `listed` ones give no answer.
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

    /// The port that a vessel here means. `None` if two are about as likely, or if the only one is
    /// small and so far off that the crew more likely means a namesake that no list has.
    pub fn choose(&self, vessel: Position) -> Option<Position> {
        match (&self.choices[..self.listed], &*self.choices) {
            (_, []) => None,
            ([only], _) | (_, [only]) if only.reach_m.is_infinite() => Some(only.position),
            (listed, all) => {
                likeliest(listed, vessel.point()).or_else(|| likeliest(all, vessel.point()))
            }
        }
    }
}

fn likeliest(choices: &[Choice], vessel: Point) -> Option<Position> {
    let mut chosen = None;
    let mut best = f64::INFINITY;
    let mut next = f64::INFINITY;
    for choice in choices {
        let distance_m = choice.point.distance_m(vessel);
        let remoteness = distance_m / choice.pull;
        if remoteness < best {
            chosen = (distance_m <= choice.reach_m).then_some(choice.position);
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
        if choices.iter().all(|kept| kept.point.distance_m(point) > SAME_PORT_M) {
            choices.push(Choice { position, point, pull: port.size.pull(), reach_m });
        }
    }
}
