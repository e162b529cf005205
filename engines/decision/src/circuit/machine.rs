//! Runs a program over one block after another, in constant memory.

use std::ops::Range;

use super::kernel::{self, Operand};
use super::program::{Action, Register};
use super::{Program, Routines};

/// The numbers in a cache line. A vector that starts on a line is read twice as fast.
const LINE: usize = 8;

/// One thread's registers.
pub(crate) struct Machine<'a> {
    program: &'a Program,
    routines: &'a dyn Routines,
    scalars: Vec<f64>,
    vectors: Vec<f64>,
    /// Where the first vector starts, and the distance to the next.
    origin: usize,
    pitch: usize,
    /// The block that the registers are of, and the digits of its first lane.
    block: Range<u64>,
    digits: Vec<usize>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, routines: &'a dyn Routines) -> Self {
        let pitch = program.space.lanes().next_multiple_of(LINE);
        let vectors = vec![0.0; program.vectors * pitch + LINE];
        Self {
            program,
            routines,
            scalars: vec![0.0; program.scalars],
            origin: vectors.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE,
            vectors,
            pitch,
            block: 0..0,
            digits: Vec::new(),
        }
    }

    /// Computes the block that holds `index`, and gives its range.
    pub fn seek(&mut self, index: u64) -> Range<u64> {
        if self.block.contains(&index) {
            return self.block.clone();
        }
        let Program { space, steps, .. } = self.program;
        let block = space.block(index);
        let valid_levels = if self.block.is_empty() {
            self.digits = space.digits(block.start);
            0
        } else if block.start == self.block.end {
            space.advance(&mut self.digits) + 1
        } else {
            let before = std::mem::replace(&mut self.digits, space.digits(block.start));
            let same = before.iter().zip(&self.digits).take_while(|(a, b)| a == b);
            same.count() + 1
        };
        self.block = block.clone();
        for step in &steps[steps.partition_point(|step| step.level < valid_levels)..] {
            match step.target {
                Register::Scalar(target) => self.scalars[target] = self.scalar(&step.action),
                Register::Lanes(target) => self.vector(&step.action, target),
                Register::Constant(_) => {}
            }
        }
        block
    }

    /// One of the program's outputs, in some lanes of the present block.
    pub fn output(&self, output: usize, lanes: Range<usize>) -> Operand<'_> {
        match self.program.outputs[output] {
            Register::Lanes(vector) => {
                Operand::Lanes(&self.vectors[self.origin + vector * self.pitch..][lanes])
            }
            register => Operand::Scalar(read_scalar(&self.scalars, register)),
        }
    }

    fn scalar(&self, action: &Action) -> f64 {
        let read = |register: &Register| read_scalar(&self.scalars, *register);
        match action {
            Action::Load { table, strides, .. } => table[base(strides, &self.digits)],
            Action::Unary(operator, operand) => operator.apply(read(operand)),
            Action::Binary(operator, left, right) => operator.apply(read(left), read(right)),
            Action::Select(condition, then, otherwise) => read(if read(condition) != 0.0 {
                then
            } else {
                otherwise
            }),
            Action::Call(routine, arguments) => {
                let arguments: Vec<f64> = arguments.iter().map(read).collect();
                self.routines.call(*routine, &arguments)
            }
        }
    }

    fn vector(&mut self, action: &Action, target: usize) {
        let (lanes, pitch) = (self.program.space.lanes(), self.pitch);
        let (before, rest) = self.vectors[self.origin..].split_at_mut(target * pitch);
        let (out, after) = rest.split_at_mut(pitch);
        let out = &mut out[..lanes];
        let read = |register: &Register| match *register {
            Register::Lanes(vector) => Operand::Lanes(match vector.checked_sub(target + 1) {
                Some(vector) => &after[vector * pitch..][..lanes],
                None => &before[vector * pitch..][..lanes],
            }),
            register => Operand::Scalar(read_scalar(&self.scalars, register)),
        };
        match action {
            Action::Load {
                table,
                strides,
                offsets,
            } => {
                let rest = &table[base(strides, &self.digits)..];
                // The last block of a tiled knob has fewer lanes.
                let filled = rest.len().min(lanes);
                match offsets {
                    Some(offsets) => kernel::gather(rest, offsets, out),
                    None => out[..filled].copy_from_slice(&rest[..filled]),
                }
            }
            Action::Unary(operator, operand) => kernel::unary(*operator, read(operand), out),
            Action::Binary(operator, left, right) => {
                kernel::binary(*operator, read(left), read(right), out);
            }
            Action::Select(condition, then, otherwise) => {
                kernel::select(read(condition), read(then), read(otherwise), out);
            }
            Action::Call(routine, sources) => {
                let (mut arguments, mut last, mut result) = (Vec::new(), Vec::new(), f64::NAN);
                for (lane, out) in out.iter_mut().enumerate() {
                    arguments.clear();
                    arguments.extend(sources.iter().map(|source| read(source).at(lane)));
                    // Neighbours agree when the routine does not read the innermost knobs.
                    if arguments != last {
                        result = self.routines.call(*routine, &arguments);
                        std::mem::swap(&mut arguments, &mut last);
                    }
                    *out = result;
                }
            }
        }
    }
}

fn read_scalar(scalars: &[f64], register: Register) -> f64 {
    match register {
        Register::Constant(value) => value,
        Register::Scalar(scalar) => scalars[scalar],
        Register::Lanes(_) => f64::NAN,
    }
}

fn base(strides: &[(usize, usize)], digits: &[usize]) -> usize {
    let steps = strides.iter().map(|&(knob, stride)| digits[knob] * stride);
    steps.sum()
}
