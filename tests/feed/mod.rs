//! `active feed` between mock receivers on loopback and librdkafka's mock broker.

mod http;
mod manners;
mod mocks;
mod outages;
mod sources;
mod websocket;
