//! The whole configuration space as a grid, coloured by what became of each part.

use entrust_decision::{Configuration, Reason, Scenario};

use super::canvas::{Anchor, Canvas, Face, Key, LETTER, breadth, fill, fitted, stroke};
use super::{INK, WIDTH};
use crate::dashboard::survey::{Cell, Grid, Survey, settings_at};
use crate::dashboard::words;

/// From the best cost to the worst.
const FEASIBLE: [&str; 5] = ["#2a6db5", "#5590cc", "#7fb0de", "#a9caea", "#cfe2f4"];
const VIOLATED: [&str; 5] = ["#f2b5aa", "#f6d59a", "#dcc2e6", "#d9c0a3", "#f4c2dc"];
const EXCLUDED: [&str; 4] = ["#e6e9ed", "#cdd3da", "#b4bcc6", "#9aa5b1"];
const TOP: f64 = 12.0;
/// Up to this many cells, each has a tooltip.
const MOST_DESCRIBED: usize = 700;

pub fn draw(scenario: &Scenario, survey: &Survey, winner: Option<&Configuration>) -> String {
    let grid = &survey.grid;
    let labels: Vec<String> = (0..grid.rows)
        .map(|row| row_label(scenario, grid, row))
        .collect();
    let left = 24.0
        + labels
            .iter()
            .map(|label| breadth(label))
            .fold(70.0, f64::max);
    let width = (WIDTH - 16.0 - left) / grid.columns as f64;
    let height = (240.0 / grid.rows as f64).clamp(13.0, 26.0).floor();
    let corner = |cell: usize| {
        let (row, column) = (cell as u64 / grid.columns, cell as u64 % grid.columns);
        (left + column as f64 * width, TOP + row as f64 * height)
    };
    let mut canvas = Canvas::default();
    for (label, row) in labels.iter().zip(0..) {
        canvas.text(
            (left - 8.0, TOP + (f64::from(row) + 0.5) * height + 4.0),
            Anchor::End,
            Face::Plain,
            label,
        );
    }

    let palette = Palette::new(survey);
    let is_exact = survey.cells.len() as u64 == scenario.size();
    let gap = if width > 12.0 { 1.5 } else { 0.0 };
    if is_exact && survey.cells.len() <= MOST_DESCRIBED {
        for (position, cell) in survey.cells.iter().enumerate() {
            let fate = match (cell.best, main_reason(cell)) {
                (Some(cost), _) => format!(
                    "feasible, {} {}",
                    scenario.objective().id,
                    words::number(cost)
                ),
                (None, Some(reason)) => survey.reasons[reason].to_string(),
                (None, None) => "not examined".into(),
            };
            let description = format!(
                "{}: {fate}",
                words::settings(settings_at(scenario, position as u64))
            );
            canvas.described(&description, |canvas| {
                canvas.rectangle(
                    corner(position),
                    (width - gap, height - gap),
                    &fill(palette.colour(cell)),
                );
            });
        }
    } else {
        let mut position = 0;
        let rows = survey.cells.chunks(grid.columns as usize);
        for run in rows.flat_map(|row| {
            row.chunk_by(|left, right| palette.colour(left) == palette.colour(right))
        }) {
            let paint = fill(palette.colour(&run[0])) + " shape-rendering=\"crispEdges\"";
            canvas.rectangle(
                corner(position),
                (width * run.len() as f64 + 0.1, height - 1.0),
                &paint,
            );
            position += run.len();
        }
    }

    let mut legend = palette.legend(is_exact);
    if let Some(index) = winner.and_then(|winner| index_of(scenario, winner)) {
        let (x, y) = corner(grid.cell(index));
        let centre = (x + (width - gap) / 2.0, y + (height - gap) / 2.0);
        canvas.circle(centre, 7.0, &stroke("#fff", 5.0));
        canvas.circle(
            centre,
            7.0,
            &format!("class=\"winner\" {}", stroke(INK, 2.0)),
        );
        legend.insert(0, (Key::Dot(6.0, stroke(INK, 2.0)), "winner".into()));
    }
    let bottom = column_labels(
        &mut canvas,
        scenario,
        grid,
        (left, TOP + grid.rows as f64 * height),
    );
    let height = canvas.legend((16.0, bottom + 26.0), &legend) + 12.0;
    canvas.finish(
        "map",
        "The configuration space, with its infeasible regions and the winner",
        height,
    )
}

fn row_label(scenario: &Scenario, grid: &Grid, row: u64) -> String {
    let first = (row * grid.outer).div_ceil(grid.rows) * grid.inner;
    let label = words::settings(
        settings_at(scenario, first)
            .into_iter()
            .take(grid.row_knobs),
    );
    words::shorten(&label, 56) + if grid.rows < grid.outer { " …" } else { "" }
}

