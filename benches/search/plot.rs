//! Draws the plots of `docs/performance.md`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use plotters::prelude::*;

const INK: RGBColor = RGBColor(23, 98, 166);
const GREY: RGBColor = RGBColor(150, 158, 168);
const FONT: (&str, u32) = ("sans-serif", 17);

pub struct Sweep {
    pub name: &'static str,
    /// The parameter's value, microseconds and the hit rate.
    pub points: Vec<[f64; 3]>,
}

fn path(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    eprintln!("drawing {}", path.display());
    path
}

pub fn sweeps(sweeps: &[Sweep]) -> Result<()> {
    for (file, label, column) in
        [("sweeps-time.svg", "µs per update", 1), ("sweeps-hit-rate.svg", "strict hit rate", 2)]
    {
        let path = path(file);
        let page = SVGBackend::new(&path, (960, 440)).into_drawing_area();
        page.fill(&WHITE)?;
        let top = sweeps
            .iter()
            .flat_map(|sweep| &sweep.points)
            .map(|point| point[column])
            .fold(0.0, f64::max)
            * 1.1;
        for (panel, Sweep { name, points }) in page.split_evenly((2, 4)).iter().zip(sweeps) {
            let values = points[0][0]..points[points.len() - 1][0];
            let mut chart = ChartBuilder::on(panel)
                .margin(12)
                .x_label_area_size(38)
                .y_label_area_size(46)
                .build_cartesian_2d(values, 0.0..top)?;
            let plain = |value: &f64| ((value * 100.0).round() / 100.0).to_string();
            chart
                .configure_mesh()
                .light_line_style(TRANSPARENT)
                .x_labels(5)
                .y_labels(5)
                .x_label_formatter(&plain)
                .y_label_formatter(&plain)
                .label_style(("sans-serif", 14))
                .axis_desc_style(FONT)
                .x_desc(*name)
                .y_desc(label)
                .draw()?;
            let line = points.iter().map(|point| (point[0], point[column]));
            chart.draw_series(LineSeries::new(line, INK.filled().stroke_width(2)).point_size(3))?;
        }
        page.present()?;
    }
    Ok(())
}

/// Bars on a logarithmic scale. The first, which is ours, stands out.
pub fn methods(file: &str, microseconds: &[(&str, f64)]) -> Result<()> {
    let path = path(file);
    let page = SVGBackend::new(&path, (720, 300)).into_drawing_area();
    page.fill(&WHITE)?;
    let (last, most) =
        (microseconds.len() - 1, microseconds.iter().map(|method| method.1).fold(10.0, f64::max));
    let mut chart = ChartBuilder::on(&page)
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(80)
        .build_cartesian_2d((1.0..most * 1.5).log_scale(), (0..last).into_segmented())?;
    let name = |row: &SegmentValue<usize>| match row {
        SegmentValue::CenterOf(row) => microseconds[last - row].0.to_owned(),
        _ => String::new(),
    };
    chart
        .configure_mesh()
        .disable_y_mesh()
        .light_line_style(TRANSPARENT)
        .y_label_formatter(&name)
        .x_label_formatter(&|us| format!("{us:.0}"))
        .label_style(FONT)
        .x_desc("µs per update (logarithmic)")
        .draw()?;
    chart.draw_series(microseconds.iter().enumerate().map(|(place, &(_, us))| {
        let corners =
            [(1.0, SegmentValue::Exact(last - place)), (us, SegmentValue::Exact(last - place + 1))];
        let mut bar = Rectangle::new(corners, if place == 0 { INK } else { GREY }.filled());
        bar.set_margin(4, 4, 0, 0);
        bar
    }))?;
    Ok(page.present()?)
}
