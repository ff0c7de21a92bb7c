//! Finds, for each moving vessel in an AIS feed, the past voyages most like its own.
//!
//! This is the library under the `active` program, for use without Kafka: build a
//! [snapshot](svti) of history, then feed a [matcher](search::Matcher) each live [`Report`].
//!
//! ```
//! use active_ais::search::{Engine, EngineSettings, Memo, Outcome};
//! use active_ais::svti::{Builder, IndexSettings, Snapshot};
//! use active_ais::track::{TrackSettings, Vessel};
//! use active_ais::{Position, Report, Time};
//!
//! let northbound = |mmsi, minute: i32, lon| {
//!     let time = Time::from_unix(1_600_000_000 + i64::from(minute) * 60).unwrap();
//!     Report::fix(mmsi, time, Position::new(56.0 + f64::from(minute) * 0.003, lon).unwrap())
//! };
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("history.svti");
//!
//! let mut builder = Builder::new(&path, &TrackSettings::default(), &IndexSettings::default())?;
//! for minute in 0..60 {
//!     builder.add(&northbound(219_000_001, minute, 11.00))?;
//!     builder.add(&northbound(219_000_002, minute, 11.05))?;
//! }
//! builder.finish(|_phase| {})?;
//!
//! let mut matcher = Engine::new(Snapshot::open(&path)?, &EngineSettings::default())?.matcher();
//! let (mut vessel, mut memo) = (Vessel::default(), Memo::default());
//! let outcome = matcher.update(&mut vessel, &mut memo, &northbound(219_000_009, 20, 11.04))?;
//! let Outcome::Answer(answer) = outcome else { panic!("a first fix is always kept") };
//! assert_eq!(answer.matches[0].mmsi, 219_000_002);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The default feature `worker` is the program. Turn it off to build without Kafka and HTTP.

#![cfg_attr(
    not(feature = "worker"),
    allow(dead_code, unused_imports, reason = "the library has private parts for the worker")
)]

mod build;
mod calibration;
mod clock;
pub mod events;
pub mod forecast;
mod gazetteer;
pub mod input;
mod land;
mod limits;
mod lock;
mod order;
mod prefetch;
mod report;
pub mod search;
mod sphere;
pub mod svti;
#[cfg(test)]
mod testing;
mod time;
pub mod track;
pub mod voyages;

#[cfg(feature = "worker")]
mod background;
#[cfg(feature = "worker")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "worker")]
mod config;
#[cfg(feature = "worker")]
mod eval;
#[cfg(feature = "worker")]
mod feed;
#[cfg(feature = "worker")]
mod geojson;
#[cfg(feature = "worker")]
mod history;
#[cfg(feature = "worker")]
mod http;
#[cfg(feature = "worker")]
mod kafka;
#[cfg(feature = "worker")]
mod live;
#[cfg(feature = "worker")]
mod log;
#[cfg(feature = "worker")]
mod metrics;
#[cfg(feature = "worker")]
mod os;
#[cfg(feature = "worker")]
mod pipeline;
#[cfg(feature = "worker")]
mod rate_limit;
#[cfg(feature = "worker")]
mod secret;
#[cfg(feature = "worker")]
mod stages;
#[cfg(feature = "worker")]
mod table;
#[cfg(feature = "worker")]
mod worker;

#[doc(hidden)]
#[cfg(feature = "worker")]
pub use eval::cases as fitting;
pub use limits::OutOfRange;
pub(crate) use report::Mmsi;
pub use report::{CrewEta, Declared, NavStatus, Report};
pub use sphere::Position;
pub use time::Time;
