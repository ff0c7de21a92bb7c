//! A result as JSON. Written by hand for its fixed decimals, and because a general serialiser
//! would take longer than the search.

use super::{Answer, Match, Unusual, Visit};
use crate::forecast::{Arrival, Method};
use crate::{Position, Time};

impl Answer {
    /// Appends the result as one line of JSON, without the line's end.
    pub fn write_json(&self, out: &mut Vec<u8>) {
        let mut json = Json(out);
        json.raw(r#"{"schema":1,"mmsi":"#)
            .integer(self.mmsi)
            .raw(",")
            .when_and_where(self.time, self.position);
        json.raw(r#","track_points":"#).integer(self.track_points);
        json.raw(r#","snapshot":""#).hexadecimal(self.snapshot.0).raw(r#"","destination":"#);
        json.optional(self.destination.as_ref(), |json, destination| {
            json.raw("{").position(destination.position).raw(r#","text":"#);
            json.optional(destination.text.as_deref(), Json::text);
            json.raw(r#","source":""#).raw(self.resolution.label()).raw(r#""}"#)
        });
        json.raw(r#","matches":"#).list(&self.matches, Json::matched);
        json.raw(r#","forecast":"#).list(&self.forecast, |json, forecast| {
            json.raw(r#"{"minutes":"#)
                .integer(forecast.minutes)
                .raw(",")
                .position(forecast.position);
            json.raw(r#","radius_m":"#).integer(forecast.radius_m.ceil() as u32).raw("}")
        });
        json.raw(r#","forecast_method":"#)
            .optional(self.forecast_method.map(Method::label), Json::text);
        json.raw(r#","off_route_m":"#).optional(self.off_route_m, Json::metres);
        json.raw(r#","against_traffic":"#).raw(if self.against_traffic { "true" } else { "false" });
        json.raw(r#","arrival":"#).optional(self.arrival.as_ref(), Json::arrival);
        json.raw(r#","unusual":"#).optional(self.unusual.map(Unusual::label), Json::text).raw("}");
    }
}

struct Json<'a>(&'a mut Vec<u8>);

impl Json<'_> {
    fn matched(&mut self, found: &Match) -> &mut Self {
        self.raw(r#"{"trajectory":"#)
            .integer(found.trajectory)
            .raw(r#","mmsi":"#)
            .integer(found.mmsi);
        self.raw(r#","distance_m":"#)
            .metres(found.distance_m)
            .raw(r#","htd_m":"#)
            .metres(found.htd_m);
        self.raw(r#","ttd_m":"#).optional(found.ttd_m, Self::metres);
        self.raw(r#","pivot":{"index":"#).integer(found.pivot.index).raw(",").visit(&found.pivot);
        self.raw(r#"},"end":{"#).visit(&found.end).raw("}}")
    }

    fn arrival(&mut self, arrival: &Arrival) -> &mut Self {
        self.raw(r#"{"kind":""#).raw(arrival.kind.label()).raw(r#"","#).position(arrival.position);
        self.raw(r#","name":"#).optional(arrival.name.as_deref(), Self::text);
        self.raw(r#","locode":"#).optional(arrival.locode.as_deref(), Self::text);
        self.raw(r#","time":"#).time(arrival.time);
        self.raw(r#","earliest":"#).time(arrival.earliest);
        self.raw(r#","latest":"#).time(arrival.latest);
        // Nothing is certain, so it never rounds up to 1.
        let percent = ((arrival.probability * 100.0 + 0.5) as u8).min(99);
        self.raw(r#","probability":0."#).integer(percent / 10).integer(percent % 10).raw("}")
    }

    fn visit(&mut self, visit: &Visit) -> &mut Self {
        self.when_and_where(visit.time, visit.position())
    }

    fn when_and_where(&mut self, time: Time, position: Position) -> &mut Self {
        self.raw(r#""time":"#).time(time).raw(",").position(position)
    }

    fn time(&mut self, time: Time) -> &mut Self {
        self.raw("\"").0.extend_from_slice(&time.rfc3339());
        self.raw("\"")
    }

    fn position(&mut self, position: Position) -> &mut Self {
        let [lat, lon] = position.microdegrees();
        self.raw(r#""lat":"#).degrees(lat).raw(r#","lon":"#).degrees(lon)
    }

    fn degrees(&mut self, micro: i32) -> &mut Self {
        if micro < 0 {
            self.raw("-");
        }
        let (whole, fraction) =
            (micro.unsigned_abs() / 1_000_000, micro.unsigned_abs() % 1_000_000);
        let digit = |unit: u32| b'0' + (fraction / unit % 10) as u8;
        let decimals =
            [b'.', digit(100_000), digit(10_000), digit(1000), digit(100), digit(10), digit(1)];
        self.integer(whole).0.extend_from_slice(&decimals);
        self
    }

    fn metres(&mut self, metres: impl Into<f64>) -> &mut Self {
        let tenths = (metres.into() * 10.0 + 0.5) as u32;
        self.integer(tenths / 10).0.extend_from_slice(&[b'.', b'0' + (tenths % 10) as u8]);
        self
    }

    #[inline(always)]
    fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.raw(itoa::Buffer::new().format(value))
    }

    fn hexadecimal(&mut self, value: u64) -> &mut Self {
        self.0.extend(
            (0..16).rev().map(|digit| b"0123456789abcdef"[(value >> (4 * digit)) as usize % 16]),
        );
        self
    }

    fn text(&mut self, text: &str) -> &mut Self {
        serde_json::to_writer(&mut *self.0, text).expect("a Vec takes any bytes");
        self
    }

    fn optional<T>(
        &mut self,
        value: Option<T>,
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        match value {
            Some(value) => write(self, value),
            None => self.raw("null"),
        }
    }

    fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'j> Fn(&'j mut Self, &T) -> &'j mut Self,
    ) -> &mut Self {
        self.raw("[");
        for (index, item) in items.iter().enumerate() {
            write(if index == 0 { self } else { self.raw(",") }, item);
        }
        self.raw("]")
    }

    #[inline(always)]
    fn raw(&mut self, json: &str) -> &mut Self {
        self.0.extend_from_slice(json.as_bytes());
        self
    }
}
