//! Each requirement's value over the admitted configurations, against its bound.
//!
//! A small space with a numeric knob is drawn as curves along that knob. Any other is drawn against
//! the objective, so that the winner is the best point that no panel rules out.

use std::collections::BTreeMap;

use entrust_decision::{Candidate, Knob, Relation, Scenario};

use super::canvas::{Anchor, Canvas, Face, Key, dashed, fill, fitted, stroke};
use super::scale::Scale;
use super::{BLUE, GREY, INK, MUTED, PALE_RED, RED, RULE, WIDTH};
use crate::dashboard::survey::{Survey, settings_at};
use crate::dashboard::words;

/// Okabe and Ito's colours, which colour-blind readers tell apart, with brown in place of yellow.
const CURVE_COLOURS: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31",
];
const PANEL_HEIGHT: f64 = 320.0;
/// More points are merged into squares of [`SQUARE`] pixels.
const MOST_DOTS: usize = 600;
const SQUARE: f64 = 4.0;

/// One quantity at each of the survey's points.
struct Panel<'a> {
    id: &'a str,
    text: String,
    value: Box<dyn Fn(usize) -> f64 + 'a>,
    bound: Option<(Relation, f64)>,
    winner: Option<f64>,
}

/// The points, by position in the survey, that agree on all but one knob.
struct Curves<'a> {
    knob: &'a Knob,
    /// With each point, its value of the knob, by which they are sorted.
    curves: Vec<(String, Vec<(f64, usize)>)>,
}

impl<'a> Curves<'a> {
    fn find(scenario: &'a Scenario, survey: &Survey) -> Option<Self> {
        let numeric = scenario
            .knobs()
            .iter()
            .enumerate()
            .filter(|(_, knob)| knob.values[0].number().is_some());
        let (along, knob) = numeric.max_by_key(|(_, knob)| knob.values.len())?;
        if knob.values.len() < 5 || survey.points.len() > MOST_DOTS {
            return None;
        }
        let mut curves = BTreeMap::<String, Vec<(f64, usize)>>::new();
        for (position, point) in survey.points.iter().enumerate() {
            let mut settings = settings_at(scenario, point.index);
            let x = settings.remove(along).1.number()?;
            curves
                .entry(words::settings(settings))
                .or_default()
                .push((x, position));
        }
        curves
            .values_mut()
            .for_each(|curve| curve.sort_by(|left, right| left.0.total_cmp(&right.0)));
        (curves.len() <= CURVE_COLOURS.len()).then(|| Self {
            knob,
            curves: curves.into_iter().collect(),
        })
    }
}

/// There is nothing to draw if the constraints admit no configuration.
pub fn draw(scenario: &Scenario, survey: &Survey, winner: Option<&Candidate>) -> Option<String> {
    survey.points.first()?;
    let (curves, objective) = (Curves::find(scenario, survey), scenario.objective());
    let mut panels = requirement_panels(scenario, survey, winner);
    if curves.is_some() {
        let value = Box::new(|position: usize| survey.points[position].cost);
        panels.push(Panel {
            id: &objective.id,
            text: objective.text.clone(),
            value,
            bound: None,
            winner: winner.map(|winner| winner.cost),
        });
    }
    panels.first()?;
    let aim = if objective.maximise {
        "more is better"
    } else {
        "less is better"
    };
    let (axis, winner_x) = match &curves {
        Some(Curves { knob, .. }) => (
            knob.name.clone(),
            winner.and_then(|winner| winner.configuration.get(&knob.name)?.number()),
        ),
        None => (
            format!("{} ({aim})", objective.id),
            winner.map(|winner| winner.cost),
        ),
    };
    let across = if panels.len() == 4 {
        2
    } else {
        panels.len().min(3)
    };
    let width = (WIDTH - 8.0) / across as f64;
    let mut canvas = Canvas::default();
    for (position, panel) in panels.iter().enumerate() {
        let (left, top) = (
            (position % across) as f64 * width,
            (position / across) as f64 * PANEL_HEIGHT,
        );
        let (from, to) = (left + 58.0, left + width - 10.0);
        let x = match &curves {
            Some(curves) => Scale::fit(
                curves.knob.values.iter().filter_map(|value| value.number()),
                0.05,
                from,
                to,
            ),
            None => Scale::fit(
                survey.points.iter().map(|point| point.cost).chain(winner_x),
                0.05,
                from,
                to,
            ),
        };
        let values = (0..survey.points.len())
            .map(&panel.value)
            .chain(panel.bound.map(|(_, bound)| bound))
            .chain(panel.winner);
        let y = Scale::fit(values, 0.09, top + PANEL_HEIGHT - 42.0, top + 44.0);
        frame(&mut canvas, panel, (x, y), &axis);
        match &curves {
            Some(curves) => draw_curves(&mut canvas, survey, panel, (x, y), curves),
            None if survey.points.len() <= MOST_DOTS => {
                draw_dots(&mut canvas, scenario, survey, panel, (x, y))
            }
            None => draw_squares(&mut canvas, survey, panel, (x, y)),
        }
        bound_and_winner(&mut canvas, panel, (x, y), winner_x);
    }
    let bottom = panels.len().div_ceil(across) as f64 * PANEL_HEIGHT;
    let height = canvas.legend(
        (16.0, bottom + 14.0),
        &legend(curves.as_ref(), survey, winner.is_some()),
    ) + 12.0;
    Some(canvas.finish(
        "values",
        "Each requirement's value against its bound",
        height,
    ))
}

