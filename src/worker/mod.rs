//! A whole worker: the start-up checks, then a thread for each loop until one fails or all stop.

mod checks;
mod follower;
mod settings;
mod supervisor;

pub(crate) use settings::WorkerSettings;
pub(crate) use supervisor::{Error, History, Setup, Worker};
