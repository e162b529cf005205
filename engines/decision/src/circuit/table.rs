//! Values that depend on few knobs, computed once for each combination of those knobs.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::kernel::{self, Operand};
use super::{Circuit, Node, Op, Routines};

/// The most entries in a table, but for the list of a knob's own values.
pub(crate) const MAX_TABLE: u64 = 4096;
/// The most entries in all tables together. Larger circuits get shorter tables.
const MAX_ENTRIES: u64 = 1 << 22;

type Table = Arc<[f64]>;

/// The tables of a circuit under one set of inputs.
pub(crate) struct Tables {
    pub inputs: Vec<f64>,
    tables: Vec<Option<Table>>,
    /// The calls of routines that were made, and not taken over from earlier tables.
    pub calls: u64,
}

impl Tables {
    /// Fills the tables of `cone`. Those that read no changed input are shared with `earlier`.
    pub fn new(
        circuit: &Circuit,
        cone: &[Node],
        inputs: &[f64],
        earlier: Option<&Self>,
        routines: &dyn Routines,
    ) -> Self {
        let longest = (MAX_ENTRIES / cone.len().max(1) as u64).clamp(1, MAX_TABLE);
        let mut tables: Vec<Option<Table>> = vec![None; circuit.len()];
        let mut changed = vec![false; circuit.len()];
        let mut calls = 0;
        for &node in cone {
            let op = circuit.op(node);
            if circuit.space.count(circuit.support(node)) > longest && !matches!(op, Op::Knob(_)) {
                continue;
            }
            let before = earlier.and_then(|earlier| earlier.tables[node.index()].as_ref());
            let stale = match op {
                Op::Input(slot) => before.is_none_or(|before| before[0] != inputs[*slot]),
                _ => op.operands().iter().any(|operand| changed[operand.index()]),
            };
            tables[node.index()] = match before {
                Some(before) if !stale => Some(Arc::clone(before)),
                _ => {
                    let table_of =
                        |operand: Node| tables[operand.index()].as_deref().unwrap_or(&[]);
                    let table = match op {
                        Op::Input(slot) => Table::from([inputs[*slot]]),
                        _ => compute(circuit, node, &table_of, Some(routines)),
                    };
                    if matches!(op, Op::Call(..)) {
                        calls += table.len() as u64;
                    }
                    changed[node.index()] = before != Some(&table);
                    Some(table)
                }
            };
        }
        Self {
            inputs: inputs.to_vec(),
            tables,
            calls,
        }
    }

    pub(super) fn get(&self, node: Node) -> Option<&Table> {
        self.tables[node.index()].as_ref()
    }
}

/// The table of a node that reads no input and calls no routine.
pub(super) fn of_settled(circuit: &Circuit, root: Node) -> Table {
    let mut tables: FxHashMap<Node, Table> = FxHashMap::default();
    for node in circuit.cone(&[root]) {
        let table = compute(circuit, node, &|operand| &tables[&operand], None);
        tables.insert(node, table);
    }
    tables.remove(&root).unwrap_or_default()
}

fn compute<'a>(
    circuit: &Circuit,
    node: Node,
    table_of: &dyn Fn(Node) -> &'a [f64],
    routines: Option<&dyn Routines>,
) -> Table {
    let (space, support) = (&circuit.space, circuit.support(node));
    let length = space.count(support) as usize;
    let widen = |&operand: &Node| match table_of(operand) {
        table if table.len() == 1 || table.len() == length => Cow::Borrowed(table),
        table => {
            let mut wide = vec![0.0; length];
            let offsets = space.offsets(circuit.support(operand), support);
            kernel::gather(table, &offsets, &mut wide);
            Cow::Owned(wide)
        }
    };
    let operands: Vec<Cow<[f64]>> = circuit.op(node).operands().iter().map(widen).collect();
    let operand = |position: usize| match &*operands[position] {
        &[value] => Operand::Scalar(value),
        values => Operand::Lanes(values),
    };
    let mut out = vec![f64::NAN; length];
    match (circuit.op(node), routines) {
        (Op::Constant(bits), _) => out.fill(f64::from_bits(*bits)),
        (Op::Knob(knob), _) => out.copy_from_slice(&space.numbers[*knob]),
        (Op::Unary(operator, _), _) => kernel::unary(*operator, operand(0), &mut out),
        (Op::Binary(operator, _), _) => kernel::binary(*operator, operand(0), operand(1), &mut out),
        (Op::Select(_), _) => kernel::select(operand(0), operand(1), operand(2), &mut out),
        (Op::Call(routine, _), Some(routines)) => {
            let call = |(entry, out): (usize, &mut f64)| {
                let positions = 0..operands.len();
                let arguments: Vec<f64> = positions.map(|at| operand(at).at(entry)).collect();
                *out = routines.call(*routine, &arguments);
            };
            match routines.is_slow(*routine) || length > 256 {
                true => out.par_iter_mut().enumerate().for_each(call),
                false => out.iter_mut().enumerate().for_each(call),
            }
        }
        (Op::Input(_) | Op::Call(..), _) => {}
    }
    out.into()
}