fn requirement_panels<'a>(
    scenario: &'a Scenario,
    survey: &'a Survey,
    winner: Option<&Candidate>,
) -> Vec<Panel<'a>> {
    let measures = survey
        .measures
        .iter()
        .zip(scenario.requirements())
        .enumerate();
    let panels = measures.map(|(position, (measure, requirement))| {
        let finding = winner.and_then(|winner| winner.requirements.get(position));
        let (id, bound) = (requirement.id.as_str(), measure.values[0].1);
        if measure.values.iter().all(|(_, other)| *other == bound) {
            let value = Box::new(|point: usize| measure.values[point].0);
            return Panel {
                id,
                text: survey.titles[position].clone(),
                value,
                bound: Some((measure.relation, bound)),
                winner: finding.map(|finding| finding.value),
            };
        }
        // A bound that depends on the knobs is no line, but the margin's zero is.
        let value = Box::new(|point: usize| {
            measure
                .relation
                .margin(measure.values[point].0, measure.values[point].1)
        });
        Panel {
            id,
            text: format!("Margin: {}", survey.titles[position]),
            value,
            bound: Some((Relation::AtLeast, 0.0)),
            winner: finding.map(|finding| finding.margin),
        }
    });
    panels.collect()
}

fn frame(canvas: &mut Canvas, panel: &Panel, (x, y): (Scale, Scale), axis: &str) {
    let width = x.to - x.from;
    canvas.text(
        (x.from, y.to - 24.0),
        Anchor::Start,
        Face::Bold,
        &fitted(panel.id, width * 0.8),
    );
    canvas.text(
        (x.from, y.to - 9.0),
        Anchor::Start,
        Face::Muted,
        &fitted(&panel.text, width * 1.15),
    );
    if let Some((relation, bound)) = panel.bound {
        let (top, bottom) = if relation.is_lower_bound() {
            (y.at(bound), y.from)
        } else {
            (y.to, y.at(bound))
        };
        canvas.rectangle(
            (x.from, top),
            (width, bottom - top),
            &format!("class=\"infeasible\" {}", fill(PALE_RED)),
        );
    }
    for (at, label) in y.ticks(42.0) {
        canvas.line((x.from, at), (x.to, at), &stroke(RULE, 0.7));
        canvas.text((x.from - 6.0, at + 4.0), Anchor::End, Face::Muted, &label);
    }
    for (at, label) in x.ticks(64.0) {
        canvas.line((at, y.from), (at, y.from + 4.0), &stroke(GREY, 1.0));
        canvas.text((at, y.from + 16.0), Anchor::Middle, Face::Muted, &label);
    }
    canvas.rectangle((x.from, y.to), (width, y.from - y.to), &stroke(GREY, 1.0));
    canvas.text(
        (x.from + width / 2.0, y.from + 32.0),
        Anchor::Middle,
        Face::Plain,
        &fitted(axis, width),
    );
}

fn bound_and_winner(
    canvas: &mut Canvas,
    panel: &Panel,
    (x, y): (Scale, Scale),
    winner_x: Option<f64>,
) {
    if let Some((relation, bound)) = panel.bound {
        let at = y.at(bound);
        canvas.line((x.from, at), (x.to, at), &dashed(RED, 1.2));
        let label = format!("{} {}", words::relation(relation), words::number(bound));
        let side = if relation.is_lower_bound() {
            13.0
        } else {
            -5.0
        };
        canvas.text(
            (x.to - 5.0, at + side),
            Anchor::End,
            Face::Over(RED),
            &label,
        );
    }
    if let Some((along, value)) = winner_x.zip(panel.winner) {
        let centre = (x.at(along), y.at(value));
        canvas.circle(
            centre,
            7.0,
            &format!("class=\"winner\" {}", stroke(INK, 2.0)),
        );
        let (side, anchor) = if centre.0 > x.to - 70.0 {
            (-9.0, Anchor::End)
        } else {
            (9.0, Anchor::Start)
        };
        canvas.text(
            (centre.0 + side, centre.1 - 9.0),
            anchor,
            Face::Over(INK),
            &words::rounded(value, 5),
        );
    }
}

