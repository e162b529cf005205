//! Orders what is too wide for a table into steps, each done as seldom as the sweep allows.

use std::sync::Arc;

use entrust_markov::{Binary, Unary};

use super::{Circuit, Node, Op, Tables, kernel};
use crate::interval::Interval;
use crate::space::{Space, Support};

/// The most entries of a table once it is laid out by lanes, and of all such tables together.
const MAX_SPREAD: u64 = 1 << 14;
const MAX_ALL_SPREAD: u64 = 1 << 20;

/// Where a [`Machine`](super::Machine) keeps a value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Register {
    Constant(f64),
    Scalar(usize),
    Lanes(usize),
}

pub(super) enum Action {
    /// Reads a table. The strides apply to the digits of the block's first lane. Without offsets,
    /// the other lanes follow that one.
    Load {
        table: Arc<[f64]>,
        strides: Vec<(usize, usize)>,
        offsets: Option<Vec<u32>>,
    },
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    Select(Register, Register, Register),
    Call(usize, Vec<Register>),
}

pub(super) struct Step {
    pub level: usize,
    pub action: Action,
    pub target: Register,
}

/// A circuit under one set of inputs, ready to sweep the space.
pub(crate) struct Program {
    pub(super) space: Arc<Space>,
    /// In order of level.
    pub(super) steps: Vec<Step>,
    pub(super) outputs: Vec<Register>,
    pub(super) scalars: usize,
    pub(super) vectors: usize,
}

impl Program {
    /// `cone` is that of `outputs`.
    pub fn new(circuit: &Circuit, cone: &[Node], outputs: &[Node], tables: &Tables) -> Self {
        let folded = Folded::new(circuit, cone, tables);
        let level = |node: Node| circuit.space.level(circuit.support(node));
        let outputs: Vec<Node> = outputs.iter().map(|&node| folded.resolve(node)).collect();

        // A register can be used again once its last reader has run, unless that reader runs more
        // often than its writer.
        let mut readers = vec![0_u32; circuit.len()];
        let mut lasting = vec![false; circuit.len()];
        outputs.iter().for_each(|node| lasting[node.index()] = true);
        let mut needed = Vec::new();
        for &node in cone.iter().rev() {
            if (lasting[node.index()] || readers[node.index()] > 0) && folded.point(node).is_none()
            {
                needed.push(node);
                for operand in folded.operands(node) {
                    readers[operand.index()] += 1;
                    lasting[operand.index()] |= level(operand) != level(node);
                }
            }
        }
        needed.sort_by_cached_key(|&node| (level(node), node));

        let mut program = Self {
            space: Arc::clone(&circuit.space),
            steps: Vec::new(),
            outputs: Vec::new(),
            scalars: 0,
            vectors: 0,
        };
        let mut registers = vec![Register::Constant(f64::NAN); circuit.len()];
        let register = |registers: &[Register], node: Node| {
            (folded.point(node)).map_or(registers[node.index()], Register::Constant)
        };
        let (mut free, mut room) = (Vec::new(), MAX_ALL_SPREAD);
        for node in needed {
            let operands: Vec<Node> = folded.operands(node).collect();
            let sources = operands
                .iter()
                .map(|&operand| register(&registers, operand));
            let action = match tables.get(node) {
                Some(table) => load(&circuit.space, circuit.support(node), table, &mut room),
                None => operation(circuit.op(node), sources.collect()),
            };
            let target = if !circuit.space.spans_lanes(circuit.support(node)) {
                program.scalars += 1;
                Register::Scalar(program.scalars - 1)
            } else if let Some(spare) = (!lasting[node.index()]).then(|| free.pop()).flatten() {
                Register::Lanes(spare)
            } else {
                program.vectors += 1;
                Register::Lanes(program.vectors - 1)
            };
            registers[node.index()] = target;
            program.steps.push(Step {
                level: level(node),
                action,
                target,
            });
            for operand in operands.into_iter().map(Node::index) {
                readers[operand] -= 1;
                if let (0, false, Register::Lanes(spare)) =
                    (readers[operand], lasting[operand], registers[operand])
                {
                    free.push(spare);
                }
            }
        }
        program.outputs = (outputs.iter().map(|&node| register(&registers, node))).collect();
        program
    }
}

