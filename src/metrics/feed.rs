//! The metrics of a live feed.

use prometheus::{IntCounter, IntCounterVec, IntGauge, Registry};

use super::{Definer, Metrics, opts, render};

pub(crate) struct FeedMetrics {
    registry: Registry,
    /// In the order of the feed's sources.
    pub sources: Vec<SourceMetrics>,
    pub delivered: IntCounter,
    pub refused: IntCounter,
    pub unsent: IntGauge,
    pub buffer_bytes: IntGauge,
}

pub(crate) struct SourceMetrics {
    pub connected: IntGauge,
    pub failures: IntCounter,
    pub bytes: IntCounter,
    pub keyed: IntCounter,
    pub unkeyed: IntCounter,
    pub last_message: IntGauge,
    pub buffer_full: IntCounter,
    pub overrun: IntCounter,
    pub too_large: IntCounter,
}

impl FeedMetrics {
    /// They join a worker's metrics if there is one in this process.
    #[rustfmt::skip]
    pub fn new<'a>(sources: impl Iterator<Item = &'a str>, worker: Option<&Metrics>) -> Self {
        let new = worker.map_or_else(Definer::for_process, |it| Definer(it.registry.clone()));
        let counters = |name, labels: &[&str], help| {
            new.add(IntCounterVec::new(opts(name, help), labels))
        };
        let connected = new.gauges("feed_connected", &["source"], "1 while the source is open.");
        let failures = counters("feed_failures_total", &["source"],
            "Times that the source closed, went silent or could not be opened.");
        let bytes = counters("feed_bytes_total", &["source"], "Bytes read.");
        let messages = counters("feed_messages_total", &["source", "key"],
            "Messages read, by whether they gave an MMSI for the record's key.");
        let last_message = new.gauges("feed_last_message_timestamp_seconds", &["source"],
            "When the last message with an MMSI came, or else when the feed started.");
        let dropped = counters("feed_dropped_total", &["source", "reason"],
            "Messages that did not go to the raw topic whole.");
        let of_source = |source: &str| SourceMetrics {
            connected: connected.with_label_values(&[source]),
            failures: failures.with_label_values(&[source]),
            bytes: bytes.with_label_values(&[source]),
            keyed: messages.with_label_values(&[source, "mmsi"]),
            unkeyed: messages.with_label_values(&[source, "none"]),
            last_message: last_message.with_label_values(&[source]),
            buffer_full: dropped.with_label_values(&[source, "buffer_full"]),
            overrun: dropped.with_label_values(&[source, "overrun"]),
            too_large: dropped.with_label_values(&[source, "too_large"]),
        };
        Self {
            sources: sources.map(of_source).collect(),
            delivered: new.counter("feed_delivered_total", "Records that the brokers acknowledged."),
            refused: new.counter("feed_refused_total", "Records that the brokers would not take."),
            unsent: new.gauge("feed_unsent_records", "Records read and not yet acknowledged."),
            buffer_bytes: new.gauge("feed_buffer_bytes", "How much of feed.buffer_mb is in use."),
            registry: new.0,
        }
    }

    /// Prometheus's text format.
    pub fn render(&self) -> String {
        render(&self.registry)
    }
}