fn dot(colour: &str, is_feasible: bool) -> String {
    format!(
        "{} stroke=\"{colour}\"",
        fill(if is_feasible { colour } else { "#fff" })
    )
}

fn draw_curves(
    canvas: &mut Canvas,
    survey: &Survey,
    panel: &Panel,
    (x, y): (Scale, Scale),
    curves: &Curves,
) {
    for ((name, curve), colour) in curves.curves.iter().zip(CURVE_COLOURS) {
        let place =
            |(along, position): &(f64, usize)| (x.at(*along), y.at((panel.value)(*position)));
        let corners: Vec<String> = curve
            .iter()
            .map(place)
            .map(|(x, y)| format!("{x:.1} {y:.1}"))
            .collect();
        canvas.described(name, |canvas| {
            canvas.path(&format!("M{}", corners.join("L")), &stroke(colour, 1.0));
            for point in curve {
                let is_feasible = survey.points[point.1].is_feasible;
                canvas.circle(
                    place(point),
                    if is_feasible { 2.8 } else { 2.0 },
                    &dot(colour, is_feasible),
                );
            }
        });
    }
}

fn draw_dots(
    canvas: &mut Canvas,
    scenario: &Scenario,
    survey: &Survey,
    panel: &Panel,
    (x, y): (Scale, Scale),
) {
    for (is_feasible, colour) in [(false, MUTED), (true, BLUE)] {
        for (position, point) in survey
            .points
            .iter()
            .enumerate()
            .filter(|(_, point)| point.is_feasible == is_feasible)
        {
            let value = (panel.value)(position);
            let description = format!(
                "{}: {}",
                words::settings(settings_at(scenario, point.index)),
                words::number(value)
            );
            canvas.described(&description, |canvas| {
                canvas.circle(
                    (x.at(point.cost), y.at(value)),
                    2.8,
                    &dot(colour, is_feasible),
                )
            });
        }
    }
}

fn draw_squares(canvas: &mut Canvas, survey: &Survey, panel: &Panel, (x, y): (Scale, Scale)) {
    let (columns, rows) = (
        ((x.to - x.from) / SQUARE) as usize,
        ((y.from - y.to) / SQUARE) as usize,
    );
    // For each square that holds a point, whether it holds a feasible one.
    let mut squares = vec![None; columns * rows];
    for (position, point) in survey.points.iter().enumerate() {
        let column = (((x.at(point.cost) - x.from) / SQUARE) as usize).min(columns - 1);
        let row = (((y.at((panel.value)(position)) - y.to) / SQUARE) as usize).min(rows - 1);
        let square = &mut squares[row * columns + column];
        *square = (*square).max(Some(point.is_feasible));
    }
    for (is_feasible, colour) in [(false, GREY), (true, BLUE)] {
        let (mut outline, mut position) = (String::new(), 0);
        for run in squares
            .chunks(columns)
            .flat_map(|row| row.chunk_by(PartialEq::eq))
        {
            if run[0] == Some(is_feasible) {
                let (left, top) = (
                    x.from + (position % columns) as f64 * SQUARE,
                    y.to + (position / columns) as f64 * SQUARE,
                );
                outline += &format!(
                    "M{left:.0} {top:.0}h{}v{SQUARE}H{left:.0}Z",
                    run.len() as f64 * SQUARE
                );
            }
            position += run.len();
        }
        canvas.path(&outline, &(fill(colour) + " fill-opacity=\"0.7\""));
    }
}

fn legend(curves: Option<&Curves>, survey: &Survey, has_winner: bool) -> Vec<(Key, String)> {
    let mut entries =
        Vec::from_iter(has_winner.then(|| (Key::Dot(6.0, stroke(INK, 2.0)), "winner")));
    entries.extend(match survey.points.len() <= MOST_DOTS {
        true => [
            (
                Key::Dot(2.8, dot(curves.map_or(BLUE, |_| MUTED), true)),
                "feasible",
            ),
            (Key::Dot(2.8, dot(MUTED, false)), "fails some requirement"),
        ],
        false => [
            (Key::Box(fill(BLUE)), "holds a feasible configuration"),
            (Key::Box(fill(GREY)), "holds only infeasible ones"),
        ],
    });
    entries.push((Key::Box(fill(PALE_RED)), "breaks this requirement"));
    let named = curves
        .iter()
        .flat_map(|curves| &curves.curves)
        .zip(CURVE_COLOURS)
        .filter(|((name, _), _)| !name.is_empty());
    entries
        .extend(named.map(|((name, _), colour)| (Key::Line(stroke(colour, 2.5)), name.as_str())));
    entries
        .into_iter()
        .map(|(key, label)| (key, label.into()))
        .collect()
}
