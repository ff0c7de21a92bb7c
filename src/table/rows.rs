//! The columns of each table that a command writes. `docs/questions.md` lists them.

use serde::Deserialize;
use serde_json::Value;

use super::layout::Layout;
use crate::search::{Answer, Similar};
use crate::svti::Particulars;
use crate::voyages::{End, Voyage};
use crate::{Position, Time};

/// A result without its matches. Each horizon has columns of its own.
pub(crate) fn results(horizons_min: &[u16]) -> Layout<'static, Answer> {
    let mut layout = Layout::of_points(|it: &Answer| it.position)
        .integer("mmsi", |it| Some(it.mmsi))
        .text("name", |it| it.name.as_deref())
        .integer("ship_type", |it| it.ship_type)
        .time("time", |it| Some(it.time))
        .position("", |it| Some(it.position))
        .real("speed_kn", 1, |it| it.speed_kn)
        .real("course_deg", 1, |it| it.course_deg)
        .integer("track_points", |it| Some(it.track_points as u32))
        .text("destination_text", |it| it.destination.as_ref()?.text.as_deref())
        .position("destination_", |it| Some(it.destination.as_ref()?.position))
        .text("destination_source", |it| it.destination.as_ref().map(|_| it.resolution.label()))
        .text("forecast_method", |it| Some(it.forecast_method?.label()));
    for (place, &minutes) in horizons_min.iter().enumerate() {
        if horizons_min[..place].contains(&minutes) {
            continue;
        }
        let forecast =
            move |it: &Answer| it.forecast.iter().find(|one| one.minutes == minutes).copied();
        layout = layout
            .position(&format!("forecast_{minutes}_"), move |it| Some(forecast(it)?.position))
            .integer(format!("forecast_{minutes}_radius_m"), move |it| {
                Some(forecast(it)?.radius_m.ceil() as u32)
            });
    }
    layout
        .text("arrival_kind", |it| Some(it.arrival.as_ref()?.kind.label()))
        .position("arrival_", |it| Some(it.arrival.as_ref()?.position))
        .text("arrival_name", |it| it.arrival.as_ref()?.name.as_deref())
        .text("arrival_locode", |it| it.arrival.as_ref()?.locode.as_deref())
        .time("arrival_time", |it| Some(it.arrival.as_ref()?.time))
        .time("arrival_earliest", |it| Some(it.arrival.as_ref()?.earliest))
        .time("arrival_latest", |it| Some(it.arrival.as_ref()?.latest))
        .real("arrival_probability", 2, |it| Some(it.arrival.as_ref()?.probability.min(0.99)))
        .real("off_route_m", 1, |it| it.off_route_m)
        .boolean("against_traffic", |it| Some(it.against_traffic))
        .text("unusual", |it| Some(it.unusual?.label()))
}

/// The types of event share their columns, so a row is made from the message, which names them.
pub(crate) fn events() -> Layout<'static, Value> {
    let position = |at: &Value| Position::deserialize(at).ok();
    let time = |at: &Value| Time::deserialize(at).ok();
    Layout::of_points(move |it: &Value| position(it).unwrap_or_default())
        .text("id", |it| it["id"].as_str())
        .text("type", |it| it["type"].as_str())
        .integer("mmsi", |it| it["mmsi"].as_i64())
        .text("name", |it| it["name"].as_str())
        .integer("ship_type", |it| it["ship_type"].as_i64())
        .time("time", move |it| time(&it["time"]))
        .time("known_at", move |it| time(&it["known_at"]))
        .position("", position)
        .text("place", |it| it["place"].as_str())
        .text("port_name", |it| it["port"]["name"].as_str())
        .text("port_locode", |it| it["port"]["locode"].as_str())
        .boolean("anchored", |it| it["anchored"].as_bool())
        .integer("duration_s", |it| it["duration_s"].as_i64())
        .text("direction", |it| it["direction"].as_str())
        .time("eta_time", move |it| time(&it["eta"]["time"]))
        .time("eta_earliest", move |it| time(&it["eta"]["earliest"]))
        .time("eta_latest", move |it| time(&it["eta"]["latest"]))
        .real("probability", 2, |it| it["probability"].as_f64())
        .text("reason", |it| it["reason"].as_str())
        .boolean("often_lost", |it| it["often_lost"].as_bool())
        .integer("other", |it| it["other"].as_i64())
        .position("meeting_", move |it| position(&it["meeting"]))
        .integer("distance_m", |it| it["distance_m"].as_i64())
        .text("encounter", |it| it["encounter"].as_str())
        .boolean("alongside", |it| it["alongside"].as_bool())
}

