//! Geometry on the sphere that every distance in this crate is measured on.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// The Earth's mean radius.
pub const RADIUS_M: f64 = 6_371_008.8;
/// One knot in metres a second.
pub(crate) const KNOT_M_PER_S: f64 = 1852.0 / 3600.0;
const RADIUS_CM: f64 = RADIUS_M * 100.0;
const MICRODEGREES: f64 = 1e6;

/// A latitude and longitude, held exactly at six decimals.
///
/// ```
/// use active_ais::Position;
///
/// let battery = Position::new(40.7003, -74.0150).unwrap();
/// let st_george = Position::new(40.6437, -74.0736).unwrap();
/// assert_eq!(battery.distance_m(st_george).round(), 8002.0);
/// assert_eq!(Position::new(91.0, 181.0), None);
/// ```
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(try_from = "Degrees", into = "Degrees")]
pub struct Position {
    lat_e6: i32,
    lon_e6: i32,
}

impl Position {
    /// Rounds degrees to six decimals. `None` for a place that is not on Earth.
    pub fn new(lat: f64, lon: f64) -> Option<Self> {
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then(|| Self::rounded(lat, lon))
    }

    fn rounded(lat: f64, lon: f64) -> Self {
        Self {
            lat_e6: nearest_integer(lat * MICRODEGREES),
            lon_e6: nearest_integer(lon * MICRODEGREES),
        }
    }

    pub(crate) fn from_microdegrees([lat_e6, lon_e6]: [i32; 2]) -> Option<Self> {
        (lat_e6.unsigned_abs() <= 90_000_000 && lon_e6.unsigned_abs() <= 180_000_000)
            .then_some(Self { lat_e6, lon_e6 })
    }

    /// Latitude, then longitude.
    pub(crate) fn microdegrees(self) -> [i32; 2] {
        [self.lat_e6, self.lon_e6]
    }

    /// Degrees north.
    pub fn lat(self) -> f64 {
        f64::from(self.lat_e6) / MICRODEGREES
    }

    /// Degrees east.
    pub fn lon(self) -> f64 {
        f64::from(self.lon_e6) / MICRODEGREES
    }

    /// The great-circle distance to `other`.
    pub fn distance_m(self, other: Self) -> f64 {
        self.point().distance_m(other.point())
    }

    pub(crate) fn point(self) -> Point {
        let (sin_lat, cos_lat) = self.lat().to_radians().sin_cos();
        let (sin_lon, cos_lon) = self.lon().to_radians().sin_cos();
        let unit = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
        Point(unit.map(|axis| nearest_integer(axis * RADIUS_CM)))
    }
}

impl From<Position> for geo::Point {
    fn from(position: Position) -> Self {
        Self::new(position.lon(), position.lat())
    }
}

/// Halves go away from zero. `f64::round` is a library call on baseline x86-64.
fn nearest_integer(value: f64) -> i32 {
    (value + 0.5_f64.copysign(value)) as i32
}

#[derive(Serialize, Deserialize)]
struct Degrees {
    lat: f64,
    lon: f64,
}

impl From<Position> for Degrees {
    fn from(position: Position) -> Self {
        Self { lat: position.lat(), lon: position.lon() }
    }
}

impl TryFrom<Degrees> for Position {
    type Error = &'static str;

    fn try_from(Degrees { lat, lon }: Degrees) -> Result<Self, Self::Error> {
        Self::new(lat, lon).ok_or("lat must be within 90 degrees and lon within 180")
    }
}

/// A place as whole centimetres from the Earth's centre.
///
/// Chords between points order as great-circle distances do, need no trigonometry, and know
/// nothing of poles or the antimeridian. Integers subtract exactly, which absolute `f32`s do not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Point(pub [i32; 3]);

impl Point {
    /// The squared chord in cm². The vector kernels repeat this arithmetic bit for bit.
    #[inline(always)]
    pub fn chord2(self, other: Self) -> f32 {
        let along = |axis: usize| self.0[axis].wrapping_sub(other.0[axis]) as f32;
        let (x, y, z) = (along(0), along(1), along(2));
        x * x + y * y + z * z
    }

