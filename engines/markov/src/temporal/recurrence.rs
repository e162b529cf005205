//! Where a path of the product can stay for ever and be accepted.

use std::collections::BTreeMap;

use super::acceptance::{Condition, Marks};
use super::automaton::Automaton;
use super::limits::{self, TooLarge};
use super::product::{ACCEPTED, Product};
use crate::bitset::BitSet;
use crate::graph;
use crate::nondeterministic::{Arena, EndComponents};
use crate::settings::{Error, Settings};

/// The accepting end components of a product.
pub(super) struct Accepting {
    pub(super) states: BitSet,
    /// Drawing uniformly from these wins with probability 1.
    pub(super) choices: BitSet,
}

/// The condition of a strongly connected set, and all the marks in it. A sink has neither.
fn survey(product: &Product, automaton: &Automaton, members: &[u32]) -> Option<(Condition, Marks)> {
    let condition = automaton.condition(product.memory(members[0] as usize)?);
    let memories = members
        .iter()
        .filter_map(|&state| product.memory(state as usize));
    Some((
        condition,
        memories.fold(0, |marks, memory| marks | automaton.marks(memory)),
    ))
}

/// A path of a chain ends in a bottom component, and visits all of it.
pub(super) fn accepting_bottoms(
    product: &Product,
    automaton: &mut Automaton,
) -> Result<BitSet, Error> {
    let mut states = BitSet::from_members(product.model.states(), [ACCEPTED]);
    for members in graph::bottom_components(&product.model) {
        if let Some((condition, marks)) = survey(product, automaton, &members)
            && automaton.acceptance.accepts(condition, marks)?
        {
            members
                .iter()
                .for_each(|&state| _ = states.insert(state as usize));
        }
    }
    Ok(states)
}

/// A component whose marks are rejected together may have a part that is accepted. So it is
/// searched again for each largest accepted subset of its marks, with the other marks cut out.
pub(super) fn accepting_components(
    product: &Product,
    arena: &Arena,
    automaton: &mut Automaton,
    settings: &Settings,
) -> Result<Accepting, Error> {
    let (states, allowed) = (arena.states(), arena.every_choice());
    let mut accepting = Accepting {
        states: BitSet::from_members(states, [ACCEPTED]),
        choices: BitSet::empty(allowed.len()),
    };
    // Components that keep the same marks are searched together. A subset is a smaller number, so
    // taking the greatest first visits each set once.
    let mut pending = BTreeMap::from([(Marks::MAX, BitSet::full(states))]);
    let mut cases = 0;
    while let Some((_, within)) = pending.pop_last() {
        cases += 1;
        settings.tick("accepting components", cases as u64, None)?;
        let components = EndComponents::new(arena, &within, &allowed);
        for members in &components.members {
            let Some((condition, marks)) = survey(product, automaton, members) else {
                continue;
            };
            let members = || members.iter().map(|&state| state as usize);
            if automaton.acceptance.accepts(condition, marks)? {
                // Where two overlap, the first keeps its choices, and the second drains into it.
                let new = members().filter(|&state| accepting.states.insert(state));
                for choice in new.flat_map(|state| arena.choices(state, &components.inner)) {
                    accepting.choices.insert(choice);
                }
                continue;
            }
            for &kept in automaton.acceptance.reversals(condition, marks)?.iter() {
                if cases + pending.len() > limits::CASES {
                    return Err(TooLarge::Cases.into());
                }
                let part = pending.entry(kept).or_insert_with(|| BitSet::empty(states));
                let keeps = |memory| automaton.marks(memory) & !kept == 0;
                for state in members().filter(|&state| product.memory(state).is_some_and(keeps)) {
                    part.insert(state);
                }
            }
        }
    }
    Ok(accepting)
}
