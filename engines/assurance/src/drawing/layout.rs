//! Places one module's shapes in rows.
//!
//! The graph is drawn as trees: an element that is reached again, or that belongs to another
//! module, is a leaf that refers to it. Subtrees are pushed together as far as their outlines allow
//! (after Reingold and Tilford, 1981). Links run only in the gaps between rows, and between an
//! element and the contexts at its sides, so none crosses a shape.

use super::figure::Figure;
use crate::argument::Argument;
use crate::validation::Relation;

const COLUMN_GAP: f64 = 16.0;
const ROW_GAP: f64 = 44.0;
const SIDE_GAP: f64 = 40.0;
const STACK_GAP: f64 = 10.0;
/// How far from the middle of a shape the links that are not support leave it.
const PORT_OFFSET: f64 = 22.0;

/// A line with its arrowhead at the last point.
pub(super) struct Link {
    pub(super) relation: Relation,
    pub(super) points: Vec<(f64, f64)>,
}

#[derive(Default)]
pub(super) struct Panel<'a> {
    pub(super) figures: Vec<Figure<'a>>,
    pub(super) links: Vec<Link>,
    pub(super) width: f64,
    pub(super) height: f64,
}

struct Tree<'a> {
    figure: Figure<'a>,
    /// The contexts to its right and to its left.
    sides: [Vec<Figure<'a>>; 2],
    branches: Vec<Branch<'a>>,
    /// For each row, the leftmost and rightmost points, relative to the figure's centre.
    outline: Vec<(f64, f64)>,
}

struct Branch<'a> {
    relation: Relation,
    offset: f64,
    tree: Tree<'a>,
}

struct Grower<'a> {
    argument: &'a Argument,
    module: &'a str,
    is_drawn: Vec<bool>,
}

impl<'a> Grower<'a> {
    fn grow(&mut self, position: usize) -> Tree<'a> {
        let element = &self.argument.elements()[position];
        let links = &self.argument.links()[position];
        let is_repeat = std::mem::replace(&mut self.is_drawn[position], true);
        let is_away = element.module != self.module || (is_repeat && links.all().next().is_some());
        let mut sides = [Vec::new(), Vec::new()];
        let mut below = Vec::new();
        if !is_away {
            below.extend(
                links
                    .challengers
                    .iter()
                    .map(|&at| (Relation::Challenges, self.grow(at))),
            );
            below.extend(
                links
                    .supports
                    .iter()
                    .map(|&at| (Relation::SupportedBy, self.grow(at))),
            );
            for &context in &links.contexts {
                let tree = self.grow(context);
                if tree.branches.is_empty() {
                    let shorter = usize::from(stack_height(&sides[1]) < stack_height(&sides[0]));
                    sides[shorter].push(tree.figure);
                } else {
                    below.push((Relation::InContextOf, tree));
                }
            }
        }
        Tree::new(Figure::new(element, is_away), sides, below)
    }
}

fn stack_height(figures: &[Figure]) -> f64 {
    let heights = figures
        .iter()
        .map(|figure| figure.height + figure.overhang() + STACK_GAP);
    (heights.sum::<f64>() - STACK_GAP).max(0.0)
}

/// Puts a subtree as far left as it goes beside `outline`, which then takes it in.
fn push_against(outline: &mut Vec<(f64, f64)>, next: &[(f64, f64)]) -> f64 {
    let clearances = outline
        .iter()
        .zip(next)
        .map(|(taken, next)| taken.1 + COLUMN_GAP - next.0);
    let offset = clearances.reduce(f64::max).unwrap_or(0.0);
    for (row, &(left, right)) in next.iter().enumerate() {
        match outline.get_mut(row) {
            Some(taken) => taken.1 = right + offset,
            None => outline.push((left + offset, right + offset)),
        }
    }
    offset
}

