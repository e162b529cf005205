//! Logic, quantifiers and comparisons of clocks.

use super::terms::{Place, Term, Value, range_of};
use super::{Compiler, Symbol};
use crate::code::{ClockTest, Code, Condition, Domain};
use crate::syntax::tree::{Binding, Connective, Expression, Operator, Quantifier};
use crate::syntax::{Checked, Span};

impl From<Condition> for Term {
    fn from(condition: Condition) -> Self {
        match condition {
            Condition::Data(code) => Self::Value(Value::truth(code)),
            timed => Self::Timed(timed),
        }
    }
}

impl Place {
    /// `self operator limit`, or if `mirrored`, `limit operator self`.
    pub(super) fn compared(self, operator: Operator, limit: Value, mirrored: bool) -> Condition {
        let test = |upper: bool, strict| {
            Condition::Clock(Box::new(ClockTest {
                clock: self.address.clone(),
                limit: limit.code.clone(),
                upper: upper != mirrored,
                strict,
                candidates: self.candidates.clone(),
                ceiling: limit.range.high,
            }))
        };
        match operator {
            Operator::Less => test(true, true),
            Operator::AtMost => test(true, false),
            Operator::AtLeast => test(false, false),
            Operator::Greater => test(false, true),
            Operator::Equal => Condition::All(vec![test(true, false), test(false, false)]),
            _ => Condition::Any(vec![test(true, true), test(false, true)]),
        }
    }
}

/// The conjunction or disjunction of `parts`, flattened and with constants folded.
fn join(conjunction: bool, parts: Vec<Condition>) -> Condition {
    let mut kept = Vec::new();
    for part in parts {
        match (part, conjunction) {
            (Condition::Data(Code::Constant(value)), _) if (value != 0) == conjunction => {}
            (Condition::Data(Code::Constant(_)), _) => {
                // What comes before still runs, since it may have an effect or be invalid.
                kept.push(Condition::Data(Code::Constant((!conjunction).into())));
                break;
            }
            (Condition::All(inner), true) | (Condition::Any(inner), false) => kept.extend(inner),
            (Condition::Data(Code::All(inner)), true)
            | (Condition::Data(Code::Any(inner)), false) => {
                kept.extend(inner.into_iter().map(Condition::Data));
            }
            (other, _) => kept.push(other),
        }
    }
    if kept.iter().any(|part| !matches!(part, Condition::Data(_))) {
        return if conjunction {
            Condition::All(kept)
        } else {
            Condition::Any(kept)
        };
    }
    let codes = kept.into_iter().filter_map(|part| match part {
        Condition::Data(code) => Some(code),
        _ => None,
    });
    let codes: Vec<Code> = codes.collect();
    Condition::Data(match codes[..] {
        [] => Code::Constant(conjunction.into()),
        [Code::Constant(value)] => Code::Constant(value),
        _ if conjunction => Code::All(codes),
        _ => Code::Any(codes),
    })
}

impl Compiler {
    pub(super) fn condition(&mut self, expression: &Expression) -> Checked<Condition> {
        let term = self.term(expression)?;
        self.truth(term, &expression.span)
    }

    pub(super) fn truth(&mut self, term: Term, span: &Span) -> Checked<Condition> {
        match term {
            Term::Timed(condition) => Ok(condition),
            other => Ok(Condition::Data(self.read(other, span)?.code)),
        }
    }

    /// A guard or an invariant.
    pub(super) fn convex(&mut self, role: &str, syntax: Option<&Expression>) -> Checked<Condition> {
        let Some(syntax) = syntax else {
            return Ok(Condition::TRUE);
        };
        let condition = self.pure(role, &syntax.span, |this| this.condition(syntax))?;
        if !condition.is_convex() {
            return Err((syntax.span)
                .error(format!(
                    "{role} may not hold a disjunction of clock constraints"
                ))
                .help("use one edge or location for each case; `x != 1` is `x < 1 or x > 1`"));
        }
        Ok(condition)
    }

    pub(super) fn logic(
        &mut self,
        connective: Connective,
        left: &Expression,
        right: &Expression,
        span: &Span,
    ) -> Checked<Term> {
        if connective == Connective::Xor {
            let [a, b] = [self.value(left)?, self.value(right)?];
            let [a, b] = [a, b].map(|value| Value::truth(value.code.negated()));
            return Ok(Term::Value(Value::combine(Operator::Unequal, a, b, span)));
        }
        let conjunction = connective == Connective::And;
        let mut first = self.condition(left)?;
        if connective == Connective::Imply {
            first = first.negated();
        }
        // `forall (i : id_t) i > 0 imply P(i - 1).done` must not look for a process P(-1).
        let decided =
            matches!(first, Condition::Data(Code::Constant(v)) if (v != 0) != conjunction);
        let mut parts = vec![first];
        if !(decided && self.in_quantifier) {
            parts.push(self.condition(right)?);
        }
        Ok(join(conjunction, parts).into())
    }

    pub(super) fn unroll(
        &mut self,
        quantifier: Quantifier,
        binding: &Binding,
        body: &Expression,
    ) -> Checked<Term> {
        let domain = self.domain(&binding.domain)?;
        self.grow(domain.size(), &binding.domain.span)?;
        let outer = std::mem::replace(&mut self.in_quantifier, true);
        let terms = (domain.low..=domain.high).map(|value| {
            self.scoped(|this| {
                this.define(&binding.name, Symbol::Number(value))?;
                let term = this.pure("a quantifier", &body.span, |this| this.term(body))?;
                match (quantifier, term) {
                    (Quantifier::Forall | Quantifier::Exists, Term::Timed(timed)) => {
                        Ok((timed, Domain::BOOL))
                    }
                    (_, term) => {
                        let value = this.read(term, &body.span)?;
                        Ok((Condition::Data(value.code), value.range))
                    }
                }
            })
        });
        let terms: Checked<(Vec<Condition>, Vec<Domain>)> = terms.collect();
        self.in_quantifier = outer;
        let (parts, ranges) = terms?;
        if quantifier != Quantifier::Sum {
            return Ok(join(quantifier == Quantifier::Forall, parts).into());
        }
        let codes = parts.into_iter().filter_map(|part| match part {
            Condition::Data(code) => Some(code),
            _ => None,
        });
        // Once a partial sum leaves 32 bits, the clamped range says nothing about the total.
        let range = ranges
            .into_iter()
            .try_fold(Domain::new(0, 0), |sum, range| {
                let sum = range_of(Operator::Add, sum, range);
                (sum.low > i32::MIN && sum.high < i32::MAX).then_some(sum)
            });
        Ok(Term::Value(Value {
            code: Code::Sum(codes.collect(), body.span.clone()),
            range: range.unwrap_or(Domain::WIDE),
        }))
    }
}
