//! How the variables of a state are packed into words.

use entrust_text::Diagnostic;

use crate::expression::Expr;
use crate::model::{Model, Variable};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub low: i32,
    pub high: i32,
    pub word: usize,
    shift: u32,
    mask: u64,
}

impl Field {
    /// The bits of `value`, in their place in the word.
    #[inline]
    pub fn encode(&self, value: i32) -> u64 {
        u64::from(value.abs_diff(self.low)) << self.shift
    }

    pub fn admits(&self, value: f64) -> bool {
        f64::from(self.low) <= value && value <= f64::from(self.high)
    }
}

pub(crate) struct Layout {
    pub fields: Vec<Field>,
    /// At least 1.
    pub words: usize,
}

impl Layout {
    pub fn new(model: &Model, constants: &[f64]) -> Result<Self, Diagnostic> {
        let mut fields = Vec::with_capacity(model.variables.len());
        let (mut word, mut used) = (0, 0);
        for variable in &model.variables {
            let (low, high) = range(variable, constants)?;
            let bits = u32::BITS - high.abs_diff(low).leading_zeros();
            if used + bits.max(1) > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            fields.push(Field {
                low,
                high,
                word,
                shift: used,
                mask: (1 << bits) - 1,
            });
            used += bits;
        }
        let words = word + 1;
        Ok(Self { fields, words })
    }

    pub fn pack(&self, state: &[i32], packed: &mut [u64]) {
        packed.fill(0);
        for (field, &value) in self.fields.iter().zip(state) {
            packed[field.word] |= field.encode(value);
        }
    }

    #[inline]
    pub fn unpack(&self, packed: &[u64], state: &mut [i32]) {
        for (field, value) in self.fields.iter().zip(state) {
            let offset = packed[field.word] >> field.shift & field.mask;
            *value = field.low.wrapping_add_unsigned(offset as u32);
        }
    }
}

fn range(variable: &Variable, constants: &[f64]) -> Result<(i32, i32), Diagnostic> {
    let Some((low, high)) = &variable.range else {
        return Ok((i32::MIN, i32::MAX));
    };
    let name = &variable.name;
    let end = |expr: &Expr| {
        i32::try_from(expr.evaluate(constants, &[])? as i64).map_err(|_| {
            let problem = variable
                .place
                .error(format!("the range of `{name}` is too wide"));
            problem.help("variables are 32-bit integers")
        })
    };
    let (low, high) = (end(low)?, end(high)?);
    if low > high {
        let problem = format!("the range of `{name}`, [{low}..{high}], is empty");
        return Err(variable
            .place
            .error(problem)
            .help("put the lower end first"));
    }
    Ok((low, high))
}
