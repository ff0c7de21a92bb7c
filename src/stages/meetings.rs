//! The third stage: vessels' paths to meetings.
//!
//! Two vessels are seldom in one partition of the reports, so the search stage rekeys their
//! paths by cell. It sends them to the cell that the vessel is in, and to any other that is near.
//! So each cell hears both of a pair through their whole episode, and one of those cells tells it.

use std::collections::BTreeMap;

use super::reject::Rejecter;
use crate::clock::Clock;
use crate::events::{Area, Event, Key, MeetingRule, Paths};
use crate::kafka::{ConsumerRecord, KnownTopics, ProducerRecord, StageTopics, TopicSettings};
use crate::metrics::{CORRUPT_REPORT, Metrics, Pending};
use crate::pipeline::{
    Cadence, Error, Output, Stage, StageConfig, State, StorageFormat, Unreadable,
};
use crate::sphere::Point;
use crate::{Mmsi, Time};

/// A value of either topic is these two bytes, then postcard. No text starts with the first.
const MARK: u8 = 0xA3;
const VERSION: u8 = 1;
/// Cells are cubes of this size about the Earth's centre, so they know no antimeridian.
const CELL_CM: i32 = 40_000_000;
/// Two vessels are taken to close at no more than this, which is 35 knots each.
const MAX_CLOSING_M_PER_S: f32 = 36.0;

type Cell = [i32; 3];

fn cell_of(point: Point) -> Cell {
    point.0.map(|axis| axis.div_euclid(CELL_CM))
}

/// Sends a vessel's paths to each cell that could own a meeting of it.
pub(super) fn send_paths(paths: &Paths, rule: &MeetingRule, topic: &str, output: &mut Output) {
    let value = postcard::to_extend(paths, vec![MARK, VERSION]).expect("a Vec takes any bytes");
    let reach_cm =
        ((MAX_CLOSING_M_PER_S * f32::from(rule.look_ahead_s) + rule.distance_m) * 100.0) as i32;
    let [low, high] =
        [-reach_cm, reach_cm].map(|by| cell_of(Point(paths.at.point.0.map(|axis| axis + by))));
    for x in low[0]..=high[0] {
        for y in low[1]..=high[1] {
            for z in low[2]..=high[2] {
                output.push(ProducerRecord::new(topic, format!("{x} {y} {z}").as_bytes(), &value));
            }
        }
    }
}

/// Sends events, and counts them by type.
pub(super) fn send_events(
    events: &mut Vec<Event>,
    topic: &str,
    counts: &mut Pending,
    output: &mut Output,
) {
    for event in events.drain(..) {
        counts.add(event.kind.label(), 1);
        let mut json = Vec::new();
        event.write_json(&mut json);
        output.push(ProducerRecord::new(topic, event.mmsi.to_string().as_bytes(), &json));
    }
}

/// The cells of one partition.
#[derive(Default)]
pub(crate) struct Cells {
    areas: BTreeMap<Cell, Area>,
    clock: Clock,
}

impl Cells {
    fn area(&mut self, cell: Cell) -> &mut Area {
        let area = self.areas.entry(cell).or_default();
        area.unsaved.get_or_insert_default();
        area
    }

    fn vessels(&self) -> usize {
        self.areas.values().map(Area::len).sum()
    }
}

pub(crate) struct Meetings<'a> {
    rule: MeetingRule,
    topics: &'a TopicSettings,
    rejecter: Rejecter,
    metrics: &'a Metrics,
    events: Vec<Event>,
    told: Pending,
    corrupt: Pending,
    passed_over: u64,
}

impl<'a> Meetings<'a> {
    pub fn config(topics: &TopicSettings, cadence: Cadence, metrics: &Metrics) -> StageConfig {
        let TopicSettings { paths, pairs, events, rejected, .. } = topics.clone();
        StageConfig {
            name: "meetings",
            topics: StageTopics { input: paths, state: pairs, outputs: vec![events, rejected] },
            merges_by_time: false,
            starts_at_end: false,
            cadence: cadence.following(),
            metrics: metrics.stage("meetings"),
        }
    }

    pub fn new(
        rule: MeetingRule,
        topics: &'a TopicSettings,
        known: &KnownTopics,
        metrics: &'a Metrics,
    ) -> Self {
        let rejecter = Rejecter::new(&topics.rejected, known);
        let (events, told, corrupt, passed_over) = Default::default();
        Self { rule, topics, rejecter, metrics, events, told, corrupt, passed_over }
    }
}

