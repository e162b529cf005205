//! Draws columns of an experiment's summary against one of its axes.

use indexmap::IndexMap;
use plotters::prelude::*;

use super::design::Plot;
use super::table::{MEASURES, Summary};

/// Okabe and Ito's, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

type Lines = IndexMap<String, Vec<(f64, f64)>>;

/// An SVG file.
pub fn draw(plot: &Plot, axes: &[String], summaries: &[Summary]) -> Result<String, String> {
    let mut svg = String::new();
    render(plot, &lines(plot, axes, summaries), &mut svg)
        .map_err(|error| format!("cannot draw a plot: {error}"))?;
    Ok(svg)
}

/// One line for each column and each combination of the other axes that vary.
fn lines(plot: &Plot, axes: &[String], summaries: &[Summary]) -> Lines {
    let x = axes
        .iter()
        .position(|axis| axis == plot.x.get_ref())
        .unwrap_or_default();
    let varies = |axis: &usize| {
        *axis != x
            && summaries
                .iter()
                .any(|summary| summary.axes[*axis] != summaries[0].axes[*axis])
    };
    let others: Vec<usize> = (0..axes.len()).filter(varies).collect();
    let mut lines = Lines::new();
    for (column, name) in MEASURES
        .iter()
        .enumerate()
        .filter(|(_, name)| plot.y.iter().any(|y| y.get_ref() == *name))
    {
        for summary in summaries {
            let label = others.iter().fold((*name).to_owned(), |label, axis| {
                format!("{label}, {} {}", axes[*axis], summary.axes[*axis])
            });
            let y = summary.measures[column]
                .map(|y| if plot.log { y.log10() } else { y })
                .filter(|y| y.is_finite());
            lines
                .entry(label)
                .or_default()
                .extend(summary.axes[x].parse().ok().zip(y));
        }
    }
    lines
        .values_mut()
        .for_each(|points| points.sort_by(|one, other| one.0.total_cmp(&other.0)));
    lines
}

fn render(plot: &Plot, lines: &Lines, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let extent = |of: fn(&(f64, f64)) -> f64| {
        let values = || lines.values().flatten().map(of);
        (
            values().reduce(f64::min).unwrap_or(0.0),
            values().reduce(f64::max).unwrap_or(1.0),
        )
    };
    let padded = |(low, high): (f64, f64)| {
        let room = if high > low { (high - low) * 0.04 } else { 0.5 };
        low - room..high + room
    };
    let (low, high) = extent(|point| point.1);
    // The top quarter is left to the legend.
    let heights = if plot.log {
        low.floor()..high.ceil().max(low.floor() + 1.0)
    } else {
        low.min(0.0)..(high * 1.3).max(f64::MIN_POSITIVE)
    };
    let decades = (heights.end - heights.start) as usize + 1;

    let area = SVGBackend::with_string(svg, (720, 440)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(20)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(padded(extent(|point| point.0)), heights)?;
    let short = |value: f64| {
        format!("{value:.5e}")
            .parse::<f64>()
            .unwrap_or(value)
            .to_string()
    };
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 15))
        .x_desc(plot.x.get_ref())
        .x_label_formatter(&|x| short(*x))
        .y_labels(if plot.log { decades } else { 8 })
        .y_label_formatter(&|y| short(if plot.log { 10_f64.powf(*y) } else { *y }))
        .draw()?;
    for ((label, points), &colour) in lines.iter().zip(COLOURS.iter().cycle()) {
        let line = LineSeries::new(points.clone(), colour.filled().stroke_width(2)).point_size(3);
        chart
            .draw_series(line)?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(("sans-serif", 15))
        .background_style(WHITE.mix(0.85))
        .draw()?;
    Ok(area.present()?)
}
