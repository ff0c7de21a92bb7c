//! `active replay`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;

use super::tell;
use super::timeline::{self, Pace};
use crate::Report;
use crate::config::Settings;
use crate::feed::Feed;
use crate::input;
use crate::kafka;
use crate::report::Declared;

/// Reports are put in order of time this many at once, which bounds memory.
const WINDOW_REPORTS: usize = 2_000_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Reports in any known format. Vessels are interleaved by time, two million reports at once
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Kafka brokers, separated by commas [setting: kafka.brokers]
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// What to write to the raw topic
    #[arg(long, value_enum, default_value_t = Format::Nmea)]
    format: Format,
    /// Times faster than real time, or 0 for flat out. Silences are cut to ten minutes
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = timeline::speed)]
    speed: f64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Sentences with tag-block times
    Nmea,
    /// The output of `active decode`, which loses nothing
    Json,
}

struct Player {
    feed: Feed,
    format: Format,
    pace: Pace,
    sent: u64,
    /// Reports with destination coordinates, which NMEA has no room for.
    stripped: u64,
}

pub(super) fn run(args: Args, mut settings: Settings) -> anyhow::Result<()> {
    settings.kafka.brokers = args.brokers.unwrap_or(settings.kafka.brokers);
    let feed = Feed::connect(&settings.kafka, &settings.topics)?;
    let mut player =
        Player { feed, format: args.format, pace: Pace::new(args.speed), sent: 0, stripped: 0 };
    let (mut window, mut played) = (Vec::new(), Ok(()));
    let tally = input::read(&args.files, &settings.input, &AtomicU64::new(0), |report| {
        window.push(report);
        if window.len() == WINDOW_REPORTS {
            played = player.play(std::mem::take(&mut window));
        }
        if played.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    played?;
    tell(tally?);
    player.play(window)?;
    tell(format_args!("sent {} records to {}", player.sent, settings.topics.raw));
    if player.stripped > 0 {
        let stripped = player.stripped;
        tell(format_args!(
            "{stripped} reports lost their destination's coordinates: use --format json"
        ));
    }
    Ok(())
}

impl Player {
    fn play(&mut self, reports: Vec<Report>) -> Result<(), kafka::Error> {
        let mut value = Vec::new();
        for report in timeline::interleave(reports) {
            std::thread::sleep(self.pace.wait_for(&report));
            value.clear();
            match self.format {
                Format::Json => report.write_json(&mut value),
                Format::Nmea => {
                    input::write_nmea(&report, &mut value);
                    self.stripped +=
                        u64::from(matches!(report.destination, Some(Declared::Position(_))));
                }
            }
            if !value.is_empty() {
                self.feed.send(report.mmsi, value.trim_ascii_end())?;
                self.sent += 1;
            }
        }
        self.feed.flush()
    }
}