impl<'a> Tree<'a> {
    fn new(figure: Figure<'a>, sides: [Vec<Figure<'a>>; 2], below: Vec<(Relation, Self)>) -> Self {
        let mut outline = Vec::new();
        let mut branches: Vec<Branch> = (below.into_iter())
            .map(|(relation, tree)| Branch {
                relation,
                offset: push_against(&mut outline, &tree.outline),
                tree,
            })
            .collect();
        let offsets = |only_support: bool| -> Vec<f64> {
            let counts = |branch: &&Branch| {
                !only_support || matches!(branch.relation, Relation::SupportedBy)
            };
            branches
                .iter()
                .filter(counts)
                .map(|branch| branch.offset)
                .collect()
        };
        let centre = middle(&offsets(true))
            .or_else(|| middle(&offsets(false)))
            .unwrap_or(0.0);
        branches
            .iter_mut()
            .for_each(|branch| branch.offset -= centre);
        outline
            .iter_mut()
            .for_each(|row| *row = (row.0 - centre, row.1 - centre));
        let [right, left] = sides.each_ref().map(|side| {
            let widths = side.iter().map(|context| SIDE_GAP + context.width);
            figure.width / 2.0 + widths.fold(0.0, f64::max)
        });
        outline.insert(0, (-left, right));
        Self {
            figure,
            sides,
            branches,
            outline,
        }
    }

    /// For each row, the most room that anything in it needs above and below the middle.
    fn measure(&self, row: usize, rooms: &mut Vec<(f64, f64)>) {
        let stacks = self.sides.iter().map(|side| stack_height(side) / 2.0);
        let above = stacks.fold(self.figure.height / 2.0, f64::max);
        let below = above.max(self.figure.height / 2.0 + self.figure.overhang());
        match rooms.get_mut(row) {
            Some(room) => *room = (room.0.max(above), room.1.max(below)),
            None => rooms.push((above, below)),
        }
        self.branches
            .iter()
            .for_each(|branch| branch.tree.measure(row + 1, rooms));
    }

    /// `rows` gives the middle and the floor of this tree's row, and of those under it.
    fn place(mut self, x: f64, rows: &[(f64, f64)], panel: &mut Panel<'a>) {
        let (y, floor) = rows[0];
        (self.figure.x, self.figure.y) = (x, y);
        let figure = &self.figure;
        panel.figures.push(figure.clone());
        for (side, direction) in self.sides.into_iter().zip([1.0, -1.0]) {
            let near_edge = x + direction * (figure.width / 2.0 + SIDE_GAP);
            let bend = near_edge - direction * SIDE_GAP * 0.6;
            let mut top = y - stack_height(&side) / 2.0;
            for mut context in side {
                context.x = near_edge + direction * context.width / 2.0;
                context.y = top + context.height / 2.0;
                top = context.bottom() + context.overhang() + STACK_GAP;
                let start = (x + direction * figure.reach(), y);
                let points = if (context.y - y).abs() < 10.0 {
                    vec![(start.0, context.y), (near_edge, context.y)]
                } else {
                    vec![start, (bend, y), (bend, context.y), (near_edge, context.y)]
                };
                let relation = Relation::InContextOf;
                panel.links.push(Link { relation, points });
                panel.figures.push(context);
            }
        }
        let is_alone = self.branches.len() == 1;
        for Branch {
            relation,
            offset,
            tree,
        } in self.branches
        {
            let (port, turn) = match relation {
                Relation::SupportedBy => (0.0, floor + ROW_GAP / 2.0),
                _ if is_alone => (0.0, floor + ROW_GAP / 2.0),
                Relation::Challenges => (-PORT_OFFSET, floor + ROW_GAP / 2.0 - 8.0),
                Relation::InContextOf => (PORT_OFFSET, floor + ROW_GAP / 2.0 - 8.0),
            };
            let start = figure.underside(port) + if port == 0.0 { figure.overhang() } else { 0.0 };
            let end = (x + offset, rows[1].0 - tree.figure.height / 2.0);
            let mut points = vec![(x + port, start), (x + port, turn), (end.0, turn), end];
            points.dedup();
            if matches!(relation, Relation::Challenges) {
                points.reverse();
            }
            panel.links.push(Link { relation, points });
            tree.place(x + offset, &rows[1..], panel);
        }
    }
}

/// The middle of the span, or a child very near it, which saves a kink in the link.
fn middle(offsets: &[f64]) -> Option<f64> {
    let middle = (offsets.first()? + offsets.last()?) / 2.0;
    let near = offsets
        .iter()
        .find(|offset| (*offset - middle).abs() < 40.0);
    Some(near.copied().unwrap_or(middle.round()))
}

/// Lays out the elements of `module`, with the panel's top left corner at the origin.
pub(super) fn lay_out<'a>(argument: &'a Argument, module: &'a str) -> Panel<'a> {
    let elements = argument.elements();
    let mut is_top: Vec<bool> = elements
        .iter()
        .map(|element| element.module == module)
        .collect();
    for (element, links) in elements.iter().zip(argument.links()) {
        if element.module == module {
            links.all().for_each(|below| is_top[below] = false);
        }
    }
    let is_drawn = vec![false; elements.len()];
    let mut grower = Grower {
        argument,
        module,
        is_drawn,
    };
    let tops = (0..elements.len()).filter(|&position| is_top[position]);
    let trees: Vec<Tree> = tops.map(|position| grower.grow(position)).collect();

    let (mut outline, mut rooms) = (Vec::new(), Vec::new());
    let offsets: Vec<f64> = trees
        .iter()
        .map(|tree| push_against(&mut outline, &tree.outline))
        .collect();
    trees.iter().for_each(|tree| tree.measure(0, &mut rooms));
    let mut floor = -ROW_GAP;
    let rows: Vec<(f64, f64)> = (rooms.into_iter())
        .map(|(above, below)| {
            let middle = floor + ROW_GAP + above;
            floor = middle + below;
            (middle, floor)
        })
        .collect();
    let left = outline.iter().map(|row| row.0).fold(0.0, f64::min);
    let right = outline.iter().map(|row| row.1).fold(0.0, f64::max);
    let mut panel = Panel {
        width: right - left,
        height: floor,
        ..Panel::default()
    };
    for (tree, offset) in trees.into_iter().zip(offsets) {
        tree.place(offset - left, &rows, &mut panel);
    }
    panel
}
