//! Parameters, configurations and requirement values over the time of a mission.

mod header;

use entrust_decision::{Knob, Value};

use super::canvas::{Anchor, Canvas, Face, Key, LETTER, dashed, fill, fitted, stroke};
use super::lanes::{staircase, stretches};
use super::scale::{Scale, extent};
use super::{AMBER, BLUE, GREY, MUTED, PALE_BLUE, PALE_RED, PANEL, RED, RULE, WIDTH};
use crate::dashboard::history::{Moment, Standing, Window};
use crate::dashboard::run::Run;
use crate::dashboard::words;

const MARGIN: f64 = 16.0;
const LEFT: f64 = 150.0;
const RIGHT: f64 = WIDTH - 24.0;
/// Of parameters, of knobs and of requirements each.
const MOST_LANES: usize = 12;
/// The last configuration has no recorded end, and gets this share of the time before it.
const TAIL: f64 = 0.1;
const NAME_COLOURS: [&str; 6] = [
    "#cfe0f3", "#f6dfb4", "#cde8d6", "#e3d5ee", "#c8e8ec", "#e9e3c0",
];
const FAILSAFE: &str = r##"fill="#7b3fc4" fill-opacity="0.22""##;
const UNCONFIRMED: &str = r##"fill="#5f6c7b" fill-opacity="0.25""##;

/// Where a click on the mark of some decisions leads.
pub type Link<'a> = &'a dyn Fn(Window) -> Option<String>;

struct Timeline<'a> {
    run: &'a Run,
    canvas: Canvas,
    /// Each moment with its pixel, which never decreases.
    course: Vec<(f64, &'a Moment)>,
    time: Scale,
    ticks: Vec<(f64, String)>,
    /// The top of the next lane.
    y: f64,
}

pub fn draw(run: &Run, window: Window, link: Link) -> String {
    let title = format!(
        "{}: what was observed, decided and verified",
        run.scenario().name()
    );
    let mut canvas = Canvas::default();
    canvas.text(
        (MARGIN, 26.0),
        Anchor::Start,
        Face::Title,
        &words::shorten(&title, 110),
    );
    let moments = run.history.course(&window);
    let Some((start, last)) = extent(moments.iter().map(|moment| moment.time)) else {
        canvas.text(
            (MARGIN, 50.0),
            Anchor::Start,
            Face::Muted,
            "Nothing has been decided yet.",
        );
        return canvas.finish("timeline", &title, 66.0);
    };
    let next = run
        .history
        .after(&window)
        .map(|next| next.time)
        .filter(|next| *next > last);
    let end = next.unwrap_or(
        last + if last > start {
            (last - start) * TAIL
        } else {
            1.0
        },
    );
    let time = Scale::fit([start, end], 0.0, LEFT, RIGHT);
    // A mission's clock can start again when its system does.
    let course = moments.into_iter().scan(LEFT, |x, moment| {
        *x = time.at(moment.time).max(*x);
        Some((*x, moment))
    });
    let mut timeline = Timeline {
        run,
        canvas,
        course: course.collect(),
        time,
        ticks: time.ticks(90.0),
        y: 42.0,
    };
    timeline.events(start, end);
    timeline.marks(link);
    timeline.parameters();
    let top = timeline.y + 26.0;
    timeline.knobs();
    timeline.requirements();
    timeline.shade(top);
    let height = timeline.axis();
    timeline.canvas.finish("timeline", &title, height)
}

