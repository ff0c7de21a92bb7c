//! A whole worker: the start-up checks, then a thread for each loop until one fails or all stop.

mod checks;
mod error;
mod follower;
mod health;
mod settings;
mod supervisor;

pub(crate) use error::Error;
pub(crate) use health::Health;
pub(crate) use settings::WorkerSettings;
pub(crate) use supervisor::{History, Setup, Worker};
