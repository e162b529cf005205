//! The lines above the lanes: the scenario's events, and a mark for each decision.

use super::{LEFT, Link, MARGIN, RIGHT, Timeline};
use crate::dashboard::charts::canvas::{Anchor, Face, breadth, fill, fitted, stroke};
use crate::dashboard::charts::{AMBER, BLUE, GREY, INK, MUTED, RULE, VIOLET, WIDTH};
use crate::dashboard::history::Standing;
use crate::dashboard::words;

/// Decisions that are closer than this many pixels share a mark.
const MARK: f64 = 12.0;

impl Timeline<'_> {
    pub(super) fn events(&mut self, start: f64, end: f64) {
        let mut events = self
            .run
            .events
            .iter()
            .filter(|event| (start..=end).contains(&event.at))
            .peekable();
        if events.peek().is_none() {
            return;
        }
        self.canvas.text(
            (MARGIN, self.y + 13.0),
            Anchor::Start,
            Face::Muted,
            "Scripted events",
        );
        let mut free = 0.0;
        while let Some(event) = events.next() {
            let x = self.time.at(event.at);
            if x < free {
                continue;
            }
            let (name, text) = (
                words::shorten(event.name.as_deref().unwrap_or_default(), 12),
                event.text.as_deref().unwrap_or_default(),
            );
            let inset = 8.0 + name.chars().count() as f64 * 8.0;
            let room = events.peek().map_or(RIGHT, |next| self.time.at(next.at)) - x - inset - 2.0;
            let y = self.y;
            self.canvas.described(
                &format!("{name}, at {} s: {text}", words::number(event.at)),
                |canvas| {
                    canvas.line((x, y + 2.0), (x, y + 46.0), &stroke(GREY, 1.0));
                    canvas.text((x + 4.0, y + 13.0), Anchor::Start, Face::Bold, &name);
                    for (line, drop) in wrapped(text, room).iter().zip([13.0, 25.0, 37.0]) {
                        canvas.text((x + inset, y + drop), Anchor::Start, Face::Muted, line);
                    }
                },
            );
            free = x + inset;
        }
        self.y += 46.0;
    }

    pub(super) fn marks(&mut self, link: Link) {
        let y = self.y + 11.0;
        self.canvas
            .text((MARGIN, y + 4.0), Anchor::Start, Face::Muted, "Decisions");
        self.canvas.line((LEFT, y), (RIGHT, y), &stroke(RULE, 1.0));
        let decisions = self
            .course
            .iter()
            .filter_map(|(x, moment)| Some((*x, moment.decision?, *moment)));
        let decisions: Vec<_> = decisions.collect();
        let mut rest = &decisions[..];
        while let Some(&(x, first, moment)) = rest.first() {
            let group;
            (group, rest) = rest.split_at(rest.partition_point(|other| other.0 < x + MARK).max(1));
            let last = first + group.len() as u64 - 1;
            let has = |standing| {
                group
                    .iter()
                    .any(|(_, _, moment)| moment.standing == standing)
            };
            let colours = [
                (Standing::Failsafe, VIOLET),
                (Standing::Unconfirmed, MUTED),
                (Standing::Held, AMBER),
                (Standing::Pending, GREY),
            ];
            let colour = colours
                .into_iter()
                .find(|(standing, _)| has(*standing))
                .map_or(BLUE, |(_, colour)| colour);
            let (label, description) = match group.len() {
                1 => (
                    first.to_string(),
                    format!(
                        "Decision {first}, at {} s, {}: {}",
                        words::number(moment.time),
                        moment.standing.name(),
                        moment.cause
                    ),
                ),
                _ => (
                    format!("{first}–{last}"),
                    format!("Decisions {first} to {last}"),
                ),
            };
            let room = rest.first().map_or(WIDTH, |next| next.0) - x - 16.0;
            let attributes = format!("data-first=\"{first}\" data-last=\"{last}\"");
            self.canvas
                .linked(link(first..=last).as_deref(), &attributes, |canvas| {
                    canvas.described(&description, |canvas| match group.len() {
                        1 => canvas.circle((x, y), 5.0, &fill(colour)),
                        _ => canvas.rectangle((x - 4.5, y - 4.5), (9.0, 9.0), &fill(colour)),
                    });
                });
            if fitted(&label, room) == label {
                self.canvas
                    .text((x + 8.0, y + 4.0), Anchor::Start, Face::Over(INK), &label);
            }
        }
        self.y += 20.0;
    }
}

/// At most three lines. The last holds all that is left, as far as it fits.
fn wrapped(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().filter(|_| width > 36.0) {
        let is_full = lines.len() == 3;
        match lines.last_mut() {
            Some(line) if is_full || breadth(&format!("{line} {word}")) <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    for line in lines.iter_mut().filter(|line| breadth(line) > width) {
        *line = fitted(line, width);
    }
    lines
}
