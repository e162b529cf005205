//! A decision's configuration space, computed again for drawing: the repository keeps no rows.

use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use entrust_decision::{
    Analyst, Conditions, Error, Progress, Reason, Relation, Row, Scenario, Value,
};

/// A larger space is sampled.
const MOST_EXAMINED: u64 = 1 << 20;
const MOST_REQUIREMENTS: usize = 8;
const MOST_ROWS: u64 = 32;
const MOST_COLUMNS: u64 = 128;

/// The space as a table: the first knobs choose the row, and the others the column.
pub struct Grid {
    pub row_knobs: usize,
    /// How many combinations the knobs of the rows have, and those of the columns.
    pub outer: u64,
    pub inner: u64,
    pub rows: u64,
    pub columns: u64,
}

impl Grid {
    fn new(lengths: &[u64]) -> Self {
        let size: u64 = lengths.iter().product();
        let (mut row_knobs, mut outer) = (0, 1);
        for &length in &lengths[..lengths.len().saturating_sub(1)] {
            let wider = outer * length;
            if row_knobs > 0 && (wider > MOST_ROWS / 2 || wider > size / wider) {
                break;
            }
            (row_knobs, outer) = (row_knobs + 1, wider);
        }
        let inner = size / outer;
        // Columns that end where a knob's value does can be told apart by their labels.
        let products = lengths[row_knobs..].iter().scan(1, |product, length| {
            *product *= length;
            Some(*product)
        });
        let aligned = products
            .take_while(|product| *product <= MOST_COLUMNS)
            .last();
        let columns = aligned
            .filter(|columns| *columns >= 16)
            .unwrap_or(inner.min(MOST_COLUMNS));
        Self {
            row_knobs,
            outer,
            inner,
            rows: outer.min(MOST_ROWS),
            columns,
        }
    }

    /// The position of a configuration's cell, counting along the rows.
    pub fn cell(&self, index: u64) -> usize {
        let bin = |position: u64, bins: u64, of: u64| {
            (u128::from(position) * u128::from(bins) / u128::from(of)) as u64
        };
        let row = bin(index / self.inner, self.rows, self.outer);
        (row * self.columns + bin(index % self.inner, self.columns, self.inner)) as usize
    }
}

#[derive(Clone, Default)]
pub struct Cell {
    /// The best cost of its feasible configurations.
    pub best: Option<f64>,
    /// How many were rejected for each of the survey's reasons.
    pub rejected: Vec<u32>,
}

/// A configuration that the constraints admit.
pub struct Point {
    pub index: u64,
    pub cost: f64,
    pub is_feasible: bool,
}

/// One requirement's value and bound at each point.
pub struct Measure {
    pub relation: Relation,
    pub values: Vec<(f64, f64)>,
}

pub struct Survey {
    pub grid: Grid,
    pub cells: Vec<Cell>,
    pub reasons: Vec<Reason>,
    pub points: Vec<Point>,
    pub measures: Vec<Measure>,
    /// Each requirement in words.
    pub titles: Vec<String>,
    pub examined: u64,
    /// The best of those that fail a requirement.
    pub best_rejected: Option<Row>,
    maximise: bool,
}

