//! More history than there is, made by shifting and jittering real tracks.

use std::io::{self, Write};

use active_ais::{Position, Report, Time};
use fastrand::Rng;

/// About five metres.
const JITTER_DEG: f64 = 5e-5;

fn signed(rng: &mut Rng) -> f64 {
    rng.f64() * 2.0 - 1.0
}

fn moved(position: Position, (north, east): (f64, f64), rng: &mut Rng) -> Position {
    let mut jitter = || signed(rng) * JITTER_DEG;
    Position::new(position.lat() + north + jitter(), position.lon() + east + jitter())
        .unwrap_or(position)
}

/// The reports, then copies in which each vessel is another, up to about 200 m to one side.
pub fn multiplied(reports: &[Report], times: u32) -> impl Iterator<Item = Report> {
    let mut jitter = Rng::with_seed(1);
    let copies = (1..times).flat_map(|copy| reports.iter().map(move |report| (copy, report)));
    reports.iter().cloned().chain(copies.map(move |(copy, report)| {
        let own = &mut Rng::with_seed(u64::from(report.mmsi) << 8 | u64::from(copy));
        let shift = (signed(own) * 0.002, signed(own) * 0.002);
        let mut report = report.clone();
        (report.mmsi, report.position) =
            (own.u32(..), report.position.map(|place| moved(place, shift, &mut jitter)));
        report
    }))
}

/// Writes CSV for `count` vessels, each of which sails one of `tracks` up to a degree away.
/// A thousand are under way at once, in no order of MMSI, so the build has real sorting to do.
pub fn write_fleet(
    tracks: &[Vec<(Time, Position)>],
    count: u32,
    out: &mut impl Write,
) -> io::Result<()> {
    let (rng, mut rows) = (&mut Rng::with_seed(2), Vec::new());
    let mut mmsis: Vec<u32> = (0..count).map(|number| 201_000_000 + number).collect();
    rng.shuffle(&mut mmsis);
    writeln!(out, "mmsi,time,lat,lon")?;
    // Times are spelled once for each track, so that the generator does not hold the build up.
    let spelled = |track: &Vec<(Time, Position)>| {
        track.iter().map(|(time, place)| (format!(",{time}"), *place)).collect()
    };
    let tracks: Vec<Vec<_>> = tracks.iter().map(spelled).collect();
    for wave in mmsis.chunks(1000) {
        let sail =
            |&mmsi| (mmsi, tracks[rng.usize(..tracks.len())].iter(), (signed(rng), signed(rng)));
        let mut under_way: Vec<_> = wave.iter().map(sail).collect();
        while !under_way.is_empty() {
            under_way.retain_mut(|(mmsi, track, shift)| {
                track
                    .next()
                    .map(|(time, place)| {
                        push_row(&mut rows, *mmsi, time, moved(*place, *shift, rng))
                    })
                    .is_some()
            });
            out.write_all(&rows)?;
            rows.clear();
        }
    }
    Ok(())
}

fn push_row(rows: &mut Vec<u8>, mmsi: u32, time: &str, place: Position) {
    let mut digits = itoa::Buffer::new();
    rows.extend_from_slice(digits.format(mmsi).as_bytes());
    rows.extend_from_slice(time.as_bytes());
    for degrees in [place.lat(), place.lon()] {
        let micro = (degrees.abs() * 1e6 + 0.5) as u32;
        rows.extend_from_slice(if degrees < 0.0 { b",-" } else { b"," });
        rows.extend_from_slice(digits.format(micro / 1_000_000).as_bytes());
        rows.push(b'.');
        rows.extend_from_slice(&digits.format(micro % 1_000_000 + 1_000_000).as_bytes()[1..]);
    }
    rows.push(b'\n');
}
