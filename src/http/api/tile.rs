//! The history's traffic as a Web Mercator tile: the more voyages cross a pixel, the brighter.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::Position;
use crate::sphere::{Point, RADIUS_M};
use crate::svti::{Damaged, Snapshot, Trajectory};

pub(super) const MAX_ZOOM: u8 = 18;
const SIDE_PX: usize = 512;
/// A busier tile is drawn from a sample, which bounds its time and memory.
const MAX_SEGMENTS: usize = 10_000;
/// The step from one segment to the next is in the box of neither.
const MARGIN_M: f64 = 1000.0;
/// A step that takes this many times its segment's usual is a gap in reception, and may cross land.
const GAP_FACTOR: i64 = 3;
/// Shades from no traffic to the busiest lane, as red, green, blue and opacity.
const RAMP: [[f32; 4]; 5] = [
    [30.0, 70.0, 150.0, 0.0],
    [34.0, 84.0, 160.0, 110.0],
    [34.0, 110.0, 178.0, 175.0],
    [48.0, 148.0, 198.0, 210.0],
    [120.0, 200.0, 226.0, 230.0],
];
/// The eye tells no more apart, and fewer make a smaller file.
const SHADES: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Tile {
    /// How many tiles go round the world.
    across: f64,
    x: f64,
    y: f64,
}

impl Tile {
    pub fn new(zoom: u8, x: u32, y: u32) -> Option<Self> {
        let across = (zoom <= MAX_ZOOM).then(|| 1_u32 << zoom)?;
        (x < across && y < across).then(|| Self { across: across.into(), x: x.into(), y: y.into() })
    }

    pub fn draw(self, snapshot: &Snapshot) -> Result<Vec<u8>, Damaged> {
        let centre = self.position(0.5, 0.5);
        let to_corner = |down| centre.distance_m(self.position(0.0, down));
        let radius_m =
            if self.across < 4.0 { PI * RADIUS_M } else { to_corner(0.0).max(to_corner(1.0)) };
        let sample = snapshot.sample_near(centre, radius_m + MARGIN_M, MAX_SEGMENTS)?;
        let mut density = Density(vec![0.0; SIDE_PX * SIDE_PX]);
        for (trajectory, span) in sample.segments {
            self.trace(&trajectory, span, &mut density);
        }
        // Every tile has the same scale, or they would not join.
        let busiest = (snapshot.info().trajectories as f32 / 8.0).clamp(10.0, 2000.0);
        Ok(png(&density.shades(sample.weight, busiest)))
    }

    /// Draws a segment, and the step from it to the next.
    fn trace(self, trajectory: &Trajectory, span: Range<usize>, density: &mut Density) {
        let steps = span.start + 1..trajectory.len().min(span.end + 1);
        let seconds = |to: usize| trajectory.time(to).seconds_since(trajectory.time(to - 1));
        let mut durations: Vec<_> = steps.clone().map(seconds).collect();
        let Some(last) = durations.len().checked_sub(1) else { return };
        let usual_s = *durations.select_nth_unstable(last / 2).1;

        let world_px = self.across * SIDE_PX as f64;
        let mut from = self.pixel(trajectory.point(span.start));
        for index in steps {
            let to = self.pixel(trajectory.point(index));
            let wraps = (to[0] - from[0]).abs() > world_px / 2.0;
            if !wraps && seconds(index) <= GAP_FACTOR * usual_s {
                density.line(from, to);
            }
            from = to;
        }
    }

    /// The place at these fractions of the tile's width and height.
    fn position(self, right: f64, down: f64) -> Position {
        let lon = (self.x + right) / self.across * 360.0 - 180.0;
        let lat = (PI - (self.y + down) / self.across * TAU).sinh().atan().to_degrees();
        Position::new(lat, lon).unwrap_or_default()
    }

    /// Pixels are counted from the tile's corner, the short way round the world.
    fn pixel(self, point: Point) -> [f64; 2] {
        let [x, y, z] = point.vector().0;
        let right = (y.atan2(x) / TAU + 0.5) * self.across - self.x;
        let down =
            (0.5 - (z / (x * x + y * y).sqrt().max(1.0)).asinh() / TAU) * self.across - self.y;
        let laps = ((right - 0.5) / self.across).round();
        [right - laps * self.across, down].map(|tiles| tiles * SIDE_PX as f64)
    }
}

/// For each pixel, the length of track across it.
struct Density(Vec<f32>);