impl Survey {
    /// Examines the space in scattered runs, so that it has a fair sample whenever it has to stop.
    pub fn take(
        analyst: &Analyst,
        conditions: &Conditions,
        patience: Duration,
    ) -> Result<Self, Error> {
        let scenario = analyst.scenario();
        let lengths: Vec<u64> = scenario
            .knobs()
            .iter()
            .map(|knob| knob.values.len() as u64)
            .collect();
        let grid = Grid::new(&lengths);
        let mut survey = Self {
            cells: vec![Cell::default(); (grid.rows * grid.columns) as usize],
            grid,
            reasons: Vec::new(),
            points: Vec::new(),
            measures: Vec::new(),
            titles: scenario
                .requirements()
                .iter()
                .map(|requirement| super::words::requirement(requirement, conditions))
                .collect(),
            examined: 0,
            best_rejected: None,
            maximise: scenario.objective().maximise,
        };
        let progress = Progress::default();
        let (finished, finish) = channel::<()>();
        let watched = progress.clone();
        thread::spawn(move || {
            if finish.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
                watched.cancel();
            }
        });
        for range in scattered(scenario.size()) {
            let outcome = analyst.rows(conditions, range, &progress, |row| {
                survey.add(row);
                ControlFlow::Continue(())
            });
            match outcome {
                Err(Error::Cancelled) => break,
                other => other?,
            }
        }
        drop(finished);
        Ok(survey)
    }

    pub fn is_better(&self, cost: f64, than: f64) -> bool {
        if self.maximise {
            cost > than
        } else {
            cost < than
        }
    }

    fn add(&mut self, row: &Row) {
        self.examined += 1;
        let cell = self.grid.cell(row.index);
        if let Some(reason) = &row.rejection {
            let known = self.reasons.iter().position(|known| known == reason);
            let position = known.unwrap_or(self.reasons.len());
            self.reasons.extend(known.is_none().then(|| reason.clone()));
            self.cells[cell].rejected.resize(self.reasons.len(), 0);
            self.cells[cell].rejected[position] += 1;
        }
        let Some(cost) = row.cost else { return };
        let is_feasible = row.rejection.is_none();
        let rival = match is_feasible {
            true => self.cells[cell].best,
            false => self.best_rejected.as_ref().and_then(|rival| rival.cost),
        };
        if rival.is_none_or(|rival| self.is_better(cost, rival)) {
            match is_feasible {
                true => self.cells[cell].best = Some(cost),
                false => self.best_rejected = Some(row.clone()),
            }
        }
        self.points.push(Point {
            index: row.index,
            cost,
            is_feasible,
        });
        for (position, finding) in row.requirements.iter().take(MOST_REQUIREMENTS).enumerate() {
            if position == self.measures.len() {
                self.measures.push(Measure {
                    relation: finding.relation,
                    values: Vec::new(),
                });
            }
            self.measures[position]
                .values
                .push((finding.value, finding.bound));
        }
    }
}

/// Disjoint runs of indices, which make up the space unless it is over the limit.
fn scattered(size: u64) -> impl Iterator<Item = Range<u64>> {
    let length = if size > MOST_EXAMINED {
        64
    } else {
        (size / 32).clamp(8, 1024)
    };
    let runs = size.div_ceil(length);
    // Steps of the golden ratio never fall into a rhythm with the knobs.
    let golden = (runs as f64 * 0.618_033_988_749_895) as u64;
    let stride = (golden..)
        .find(|stride| common_divisor(*stride, runs) == 1)
        .unwrap_or(1);
    (0..runs.min(MOST_EXAMINED.div_ceil(length))).map(move |step| {
        let start = (u128::from(step) * u128::from(stride) % u128::from(runs)) as u64 * length;
        start..start.saturating_add(length).min(size)
    })
}

fn common_divisor(first: u64, second: u64) -> u64 {
    if second == 0 {
        first
    } else {
        common_divisor(second, first % second)
    }
}

/// The name and value of each knob in the configuration with this index.
pub fn settings_at(scenario: &Scenario, mut index: u64) -> Vec<(&String, &Value)> {
    let mut settings = Vec::new();
    for knob in scenario.knobs().iter().rev() {
        let length = knob.values.len() as u64;
        settings.push((&knob.name, &knob.values[(index % length) as usize]));
        index /= length;
    }
    settings.reverse();
    settings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runs_tile_a_space_within_the_limit() {
        for size in [1, 7, 168, 4096, 1_000_000, MOST_EXAMINED] {
            let mut runs: Vec<_> = scattered(size).collect();
            runs.sort_by_key(|run| run.start);
            assert_eq!(
                runs.iter()
                    .try_fold(0, |end, run| (run.start == end).then_some(run.end)),
                Some(size)
            );
        }
    }

    #[test]
    fn a_sample_of_a_huge_space_reaches_every_cell() {
        let grid = Grid::new(&[40; 6]);
        let mut reached = vec![false; (grid.rows * grid.columns) as usize];
        scattered(40_u64.pow(6)).for_each(|run| reached[grid.cell(run.start)] = true);
        assert!(reached.iter().all(|reached| *reached));
        assert_eq!(scattered(u64::MAX).flatten().count() as u64, MOST_EXAMINED);
    }

    #[test]
    fn the_grid_follows_the_knobs() {
        let shape = |lengths: &[u64]| {
            let grid = Grid::new(lengths);
            (grid.rows, grid.columns)
        };
        assert_eq!(shape(&[2, 2, 2, 21]), (8, 21));
        assert_eq!(shape(&[2; 6]), (8, 8));
        assert_eq!(shape(&[10; 6]), (10, 100));
        assert_eq!(shape(&[1_000_000]), (1, 128));
        assert_eq!(shape(&[1000, 3]), (32, 3));
    }
}
