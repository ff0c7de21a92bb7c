//! The bundled coastline. It is coarse and has no rivers or small lakes, so it only says where to doubt
//! that there is water. `assets/land/README.md` gives its format.

use std::sync::OnceLock;

use crate::Position;

pub(crate) const OUTLINES: &[u8] = include_bytes!("../assets/land/land.bin");
const HEADER_BYTES: usize = 32;
/// A row is about a hundred metres tall.
const ROWS_PER_DEGREE: usize = 1000;

/// For each row of one degree of latitude, these are the longitudes at which it crosses a shore,
/// in order. A deployment sees few degrees, so each is worked out when it is first needed.
static SHORES: [OnceLock<Vec<Vec<f32>>>; 181] = [const { OnceLock::new() }; 181];

pub(crate) fn is_ashore(position: Position) -> bool {
    let row = ((position.lat() + 90.0) * ROWS_PER_DEGREE as f64) as usize;
    let degree = row / ROWS_PER_DEGREE;
    let shores = &SHORES[degree].get_or_init(|| shores(degree))[row % ROWS_PER_DEGREE];
    shores.partition_point(|&shore| shore < position.lon() as f32) % 2 == 1
}

fn shores(degree: usize) -> Vec<Vec<f32>> {
    let mut rows = vec![Vec::new(); ROWS_PER_DEGREE];
    // On this scale the middle of each row is at its index.
    let height = |lat: f64| (lat + 90.0 - degree as f64) * ROWS_PER_DEGREE as f64 - 0.5;
    for ring in rings() {
        for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let [start, end] = [from[1], to[1]].map(height);
            let crossed = start.min(end).ceil() as usize..start.max(end).ceil() as usize;
            for (shores, row) in rows.iter_mut().skip(crossed.start).zip(crossed) {
                let share = (row as f64 - start) / (end - start);
                let lon = (from[0] + (to[0] - from[0]) * share) as f32;
                if lon.abs() <= 180.0 {
                    shores.push(lon);
                } else {
                    // A ring runs on past the antimeridian, which is then a shore of its own.
                    shores.extend([f32::NEG_INFINITY, lon - 360_f32.copysign(lon)]);
                }
            }
        }
    }
    rows.iter_mut().for_each(|shores| shores.sort_unstable_by(f32::total_cmp));
    rows
}

/// Gives the longitude and latitude of each ring's points.
fn rings() -> impl Iterator<Item = Vec<[f64; 2]>> {
    let (header, mut rest) = OUTLINES.split_at(HEADER_BYTES);
    let [width, height, west, south] =
        bytemuck::pod_read_unaligned::<[[u8; 8]; 4]>(header).map(f64::from_le_bytes);
    let mut number = move || {
        let number: i32;
        (number, rest) = postcard::take_from_bytes(rest).ok()?;
        Some(number)
    };
    std::iter::from_fn(move || {
        let mut east = 0;
        let mut north = 0;
        let points = (0..number()?).map(|_| {
            east += number()?;
            north += number()?;
            Some([west + f64::from(east) * width, south + f64::from(north) * height])
        });
        points.collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_land_from_sea_on_both_sides_of_the_antimeridian() {
        let is_ashore = |(lat, lon)| is_ashore(Position::new(lat, lon).unwrap());
        let land = [(56.2, 9.5), (41.7, -70.1), (67.0, 179.9), (67.0, -179.9)];
        let sea = [(56.8, 11.5), (41.9, -70.3), (60.0, 179.9), (60.0, -179.9), (90.0, 0.0)];
        assert_eq!(land.map(is_ashore), [true; 4]);
        assert_eq!(sea.map(is_ashore), [false; 5]);
    }

    #[test]
    fn a_lake_is_water_and_an_island_in_it_is_land() {
        let is_ashore = |(lat, lon)| is_ashore(Position::new(lat, lon).unwrap());
        // The source has Georgian Bay twice: by itself, and as part of Lake Huron.
        let [superior, georgian_bay, vanern] = [(47.6, -87.5), (45.3, -80.9), (59.0, 13.5)];
        assert_eq!([superior, georgian_bay, vanern].map(is_ashore), [false; 3]);
        let [isle_royale, manitoulin] = [(48.0, -88.85), (45.72, -82.1)];
        assert_eq!([isle_royale, manitoulin].map(is_ashore), [true; 2]);
    }
}
