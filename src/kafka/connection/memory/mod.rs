//! A broker in memory, for testing the loop a step at a time. It keeps Kafka's rules on transactions
//! and fencing, has a clock of its own, and fails, stalls and rebalances when a test says so.

mod broker;
mod log;
mod member;

pub(crate) use broker::{Broker, Fault, INPUT, OUTPUT, STATE};
pub(crate) use member::Member;