    pub fn distance_m(self, other: Self) -> f64 {
        f64::from(arc_m(self.chord2(other)))
    }

    #[inline(always)]
    pub fn vector(self) -> Vector {
        Vector([f64::from(self.0[0]), f64::from(self.0[1]), f64::from(self.0[2])])
    }

    /// Gives back the position that the point was made from, up to 82 degrees of latitude.
    /// Beyond that a millionth of a degree of longitude is lost in the rounding to centimetres.
    #[inline(always)]
    pub fn position(self) -> Position {
        self.vector().position()
    }
}

/// Up to this squared chord (600 km) [`arc_m`] is a short series, which vectorises.
pub(crate) const SERIES_MAX_CHORD2: f32 = 6e7 * 6e7;
/// `arc = chord * (SERIES[0] + SERIES[1] * chord²)`, from centimetres to metres.
pub(crate) const SERIES: [f32; 2] = [0.01, (0.01 / (24.0 * RADIUS_CM * RADIUS_CM)) as f32];

/// The great-circle metres under a squared chord. It never decreases, which pruning relies on.
#[inline(always)]
pub(crate) fn arc_m(chord2: f32) -> f32 {
    if chord2 <= SERIES_MAX_CHORD2 {
        chord2.sqrt() * (SERIES[0] + SERIES[1] * chord2)
    } else {
        long_arc_m(chord2)
    }
}

#[cold]
fn long_arc_m(chord2: f32) -> f32 {
    let half_chord = f64::from(chord2).sqrt() / (2.0 * RADIUS_CM);
    (2.0 * RADIUS_M * half_chord.min(1.0).asin()) as f32
}

/// A squared chord that every point within `metres` lies within, with room for rounding.
pub(crate) fn chord2_covering(metres: f64) -> f32 {
    let chord_cm = metres * 100.0 * 1.000_01 + 1.0;
    (chord_cm * chord_cm) as f32
}

/// A direction or displacement in the space of [`Point`], in centimetres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Vector(pub [f64; 3]);

impl Vector {
    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// Where the vector, drawn from the Earth's centre, meets the surface.
    #[inline(always)]
    pub fn position(self) -> Position {
        let [x, y, z] = self.0;
        let [lat, lon] = angles_deg([z, y], [(x * x + y * y).sqrt(), x]);
        Position::rounded(lat, lon)
    }
}

/// Two `atan2`s at once, in degrees, to within 10^-10. A result needs some fifty, and the C
/// library's take several times as long for digits that a position does not keep.
#[inline(always)]
fn angles_deg(rises: [f64; 2], runs: [f64; 2]) -> [f64; 2] {
    use std::f64::consts::SQRT_2;
    use std::hint::select_unpredictable as select;
    std::array::from_fn(|at| {
        let (rise, run) = (rises[at].abs(), runs[at].abs());
        let is_steep = rise > run;
        let (short, long) = select(is_steep, (run, rise), (rise, run));
        // Measuring from the nearest multiple of 45 degrees keeps the series short.
        let is_diagonal = short > (SQRT_2 - 1.0) * long;
        let (from_deg, across, along) =
            select(is_diagonal, (45.0, short - long, short + long), (0.0, short, long));
        let angle = from_deg + small_atan(across / (along + f64::MIN_POSITIVE)).to_degrees();
        let angle = select(is_steep, 90.0 - angle, angle);
        select(runs[at] < 0.0, 180.0 - angle, angle).copysign(rises[at])
    })
}

/// Fourteen terms of Gregory's series, for a tangent of at most that of 22.5 degrees. They are taken
/// in pairs, which halves the chain of steps that wait for each other.
#[inline(always)]
fn small_atan(tangent: f64) -> f64 {
    let square = tangent * tangent;
    let pair = |number: u8| {
        let power = f64::from(4 * number + 1);
        power.recip() - (power + 2.0).recip() * square
    };
    tangent * (0..6).rev().fold(pair(6), |sum, number| sum * (square * square) + pair(number))
}