/// A line of values for each knob that changes slowly enough to be labelled. Gives the last baseline.
fn column_labels(
    canvas: &mut Canvas,
    scenario: &Scenario,
    grid: &Grid,
    (left, mut y): (f64, f64),
) -> f64 {
    let span = WIDTH - 16.0 - left;
    let mut parts = 1;
    let mut knobs = scenario.knobs()[grid.row_knobs..].iter().peekable();
    while let Some(knob) = knobs.next_if(|knob| parts == 1 || parts * knob.values.len() <= 42) {
        parts *= knob.values.len();
        let width = span / parts as f64;
        let label =
            |part: usize| words::shorten(&words::value(&knob.values[part % knob.values.len()]), 16);
        let longest = (0..parts.min(200))
            .map(|part| label(part).chars().count())
            .max()
            .unwrap_or(0);
        let every = ((longest as f64 * LETTER + 4.0) / width).ceil().max(1.0) as usize;
        y += 15.0;
        canvas.text(
            (left - 8.0, y),
            Anchor::End,
            Face::Bold,
            &fitted(&knob.name, (left - 12.0).max(20.0)),
        );
        for part in (0..parts).step_by(every) {
            let x = left + part as f64 * width;
            if every == 1 && part > 0 {
                canvas.line(
                    (x - 0.7, y - 12.0),
                    (x - 0.7, y + 2.0),
                    &stroke(super::RULE, 1.0),
                );
            }
            canvas.text(
                (x + width / 2.0, y),
                Anchor::Middle,
                Face::Plain,
                &label(part),
            );
        }
    }
    let rest: Vec<&str> = knobs.map(|knob| knob.name.as_str()).collect();
    if !rest.is_empty() {
        y += 15.0;
        canvas.text(
            (left + span / 2.0, y),
            Anchor::Middle,
            Face::Muted,
            &fitted(
                &format!("and within each of these: {}", rest.join(", ")),
                span,
            ),
        );
    }
    y
}

fn index_of(scenario: &Scenario, configuration: &Configuration) -> Option<u64> {
    scenario.knobs().iter().try_fold(0, |index, knob| {
        let setting = configuration.get(&knob.name)?;
        let digit = knob.values.iter().position(|value| value == setting)?;
        Some(index * knob.values.len() as u64 + digit as u64)
    })
}

fn main_reason(cell: &Cell) -> Option<usize> {
    (0..cell.rejected.len()).max_by_key(|reason| cell.rejected[*reason])
}

struct Palette<'a> {
    survey: &'a Survey,
    /// The cells' best costs, best first. Shades go by rank, which outliers do not upset.
    costs: Vec<f64>,
    /// The positions of the survey's reasons in the order of their text, and the colour of each.
    reasons: Vec<(usize, &'static str)>,
}

impl<'a> Palette<'a> {
    fn new(survey: &'a Survey) -> Self {
        let mut costs: Vec<f64> = survey.cells.iter().filter_map(|cell| cell.best).collect();
        costs.sort_by(f64::total_cmp);
        if survey.is_better(1.0, 0.0) {
            costs.reverse();
        }
        let mut order: Vec<usize> = (0..survey.reasons.len()).collect();
        order.sort_by_cached_key(|reason| survey.reasons[*reason].to_string());
        let (mut greys, mut warm) = (EXCLUDED.into_iter().cycle(), VIOLATED.into_iter().cycle());
        let reasons = order
            .into_iter()
            .filter_map(|reason| match survey.reasons[reason] {
                Reason::Constraint { .. } => Some((reason, greys.next()?)),
                Reason::Requirement { .. } => Some((reason, warm.next()?)),
            });
        Self {
            survey,
            costs,
            reasons: reasons.collect(),
        }
    }

    fn colour(&self, cell: &Cell) -> &'static str {
        if let Some(cost) = cell.best {
            let rank = self
                .costs
                .partition_point(|other| self.survey.is_better(*other, cost));
            return FEASIBLE[(rank * FEASIBLE.len() / self.costs.len()).min(FEASIBLE.len() - 1)];
        }
        let main = main_reason(cell);
        self.reasons
            .iter()
            .find(|(reason, _)| Some(*reason) == main)
            .map_or("#fff", |(_, colour)| colour)
    }

    fn legend(&self, is_exact: bool) -> Vec<(Key, String)> {
        let feasible = if is_exact {
            "feasible (darker is better)"
        } else {
            "holds a feasible one (darker is better)"
        };
        let feasible = self
            .costs
            .first()
            .map(|_| (Key::Box(fill(FEASIBLE[1])), feasible.into()));
        let is_drawn = |reason| {
            self.survey
                .cells
                .iter()
                .any(|cell| cell.best.is_none() && main_reason(cell) == Some(reason))
        };
        let drawn = self
            .reasons
            .iter()
            .filter(|(reason, _)| is_drawn(*reason))
            .take(16);
        let rejected = drawn.map(|(reason, colour)| {
            (
                Key::Box(fill(colour)),
                self.survey.reasons[*reason].to_string(),
            )
        });
        let unseen = self
            .survey
            .cells
            .iter()
            .find(|cell| cell.best.is_none() && cell.rejected.is_empty());
        let unseen = unseen.map(|_| (Key::Box(stroke(super::GREY, 1.0)), "not examined".into()));
        feasible.into_iter().chain(rejected).chain(unseen).collect()
    }
}
