//! The bundled data: a week of New York harbour to search, and the next day to replay.

use std::path::Path;

use crate::Report;
use crate::cli::reading::read_all;
use crate::cli::timeline;
use crate::config::Settings;
use crate::input::{self, Decoded, Decoder, Fragments, InputSettings, Record};
use crate::search::{Engine, Memo, Outcome};
use crate::svti::{Builder, Snapshot};
use crate::track::Vessel;

const HISTORY: &[u8] = include_bytes!("../../../assets/new-york/history.csv.zst");
const LIVE: &[u8] = include_bytes!("../../../assets/new-york/live.csv.zst");

pub(super) struct Harbour {
    pub voyages: u32,
    /// In order of time.
    pub day: Vec<Report>,
    /// How many results each of the day's reports gives, worked out without Kafka.
    pub results_due: Vec<u64>,
}

impl Harbour {
    /// Builds the snapshot at `snapshot`, whose folder must exist.
    pub fn unpack(snapshot: &Path, settings: &Settings) -> anyhow::Result<Self> {
        let scratch = snapshot.with_file_name("bundled.csv.zst");
        let mut builder = Builder::new(snapshot, &settings.track, &settings.index)?;
        read(HISTORY, &scratch)?.iter().try_for_each(|report| builder.add(report))?;
        builder.finish(|_| {})?;
        let engine = settings.engine(Snapshot::open(snapshot)?)?;
        let day: Vec<_> = timeline::interleave(read(LIVE, &scratch)?).collect();
        let voyages = engine.snapshot().info().trajectories;
        Ok(Self { results_due: rehearse(&day, &engine, &settings.input)?, voyages, day })
    }

    /// The index of the report at which the harbour wakes: the start of the first hour with half
    /// the results of the busiest.
    pub fn morning(&self) -> usize {
        let hour = |report: &Report| report.time.map(|time| time.unix() / 3600);
        let mut hours = Vec::new();
        let mut start = 0;
        for reports in self.day.chunk_by(|a, b| hour(a) == hour(b)) {
            hours.push((start, self.results_due[start..][..reports.len()].iter().sum::<u64>()));
            start += reports.len();
        }
        let busiest = hours.iter().map(|&(_, results)| results).max().unwrap_or(0);
        hours.iter().find(|&&(_, results)| 2 * results >= busiest).map_or(0, |&(start, _)| start)
    }
}

fn read(bytes: &[u8], scratch: &Path) -> anyhow::Result<Vec<Report>> {
    std::fs::write(scratch, bytes)?;
    Ok(read_all(&[scratch.into()], &InputSettings::default())?.0)
}

/// Goes by way of NMEA as the replay does, since its rounding can decide whether a point is kept.
fn rehearse(day: &[Report], engine: &Engine, input: &InputSettings) -> anyhow::Result<Vec<u64>> {
    let decoder = Decoder::new(input)?;
    let mut fragments = Fragments::default();
    let mut vessels = foldhash::HashMap::<u32, (Vessel, Memo)>::default();
    let mut matcher = engine.matcher();
    let results_of = |report| {
        let mut nmea = Vec::new();
        let mut heard = Vec::new();
        let mut results = 0;
        input::write_nmea(report, &mut nmea);
        let record = Record { value: &nmea, key: None, received: None };
        decoder.decode(record, &mut fragments, |decoded| heard.push(decoded));
        for decoded in heard {
            let Decoded::Report(report) = decoded else { continue };
            let (vessel, memo) = vessels.entry(report.mmsi).or_default();
            results +=
                u64::from(matches!(matcher.update(vessel, memo, &report)?, Outcome::Answer(_)));
        }
        Ok(results)
    };
    day.iter().map(results_of).collect()
}
