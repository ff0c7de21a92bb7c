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
pub struct Ports(Arc<[Choice]>);

#[derive(Debug)]
struct Choice {
    position: Position,
    point: Point,
    pull: f64,
    reach_m: f64,
}

impl Ports {
    /// Whether the text names no known port.
    #[cfg(test)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The port that a vessel here means. `None` if two are about as likely, or if the only one is
    /// small and so far off that the crew more likely means a namesake that no list has.
    pub fn choose(&self, vessel: Position) -> Option<Position> {
        match &*self.0 {
            [] => None,
            [only] if only.reach_m.is_infinite() => Some(only.position),
            choices => likeliest(choices, vessel.point()),
        }
    }
}

fn likeliest(choices: &[Choice], vessel: Point) -> Option<Position> {
    let (mut chosen, mut best, mut next) = (None, f64::INFINITY, f64::INFINITY);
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

impl<'a> FromIterator<Namesake<'a>> for Ports {
    fn from_iter<I: IntoIterator<Item = Namesake<'a>>>(matches: I) -> Self {
        let mut matches: Vec<Namesake> = matches.into_iter().collect();
        matches.sort_by(|a, b| b.reach_m.total_cmp(&a.reach_m).then(b.port.size.cmp(&a.port.size)));
        let mut distinct: Vec<Choice> = Vec::new();
        for Namesake { port, reach_m } in matches {
            let (position, point) = (port.position, port.position.point());
            if distinct.iter().all(|kept| kept.point.distance_m(point) > SAME_PORT_M) {
                distinct.push(Choice { position, point, pull: port.size.pull(), reach_m });
            }
        }
        Self(distinct.into())
    }
}
