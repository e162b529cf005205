//! Finitely many versions of some weights, whose convex hull holds every version in the region.

use entrust_markov::{Binary, ROUNDED_ZERO, SUM_TOLERANCE, Unary};
use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, Node, Op};
use crate::interval::Interval;
use crate::symbolic::SUM_ROUNDING;

/// The most dimensions whose corners are listed.
const MAX_DIMENSIONS: usize = 10;

/// Some nodes in one configuration.
pub(super) struct Slice<'a> {
    circuit: &'a Circuit,
    roots: &'a [Node],
    cone: Vec<Node>,
    digits: &'a [usize],
}

type Ranges = FxHashMap<Node, Interval>;

impl<'a> Slice<'a> {
    pub fn new(circuit: &'a Circuit, roots: &'a [Node], digits: &'a [usize]) -> Self {
        Self {
            circuit,
            roots,
            cone: circuit.cone(roots),
            digits,
        }
    }

    /// The range of each root over the region.
    pub fn ranges(&self, inputs: &[Interval]) -> Vec<Interval> {
        let ranges = self.evaluate(&|slot| inputs[slot]);
        self.roots.iter().map(|root| ranges[root]).collect()
    }

    /// A state's corners, as [`Lifted`](super::lifting::Lifted) holds them. The roots are the
    /// weights of its `edges`, its hit, fail and value, and then what its commands add up to.
    ///
    /// A function that is affine in each parameter is, everywhere in a box, the same mixture of its
    /// values at the corners, so those values serve. Any other gets the corners of the box that
    /// interval arithmetic puts around the roots themselves.
    pub fn corners(&self, inputs: &[Interval], edges: usize) -> Option<Vec<f64>> {
        let (weights, sums) = self.roots.split_at(edges + 3);
        let are_whole = |ranges: &Ranges| {
            let ends = sums
                .iter()
                .flat_map(|sum| [ranges[sum].low, ranges[sum].high]);
            ends.map(|end| (end - 1.0).abs())
                .all(|excess| excess <= SUM_ROUNDING)
        };
        let ranges = self.evaluate(&|slot| inputs[slot]);
        let tight = self.affine_inputs(&ranges).and_then(|slots| {
            let mut corners = Vec::new();
            for corner in 0..1_usize << slots.len() {
                let ranges = self.evaluate(&|slot| {
                    let bit = slots.binary_search(&slot);
                    Interval::point(inputs[slot].end(bit.is_ok_and(|bit| corner >> bit & 1 == 1)))
                });
                let values = weights.iter().map(|weight| ranges[weight].low);
                let fit = |value: f64| (-ROUNDED_ZERO..=f64::MAX).contains(&value);
                if !are_whole(&ranges) || !values.clone().all(fit) {
                    return None;
                }
                corners.extend(values.map(|value| value.max(0.0)));
            }
            Some(corners)
        });
        tight.or_else(|| {
            let mut boxed: Vec<Interval> = weights.iter().map(|weight| ranges[weight]).collect();
            if !are_whole(&ranges) {
                // Each command of a valid model is scaled by a factor this near to 1.
                let scale = Interval::new(1.0 - 4.0 * SUM_TOLERANCE, 1.0 + 4.0 * SUM_TOLERANCE);
                (boxed[..edges].iter_mut()).for_each(|it| *it = it.binary(Binary::Multiply, scale));
            }
            box_corners(&boxed)
        })
    }

    fn evaluate(&self, input: &dyn Fn(usize) -> Interval) -> Ranges {
        let mut ranges = Ranges::with_capacity_and_hasher(self.cone.len(), Default::default());
        for &node in &self.cone {
            let range = match self.circuit.op(node) {
                Op::Constant(bits) => Interval::point(f64::from_bits(*bits)),
                Op::Input(slot) => input(*slot),
                Op::Knob(knob) => {
                    Interval::point(self.circuit.space.numbers[*knob][self.digits[*knob]])
                }
                Op::Unary(operator, operand) => ranges[operand].unary(*operator),
                Op::Binary(operator, [left, right]) => {
                    ranges[left].binary(*operator, ranges[right])
                }
                Op::Select([condition, then, otherwise]) => {
                    ranges[condition].select(|truth| ranges[if truth { then } else { otherwise }])
                }
                Op::Call(..) => Interval::UNKNOWN,
            };
            ranges.insert(node, range);
        }
        ranges
    }

    /// The uncertain inputs that the roots read, if the roots are affine in each of them.
    fn affine_inputs(&self, ranges: &Ranges) -> Option<Vec<usize>> {
        let mut reads: FxHashMap<Node, Vec<usize>> = FxHashMap::default();
        for &node in &self.cone {
            let read = || match self.circuit.op(node) {
                _ if ranges[&node].as_point().is_some() => Some(Vec::new()),
                Op::Input(slot) => Some(vec![*slot]),
                Op::Unary(Unary::Negate, operand) => reads.get(operand).cloned(),
                Op::Select([condition, then, otherwise]) => {
                    let truth = ranges[condition].as_point()?;
                    reads
                        .get(if truth != 0.0 { then } else { otherwise })
                        .cloned()
                }
                Op::Binary(operator, [left, right]) => {
                    let (left, right) = (reads.get(left)?, reads.get(right)?);
                    let both = union([left, right]);
                    match operator {
                        Binary::Add | Binary::Subtract => Some(both),
                        Binary::Multiply if both.len() == left.len() + right.len() => Some(both),
                        Binary::Divide if right.is_empty() => Some(both),
                        _ => None,
                    }
                }
                _ => None,
            };
            if let Some(read) = read() {
                reads.insert(node, read);
            }
        }
        let all: Option<Vec<&Vec<usize>>> = self.roots.iter().map(|root| reads.get(root)).collect();
        Some(union(all?)).filter(|slots| slots.len() <= MAX_DIMENSIONS)
    }
}

fn union<'a>(sets: impl IntoIterator<Item = &'a Vec<usize>>) -> Vec<usize> {
    let mut all: Vec<usize> = sets.into_iter().flatten().copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Where a weight would be negative there is no model, and so nothing to cover.
fn box_corners(ranges: &[Interval]) -> Option<Vec<f64>> {
    let open: Vec<usize> = (0..ranges.len())
        .filter(|&at| ranges[at].as_point().is_none())
        .collect();
    if open.len() > MAX_DIMENSIONS
        || !ranges
            .iter()
            .all(|range| range.is_finite() && range.high >= -ROUNDED_ZERO)
    {
        return None;
    }
    let mut corners = Vec::new();
    for corner in 0..1_usize << open.len() {
        corners.extend(ranges.iter().enumerate().map(|(at, range)| {
            let upper = open
                .binary_search(&at)
                .is_ok_and(|bit| corner >> bit & 1 == 1);
            range.end(upper).max(0.0)
        }));
    }
    Some(corners)
}
