use super::figure::Figure;
use super::layout::{Panel, lay_out};
use super::text::{self, LINE_HEIGHT};
use crate::argument::{Argument, Element, Evidence, Finding, Kind, Stage};

/// A seeded generator, so that a failure can be repeated.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }
}

/// Every kind, link and mark, with shared elements, three modules and awkward text.
fn random_argument(seed: u64) -> Argument {
    const WORDS: [&str; 7] = [
        "a",
        "speed = 2.8",
        "WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW",
        "安全性",
        "rate",
        "of",
        "x\ny",
    ];
    let mut dice = Dice(seed);
    let mut elements: Vec<Element> = Vec::new();
    for number in 0..2 + dice.below(40) {
        let kinds = [
            Kind::Goal,
            Kind::Goal,
            Kind::Strategy,
            Kind::Solution,
            Kind::Context,
            Kind::Assumption,
            Kind::Justification,
        ];
        let kind = if number == 0 {
            Kind::Goal
        } else {
            kinds[dice.below(kinds.len())]
        };
        let words: Vec<&str> = (0..dice.below(14))
            .map(|_| WORDS[dice.below(WORDS.len())])
            .collect();
        let id = format!("{}{number}", "E".repeat(1 + dice.below(24)));
        let mut element = Element::new(kind, id.clone(), words.join(" "));
        element.module = ["Main", "Main", "Main", "Main", "Other", "Third"][dice.below(6)].into();
        element.uninstantiated = dice.below(5) == 0;
        element.evidence = (kind == Kind::Solution).then(|| Evidence {
            reference: "stored".into(),
            finding: Finding::Confirms,
        });
        if number > 0 && matches!(kind, Kind::Goal | Kind::Solution) && dice.below(4) == 0 {
            element.challenges = Some(elements[dice.below(number)].id.clone());
        } else if number > 0 {
            let takes = |parent: &&mut Element| {
                parent.kind == Kind::Goal
                    || parent.kind == Kind::Strategy && (kind == Kind::Goal || kind.is_contextual())
            };
            let mut parents: Vec<&mut Element> = elements.iter_mut().filter(takes).collect();
            for _ in 0..(1 + dice.below(4) / 3).min(parents.len()) {
                let parent = parents.swap_remove(dice.below(parents.len()));
                let links = if kind.is_contextual() {
                    &mut parent.in_context_of
                } else {
                    &mut parent.supported_by
                };
                links.push(id.clone());
            }
        }
        elements.push(element);
    }
    Argument::new("Random".into(), Stage::Partial, elements).unwrap()
}

fn for_each_panel(check: impl Fn(&Panel, u64)) {
    for seed in 0..60 {
        let argument = random_argument(seed);
        for module in argument.modules() {
            let panel = lay_out(&argument, module);
            for element in argument
                .elements()
                .iter()
                .filter(|element| element.module == module)
            {
                let is_it = |figure: &Figure| figure.element.id == element.id && !figure.is_away;
                assert!(
                    panel.figures.iter().any(is_it),
                    "seed {seed}: {} is not drawn",
                    element.id
                );
            }
            check(&panel, seed);
        }
    }
}

#[test]
fn no_two_shapes_overlap_and_all_lie_in_their_frame() {
    for_each_panel(|panel, seed| {
        let foot = |figure: &Figure| figure.bottom() + figure.overhang();
        for (index, a) in panel.figures.iter().enumerate() {
            assert!(
                a.left() > -0.01 && a.right() < panel.width + 0.01,
                "seed {seed}"
            );
            assert!(
                a.top() > -0.01 && foot(a) < panel.height + 0.01,
                "seed {seed}"
            );
            for b in &panel.figures[..index] {
                let apart = a.right() < b.left()
                    || b.right() < a.left()
                    || foot(a) < b.top()
                    || foot(b) < a.top();
                assert!(
                    apart,
                    "seed {seed}: {} overlaps {}",
                    a.element.id, b.element.id
                );
            }
        }
    });
}

/// Whether the point is inside the shape, by at least `inset`.
fn contains(figure: &Figure, (x, y): (f64, f64), inset: f64) -> bool {
    let across = (x - figure.x).abs() / (figure.width / 2.0 - inset);
    let down = (y - figure.y).abs() / (figure.height / 2.0 - inset);
    match figure.element.kind {
        Kind::Solution | Kind::Assumption | Kind::Justification if !figure.is_away => {
            across.hypot(down) < 1.0
        }
        _ => (x - figure.x).abs() < figure.reach() - inset && down < 1.0,
    }
}

#[test]
fn no_link_crosses_a_shape() {
    for_each_panel(|panel, seed| {
        for ends in panel.links.iter().flat_map(|link| link.points.windows(2)) {
            let [(x0, y0), (x1, y1)] = [ends[0], ends[1]];
            for figure in &panel.figures {
                // Links are level or upright, so this is the point nearest to the shape's centre.
                let nearest = (
                    figure.x.clamp(x0.min(x1), x0.max(x1)),
                    figure.y.clamp(y0.min(y1), y0.max(y1)),
                );
                assert!(
                    !contains(figure, nearest, 0.5),
                    "seed {seed}: a link crosses {}",
                    figure.element.id
                );
            }
        }
    });
}

#[test]
fn text_stays_inside_its_shape() {
    for_each_panel(|panel, seed| {
        for figure in &panel.figures {
            let widths = figure.lines.iter().map(|line| text::width(line));
            let widths = std::iter::once(text::bold_width(&figure.element.id)).chain(widths);
            let top = figure.text_centre() - (figure.lines.len() + 1) as f64 * LINE_HEIGHT / 2.0;
            for (row, width) in widths.enumerate() {
                for y in [row, row + 1].map(|row| top + row as f64 * LINE_HEIGHT) {
                    assert!(
                        contains(figure, (figure.x + width / 2.0, y), 0.5),
                        "seed {seed}: {}",
                        figure.element.id
                    );
                }
            }
        }
    });
}

#[test]
fn wrapping_loses_no_character() {
    let statement = "speed = 2.8 and a wordthatisfartoolongforanyline ≥ 20";
    let lines = text::wrap(statement, 70.0);
    assert!(lines.iter().all(|line| text::width(line) <= 70.0));
    assert_eq!(lines.concat().replace(' ', ""), statement.replace(' ', ""));
    assert_eq!(lines[0], "speed = 2.8");
}
