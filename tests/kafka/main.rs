//! The real binary against real Apache Kafka: `cargo test --test kafka`.
//!
//! `KAFKA_BOOTSTRAP` names a broker to share; without it `scripts/kafka` starts one. Tests that
//! break or reconfigure a broker always start their own. They also need kcat, Prometheus, curl,
//! openssl, keytool and javac.
//!
//! The referee is always the same: the committed results must equal an undisturbed `active search`
//! of the same input, vessel by vessel, with none missing and none twice.

mod accidents;
mod alerts;
mod crashes;
mod events;
mod failover;
mod feed;
mod growth;
mod input;
mod live;
mod managed;
mod proxy;
mod release_2;
mod rig;
mod scaling;
mod security;
mod snapshots;
mod start_up;
mod state;
mod traffic;
mod trial;
