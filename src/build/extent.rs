//! Measures where and when a snapshot's points lie, with no trigonometry for each point.

use crate::Time;
use crate::sphere::Point;
use crate::svti::Extent;

/// The values with the least and the greatest key so far.
struct Extremes<K, V>(Option<[(K, V); 2]>);

impl<K: PartialOrd + Copy, V: Copy> Extremes<K, V> {
    #[inline]
    fn include(&mut self, key: K, value: V) {
        let [least, greatest] = self.0.get_or_insert([(key, value); 2]);
        if key < least.0 {
            *least = (key, value);
        } else if key > greatest.0 {
            *greatest = (key, value);
        }
    }

    fn map<T: Default>(&self, measure: impl Fn(V) -> T) -> [T; 2] {
        self.0.map_or_else(Default::default, |both| both.map(|(_, value)| measure(value)))
    }
}

pub(super) struct Coverage {
    time: Extremes<Time, Time>,
    lat: Extremes<i32, Point>,
    lon: Extremes<f64, Point>,
    /// Longitude from 0 to 360 degrees, which is the narrower span across the antimeridian.
    lon_from_greenwich: Extremes<f64, Point>,
}

impl Coverage {
    pub fn new() -> Self {
        Self {
            time: Extremes(None),
            lat: Extremes(None),
            lon: Extremes(None),
            lon_from_greenwich: Extremes(None),
        }
    }

    #[inline]
    pub fn include(&mut self, time: Time, point: Point) {
        // This runs from -2 to 2 as the longitude runs from -180 to 180 degrees.
        let [x, y, _] = point.vector().0;
        let turn = (1.0 - x / (x.abs() + y.abs()).max(1.0)).copysign(y);
        self.time.include(time, time);
        self.lat.include(point.0[2], point);
        self.lon.include(turn, point);
        self.lon_from_greenwich.include(if turn < 0.0 { turn + 4.0 } else { turn }, point);
    }

    pub fn first_and_last(&self) -> [Time; 2] {
        self.time.map(|time| time)
    }

    pub fn extent(&self) -> Extent {
        let [south, north] = self.lat.map(|point| point.position().lat());
        let [plain, shifted] =
            [&self.lon, &self.lon_from_greenwich].map(|it| it.map(|point| point.position().lon()));
        let width = |[west, east]: [f64; 2]| east - west + if east < west { 360.0 } else { 0.0 };
        let [west, east] = if width(shifted) < width(plain) { shifted } else { plain };
        Extent { south, west, north, east }
    }
}
