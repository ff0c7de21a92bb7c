//! The units of positions, speeds and courses, as headers and settings spell them.

use std::f64::consts::PI;

/// How to get from a file's number to degrees or knots.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Unit {
    #[default]
    Plain,
    /// This many make a degree or a knot.
    Fraction(f64),
    /// The same for another measure, such as km/h. What it adds below AIS's tenths is noise.
    Foreign(f64),
    /// The integers that AIS broadcasts, which are coarser in a type 27.
    Broadcast,
    /// NOAA's older files read the 12 bits of the course as signed, so 349.0 is -60.6.
    SignedCourse,
    /// NMEA's 5630.5, which is 56° 30.5'.
    DegreesAndMinutes,
    /// Degrees south or west.
    Negative,
    /// Longitudes from 0 to 360.
    Eastward,
    /// canboat writes either, so a course that could be both is left out.
    DegreesOrRadians,
    /// Nothing says what the numbers are, so they are left out.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    /// It has the words for its positive and its negative side.
    Angle([&'static str; 2]),
    Speed,
}

impl Quantity {
    pub const LATITUDE: Self = Self::Angle(["north", "south"]);
    pub const LONGITUDE: Self = Self::Angle(["east", "west"]);
    pub const COURSE: Self = Self::Angle(["true", "true"]);
}

pub(super) const METRES_A_SECOND: f64 = 1852.0 / 3600.0;
const RADIANS: f64 = PI / 180.0;

/// How many of each make a knot or a degree. A word comes before any shorter one within it.
#[rustfmt::skip]
const SPEEDS: &[(&str, f64)] = &[
    ("kilometresperhour", 1.852), ("kilometersperhour", 1.852), ("kmperhour", 1.852),
    ("kmhour", 1.852), ("kmh1", 1.852), ("nauticalmilesperhour", 1.0), ("nmh", 1.0),
    ("milesperhour", 1.852 / 1.609_344), ("mih", 1.852 / 1.609_344),
    ("metrespersecond", METRES_A_SECOND), ("meterspersecond", METRES_A_SECOND),
    ("knots", 1.0), ("knot", 1.0), ("knts", 1.0), ("kts", 1.0), ("kns", 1.0), ("kn", 1.0), ("kt", 1.0),
    ("kmph", 1.852), ("kmhr", 1.852), ("kmh", 1.852), ("kph", 1.852), ("mph", 1.852 / 1.609_344),
    ("cms", 100.0 * METRES_A_SECOND), ("msec", METRES_A_SECOND), ("mps", METRES_A_SECOND),
    ("ms1", METRES_A_SECOND), ("ms", METRES_A_SECOND),
];
#[rustfmt::skip]
const ANGLES: &[(&str, f64)] = &[
    ("decimaldegrees", 1.0), ("degrees", 1.0), ("degree", 1.0), ("degs", 1.0), ("deg", 1.0), ("dd", 1.0),
    ("wgs84", 1.0), ("minutes", 60.0), ("minute", 60.0), ("min", 60.0), ("radians", RADIANS),
    ("radian", RADIANS), ("rad", RADIANS),
];

impl Unit {
    /// Reads a measure, a scale or both: `km/h`, `1/600000`, `KNOTSx10`, `0.1 deg`.
    pub fn parse(text: &str, quantity: Quantity) -> Option<Self> {
        let mut text = text.to_ascii_lowercase();
        text.retain(|c| c.is_ascii_alphanumeric());
        let measures = match (quantity, &*text) {
            (_, "ais") => return Some(Self::Broadcast),
            (Quantity::Speed, _) => SPEEDS,
            (_, "d") => return Some(Self::Plain),
            (_, "0360" | "0to360") => return Some(Self::Eastward),
            (_, "signeddegrees") => return Some(Self::SignedCourse),
            (_, "degreesorradians") => return Some(Self::DegreesOrRadians),
            _ if text.starts_with("ddmm") || text.starts_with("dddmm") => {
                return (!text.contains('s')).then_some(Self::DegreesAndMinutes);
            }
            _ => ANGLES,
        };
        let (rest, measure) = match measures.iter().find(|(word, _)| text.contains(word)) {
            Some(&(word, measure)) => (text.replacen(word, "", 1), measure),
            None if text.is_empty() => return None,
            None => (text, 1.0),
        };
        if let (Quantity::Angle(sides), 1.0) = (quantity, measure)
            && let Some(side) = sides.iter().position(|side| rest == *side || rest == side[..1])
        {
            return Some([Self::Plain, Self::Negative][side]);
        }
        Some(match measure * scale(&rest)? {
            1.0 => Self::Plain,
            count if count.fract() == 0.0 => Self::Fraction(count),
            count => Self::Foreign(count),
        })
    }

    /// Whether it is as true of one coordinate as of the other.
    pub fn is_scale(self) -> bool {
        !matches!(self, Self::Plain | Self::Negative | Self::Eastward)
    }

    /// A latitude or longitude. `is_coarse` says that the message is a type 27.
    #[inline]
    pub fn to_degrees(self, number: f64, is_coarse: bool) -> f64 {
        match self {
            Self::Fraction(count) | Self::Foreign(count) => number / count,
            Self::Broadcast => number / if is_coarse { 600.0 } else { 600_000.0 },
            Self::DegreesAndMinutes => (number / 100.0).trunc() + number % 100.0 / 60.0,
            Self::Negative => -number.abs(),
            Self::Eastward if number > 180.0 && number <= 360.0 => number - 360.0,
            Self::Unknown => f64::NAN,
            _ => number,
        }
    }

    /// A speed in knots, or a course in degrees.
    #[inline]
    pub fn to_motion(self, number: f64, is_coarse: bool) -> f64 {
        match self {
            Self::Fraction(count) => number / count,
            Self::Foreign(count) => (number / count * 10.0).round() / 10.0,
            Self::Broadcast if number != f64::from(number as i32) => f64::NAN,
            Self::Broadcast if !is_coarse => number / 10.0,
            Self::SignedCourse if number < 0.0 => number + 409.6,
            Self::DegreesOrRadians if number > 0.0 && number < 6.3 => f64::NAN,
            Self::Unknown => f64::NAN,
            _ => number,
        }
    }
}

/// How many parts a measure is cut into, from letters and digits alone: `x10`, `01` for 0.1, `110`
/// for 1/10 and `tenths` all give 10.
fn scale(text: &str) -> Option<f64> {
    let text = text.trim_start_matches("in").trim_start_matches('x');
    let power = |digits: &str| digits.parse().ok().filter(|power| (1..=9).contains(power));
    if let Some(exponent) = text.strip_prefix("1e").or_else(|| text.strip_prefix('e')) {
        return power(exponent).map(|power| 10_f64.powi(power));
    }
    let zeros = text.bytes().filter(|&byte| byte == b'0').count().min(12) as i32;
    match (text.trim_end_matches('0'), text.trim_start_matches('0')) {
        ("", _) if zeros == 0 => Some(1.0),
        ("1" | "11", _) | (_, "1") if zeros > 0 => Some(10_f64.powi(zeros)),
        ("6" | "16", _) if zeros > 0 => Some(6.0 * 10_f64.powi(zeros)),
        ("tenth" | "tenths" | "tenthsof" | "tenthsofa" | "deci", _) => Some(10.0),
        ("milli", _) => Some(1e3),
        ("micro", _) => Some(1e6),
        _ => None,
    }
}

/// The units of one layout.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Units {
    pub lat: Unit,
    pub lon: Unit,
    pub speed: Unit,
    pub course: Unit,
    /// This is the order in a geometry that is a bare pair of numbers.
    pub is_lat_first: Option<bool>,
}

impl Units {
    pub const BROADCAST: Self = {
        let all = Unit::Broadcast;
        Self { lat: all, lon: all, speed: all, course: all, is_lat_first: None }
    };
}
