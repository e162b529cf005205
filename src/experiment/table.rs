//! An experiment's results as CSV: by adaptation, by trial, and by point of the sweep.

use std::io::Write;
use std::path::Path;

use indexmap::IndexSet;

use super::design::{Design, Point};
use super::plot;
use super::trial::{Adaptation, Measured};
use crate::failure::Failure;

/// The columns that [`measures`] fills. Times are in seconds.
pub const MEASURES: [&str; 16] = [
    "space",
    "adaptations",
    "infeasible",
    "missed_deadlines",
    "lapses",
    "analysis_p50",
    "worker_p50",
    "latency_p50",
    "latency_p99",
    "floor_p50",
    "latency_over_floor",
    "held",
    "violated",
    "fixed_held",
    "fixed_violated",
    "trial_seconds",
];

/// One point of the sweep, over all its seeds.
pub struct Summary {
    pub axes: Vec<String>,
    pub measures: [Option<f64>; MEASURES.len()],
}

/// Writes the tables and the plots into `folder`, and the summary to `out` as well.
pub fn write_results(
    design: &Design,
    results: &[Measured],
    folder: &Path,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let groups = results.chunk_by(|one, other| one.point == other.point);
    let summaries: Vec<Summary> = groups
        .map(|group| Summary {
            axes: axes(&group[0].point),
            measures: measures(group),
        })
        .collect();
    let rows = summaries
        .iter()
        .map(|summary| [summary.axes.clone(), cells(&summary.measures)].concat());
    let summary = csv(
        [design.axes(), MEASURES.map(String::from).to_vec()].concat(),
        rows,
    )?;
    std::fs::write(folder.join("summary.csv"), &summary)?;
    std::fs::write(folder.join("trials.csv"), trials(design, results)?)?;
    std::fs::write(folder.join("adaptations.csv"), adaptations(results)?)?;
    for (number, wanted) in (1..).zip(design.plots()) {
        std::fs::write(
            folder.join(format!("plot-{number}.svg")),
            plot::draw(wanted, &design.axes(), &summaries).map_err(Failure::Other)?,
        )?;
    }
    Ok(out.write_all(&summary)?)
}

fn trials(design: &Design, results: &[Measured]) -> Result<Vec<u8>, Failure> {
    let drawn: IndexSet<&String> = results
        .iter()
        .flat_map(|measured| measured.drawn.keys())
        .collect();
    let own = ["trial", "seed"].map(String::from).to_vec();
    let header = [
        own,
        design.axes(),
        MEASURES.map(String::from).to_vec(),
        drawn.iter().map(|name| format!("drawn_{name}")).collect(),
    ];
    let row = |measured: &Measured| {
        let own = vec![measured.number.to_string(), measured.seed.to_string()];
        let values = drawn.iter().map(|name| {
            measured
                .drawn
                .get(*name)
                .map(f64::to_string)
                .unwrap_or_default()
        });
        [
            own,
            axes(&measured.point),
            cells(&measures(std::slice::from_ref(measured))),
            values.collect(),
        ]
        .concat()
    };
    csv(header.concat(), results.iter().map(row))
}

fn adaptations(results: &[Measured]) -> Result<Vec<u8>, Failure> {
    let header = "trial system time outcome cause configuration steps analysis_seconds worker_seconds latency_seconds floor_seconds";
    let row = |trial: usize, it: &Adaptation| {
        // Each begins with a knob's name, which is an identifier, so no spreadsheet takes it for a formula.
        let settings = it
            .configuration
            .iter()
            .flatten()
            .map(|(knob, value)| format!("{knob}={value}"));
        let words = [
            trial.to_string(),
            it.system.trim_start_matches('-').into(),
            it.time.to_string(),
            it.outcome.clone(),
            it.cause.clone().unwrap_or_default(),
            settings.collect::<Vec<_>>().join(" "),
            it.steps.to_string(),
        ];
        [
            words.to_vec(),
            cells(
                &[
                    it.analysis_seconds,
                    it.worker_seconds,
                    it.latency_seconds,
                    it.floor_seconds,
                ]
                .map(Some),
            ),
        ]
        .concat()
    };
    let rows = results.iter().flat_map(|measured| {
        measured
            .adaptations
            .iter()
            .map(move |it| row(measured.number, it))
    });
    csv(header.split(' ').map(String::from).collect(), rows)
}

fn axes(point: &Point) -> Vec<String> {
    let own = [
        point.size.map(|size| size.to_string()).unwrap_or_default(),
        point.workers.to_string(),
        point.fleet.to_string(),
    ];
    own.into_iter()
        .chain(point.parameters.values().map(ToString::to_string))
        .collect()
}

fn measures(group: &[Measured]) -> [Option<f64>; MEASURES.len()] {
    let adaptations = || group.iter().flat_map(|measured| &measured.adaptations);
    let caused_by = |cause: &str| {
        Some(
            adaptations()
                .filter(|it| it.cause.as_deref() == Some(cause))
                .count() as f64,
        )
    };
    let quantile =
        |percent, of: fn(&Adaptation) -> f64| percentile(adaptations().map(of).collect(), percent);
    let mean =
        |of: fn(&Measured) -> f64| Some(group.iter().map(of).sum::<f64>() / group.len() as f64);
    [
        mean(|it| it.space as f64),
        Some(adaptations().count() as f64),
        caused_by("infeasible"),
        caused_by("deadline"),
        Some(group.iter().map(|it| it.lapses).sum::<usize>() as f64),
        quantile(50, |it| it.analysis_seconds),
        quantile(50, |it| it.worker_seconds),
        quantile(50, |it| it.latency_seconds),
        quantile(99, |it| it.latency_seconds),
        quantile(50, |it| it.floor_seconds),
        quantile(50, |it| it.latency_seconds / it.floor_seconds),
        mean(|it| it.held),
        mean(|it| it.violated),
        mean(|it| it.fixed_held),
        mean(|it| it.fixed_violated),
        mean(|it| it.seconds),
    ]
}

/// By nearest rank, so it is always a value that was measured.
fn percentile(mut values: Vec<f64>, percent: usize) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values
        .get((values.len() * percent).div_ceil(100).checked_sub(1)?)
        .copied()
}

/// Times are taken to the microsecond, so further digits would be noise. Adding 0 turns -0 into 0.
fn cells(values: &[Option<f64>]) -> Vec<String> {
    values
        .iter()
        .map(|value| {
            value
                .map(|value| ((value * 1e6).round() / 1e6 + 0.0).to_string())
                .unwrap_or_default()
        })
        .collect()
}

fn csv(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, Failure> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header).chain(rows) {
        writer.write_record(row).map_err(Failure::other)?;
    }
    writer.into_inner().map_err(Failure::other)
}

#[cfg(test)]
mod tests {
    use super::percentile;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let values: Vec<f64> = (1..=200).rev().map(f64::from).collect();
        assert_eq!(
            [50, 99].map(|percent| percentile(values.clone(), percent)),
            [Some(100.0), Some(198.0)]
        );
        assert_eq!(percentile(vec![3.0, 1.0, 2.0], 50), Some(2.0));
        assert_eq!(percentile(Vec::new(), 50), None);
    }
}
