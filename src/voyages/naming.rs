//! From what a person types to a waypoint, and what to tell one who has missed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::catalogue::Voyages;
use super::waypoint::Waypoint;
use crate::Position;
use crate::gazetteer::Harbour;
use crate::sphere::Point;
use crate::svti::Damaged;

/// `LAT,LON` means the waters within this distance, unless a third number gives another.
const SPOT_RADIUS_M: f64 = 2000.0;
const MAX_RADIUS_M: f64 = 500_000.0;
const MAX_NAME_BYTES: usize = 200;
/// Entries of one name that lie this close are one port listed twice.
const SAME_PORT_M: f64 = 30_000.0;
/// A message lists this many ports, and finds them from about this many voyages.
const LISTED_PORTS: usize = 6;
const SAMPLED_VOYAGES: usize = 2000;

/// Why a question about voyages has no answer. Each message says what is near, or what to try.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// The text names no place.
    #[error("{0}")]
    Unknown(String),
    /// The history reaches several ports of that name.
    #[error("{0}")]
    Ambiguous(String),
    /// No voyage goes that way.
    #[error("{0}")]
    NoVoyage(String),
    /// The two ends are one place.
    #[error("both ends are {0:?}: a route needs two places")]
    SamePlace(String),
    /// The answer would take more work than was allowed.
    #[error(
        "the voyages near both ends have {points} points, and the limit is {limit}: choose fewer, \
         by type, vessel or time"
    )]
    #[allow(missing_docs, reason = "the message explains them")]
    TooLarge { points: usize, limit: usize },
    /// A block of the snapshot is corrupt.
    #[error(transparent)]
    Damaged(#[from] Damaged),
}

impl Voyages<'_> {
    /// Finds a port by its name or UN/LOCODE, or reads `LAT,LON` or `LAT,LON,METRES`. Of several
    /// ports with one name, it takes the one that the history reaches.
    ///
    /// # Errors
    /// If the text names no such port, or several.
    pub fn waypoint(&self, text: &str) -> Result<Waypoint, QueryError> {
        if text.len() > MAX_NAME_BYTES {
            return Err(QueryError::Unknown(format!(
                "a place's name has {MAX_NAME_BYTES} bytes at most"
            )));
        }
        if let Ok(numbers) =
            text.split(',').map(|part| part.trim().parse()).collect::<Result<Vec<f64>, _>>()
        {
            return spot(&numbers).ok_or_else(|| {
                QueryError::Unknown(format!(
                    "{text:?} is no position: give LAT,LON in degrees, and perhaps then a radius of 1 \
                     to {MAX_RADIUS_M} metres, as in 40.6,-74.04,500."
                ))
            });
        }
        let lists = self.gazetteer.map(|gazetteer| gazetteer.harbours(text)).unwrap_or_default();
        for list in &lists {
            let mut reached = Vec::<Harbour>::new();
            for harbour in list {
                let is_new =
                    reached.iter().all(|it| it.position.distance_m(harbour.position) > SAME_PORT_M);
                if is_new && self.snapshot.reaches(harbour.position.point(), harbour.reach_m)? {
                    reached.push(harbour.clone());
                }
            }
            match reached.len() {
                0 => {}
                1 => return Ok(Waypoint::port(reached.remove(0))),
                _ => {
                    return Err(QueryError::Ambiguous(format!(
                        "{text:?} may be {}: give its UN/LOCODE or its position",
                        spell_out(&reached)
                    )));
                }
            }
        }
        let known = match &self.commonest_ports(self.ends.iter().map(|end| end.place))[..] {
            [] => String::new(),
            ports => format!(" The history's voyages most often end at {}.", ports.join(", ")),
        };
        Err(match lists.iter().find(|list| !list.is_empty()) {
            Some(list) => QueryError::NoVoyage(format!(
                "no voyage comes near {}.{known}",
                spell_out(&list[..list.len().min(LISTED_PORTS)])
            )),
            None => QueryError::Unknown(format!(
                "{text:?} is not a port's name or UN/LOCODE, one of `events.places`, or LAT,LON.{known}"
            )),
        })
    }

    /// Names the ports that most of these points lie at, the commonest first.
    pub(super) fn commonest_ports(
        &self,
        points: impl ExactSizeIterator<Item = Point>,
    ) -> Vec<&str> {
        let stride = points.len() / SAMPLED_VOYAGES + 1;
        let mut counts = BTreeMap::<_, u32>::new();
        for port in points.step_by(stride).filter_map(|point| self.port_at(point)) {
            *counts.entry(port).or_default() += 1;
        }
        let mut ports: Vec<_> = counts.keys().copied().collect();
        ports.sort_by_key(|port| Reverse(counts[port]));
        ports.truncate(LISTED_PORTS);
        ports
    }

    /// Says where the history comes nearest to a waypoint.
    pub(super) fn nearest_traffic(&self, waypoint: &Waypoint) -> Result<String, Damaged> {
        let centre = waypoint.centre;
        let segments = self.view.segments.all()?.iter();
        let Some(segment) = segments.min_by_key(|it| it.bounds.chord2(centre).to_bits()) else {
            return Ok("The history is empty.".into());
        };
        let trajectory = self.view.trajectory(segment.trajectory)?;
        let points = trajectory.span(segment).map(|index| trajectory.point(index));
        let nearest = points
            .min_by_key(|point| point.chord2(centre).to_bits())
            .unwrap_or(trajectory.point(0));
        let port = self.port_at(nearest).map(|port| format!(", by {port}")).unwrap_or_default();
        let at = nearest.position();
        let km = nearest.distance_m(centre) / 1000.0;
        Ok(format!(
            "There is traffic {km:.1} km from {waypoint:?}, at {:.3},{:.3}{port}.",
            at.lat(),
            at.lon()
        ))
    }
}

fn spot(numbers: &[f64]) -> Option<Waypoint> {
    let (lat, lon, radius_m) = match *numbers {
        [lat, lon] => (lat, lon, SPOT_RADIUS_M),
        [lat, lon, radius_m @ 1.0..=MAX_RADIUS_M] => (lat, lon, radius_m),
        _ => return None,
    };
    Some(Waypoint::around(Position::new(lat, lon)?, radius_m))
}

fn spell_out(harbours: &[Harbour]) -> String {
    let one = |Harbour { name, locode, position, .. }: &Harbour| {
        let locode = locode.as_ref().map(|code| format!(" ({code})")).unwrap_or_default();
        format!("{name}{locode} at {:.2},{:.2}", position.lat(), position.lon())
    };
    harbours.iter().map(one).collect::<Vec<_>>().join(" or ")
}
