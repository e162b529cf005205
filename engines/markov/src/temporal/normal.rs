//! Rewrites a formula into a Boolean combination of formulas with one alternation of strong and
//! weak untils at most, each of which has a simple deterministic automaton.
//!
//! The laws are those of Esparza, Rubio and Sickert's rewrite system for the normalisation of LTL.
//! They hold in any context without negation, and are applied only to parts that need them.

use rustc_hash::FxHashMap;

use super::formula::{Built, FALSE, Formulas, Id, Node, Strength, TRUE};
use super::limits::{self, TooLarge};

/// An equivalent formula, in which each operand of the outermost `&` and `|` has either no strong
/// until under a weak one, or no weak until under a strong one.
pub(super) fn normalise(formulas: &mut Formulas, formula: Id) -> Built {
    Rewriter {
        formulas,
        done: FxHashMap::default(),
        depth: 0,
    }
    .normalise(formula)
}

struct Rewriter<'a> {
    formulas: &'a mut Formulas,
    done: FxHashMap<Id, Id>,
    depth: usize,
}

impl Rewriter<'_> {
    fn normalise(&mut self, formula: Id) -> Built {
        let shape = self.formulas.shape(formula);
        if !(shape.strong_under_weak && shape.weak_under_strong) {
            return Ok(formula);
        }
        if let Some(&known) = self.done.get(&formula) {
            return Ok(known);
        }
        self.depth += 1;
        if self.depth > limits::DEPTH {
            return Err(TooLarge::Formula);
        }
        let node = match self.formulas.node(formula) {
            Node::And(left, right) => Node::And(self.normalise(left)?, self.normalise(right)?),
            Node::Or(left, right) => Node::Or(self.normalise(left)?, self.normalise(right)?),
            _ => {
                let rewritten = rewrite(self.formulas, formula)?;
                let normal = self.normalise(rewritten)?;
                self.formulas.node(normal)
            }
        };
        let normal = self.formulas.make(node)?;
        self.depth -= 1;
        self.done.insert(formula, normal);
        Ok(normal)
    }
}

/// `G F operand` or `F G operand`: true at every position of a path, or at none.
enum Limit {
    InfinitelyOften(Id),
    FinallyAlways(Id),
}

fn as_limit(formulas: &Formulas, formula: Id) -> Option<Limit> {
    use Strength::{Strong, Weak};
    match formulas.node(formula) {
        Node::Until(Weak, inner, FALSE) => match formulas.node(inner) {
            Node::Until(Strong, TRUE, operand) => Some(Limit::InfinitelyOften(operand)),
            _ => None,
        },
        Node::Until(Strong, TRUE, inner) => match formulas.node(inner) {
            Node::Until(Weak, operand, FALSE) => Some(Limit::FinallyAlways(operand)),
            _ => None,
        },
        _ => None,
    }
}

/// One step towards the normal form of a temporal formula that is not in it.
fn rewrite(formulas: &mut Formulas, formula: Id) -> Built {
    let limit = find(formulas, formula, &|id| {
        id != formula && as_limit(formulas, id).is_some()
    });
    if let Some(limit) = limit {
        let with = replace(formulas, formula, limit, TRUE)?;
        let without = replace(formulas, formula, limit, FALSE)?;
        return either(formulas, [limit, with], without);
    }
    match as_limit(formulas, formula) {
        Some(Limit::InfinitelyOften(operand)) => rewrite_recurrence(formulas, operand),
        Some(Limit::FinallyAlways(operand)) => {
            let negated = formulas.not(operand)?;
            let recurrence = rewrite_recurrence(formulas, negated)?;
            formulas.not(recurrence)
        }
        None => {
            let offender = find(formulas, formula, &|id| {
                matches!(formulas.node(id), Node::Until(Strength::Weak, ..))
                    && formulas.shape(id).strong
            });
            let offender = offender.ok_or(TooLarge::Formula)?;
            let equivalent = rewrite_weak_until(formulas, offender)?;
            replace(formulas, formula, offender, equivalent)
        }
    }
}