impl Stage for Meetings<'_> {
    type State = Cells;

    fn process(
        &mut self,
        record: &ConsumerRecord,
        cells: &mut Cells,
        _: StorageFormat,
        output: &mut Output,
    ) -> Result<(), Error> {
        let read = read(record).and_then(|(cell, _, bytes)| {
            Ok((cell, postcard::from_bytes::<Paths>(bytes).map_err(|_| Unreadable::Corrupt)?))
        });
        match read {
            Ok((cell, paths)) => {
                cells.clock.hear(paths.mmsi, Some(paths.at.time));
                let area = cells.area(cell);
                area.hear_within(
                    paths,
                    &self.rule,
                    &|point| cell_of(point) == cell,
                    &mut self.events,
                );
                self.passed_over += std::mem::take(&mut area.passed_over);
                send_events(&mut self.events, &self.topics.events, &mut self.told, output);
            }
            Err(Unreadable::TooNew) => {
                let ConsumerRecord { partition, offset, .. } = *record;
                return Err(Error::TooNew { topic: self.topics.paths.clone(), partition, offset });
            }
            Err(Unreadable::Corrupt) => {
                self.corrupt.add(CORRUPT_REPORT, 1);
                self.rejecter.send(record, CORRUPT_REPORT, output);
            }
        }
        Ok(())
    }

    fn advance(&mut self, now: Time, cells: &mut Cells, output: &mut Output) -> Result<(), Error> {
        for (&cell, area) in &mut cells.areas {
            area.advance_within(now, &|point| cell_of(point) == cell, &mut self.events);
        }
        send_events(&mut self.events, &self.topics.events, &mut self.told, output);
        Ok(())
    }

    fn save(&mut self, partition: i32, cells: &mut Cells, _: StorageFormat, output: &mut Output) {
        cells.areas.retain(|[x, y, z], area| {
            for key in area.unsaved.replace(Default::default()).unwrap_or_default() {
                let text = match key {
                    Key::Vessel(Mmsi(mmsi)) => format!("{x} {y} {z} {mmsi}"),
                    Key::Pair([Mmsi(a), Mmsi(b)]) => format!("{x} {y} {z} {a} {b}"),
                };
                output.push(ProducerRecord {
                    topic: &self.topics.pairs,
                    partition: Some(partition),
                    key: Some(text.as_bytes()),
                    value: area.encode(key, vec![MARK, VERSION]).as_deref(),
                    ..ProducerRecord::default()
                });
            }
            area.len() > 0
        });
    }

    fn committed(&mut self) {
        self.told.publish(&self.metrics.events);
        self.corrupt.publish(&self.metrics.messages_dropped);
        self.metrics.pairs_passed_over.inc_by(std::mem::take(&mut self.passed_over));
    }
}

impl State for Cells {
    fn restore(&mut self, record: &ConsumerRecord) -> Result<(), Unreadable> {
        let (cell, key, bytes) = read(record)?;
        key.and_then(|key| self.area(cell).restore(key, bytes)).ok_or(Unreadable::Corrupt)
    }

    fn tick(&mut self) -> Option<Time> {
        self.clock.tick(self.vessels())
    }
}

