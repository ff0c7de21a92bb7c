//! What events add to the CPU of a result.

use active_ais::events::{EventSettings, Logbook, Lookout, Places};
use active_ais::search::{Engine, EngineSettings, Memo, Outcome};
use active_ais::track::Vessel;
use active_ais::{Position, Report};
use anyhow::Result;
use foldhash::HashMap;
use serde_json::json;

use crate::data::{Data, Setup};
use crate::table;

const COUNTS: [usize; 3] = [0, 100, 10_000];
/// The runs take turns by this many reports, so that a machine's drift falls on all alike.
const TURN: usize = 20_000;

/// One way to follow the feed, as the search stage would.
struct Run {
    lookout: Option<Lookout>,
    fleet: HashMap<u32, Box<(Vessel, Memo, Logbook)>>,
    seconds: f64,
    results: usize,
    events: usize,
}

pub fn measure(data: &Data) -> Result<()> {
    let engine = data.build(&Setup::defaults())?.engine(&EngineSettings::default())?;
    let mut lookouts = vec![None];
    for count in COUNTS {
        let places = invent_places(data, if data.tiny { count / 50 } else { count })?;
        lookouts.push(Some(Lookout::new(places, &EventSettings::default())));
    }
    let start =
        |lookout| Run { lookout, fleet: HashMap::default(), seconds: 0.0, results: 0, events: 0 };
    let mut runs: Vec<_> = lookouts.into_iter().map(start).collect();
    for (turn, reports) in data.live.chunks(TURN).enumerate() {
        // The first to take some reports warms the caches for the others.
        for index in 0..runs.len() {
            runs[(turn + index) % (COUNTS.len() + 1)].follow(&engine, reports)?;
        }
    }
    table(
        "Events",
        &["Places", "Events", "µs a result, with its JSON", "Over that with events off"],
    );
    for Run { lookout, seconds, results, events, .. } in &runs {
        let places =
            lookout.as_ref().map_or("Off".into(), |it| it.places().names().len().to_string());
        println!(
            "| {places} | {events} | {:.1} | {:.2} |",
            seconds * 1e6 / *results as f64,
            seconds / runs[0].seconds
        );
    }
    Ok(())
}

impl Run {
    fn follow(&mut self, engine: &Engine, reports: &[Report]) -> Result<()> {
        let mut matcher = engine.matcher();
        let mut events = Vec::new();
        let mut json = Vec::new();
        let started = thread_seconds();
        for (index, report) in reports.iter().enumerate() {
            let (vessel, memo, logbook) = &mut **self.fleet.entry(report.mmsi).or_default();
            let outcome = match &mut self.lookout {
                Some(lookout) => {
                    lookout.update(&mut matcher, vessel, memo, logbook, report, &mut events)?
                }
                None => matcher.update(vessel, memo, report)?,
            };
            json.clear();
            if let Outcome::Answer(answer) = outcome {
                answer.write_json(&mut json);
                self.results += 1;
            }
            let is_tick = index % (self.fleet.len() / 2).max(64) == 0;
            if let Some((lookout, now)) = self.lookout.as_ref().zip(report.time).filter(|_| is_tick)
            {
                let fleet = self.fleet.iter_mut().map(|(&mmsi, it)| (mmsi, &it.0, &mut it.2));
                lookout.advance(engine, now, fleet, &mut events)?;
            }
            self.events += events.drain(..).map(|event| event.write_json(&mut json)).count();
        }
        self.seconds += thread_seconds() - started;
        Ok(())
    }
}

pub fn thread_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// Puts zones 600 m across where the history's vessels were, at most one in a square kilometre. One
/// in ten is a gate of 2 km instead.
fn invent_places(data: &Data, count: usize) -> Result<Places> {
    let square = |at: Position| {
        [at.lat() * 111.0, at.lon() * 111.0 * at.lat().round().to_radians().cos()]
            .map(|km| km.floor() as i32)
    };
    let positions = data.history.iter().filter_map(|report| report.position);
    let squares: std::collections::BTreeMap<_, _> = positions.map(|at| (square(at), at)).collect();
    let mut centres: Vec<_> = squares.into_values().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut centres);
    let feature = |(name, at): (usize, &Position)| {
        let geometry = match name % 10 {
            0 => {
                json!({"type": "LineString", "coordinates": [[at.lon(), at.lat() - 0.009], [at.lon(), at.lat() + 0.009]]})
            }
            _ => json!({"type": "Point", "coordinates": [at.lon(), at.lat()]}),
        };
        json!({"type": "Feature", "properties": {"name": name, "radius_m": 300}, "geometry": geometry})
    };
    let features: Vec<_> = centres.iter().take(count).enumerate().map(feature).collect();
    let file = json!({"type": "FeatureCollection", "features": features});
    Ok(Places::from_geojson(file.to_string().as_bytes())?)
}
