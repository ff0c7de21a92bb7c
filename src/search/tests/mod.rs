mod arrivals;
mod destinations;
mod exactness;
mod forecasts;
mod oracle;
mod paper;
mod unusual;

use super::{Answer, DestinationSettings, Engine, EngineSettings, Memo, Outcome, SearchSettings};
use crate::Report;
use crate::testing::Built;
use crate::track::Vessel;

fn engine(history: &Built, search: SearchSettings) -> Engine {
    let destination = DestinationSettings { gazetteer: false, ..DestinationSettings::default() };
    Engine::new(
        history.open(),
        &EngineSettings { search, destination, ..EngineSettings::default() },
    )
    .unwrap()
}

/// The results of one vessel's reports.
fn follow(engine: &Engine, reports: &[Report]) -> Vec<Answer> {
    let mut matcher = engine.matcher();
    let mut vessel = Vessel::default();
    let mut memo = Memo::default();
    let answer = |report| match matcher.update(&mut vessel, &mut memo, report).unwrap() {
        Outcome::Answer(answer) => Some(answer.clone()),
        _ => None,
    };
    reports.iter().filter_map(answer).collect()
}

fn json(answer: &Answer) -> String {
    let mut json = Vec::new();
    answer.write_json(&mut json);
    String::from_utf8(json).unwrap()
}