/// Gives a record's cell, what else its key names, and its postcard.
fn read(record: &ConsumerRecord) -> Result<(Cell, Option<Key>, &[u8]), Unreadable> {
    let bytes = match &record.value[..] {
        [MARK, VERSION, rest @ ..] => rest,
        [MARK, version, ..] if *version > VERSION => return Err(Unreadable::TooNew),
        _ => return Err(Unreadable::Corrupt),
    };
    let words = str::from_utf8(&record.key).unwrap_or_default().split(' ');
    let numbers: Vec<i64> = words.map(str::parse).collect::<Result<_, _>>().unwrap_or_default();
    let (cell, mmsis) = numbers.split_first_chunk().ok_or(Unreadable::Corrupt)?;
    let key = match *mmsis {
        [mmsi] => Some(Key::Vessel(Mmsi(mmsi as u32))),
        [a, b] => Some(Key::Pair([a, b].map(|mmsi| Mmsi(mmsi as u32)))),
        _ => None,
    };
    Ok((cell.map(|axis| axis as i32), key, bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::events::EventSettings;
    use crate::search::{Engine, EngineSettings, Memo, Outcome};
    use crate::testing::{Built, Chart};
    use crate::track::Vessel;

    /// The equator is the border of two cells. It meets another at Greenwich and at the antimeridian.
    #[test]
    fn a_pair_on_the_border_of_cells_is_told_once_and_as_one_area_would() {
        let history = Built::whole(&Chart { origin: (40.0, 40.0) }.voyage(9, 0, [(0.0, 0.0)]));
        let engine = Engine::new(history.open(), &EngineSettings::default()).unwrap();
        let rule = MeetingRule::new(&EventSettings::default());
        for (lon, meeting_m) in [(0.0, 0.0), (180.0, 0.0), (180.0, 1500.0), (0.0, -2000.0)] {
            let way = |sign: f64| {
                (-40..20).map(move |at| (meeting_m + sign * f64::from(at) * 300.0, sign * 60.0))
            };
            let mut reports = [(1, 1.0), (2, -1.0)]
                .map(|(mmsi, sign)| Chart { origin: (0.0, lon) }.voyage(mmsi, 0, way(sign)))
                .concat();
            reports.sort_by_key(|report| report.time);
            let (mut cells, mut whole, mut fleet) = <(Cells, Area, [(Vessel, Memo); 3])>::default();
            let [mut told, mut expected] = [Vec::new(), Vec::new()];
            let mut matcher = engine.matcher();
            for report in &reports {
                let (vessel, memo) = &mut fleet[report.mmsi as usize];
                let Ok(Outcome::Answer(answer)) = matcher.update(vessel, memo, report) else {
                    panic!("it is kept")
                };
                let paths = Paths::of(&engine, answer, &rule).unwrap();
                let mut output = Output::default();
                send_paths(&paths, &rule, "paths", &mut output);
                assert!(output.len() >= 4);
                output
                    .try_for_each_from(0, |sent| {
                        let record = ConsumerRecord {
                            key: sent.key.unwrap().into(),
                            value: sent.value.unwrap().into(),
                            ..Default::default()
                        };
                        let (cell, _, bytes) = read(&record)?;
                        let paths = postcard::from_bytes(bytes).unwrap();
                        cells.area(cell).hear_within(
                            paths,
                            &rule,
                            &|point| cell_of(point) == cell,
                            &mut told,
                        );
                        Ok::<_, Unreadable>(())
                    })
                    .unwrap();
                whole.hear(paths, &rule, &mut expected);
            }
            assert!(
                told == expected && told.iter().map(|it| it.kind.label()).eq(["expected", "met"]),
                "{told:?}"
            );
        }
    }

    /// The fixture has the records of both topics for two vessels that meet head on: their state
    /// while that is expected, and their paths from then on.
    #[test]
    fn stored_pairs_and_paths_stay_readable() {
        let (topics, metrics) = (TopicSettings::default(), Metrics::new());
        let rule = MeetingRule::new(&EventSettings::default());
        let mut stage = Meetings::new(
            rule,
            &topics,
            &KnownTopics { topics: vec![Default::default()], max_record_bytes: 1 << 20 },
            &metrics,
        );
        let record = |(key, value)| ConsumerRecord { key, value, ..Default::default() };
        let file = include_bytes!("../../tests/fixtures/meetings-v1.bin");
        let [pairs, paths]: [Vec<(Vec<u8>, Vec<u8>)>; 2] = postcard::from_bytes(file).unwrap();
        assert!(pairs.iter().any(|(key, _)| key.ends_with(b" 1 2")));
        let (mut cells, mut output) = <(Cells, Output)>::default();
        pairs.into_iter().for_each(|it| cells.restore(&record(it)).unwrap());
        for sent in paths {
            stage.process(&record(sent), &mut cells, StorageFormat::Newest, &mut output).unwrap();
        }
        let mut told = Vec::new();
        let note = |sent: ProducerRecord| {
            serde_json::from_slice(sent.value.unwrap()).map(|it| told.push(it))
        };
        output.try_for_each_from(0, note).unwrap();
        let [met]: [serde_json::Value; 1] = told.try_into().unwrap();
        assert!(met["type"] == "met" && met["distance_m"] == 120, "{met}");
    }
}