impl Density {
    fn line(&mut self, from: [f64; 2], to: [f64; 2]) {
        let along = [to[0] - from[0], to[1] - from[1]];
        let mut enters = 0.0_f64;
        let mut leaves = 1.0_f64;
        for axis in 0..2 {
            let [a, b] = [-2.0, SIDE_PX as f64 + 2.0].map(|edge| (edge - from[axis]) / along[axis]);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
        let length = (leaves - enters) * (along[0] * along[0] + along[1] * along[1]).sqrt();
        if length > 0.0 {
            let samples = length as usize + 1;
            for sample in 0..samples {
                let share = enters + (leaves - enters) * (sample as f64 + 0.5) / samples as f64;
                let at = [0, 1].map(|axis| (from[axis] + share * along[axis]) as f32);
                self.spread(at, length as f32 / samples as f32);
            }
        }
    }

    /// Shares an amount among the four pixels around a place.
    fn spread(&mut self, at: [f32; 2], amount: f32) {
        // A cast rounds down only positive numbers, so they are shifted first.
        let [(x, right), (y, down)] = at.map(|px| {
            let whole = (px + 3.5) as usize;
            (whole.wrapping_sub(4), px + 3.5 - whole as f32)
        });
        for (row, height) in [(y, 1.0 - down), (y.wrapping_add(1), down)] {
            for (column, width) in [(x, 1.0 - right), (x.wrapping_add(1), right)] {
                if row < SIDE_PX && column < SIDE_PX {
                    self.0[row * SIDE_PX + column] += amount * width * height;
                }
            }
        }
    }

    /// The shades are on a logarithmic scale, so that one voyage shows beside a thousand.
    fn shades(&self, weight: f32, busiest: f32) -> Vec<u8> {
        let brightness = |voyages: f32| (2.0 * voyages).ln_1p();
        let last = (SHADES - 1) as f32;
        let full = brightness(busiest);
        let shade = |&length: &f32| match length {
            0.0 => 0,
            _ => (brightness(length * weight) / full * last + 0.5).min(last) as u8,
        };
        self.0.iter().map(shade).collect()
    }
}

fn png(shades: &[u8]) -> Vec<u8> {
    let mut palette = Vec::new();
    let mut opacities = Vec::new();
    let mut file = Vec::new();
    for shade in 0..SHADES {
        let place = (shade * (RAMP.len() - 1)) as f32 / SHADES as f32;
        let dim = RAMP[place as usize];
        let bright = RAMP[place as usize + 1];
        let mix = |at: usize| (dim[at] + (bright[at] - dim[at]) * place.fract()) as u8;
        palette.extend([0, 1, 2].map(mix));
        opacities.push(mix(3));
    }
    let mut encoder = png::Encoder::new(&mut file, SIDE_PX as u32, SIDE_PX as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    encoder.set_trns(opacities);
    encoder.set_compression(png::Compression::Fast);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(shades));
    written.expect("the shades fill the tile, and a Vec takes any bytes");
    file
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Built, Chart};

    /// The columns and rows of a tile's pixels that show traffic.
    fn lit(snapshot: &Snapshot, zoom: u8, x: u32, y: u32) -> Vec<(usize, usize)> {
        let file = Tile::new(zoom, x, y).unwrap().draw(snapshot).unwrap();
        let mut shades = vec![0; SIDE_PX * SIDE_PX];
        let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
        reader.next_frame(&mut shades).unwrap();
        (0..shades.len())
            .filter(|&at| shades[at] > 0)
            .map(|at| (at % SIDE_PX, at / SIDE_PX))
            .collect()
    }

    #[test]
    fn a_voyage_across_the_antimeridian_is_drawn_on_both_sides_and_not_round_the_world() {
        let eastward = (-20..=20).map(|step| (f64::from(step) * 500.0 + 250.0, 0.0));
        let built = Built::whole(&Chart { origin: (45.0, 180.0) }.voyage(1, 0, eastward));
        let snapshot = built.open();
        // At zoom 8, 45° north is 46 pixels down row 92, and a pixel is 216 m wide.
        for (x, columns) in [(255, 466..512), (0, 0..48)] {
            let pixels = lit(&snapshot, 8, x, 92);
            assert!(pixels.iter().all(|(_, row)| (44..=47).contains(row)), "{pixels:?}");
            let mut found: Vec<_> = pixels.iter().map(|&(column, _)| column).collect();
            found.sort_unstable();
            found.dedup();
            assert_eq!(found, columns.collect::<Vec<_>>());
        }
        let world = lit(&snapshot, 0, 0, 0);
        assert!(!world.is_empty() && world.iter().all(|(column, _)| [0, 511].contains(column)));
        assert!(lit(&snapshot, 8, 1, 92).is_empty());
    }

    #[test]
    fn a_gap_in_reception_is_left_blank() {
        let northward = (0..7).map(|step| (1000.0, 1000.0 + f64::from(step) * 2000.0));
        let mut reports = Chart::EQUATOR.voyage(1, 0, northward);
        let whole = lit(&Built::whole(&reports).open(), 10, 512, 511).len();
        reports[4..].iter_mut().flat_map(|it| &mut it.time).for_each(|time| time.0 += 600);
        let broken = lit(&Built::whole(&reports).open(), 10, 512, 511).len();
        assert!((broken as f32 / whole as f32 - 5.0 / 6.0).abs() < 0.03, "{broken} of {whole}");
    }
}