impl Timeline<'_> {
    fn parameters(&mut self) {
        let parameters = self.run.scenario().parameters();
        let read =
            |position: usize| move |moment: &Moment| moment.parameters.get(position).copied();
        let varies = |position: &usize| {
            let values = self
                .course
                .iter()
                .filter_map(|(_, moment)| read(*position)(moment));
            extent(values).is_some_and(|(low, high)| low < high)
        };
        let varying: Vec<usize> = (0..parameters.len()).filter(varies).collect();
        let note = match parameters.len() - varying.len() {
            0 => String::new(),
            constant => format!("{constant} of {} did not change", parameters.len()),
        };
        self.heading("Parameters", &(note + &left_out(varying.len())));
        for position in varying.into_iter().take(MOST_LANES) {
            self.quantity(&parameters[position].name, 38.0, MUTED, &read(position));
        }
    }

    fn knobs(&mut self) {
        let knobs = self.run.scenario().knobs();
        self.heading(
            "Configuration",
            &format!("as the effectors acknowledged it{}", left_out(knobs.len())),
        );
        for (position, knob) in knobs.iter().enumerate().take(MOST_LANES) {
            match knob.values.first() {
                Some(Value::Int(_) | Value::Real(_)) => {
                    self.quantity(&knob.name, 50.0, BLUE, &|moment| {
                        moment.settings.get(position)?.number()
                    });
                }
                _ => self.choice(knob, position),
            }
        }
    }

    fn requirements(&mut self) {
        let scenario = self.run.scenario();
        for (position, requirement) in scenario.requirements().iter().enumerate().take(MOST_LANES) {
            let read = |moment: &Moment| moment.readings.get(position).copied();
            let readings: Vec<_> = self
                .course
                .iter()
                .map(|(x, moment)| (*x, read(moment)))
                .collect();
            let known = || readings.iter().filter_map(|(_, reading)| *reading);
            let title = match known().any(|reading| reading.is_amended) {
                true => format!("Amended; at first: {}", requirement.text),
                false => requirement.text.clone(),
            };
            self.heading(&requirement.id, &title);
            let (top, height) = (self.y, 84.0);
            let scale = self.lane(
                "",
                height,
                known().flat_map(|reading| [reading.value, reading.bound]),
            );
            // An amendment can move the bound, and even turn it round.
            let bounds: Vec<_> = readings
                .iter()
                .map(|(x, reading)| (*x, reading.map(|reading| (reading.relation, reading.bound))))
                .collect();
            for stretch in stretches(&bounds, RIGHT) {
                let Some(Some((relation, bound))) = stretch.key else {
                    continue;
                };
                let y = scale.at(bound);
                let (from, to) = if relation.is_lower_bound() {
                    (y, top + height)
                } else {
                    (top, y)
                };
                self.canvas.rectangle(
                    (stretch.from, from),
                    (stretch.to - stretch.from, to - from),
                    &fill(PALE_RED),
                );
            }
            let bounds: Vec<_> = readings
                .iter()
                .map(|(x, reading)| (*x, reading.map(|reading| scale.at(reading.bound))))
                .collect();
            self.canvas
                .path(&staircase(&bounds, RIGHT), &dashed(RED, 1.2));
            if let Some(last) = known().next_back() {
                let label = format!(
                    "{} {}",
                    words::relation(last.relation),
                    words::number(last.bound)
                );
                self.canvas.text(
                    (MARGIN, scale.at(last.bound) + 4.0),
                    Anchor::Start,
                    Face::Over(RED),
                    &format!("bound {label}"),
                );
            }
            self.trace(scale, BLUE, &|moment| Some(read(moment)?.value));
        }
        let objective = scenario.objective();
        let aim = if objective.maximise {
            "maximised"
        } else {
            "minimised"
        };
        self.heading(
            &objective.id,
            &format!(
                "{} ({aim}){}",
                objective.text,
                left_out(scenario.requirements().len())
            ),
        );
        self.quantity("", 64.0, BLUE, &|moment| moment.cost);
    }

    /// Covers the lanes from `top` down wherever no verified configuration was in force.
    fn shade(&mut self, top: f64) {
        for (standing, paint) in [
            (Standing::Failsafe, FAILSAFE),
            (Standing::Unconfirmed, UNCONFIRMED),
        ] {
            let points: Vec<_> = self
                .course
                .iter()
                .map(|(x, moment)| (*x, moment.standing == standing))
                .collect();
            let parts = stretches(&points, RIGHT)
                .into_iter()
                .filter(|part| part.key != Some(false));
            let outline: String = parts
                .map(|part| format!("M{} {top}H{}V{}H{0}Z", part.from, part.to, self.y - 4.0))
                .collect();
            self.canvas.path(
                &outline,
                &format!(
                    "class=\"{}\" pointer-events=\"none\" {paint}",
                    standing.name()
                ),
            );
        }
    }

    /// Gives the height of the picture.
    fn axis(&mut self) -> f64 {
        let y = self.y;
        self.canvas.line((LEFT, y), (RIGHT, y), &stroke(MUTED, 1.0));
        for (x, label) in &self.ticks {
            self.canvas
                .line((*x, y), (*x, y + 4.0), &stroke(MUTED, 1.0));
            self.canvas
                .text((*x, y + 16.0), Anchor::Middle, Face::Plain, label);
        }
        self.canvas.text(
            (MARGIN, y + 16.0),
            Anchor::Start,
            Face::Muted,
            "Mission time (s)",
        );
        let mut entries = vec![
            (Key::Line(stroke(BLUE, 1.8)), "in force"),
            (Key::Line(dashed(RED, 1.2)), "bound"),
            (Key::Box(fill(PALE_RED)), "would break the requirement"),
        ];
        let occasional = [
            (Standing::Failsafe, Key::Box(FAILSAFE.into()), "failsafe"),
            (
                Standing::Unconfirmed,
                Key::Box(UNCONFIRMED.into()),
                "not confirmed",
            ),
            (
                Standing::Held,
                Key::Dot(5.0, fill(AMBER)),
                "held for endorsement",
            ),
        ];
        let occurs = |standing| {
            self.course
                .iter()
                .any(|(_, moment)| moment.standing == standing)
        };
        entries.extend(
            occasional
                .into_iter()
                .filter(|entry| occurs(entry.0))
                .map(|(_, key, label)| (key, label)),
        );
        let entries: Vec<_> = entries
            .into_iter()
            .map(|(key, label)| (key, label.into()))
            .collect();
        self.canvas.legend((LEFT, y + 40.0), &entries) + 14.0
    }

    fn heading(&mut self, name: &str, note: &str) {
        self.canvas.text(
            (MARGIN, self.y + 20.0),
            Anchor::Start,
            Face::Bold,
            &words::shorten(name, 16),
        );
        self.canvas.text(
            (LEFT, self.y + 20.0),
            Anchor::Start,
            Face::Muted,
            &fitted(note.trim_start_matches(", "), RIGHT - LEFT),
        );
        self.y += 26.0;
    }

    fn background(&mut self, name: &str, height: f64) -> f64 {
        let top = self.y;
        self.canvas
            .rectangle((LEFT, top), (RIGHT - LEFT, height), &fill(PANEL));
        let grid: String = self
            .ticks
            .iter()
            .map(|(x, _)| format!("M{x:.1} {top}v{height}"))
            .collect();
        self.canvas.path(&grid, &stroke(RULE, 0.7));
        if !name.is_empty() {
            self.canvas.text(
                (MARGIN + 10.0, top + height / 2.0 + 4.0),
                Anchor::Start,
                Face::Plain,
                &fitted(name, 86.0),
            );
        }
        self.y += height + 4.0;
        top
    }

    /// An empty lane with a scale for `values`, which leaves room for a label above the greatest.
    fn lane(&mut self, name: &str, height: f64, values: impl Iterator<Item = f64>) -> Scale {
        let top = self.background(name, height);
        let ends = extent(values).map_or(Vec::new(), |(low, high)| vec![low, high]);
        let scale = Scale::fit(
            ends.iter().copied(),
            0.0,
            top + height - (height / 7.0).round(),
            top + 15.0,
        );
        for end in ends {
            self.canvas.text(
                (LEFT - 6.0, scale.at(end) + 4.0),
                Anchor::End,
                Face::Muted,
                &words::rounded(end, 4),
            );
        }
        scale
    }

    fn quantity(
        &mut self,
        name: &str,
        height: f64,
        colour: &'static str,
        read: &dyn Fn(&Moment) -> Option<f64>,
    ) {
        let values: Vec<f64> = self
            .course
            .iter()
            .filter_map(|(_, moment)| read(moment))
            .collect();
        let scale = self.lane(name, height, values.into_iter());
        self.trace(scale, colour, read);
    }

    fn trace(&mut self, scale: Scale, colour: &'static str, read: &dyn Fn(&Moment) -> Option<f64>) {
        let values: Vec<_> = self
            .course
            .iter()
            .map(|(x, moment)| (*x, read(moment)))
            .collect();
        let points: Vec<_> = values
            .iter()
            .map(|(x, value)| (*x, value.map(|value| scale.at(value))))
            .collect();
        self.canvas
            .path(&staircase(&points, RIGHT), &stroke(colour, 1.8));
        for stretch in stretches(&values, RIGHT) {
            let Some(Some(value)) = stretch.key else {
                continue;
            };
            let label = words::rounded(value, 5);
            if stretch.to - stretch.from > 24.0 + label.len() as f64 * LETTER {
                // Near the top of a lane, a label above the line would lie on an upper bound.
                let y = scale.at(value);
                let drop = if y < scale.to + 16.0 && scale.from - scale.to > 30.0 {
                    13.0
                } else {
                    -4.0
                };
                let place = ((stretch.from + stretch.to) / 2.0, y + drop);
                self.canvas
                    .text(place, Anchor::Middle, Face::Over(colour), &label);
            }
        }
    }

    /// A knob of booleans or of names.
    fn choice(&mut self, knob: &Knob, position: usize) {
        let top = self.background(&knob.name, 17.0);
        let settings: Vec<_> = self
            .course
            .iter()
            .map(|(x, moment)| (*x, moment.settings.get(position)))
            .collect();
        for stretch in stretches(&settings, RIGHT) {
            let (colour, label) = match stretch.key {
                None => (GREY, ""),
                Some(Some(Value::Bool(true))) => (PALE_BLUE, "on"),
                Some(Some(setting @ Value::Name(name))) => {
                    let listed = knob.values.iter().position(|value| value == setting);
                    (
                        listed.map_or(RULE, |listed| NAME_COLOURS[listed % NAME_COLOURS.len()]),
                        name.as_str(),
                    )
                }
                Some(_) => continue,
            };
            let width = stretch.to - stretch.from;
            self.canvas
                .rectangle((stretch.from, top), (width, 17.0), &fill(colour));
            if width > 30.0 && !label.is_empty() {
                self.canvas.text(
                    (stretch.from + width / 2.0, top + 12.5),
                    Anchor::Middle,
                    Face::Plain,
                    &fitted(label, width - 6.0),
                );
            }
        }
    }
}

fn left_out(lanes: usize) -> String {
    match lanes.saturating_sub(MOST_LANES) {
        0 => String::new(),
        more => format!(", {more} more lanes are not drawn"),
    }
}
