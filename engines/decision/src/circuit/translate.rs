//! From PRISM's expressions to nodes.

use entrust_markov::{Binary, Expr, Kind, MAX_INTEGER, Type, Unary};
use rustc_hash::FxHashMap;

use super::{Circuit, Node, Op};

/// A value, and the condition under which computing it raised no error.
///
/// NaN is an error too, but it shows in the value, so it is noted only where it would be lost.
#[derive(Clone, Copy)]
pub(crate) struct Checked {
    pub value: Node,
    pub sound: Node,
}

impl Checked {
    pub fn sure(value: Node) -> Self {
        Self {
            value,
            sound: Node::ONE,
        }
    }
}

pub(crate) struct Translator {
    pub circuit: Circuit,
    /// The node of each of the scenario's constants.
    pub constants: Vec<Node>,
    /// Expressions that read no state, by address. They outlive the translator.
    stateless: FxHashMap<*const Kind, Checked>,
    /// How many expressions have been visited.
    pub work: usize,
}

impl Translator {
    /// `structure` has a number for each constant to compile in, and NaN for the others.
    pub fn new(mut circuit: Circuit, structure: &[f64]) -> Self {
        let inputs = structure
            .iter()
            .enumerate()
            .map(|(slot, number)| match number.is_nan() {
                true => circuit.push(Op::Input(slot)),
                false => circuit.constant(*number),
            });
        let mut constants: Vec<Node> = inputs.collect();
        let space = circuit.space.clone();
        for (knob, numbers) in space.numbers.iter().enumerate() {
            constants[space.slots[knob]] = match numbers[..] {
                [only] => circuit.constant(only),
                _ => circuit.push(Op::Knob(knob)),
            };
        }
        Self {
            circuit,
            constants,
            stateless: FxHashMap::default(),
            work: 0,
        }
    }

    /// The value of `expr` in `state`. Anything that needs a model checker is unsound.
    pub fn translate(&mut self, expr: &Expr, state: &[i32]) -> Checked {
        self.work += 1;
        match expr.kind() {
            Kind::Literal(number) => return Checked::sure(self.circuit.constant(*number)),
            Kind::Constant(slot) => return Checked::sure(self.constants[*slot]),
            Kind::Variable(variable) if *variable < state.len() => {
                return Checked::sure(self.circuit.constant(f64::from(state[*variable])));
            }
            _ if expr.reads_state() => return self.compound(expr, state),
            _ => {}
        }
        let address = std::ptr::from_ref(expr.kind());
        if let Some(&known) = self.stateless.get(&address) {
            return known;
        }
        let checked = self.compound(expr, state);
        self.stateless.insert(address, checked);
        checked
    }

    fn compound(&mut self, expr: &Expr, state: &[i32]) -> Checked {
        let checked = match expr.kind() {
            Kind::Unary(operator, operand) => {
                let operand = self.translate(operand, state);
                self.unary(*operator, operand)
            }
            Kind::Binary(operator @ (Binary::And | Binary::Or), ..) => {
                self.junction(*operator, expr, state)
            }
            Kind::Binary(operator, left, right) => {
                let (left, right) = (self.translate(left, state), self.translate(right, state));
                self.binary(*operator, left, right)
            }
            Kind::Conditional(condition, then, otherwise) => {
                let condition = self.translate(condition, state);
                let (then, otherwise) = match self.circuit.as_constant(condition.value) {
                    Some(truth) => {
                        let chosen =
                            self.translate(if truth != 0.0 { then } else { otherwise }, state);
                        (chosen, chosen)
                    }
                    None => (
                        self.translate(then, state),
                        self.translate(otherwise, state),
                    ),
                };
                return self.conditional(condition, then, otherwise);
            }
            _ => Checked {
                value: Node::ZERO,
                sound: Node::ZERO,
            },
        };
        if expr.ty() != Type::Int {
            return checked;
        }
        let exact = (self.circuit).is_between(checked.value, -MAX_INTEGER, MAX_INTEGER);
        Checked {
            sound: self.circuit.and(checked.sound, exact),
            ..checked
        }
    }

    pub fn unary(&mut self, operator: Unary, operand: Checked) -> Checked {
        Checked {
            value: self.circuit.unary(operator, operand.value),
            ..operand
        }
    }

    pub fn binary(&mut self, operator: Binary, left: Checked, right: Checked) -> Checked {
        use Binary::*;
        let circuit = &mut self.circuit;
        let rest = match operator {
            And | Implies => circuit.provided(left.value, right.sound),
            Or => circuit.select(left.value, Node::ONE, right.sound),
            Add | Subtract | Multiply | Divide | Modulo | Log => right.sound,
            _ => {
                let defined = [left.value, right.value].map(|value| circuit.is_defined(value));
                let defined = circuit.and(defined[0], defined[1]);
                circuit.and(right.sound, defined)
            }
        };
        Checked {
            value: circuit.binary(operator, left.value, right.value),
            sound: circuit.and(left.sound, rest),
        }
    }

    pub fn conditional(&mut self, condition: Checked, then: Checked, other: Checked) -> Checked {
        let branch = self
            .circuit
            .select(condition.value, then.sound, other.sound);
        Checked {
            value: self
                .circuit
                .select(condition.value, then.value, other.value),
            sound: self.circuit.and(condition.sound, branch),
        }
    }

    /// A chain of `&` or of `|`, regrouped so that the sweep redoes little of it.
    fn junction(&mut self, operator: Binary, expr: &Expr, state: &[i32]) -> Checked {
        let (identity, decisive) = match operator {
            Binary::And => (Node::ONE, Node::ZERO),
            _ => (Node::ZERO, Node::ONE),
        };
        let mut terms: Vec<Checked> = Vec::new();
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            match expr.kind() {
                Kind::Binary(inner, left, right) if *inner == operator => {
                    pending.extend([right, left])
                }
                _ => terms.push(self.translate(expr, state)),
            }
            if terms.last().is_some_and(|term| term.value == decisive) {
                break;
            }
        }
        let mut sound = Node::ONE;
        for &term in terms.iter().rev() {
            let rest = Checked {
                value: identity,
                sound,
            };
            sound = self.binary(operator, term, rest).sound;
        }
        let values = terms.iter().map(|term| term.value).collect();
        let value = self.circuit.fold(operator, identity, values);
        Checked { value, sound }
    }
}
