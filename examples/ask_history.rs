//! Finds the usual ways between two places and the voyages most like the commonest, and draws them.
//!
//!     active build assets/new-york/history.csv.zst -o harbour.svti
//!     cargo run --example ask_history -- harbour.svti 40.7135,-73.972,500 40.607,-74.045,1000 route.svg

use active_ais::Position;
use active_ais::search::{Engine, EngineSettings};
use active_ais::svti::Snapshot;
use active_ais::voyages::{Route, Selection, Voyage};
use geo::{BoundingRect, LineString, Simplify};
use plotters::prelude::*;

const PAGE: (u32, u32) = (820, 560);
const INKS: [RGBColor; 3] = [RGBColor(23, 98, 166), RGBColor(204, 85, 0), RGBColor(20, 130, 80)];
/// The picture shows about this many other voyages, which outline the waters.
const BACKDROP_VOYAGES: usize = 400;

fn main() -> anyhow::Result<()> {
    let [_, snapshot, from, to, picture] = &std::env::args().collect::<Vec<_>>()[..] else {
        anyhow::bail!("usage: ask_history SNAPSHOT FROM TO PICTURE.svg");
    };
    let engine = Engine::new(Snapshot::open(snapshot)?, &EngineSettings::default())?;
    let voyages = engine.voyages()?;
    let all = Selection::default();

    let route = voyages.route(&voyages.waypoint(from)?, &voyages.waypoint(to)?, &all)?;
    for way in &route.ways {
        println!(
            "{} voyages by a way of {:.0} m, in {} s",
            way.voyages, way.length_m, way.duration_s.median
        );
    }
    for similar in voyages.similar(&route.ways[0].line, 3)? {
        let Voyage { mmsi, from, .. } = similar.voyage;
        println!(
            "{mmsi} left at {}, and kept within {:.0} m of the first",
            from.time, similar.distance_m
        );
    }
    draw(&route, &voyages.list(None, None, &all)?, picture)
}

fn draw(route: &Route, others: &[Voyage], path: &str) -> anyhow::Result<()> {
    let squeeze = route.ways[0].line[0].lat().to_radians().cos();
    let flat = |at: Position| (at.lon() * squeeze, -at.lat());
    let ways: LineString =
        route.ways.iter().flat_map(|way| &way.line).map(|&at| flat(at)).collect();
    let bounds = ways.bounding_rect().expect("a route has a line");
    let size = geo::coord! { x: f64::from(PAGE.0), y: f64::from(PAGE.1) };
    let scale = 0.7 * f64::min(size.x / bounds.width(), size.y / bounds.height());
    let on_page = |line: &mut dyn Iterator<Item = Position>| {
        let line: LineString = line
            .map(|at| (geo::Coord::from(flat(at)) - bounds.center()) * scale + size / 2.0)
            .collect();
        line.simplify(1.0).coords().map(|at| (at.x as i32, at.y as i32)).collect::<Vec<_>>()
    };

    let page = SVGBackend::new(path, PAGE).into_drawing_area();
    page.fill(&WHITE)?;
    let is_shown =
        |&(x, y): &(i32, i32)| (0..PAGE.0 as i32).contains(&x) && (0..PAGE.1 as i32).contains(&y);
    for voyage in others.iter().step_by(others.len().div_ceil(BACKDROP_VOYAGES)) {
        let line = on_page(&mut voyage.points().map(|(_, at)| at));
        for part in line.split(|pixel| !is_shown(pixel)).filter(|part| part.len() > 1) {
            page.draw(&PathElement::new(part, BLACK.mix(0.1)))?;
        }
    }
    let font = |ink| ("sans-serif", 20).into_font().color(ink);
    page.draw_text(&format!("From {} to {}", route.from, route.to), &font(&BLACK), (16, 14))?;
    for ((way, ink), row) in route.ways.iter().zip(&INKS).zip(1..) {
        page.draw(&PathElement::new(on_page(&mut way.line.iter().copied()), ink.stroke_width(3)))?;
        let minutes = (way.duration_s.median + 30) / 60;
        let label =
            format!("{} voyages, {:.1} km, {minutes} min", way.voyages, way.length_m / 1000.0);
        page.draw_text(&label, &font(ink), (16, 14 + 24 * row))?;
    }
    Ok(page.present()?)
}
