//! What meetings add to the CPU of a result, and how that grows with the fleet.

use active_ais::events::{Area, EventSettings, MeetingRule, Paths};
use active_ais::search::{Engine, EngineSettings, Memo, Outcome};
use active_ais::track::Vessel;
use active_ais::{Position, Report};
use anyhow::Result;
use foldhash::HashMap;

use crate::data::{Data, Setup};
use crate::events::thread_seconds;
use crate::table;

/// Runs take turns by this share of their reports, so that a machine's drift falls on all alike.
const TURNS: usize = 20;

struct Run {
    name: &'static str,
    reports: Vec<Report>,
    area: Option<Area>,
    fleet: HashMap<u32, Box<(Vessel, Memo)>>,
    seconds: f64,
    results: usize,
}

pub fn measure(data: &Data) -> Result<()> {
    let engine = data.build(&Setup::defaults())?.engine(&EngineSettings::default())?;
    let tenth = data.live.iter().filter(|report| report.mmsi / 10 % 10 == 0).cloned().collect();
    let feeds = [
        ("Off", data.live.clone()),
        ("On", data.live.clone()),
        ("A tenth of the vessels, in the same waters", tenth),
        ("One copy, where there is no history", copies(&data.live, 1)),
        ("Ten copies, side by side", copies(&data.live, 10)),
    ];
    let mut runs = feeds.map(|(name, reports)| {
        let area = (name != "Off").then(Area::default);
        Run { name, reports, area, fleet: HashMap::default(), seconds: 0.0, results: 0 }
    });
    for turn in 0..TURNS {
        // The first to take some reports warms the caches for the second.
        for index in [turn % 2, 1 - turn % 2, 2, 3, 4] {
            runs[index].follow(&engine, turn)?;
        }
    }
    table(
        "Meetings",
        &["Meetings", "Results", "µs a result, with its JSON", "Over that with them off"],
    );
    let micros = |run: &Run| run.seconds * 1e6 / run.results.max(1) as f64;
    for run in &runs {
        println!(
            "| {} | {} | {:.1} | {:.2} |",
            run.name,
            run.results,
            micros(run),
            micros(run) / micros(&runs[0])
        );
    }
    Ok(())
}

impl Run {
    fn follow(&mut self, engine: &Engine, turn: usize) -> Result<()> {
        let rule = MeetingRule::new(&EventSettings::default());
        let mut matcher = engine.matcher();
        let (mut events, mut json) = (Vec::new(), Vec::new());
        let [from, to] = [turn, turn + 1].map(|turn| self.reports.len() * turn / TURNS);
        let started = thread_seconds();
        for report in &self.reports[from..to] {
            let (vessel, memo) = &mut **self.fleet.entry(report.mmsi).or_default();
            let Outcome::Answer(answer) = matcher.update(vessel, memo, report)? else { continue };
            json.clear();
            answer.write_json(&mut json);
            self.results += 1;
            let Some(area) = &mut self.area else { continue };
            area.hear(Paths::of(engine, answer, &rule)?, &rule, &mut events);
            if self.results.is_multiple_of((self.fleet.len() / 2).max(64)) {
                area.advance(answer.time, &mut events);
            }
            events.drain(..).for_each(|event| event.write_json(&mut json));
        }
        self.seconds += thread_seconds() - started;
        Ok(())
    }
}

/// Mirrors a feed in the equator, and turns each copy further round the Earth.
fn copies(reports: &[Report], count: u32) -> Vec<Report> {
    let copy = |report: &Report, copy: u32| {
        let turned = |at: Position| (at.lon() + 180.0 + 36.0 * f64::from(copy)) % 360.0 - 180.0;
        let mut report = report.clone();
        report.mmsi = report.mmsi % 100_000_000 + copy * 100_000_000;
        report.position = report.position.and_then(|at| Position::new(-at.lat(), turned(at)));
        report.course_deg = report.course_deg.map(|course| (540.0 - course) % 360.0);
        report
    };
    reports.iter().flat_map(|report| (0..count).map(move |index| copy(report, index))).collect()
}