impl std::ops::Sub for Vector {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }
}

/// The metres from `point` to the nearest place on the great-circle arc from `from` to `to`.
#[inline(always)]
pub(crate) fn distance_to_arc_m(point: Point, from: Point, to: Point) -> f32 {
    let (p, a, b) = (point.vector(), from.vector(), to.vector());
    // Differences are exact and small, so a short arc keeps its direction.
    let normal = a.cross(b - a);
    let past_start = a.cross(p - a).dot(normal);
    let before_end = p.cross(b - p).dot(normal);
    let height = (p - a).dot(normal);
    let height2 = height * height / normal.dot(normal);
    let cosine = (1.0 - height2 * (RADIUS_CM * RADIUS_CM).recip()).max(0.0).sqrt();
    let to_circle = (2.0 * height2 / (1.0 + cosine)) as f32;
    let to_an_end = point.chord2(from).min(point.chord2(to));
    arc_m(std::hint::select_unpredictable(
        (past_start > 0.0) & (before_end > 0.0),
        to_circle,
        to_an_end,
    ))
}

#[cfg(test)]
mod tests {
    use geo::{Distance, Haversine, InterpolatePoint};

    use super::*;

    fn anywhere(rng: &mut fastrand::Rng) -> Position {
        Position::new(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0).unwrap()
    }

    fn near(rng: &mut fastrand::Rng, centre: Position) -> Position {
        let (from, to) = (centre.into(), anywhere(rng).into());
        let point = Haversine.point_at_ratio_between(from, to, 10_f64.powf(-6.0 * rng.f64()));
        Position::new(point.y(), point.x()).unwrap()
    }

    #[test]
    fn distances_are_great_circle_at_every_scale() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let a = anywhere(&mut rng);
            let b = near(&mut rng, a);
            let expected = Haversine.distance(a.into(), b.into());
            assert!((a.distance_m(b) - expected).abs() < 0.03 + 1e-4 * expected, "{a:?} {b:?}");
        }
    }

    #[test]
    fn a_point_gives_back_its_position() {
        let mut rng = fastrand::Rng::with_seed(2);
        for position in (0..20_000).map(|_| anywhere(&mut rng)).filter(|p| p.lat().abs() < 82.0) {
            assert_eq!(position.point().position(), position);
        }
    }

    #[test]
    fn angles_are_those_of_the_c_library() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut side = || f64::from(rng.i32(..) >> rng.u32(..32));
        for (rise, run) in (0..50_000).map(|_| (side(), side())) {
            let [angle, _] = angles_deg([rise; 2], [run; 2]);
            assert!((angle - rise.atan2(run).to_degrees()).abs() < 1e-10, "{rise} over {run}");
        }
    }

    #[test]
    fn arcs_do_not_shrink_where_the_series_hands_over() {
        assert!(arc_m(SERIES_MAX_CHORD2) <= arc_m(SERIES_MAX_CHORD2.next_up()));
    }

    #[test]
    fn distance_to_an_arc_is_that_to_its_nearest_place() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let from = anywhere(&mut rng);
            let to = near(&mut rng, from);
            let point = near(&mut rng, from);
            let sampled = (0..=1000)
                .map(|i| {
                    Haversine.point_at_ratio_between(from.into(), to.into(), f64::from(i) / 1e3)
                })
                .map(|place| Haversine.distance(place, point.into()))
                .fold(f64::INFINITY, f64::min);
            let found = f64::from(distance_to_arc_m(point.point(), from.point(), to.point()));
            let slack = 0.1 + 1e-4 * sampled;
            assert!(
                found <= sampled + slack && found >= sampled - from.distance_m(to) / 1e3 - slack
            );
        }
    }
}
