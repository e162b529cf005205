//! Operations on many configurations at once, in the widest vectors that the processor has.
//!
//! Every lane undergoes the same IEEE operations as a scalar would, with none fused, so that
//! results do not depend on the processor.

use entrust_markov::{Binary, Unary};

#[derive(Clone, Copy)]
pub(crate) enum Operand<'a> {
    /// The same in every lane.
    Scalar(f64),
    Lanes(&'a [f64]),
}

impl Operand<'_> {
    #[inline]
    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Scalar(value) => value,
            Self::Lanes(values) => values[lane],
        }
    }
}

/// Runs `work` compiled for the best instructions at hand. Only what is inlined into it gains, so
/// the closure and what it calls are marked `#[inline(always)]`.
#[allow(unsafe_code)]
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq")]
        fn avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "avx2")]
        fn avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
            // SAFETY: the processor has just reported both features.
            return unsafe { avx512(work) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just reported the feature.
            return unsafe { avx2(work) };
        }
    }
    work()
}

#[inline(always)]
fn map(out: &mut [f64], operand: Operand, apply: impl Fn(f64) -> f64) {
    match operand {
        Operand::Scalar(value) => out.fill(apply(value)),
        Operand::Lanes(values) => {
            for (out, &value) in out.iter_mut().zip(values) {
                *out = apply(value);
            }
        }
    }
}

#[inline(always)]
fn zip(out: &mut [f64], left: Operand, right: Operand, apply: impl Fn(f64, f64) -> f64) {
    match (left, right) {
        (Operand::Lanes(left), Operand::Lanes(right)) => {
            for ((out, &left), &right) in out.iter_mut().zip(left).zip(right) {
                *out = apply(left, right);
            }
        }
        (Operand::Scalar(left), right) => map(out, right, |right| apply(left, right)),
        (left, Operand::Scalar(right)) => map(out, left, |left| apply(left, right)),
    }
}

pub(super) fn unary(operator: Unary, operand: Operand, out: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || match operator {
            Unary::Not => map(out, operand, |value| Unary::Not.apply(value)),
            Unary::Negate => map(out, operand, |value| Unary::Negate.apply(value)),
            _ => map(out, operand, |value| operator.apply(value)),
        },
    );
}

pub(super) fn binary(operator: Binary, left: Operand, right: Operand, out: &mut [f64]) {
    // A loop of its own for each operator, so that none has a branch inside.
    macro_rules! loops {
        ($($name:ident)*) => {
            match operator {
                $(Binary::$name => zip(out, left, right, |l, r| Binary::$name.apply(l, r)),)*
                _ => zip(out, left, right, |l, r| operator.apply(l, r)),
            }
        };
    }
    vectorised(
        #[inline(always)]
        || {
            loops!(Add Subtract Multiply Divide Min Max And Or Implies Equal NotEqual Less
                LessOrEqual Greater GreaterOrEqual)
        },
    );
}

pub(super) fn select(condition: Operand, then: Operand, otherwise: Operand, out: &mut [f64]) {
    let pick = |truth: f64, then: f64, otherwise: f64| if truth != 0.0 { then } else { otherwise };
    vectorised(
        #[inline(always)]
        || match (condition, then, otherwise) {
            (Operand::Scalar(0.0), _, chosen) | (Operand::Scalar(_), chosen, _) => {
                map(out, chosen, |value| value);
            }
            (_, Operand::Scalar(then), _) => {
                zip(out, condition, otherwise, |c, o| pick(c, then, o))
            }
            (_, _, Operand::Scalar(other)) => zip(out, condition, then, |c, t| pick(c, t, other)),
            (Operand::Lanes(truths), Operand::Lanes(thens), Operand::Lanes(others)) => {
                let lanes = out.iter_mut().zip(truths).zip(thens).zip(others);
                for (((out, &truth), &then), &otherwise) in lanes {
                    *out = pick(truth, then, otherwise);
                }
            }
        },
    );
}

/// Reads `table` at each offset. One past its end, in a lane that the block leaves unused, reads
/// the last entry. It is left scalar: where microcode guards vector gathers, they are slower.
pub(super) fn gather(table: &[f64], offsets: &[u32], out: &mut [f64]) {
    let Some(last) = table.len().checked_sub(1) else {
        return;
    };
    for (out, &offset) in out.iter_mut().zip(offsets) {
        *out = table[last.min(offset as usize)];
    }
}
