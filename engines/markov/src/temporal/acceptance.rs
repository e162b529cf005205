//! Emerson-Lei acceptance: a Boolean condition on which marks a run sees infinitely often.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::{Built, FALSE, Formulas, Id, Node, TRUE};
use super::limits::{Fuel, TooLarge};

/// A set of marks, one bit for each.
pub(super) type Marks = u64;

/// A Boolean formula whose atom `i` says that mark `i` is seen finitely often.
pub(super) type Condition = Id;

/// One look at a node of a condition costs about this many elementary steps.
const NODE_COST: usize = 5;

pub(super) struct Acceptance {
    conditions: Formulas,
    fuel: Fuel,
    verdicts: FxHashMap<(Condition, Marks), bool>,
    reversals: FxHashMap<(Condition, Marks), Rc<[Marks]>>,
}

impl Acceptance {
    pub(super) fn new(conditions: Formulas) -> Self {
        Self {
            conditions,
            fuel: Fuel::new(),
            verdicts: FxHashMap::default(),
            reversals: FxHashMap::default(),
        }
    }

    /// Whether a run is accepted if it sees exactly the marks `recurring` infinitely often.
    pub(super) fn accepts(
        &mut self,
        condition: Condition,
        recurring: Marks,
    ) -> Result<bool, TooLarge> {
        if let Some(&known) = self.verdicts.get(&(condition, recurring)) {
            return Ok(known);
        }
        let accepted = self.assume(condition, !recurring, recurring)? == TRUE;
        self.verdicts.insert((condition, recurring), accepted);
        Ok(accepted)
    }

    /// The largest subsets of `recurring` with the opposite verdict: its children in Zielonka's tree.
    pub(super) fn reversals(
        &mut self,
        condition: Condition,
        recurring: Marks,
    ) -> Result<Rc<[Marks]>, TooLarge> {
        if let Some(known) = self.reversals.get(&(condition, recurring)) {
            return Ok(Rc::clone(known));
        }
        let mut wanted = self.assume(condition, !recurring, 0)?;
        if self.accepts(condition, recurring)? {
            wanted = self.conditions.not(wanted)?;
        }
        let mut found = Vec::new();
        self.largest(wanted, recurring, &mut found)?;
        let found: Rc<[Marks]> = found.into();
        self.reversals
            .insert((condition, recurring), Rc::clone(&found));
        Ok(found)
    }

    /// Adds the largest subsets of `marks` that satisfy `wanted`. Trying each mark in before out
    /// finds every set before its subsets.
    fn largest(
        &mut self,
        wanted: Condition,
        marks: Marks,
        found: &mut Vec<Marks>,
    ) -> Result<(), TooLarge> {
        self.fuel.spend(found.len())?;
        if wanted == FALSE || found.iter().any(|larger| marks & !larger == 0) {
            return Ok(());
        }
        if self.assume(wanted, 0, marks)? == TRUE {
            found.push(marks);
            return Ok(());
        }
        let harmful = self.literals(wanted)[0];
        let wanted = self.assume(wanted, 0, marks & !harmful)?;
        if harmful != 0 {
            let mark = 1 << harmful.trailing_zeros();
            let with = self.assume(wanted, 0, mark)?;
            self.largest(with, marks, found)?;
            let without = self.assume(wanted, mark, 0)?;
            self.largest(without, marks & !mark, found)?;
        }
        Ok(())
    }

    /// What remains of a condition for runs that see `finite` finitely often and `recurring` for ever.
    pub(super) fn assume(
        &mut self,
        condition: Condition,
        finite: Marks,
        recurring: Marks,
    ) -> Built {
        if finite | recurring == 0 {
            return Ok(condition);
        }
        let mut known = FxHashMap::default();
        let rest = assume(
            &mut self.conditions,
            condition,
            finite,
            recurring,
            &mut known,
        )?;
        self.fuel.spend(NODE_COST * known.len())?;
        Ok(rest)
    }

    pub(super) fn mentioned(&self, condition: Condition) -> Marks {
        let [finite, recurring] = self.literals(condition);
        finite | recurring
    }

    /// The marks that a condition somewhere wants to be finite, and those that it wants to recur.
    fn literals(&self, condition: Condition) -> [Marks; 2] {
        let mut found = [0; 2];
        let mut pending = BTreeSet::from([condition]);
        while let Some(id) = pending.pop_last() {
            if let Node::Literal { atom, holds } = self.conditions.node(id) {
                found[usize::from(!holds)] |= 1 << atom;
            }
            pending.extend(self.conditions.operands(id));
        }
        found
    }
}

fn assume(
    conditions: &mut Formulas,
    condition: Condition,
    finite: Marks,
    recurring: Marks,
    known: &mut FxHashMap<Id, Id>,
) -> Built {
    if let Some(&rest) = known.get(&condition) {
        return Ok(rest);
    }
    let rest = match conditions.node(condition) {
        Node::Literal { atom, holds } if (finite | recurring) >> atom & 1 == 1 => {
            conditions.make(Node::Constant(holds == (finite >> atom & 1 == 1)))?
        }
        _ => conditions.map(condition, &mut |conditions, operand| {
            assume(conditions, operand, finite, recurring, known)
        })?,
    };
    known.insert(condition, rest);
    Ok(rest)
}
