//! A result as JSON. Written by hand for its fixed decimals, and because a general serialiser
//! would take longer than the search.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::spelling::Line;
use super::{Answer, Match, Unusual};
use crate::forecast::{Arrival, Forecast, Method};

/// What a result holds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ResultSettings {
    /// Give each match only its `mmsi`, `distance_m` and `pivot.time`, which are enough to look its
    /// voyage up. That makes a result less than half the size.
    pub brief: bool,
}

impl ResultSettings {
    pub fn write(self, answer: &Answer, out: &mut Vec<u8>) {
        answer.write(if self.brief { brief_match } else { whole_match }, out);
    }
}

impl Answer {
    /// Appends the result as one line of JSON, without the line's end. That takes about a tenth as
    /// long as the search, and allocates only to grow `out`.
    ///
    /// ```
    /// let mut json = Vec::new();
    /// active_ais::search::Answer::default().write_json(&mut json);
    /// assert!(json.starts_with(br#"{"schema":1,"mmsi":0,"#));
    /// ```
    pub fn write_json(&self, out: &mut Vec<u8>) {
        self.write(whole_match, out);
    }

    fn write(&self, write_match: fn(&Match, &mut Vec<u8>), out: &mut Vec<u8>) {
        Line::append(out, |line| {
            line.raw(br#"{"schema":1,"mmsi":"#).integer(self.mmsi);
            line.raw(br#","time":"#).time(self.time).raw(b",").position(self.position);
            line.raw(br#","track_points":"#).integer(self.track_points as u32);
            line.raw(br#","snapshot":""#).hexadecimal(self.snapshot.0).raw(br#"","destination":"#)
        });
        match &self.destination {
            None => out.extend(b"null"),
            Some(destination) => {
                Line::append(out, |line| line.raw(b"{").position(destination.position));
                text(r#","text":"#, destination.text.as_deref(), out);
                label(r#","source":"#, Some(self.resolution.label()), out);
                out.push(b'}');
            }
        }
        list(r#","matches":"#, &self.matches, write_match, out);
        list(r#","forecast":"#, &self.forecast, forecast, out);
        label(r#","forecast_method":"#, self.forecast_method.map(Method::label), out);
        Line::append(out, |line| {
            line.raw(br#","off_route_m":"#).optional_tenths(self.off_route_m);
            line.raw(br#","against_traffic":"#);
            if self.against_traffic {
                line.raw(b"true")
            } else {
                line.raw(b"false")
            };
            line.raw(br#","arrival":"#)
        });
        match &self.arrival {
            None => out.extend(b"null"),
            Some(said) => arrival(said, out),
        }
        label(r#","unusual":"#, self.unusual.map(Unusual::label), out);
        text(r#","name":"#, self.name.as_deref(), out);
        Line::append(out, |line| {
            match self.ship_type {
                Some(code) => line.raw(br#","ship_type":"#).integer(code.into()),
                None => line.raw(br#","ship_type":null"#),
            };
            line.raw(br#","speed_kn":"#).optional_tenths(self.speed_kn);
            line.raw(br#","course_deg":"#).optional_tenths(self.course_deg).raw(b"}")
        });
    }
}

fn whole_match(found: &Match, out: &mut Vec<u8>) {
    let Match { pivot, end, .. } = found;
    let pivot_at = pivot.position();
    let end_at = end.position();
    Line::append(out, |line| {
        line.raw(br#"{"trajectory":"#).integer(found.trajectory);
        line.raw(br#","mmsi":"#).integer(found.mmsi);
        line.raw(br#","distance_m":"#).tenths(found.distance_m);
        line.raw(br#","htd_m":"#).tenths(found.htd_m.into());
        line.raw(br#","ttd_m":"#).optional_tenths(found.ttd_m);
        line.raw(br#","pivot":{"index":"#).integer(pivot.index);
        line.raw(br#","time":"#).time(pivot.time).raw(b",").position(pivot_at);
        line.raw(br#"},"end":{"time":"#).time(end.time).raw(b",").position(end_at).raw(b"}}")
    });
}

fn brief_match(found: &Match, out: &mut Vec<u8>) {
    Line::append(out, |line| {
        line.raw(br#"{"mmsi":"#).integer(found.mmsi);
        line.raw(br#","distance_m":"#).tenths(found.distance_m);
        line.raw(br#","pivot":{"time":"#).time(found.pivot.time).raw(b"}}")
    });
}

fn forecast(forecast: &Forecast, out: &mut Vec<u8>) {
    Line::append(out, |line| {
        line.raw(br#"{"minutes":"#).integer(forecast.minutes.into());
        line.raw(b",").position(forecast.position);
        line.raw(br#","radius_m":"#).integer(forecast.radius_m.ceil() as u32).raw(b"}")
    });
}

fn arrival(arrival: &Arrival, out: &mut Vec<u8>) {
    label(r#"{"kind":"#, Some(arrival.kind.label()), out);
    Line::append(out, |line| line.raw(b",").position(arrival.position));
    text(r#","name":"#, arrival.name.as_deref(), out);
    text(r#","locode":"#, arrival.locode.as_deref(), out);
    // Nothing is certain, so it never rounds up to 1.
    let percent = ((arrival.probability * 100.0 + 0.5) as u32).min(99);
    Line::append(out, |line| {
        line.raw(br#","time":"#).time(arrival.time);
        line.raw(br#","earliest":"#).time(arrival.earliest);
        line.raw(br#","latest":"#).time(arrival.latest);
        line.raw(br#","probability":0."#).integer(percent / 10).integer(percent % 10).raw(b"}")
    });
}

/// Each of these three writes `key` as it is, and then a value.
#[inline(always)]
fn text(key: &str, text: Option<&str>, out: &mut Vec<u8>) {
    out.extend(key.as_bytes());
    serde_json::to_writer(out, &text).expect("a Vec takes any bytes");
}

/// One of our own words, which needs no escaping.
#[inline(always)]
fn label(key: &str, label: Option<&'static str>, out: &mut Vec<u8>) {
    out.extend(key.as_bytes());
    match label {
        Some(label) => ["\"", label, "\""].iter().for_each(|part| out.extend(part.as_bytes())),
        None => out.extend(b"null"),
    }
}

#[inline(always)]
fn list<T>(key: &str, items: &[T], write: fn(&T, &mut Vec<u8>), out: &mut Vec<u8>) {
    out.extend(key.as_bytes());
    out.push(b'[');
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write(item, out);
    }
    out.push(b']');
}
