//! `active replay`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::timeline::{self, Pace};
use crate::config::Settings;
use crate::feed::Feed;
use crate::log::tell;
use crate::report::Declared;
use crate::{Report, input, kafka};

/// Reports are put in order of time this many at once, which bounds memory.
const WINDOW_REPORTS: usize = 2_000_000;
/// A pipe that gives fewer reports than this in an interval is taken to be live, so what it has
/// given is sent. One that unpacks a file is far faster, and fills the window.
const LIVE_REPORTS: usize = 2500;
const LIVE_INTERVAL: Duration = Duration::from_millis(250);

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
    let is_pipe = input::total_bytes(&args.files).is_none();
    let (sender, reports) = mpsc::sync_channel(LIVE_REPORTS);
    // The reader is left behind on an early return, since it may be waiting on standard input.
    let reader = thread::spawn(move || {
        input::read(&args.files, &settings.input, &AtomicU64::new(0), |report| {
            sender.send(report).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        })
    });
    let mut window = Vec::new();
    while fill(&mut window, &reports, is_pipe) {
        if player.sent == 0 && window.len() < WINDOW_REPORTS {
            tell(
                "sending reports as they arrive. For a receiver, `active feed -` is better: it \
                  keeps the text as it came, and buffers while the brokers are away",
            );
        }
        player.play(std::mem::take(&mut window))?;
    }
    tell(reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly"))??);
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

/// Adds reports until the window is due to be sent. Returns false at the end of the input.
fn fill(window: &mut Vec<Report>, reports: &Receiver<Report>, is_pipe: bool) -> bool {
    let mut since = Instant::now();
    let mut before = 0;
    while window.len() < WINDOW_REPORTS {
        match reports.recv_timeout(LIVE_INTERVAL) {
            Ok(report) => window.push(report),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return false,
        }
        if is_pipe && since.elapsed() >= LIVE_INTERVAL {
            if before > 0 && window.len() - before < LIVE_REPORTS {
                break;
            }
            (since, before) = (Instant::now(), window.len());
        }
    }
    true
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
