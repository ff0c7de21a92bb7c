//! Measures where and when a snapshot's points lie.

use crate::Time;
use crate::svti::Extent;
use crate::track::Fix;

const HALF_TURN: i32 = 180_000_000;

#[derive(Clone, Copy)]
struct Span<T>(T, T);

impl<T: Ord + Copy> Span<T> {
    fn include(&mut self, value: T) {
        *self = Self(self.0.min(value), self.1.max(value));
    }
}

pub(super) struct Coverage {
    time: Span<Time>,
    lat: Span<i32>,
    lon: Span<i32>,
    /// Longitude from 0 to 360 degrees, which is the narrower span across the antimeridian.
    lon_from_greenwich: Span<i32>,
}

impl Coverage {
    pub fn new() -> Self {
        let empty = Span(i32::MAX, i32::MIN);
        Self {
            time: Span(Time(u32::MAX), Time(0)),
            lat: empty,
            lon: empty,
            lon_from_greenwich: empty,
        }
    }

    pub fn include(&mut self, fix: &Fix) {
        let [lat, lon] = fix.position.microdegrees();
        self.time.include(fix.time);
        self.lat.include(lat);
        self.lon.include(lon);
        self.lon_from_greenwich.include(if lon < 0 { lon + 2 * HALF_TURN } else { lon });
    }

    pub fn first_and_last(&self) -> (Time, Time) {
        (self.time.0, self.time.1)
    }

    pub fn extent(&self) -> Extent {
        let (plain, shifted) = (self.lon, self.lon_from_greenwich);
        let lon = if shifted.1 - shifted.0 < plain.1 - plain.0 { shifted } else { plain };
        let degrees = |micro: i32| {
            f64::from(if micro > HALF_TURN { micro - 2 * HALF_TURN } else { micro }) / 1e6
        };
        Extent {
            south: degrees(self.lat.0),
            west: degrees(lon.0),
            north: degrees(self.lat.1),
            east: degrees(lon.1),
        }
    }
}