fn operation(op: &Op, sources: Vec<Register>) -> Action {
    match (op, &sources[..]) {
        (Op::Unary(operator, _), &[operand]) => Action::Unary(*operator, operand),
        (Op::Binary(operator, _), &[left, right]) => Action::Binary(*operator, left, right),
        (Op::Select(_), &[condition, then, otherwise]) => {
            Action::Select(condition, then, otherwise)
        }
        (Op::Call(routine, _), _) => Action::Call(*routine, sources),
        _ => unreachable!("every leaf has a table, and every operand a register"),
    }
}

/// While there is `room`, a table is spread over all the lanes, so that reading it is copying.
fn load(space: &Space, mut support: Support, table: &Arc<[f64]>, room: &mut u64) -> Action {
    let (mut table, mut offsets) = (Arc::clone(table), None);
    if space.spans_lanes(support) {
        let wide = support | space.lane_knobs();
        let entries = space.count(wide);
        if entries <= MAX_SPREAD.min(*room) {
            let mut spread = vec![0.0; entries as usize];
            kernel::gather(&table, &space.offsets(support, wide), &mut spread);
            (table, support, *room) = (spread.into(), wide, *room - entries);
        } else {
            offsets = Some(space.lane_offsets(support));
        }
    }
    let strides = space.strides(support).into_iter().enumerate();
    Action::Load {
        table,
        strides: strides.filter(|&(_, stride)| stride > 0).collect(),
        offsets,
    }
}

/// What the ranges of the tables settle about the rest of a circuit. Checks that pass in every
/// configuration vanish here, as does the care for weights of 0 when there are none.
struct Folded<'a> {
    circuit: &'a Circuit,
    tables: &'a Tables,
    ranges: Vec<Interval>,
    /// A node that always has the same value as this one: itself, or an earlier one.
    twins: Vec<Node>,
}

impl<'a> Folded<'a> {
    fn new(circuit: &'a Circuit, cone: &[Node], tables: &'a Tables) -> Self {
        let mut folded = Self {
            circuit,
            tables,
            ranges: vec![Interval::UNKNOWN; circuit.len()],
            twins: (0..circuit.len() as u32).map(Node).collect(),
        };
        for &node in cone {
            let range = |operand: &Node| folded.ranges[operand.index()];
            let (range, twin) = match (tables.get(node), circuit.op(node)) {
                (Some(table), _) => (Interval::hull(table), None),
                (_, Op::Unary(operator, operand)) => (range(operand).unary(*operator), None),
                (_, Op::Binary(Binary::Divide, [left, right]))
                    if range(right).as_point() == Some(1.0) =>
                {
                    (range(left), Some(*left))
                }
                (_, Op::Binary(operator, [left, right])) => (
                    range(left).binary(*operator, range(right)),
                    [(left, right), (right, left)]
                        .into_iter()
                        .find(|(kept, other)| is_neutral(*operator, range(kept), range(other)))
                        .map(|(kept, _)| *kept),
                ),
                (_, Op::Select([condition, then, otherwise])) => {
                    let branch = |truth: bool| if truth { then } else { otherwise };
                    let condition = range(condition);
                    (
                        condition.select(|truth| range(branch(truth))),
                        condition.as_point().map(|truth| *branch(truth != 0.0)),
                    )
                }
                _ => (Interval::UNKNOWN, None),
            };
            folded.ranges[node.index()] = range;
            folded.twins[node.index()] = twin.map_or(node, |twin| folded.resolve(twin));
        }
        folded
    }

    fn resolve(&self, node: Node) -> Node {
        self.twins[node.index()]
    }

    fn point(&self, node: Node) -> Option<f64> {
        self.ranges[node.index()].as_point()
    }

    /// What must be in registers for `node` to be computed.
    fn operands(&self, node: Node) -> impl Iterator<Item = Node> {
        let operands = match self.tables.get(node) {
            Some(_) => &[],
            None => self.circuit.op(node).operands(),
        };
        operands.iter().map(|&operand| self.resolve(operand))
    }
}

/// Whether a commutative operator gives its operand in `kept` back, whatever the one in `other`.
fn is_neutral(operator: Binary, kept: Interval, other: Interval) -> bool {
    match operator {
        Binary::Add | Binary::Or => other.as_point() == Some(0.0),
        Binary::Multiply | Binary::And => other.as_point() == Some(1.0),
        Binary::Min => kept.high <= other.low,
        Binary::Max => kept.low >= other.high,
        _ => false,
    }
}
