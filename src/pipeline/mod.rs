//! The transactional loop that both stages run. It reaches Kafka only through
//! [`Connection`](crate::kafka::Connection), and never waits for it between commits.
//!
//! | File | Job |
//! |---|---|
//! | `runner` | Follows the consumer group, and starts a new session after any failure |
//! | `session` | Processes the owned partitions, and decides when to commit |
//! | `restore`, `start` | Rebuild a new partition's state, and find the offset that goes with it |
//! | `merge` | Takes records from the partitions in order of time |
//! | `transaction`, `output`, `budget`, `cadence` | What is committed at once, how much and how often |

mod budget;
mod cadence;
mod error;
mod health;
mod merge;
mod output;
mod request;
mod restore;
mod runner;
mod session;
mod stage;
mod start;
#[cfg(test)]
mod tests;
mod transaction;

pub(crate) use cadence::Cadence;
pub(crate) use error::{Error, Unreadable};
#[cfg(test)]
use health::Readiness;
pub(crate) use health::{Health, Pulse};
pub(crate) use output::Output;
pub(crate) use runner::Runner;
pub(crate) use stage::{Stage, StageConfig, State, StorageFormat};