/// One point of a stored trajectory.
pub(crate) struct StoredPoint<'a> {
    pub trajectory: u32,
    pub mmsi: u32,
    pub time: Time,
    pub position: Position,
    pub vessel: Particulars<'a>,
}

pub(crate) fn points<'a>(has_particulars: bool) -> Layout<'a, StoredPoint<'a>> {
    let layout = Layout::of_points(|it: &StoredPoint| it.position)
        .integer("trajectory", |it| Some(it.trajectory))
        .integer("mmsi", |it| Some(it.mmsi))
        .time("time", |it| Some(it.time))
        .position("", |it| Some(it.position));
    if !has_particulars {
        return layout;
    }
    layout.text("name", |it| it.vessel.name).integer("ship_type", |it| it.vessel.ship_type)
}

/// A voyage that is like one of a user's tracks.
pub(crate) struct Likeness<'a> {
    /// Tracks and ranks count from 1.
    pub track: u32,
    pub track_name: Option<String>,
    pub track_mmsi: Option<u32>,
    pub track_time: Option<Time>,
    pub rank: u32,
    pub similar: Similar<'a>,
}

pub(crate) fn likenesses<'a>() -> Layout<'a, Likeness<'a>> {
    let layout = Layout::of_lines(line)
        .integer("track", |it: &Likeness| Some(it.track))
        .text("track_name", |it| it.track_name.as_deref())
        .integer("track_mmsi", |it| it.track_mmsi)
        .time("track_time", |it| it.track_time)
        .integer("rank", |it| Some(it.rank))
        .real("distance_m", 1, |it| Some(it.similar.distance_m));
    with_voyage(layout)
}

pub(crate) fn voyages<'a>() -> Layout<'a, Voyage<'a>> {
    with_voyage(Layout::of_lines(line))
}

/// A row that is about a voyage.
trait OfVoyage {
    fn voyage(&self) -> &Voyage<'_>;
}

impl OfVoyage for Voyage<'_> {
    fn voyage(&self) -> &Voyage<'_> {
        self
    }
}

impl OfVoyage for Likeness<'_> {
    fn voyage(&self) -> &Voyage<'_> {
        &self.similar.voyage
    }
}

fn line(row: &impl OfVoyage) -> Vec<Position> {
    row.voyage().points().map(|(_, position)| position).collect()
}

fn with_voyage<'a, T: OfVoyage + 'a>(layout: Layout<'a, T>) -> Layout<'a, T> {
    let layout = layout
        .integer("mmsi", |it| Some(it.voyage().mmsi))
        .text("name", |it| it.voyage().name)
        .integer("ship_type", |it| it.voyage().ship_type);
    let layout = with_end(layout, "from_", |voyage| voyage.from);
    with_end(layout, "to_", |voyage| voyage.to)
        .integer("length_m", |it| Some(it.voyage().length_m.round() as i64))
        .integer("duration_s", |it| Some(it.voyage().duration_s()))
        .real("mean_speed_kn", 1, |it| it.voyage().mean_speed_kn())
        .text("destination", |it| it.voyage().destination)
        .integer("trajectory", |it| Some(it.voyage().trajectories.start))
        .integer("trajectories", |it| Some(it.voyage().trajectories.len() as u32))
}

fn with_end<'a, T: OfVoyage + 'a>(
    layout: Layout<'a, T>,
    prefix: &str,
    end: for<'v> fn(&Voyage<'v>) -> End<'v>,
) -> Layout<'a, T> {
    layout
        .time(format!("{prefix}time"), move |it| Some(end(it.voyage()).time))
        .position(prefix, move |it| Some(end(it.voyage()).position))
        .text(format!("{prefix}port"), move |it| end(it.voyage()).port)
        .text(format!("{prefix}locode"), move |it| end(it.voyage()).locode)
        .text(format!("{prefix}kind"), move |it| Some(end(it.voyage()).kind.label()))
}