/// `G F f[a W b]` is `(F G a & G F f[true]) | G F f[a U b]`.
fn rewrite_recurrence(formulas: &mut Formulas, operand: Id) -> Built {
    let Some((weak, left, right)) = outermost_until(formulas, operand, Strength::Weak) else {
        return infinitely_often(formulas, operand);
    };
    let always = formulas.always(left)?;
    let settles = formulas.eventually(always)?;
    let settled = replace(formulas, operand, weak, TRUE)?;
    let settled = infinitely_often(formulas, settled)?;
    let strong = formulas.make(Node::Until(Strength::Strong, left, right))?;
    let unsettled = replace(formulas, operand, weak, strong)?;
    let unsettled = infinitely_often(formulas, unsettled)?;
    either(formulas, [settles, settled], unsettled)
}

/// Takes one strong until from under a weak one.
fn rewrite_weak_until(formulas: &mut Formulas, formula: Id) -> Built {
    let Node::Until(_, left, right) = formulas.node(formula) else {
        return Ok(formula);
    };
    let inner = outermost_until(formulas, left, Strength::Strong);
    let Some((strong, waiting, goal)) = inner else {
        // The until is on the right: `l W r` is `l U (r | G l)`.
        let forever = formulas.always(left)?;
        let ending = formulas.or(right, forever)?;
        return formulas.make(Node::Until(Strength::Strong, left, ending));
    };
    // `l[a U b] W r` is `(G F b & l[a W b] W r) | l[a U b] U (r | G l[false])`.
    let recurs = infinitely_often(formulas, goal)?;
    let weak = formulas.make(Node::Until(Strength::Weak, waiting, goal))?;
    let weakened = replace(formulas, left, strong, weak)?;
    let weakened = formulas.make(Node::Until(Strength::Weak, weakened, right))?;
    let without = replace(formulas, left, strong, FALSE)?;
    let without = formulas.always(without)?;
    let ending = formulas.or(right, without)?;
    let ends = formulas.make(Node::Until(Strength::Strong, left, ending))?;
    either(formulas, [recurs, weakened], ends)
}

fn infinitely_often(formulas: &mut Formulas, operand: Id) -> Built {
    let eventually = formulas.eventually(operand)?;
    formulas.always(eventually)
}

fn either(formulas: &mut Formulas, both: [Id; 2], otherwise: Id) -> Built {
    let both = formulas.and(both[0], both[1])?;
    formulas.or(both, otherwise)
}

/// An until of this strength that lies under no other, with its two sides.
fn outermost_until(formulas: &Formulas, formula: Id, strength: Strength) -> Option<(Id, Id, Id)> {
    match formulas.node(formula) {
        Node::Until(found, left, right) if found == strength => Some((formula, left, right)),
        _ => formulas
            .operands(formula)
            .find(|&operand| formulas.shape(operand).has(strength))
            .and_then(|operand| outermost_until(formulas, operand, strength)),
    }
}

/// The largest subformula that is `wanted`: none of the others contains it.
fn find(formulas: &Formulas, formula: Id, wanted: &dyn Fn(Id) -> bool) -> Option<Id> {
    // Operands have smaller ids than their operators, so this visits from the outside in.
    let mut pending = std::collections::BTreeSet::from([formula]);
    while let Some(id) = pending.pop_last() {
        if wanted(id) {
            return Some(id);
        }
        pending.extend(formulas.operands(id));
    }
    None
}

fn replace(formulas: &mut Formulas, formula: Id, old: Id, new: Id) -> Built {
    fn visit(formulas: &mut Formulas, id: Id, known: &mut FxHashMap<Id, Id>) -> Built {
        if let Some(&changed) = known.get(&id) {
            return Ok(changed);
        }
        let changed = formulas.map(id, &mut |formulas, operand| visit(formulas, operand, known))?;
        known.insert(id, changed);
        Ok(changed)
    }
    visit(formulas, formula, &mut FxHashMap::from_iter([(old, new)]))
}
