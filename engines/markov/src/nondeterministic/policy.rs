//! The linear equations that a policy leaves.

use std::collections::VecDeque;

use super::equations::Equations;
use crate::bitset::BitSet;
use crate::chain::elimination::{Budget, Factors};
use crate::graph::Components;
use crate::sparse::Matrix;

/// Any part may take this much work, so that small ones are always eliminated.
const FREE_WORK: usize = 1_000_000;
/// The most entries that elimination may add to a part: some 300 MB.
const MOST_FILL: usize = 10_000_000;
/// 2^32 over the golden ratio, whose multiples spread evenly.
const SCATTER: u32 = 0x9E37_79B9;

/// A policy that exits with probability 1, by the fewest steps.
pub(super) fn shortest_exits(equations: &Equations) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    let unknowns = equations.unknowns();
    let rows = || {
        (0..unknowns).flat_map(|unknown| equations.rows_of(unknown).map(move |row| (unknown, row)))
    };
    // For each unknown, a linked list of the rows that mention it.
    let (mut heads, mut links) = (vec![NONE; unknowns], Vec::new());
    let (mut policy, mut queue) = (vec![NONE; unknowns], VecDeque::new());
    for (unknown, row) in rows() {
        if equations.row(row).exit > 0.0 && policy[unknown] == NONE {
            policy[unknown] = row as u32;
            queue.push_back(unknown);
        }
        for (column, _) in equations.terms(row) {
            links.push([unknown as u32, row as u32, heads[column]]);
            heads[column] = links.len() as u32 - 1;
        }
    }
    while let Some(reached) = queue.pop_front() {
        let mut link = heads[reached];
        while let Some(&[unknown, row, next]) = links.get(link as usize) {
            if policy[unknown as usize] == NONE {
                policy[unknown as usize] = row;
                queue.push_back(unknown as usize);
            }
            link = next;
        }
    }
    policy
}

/// Solves `x = b + P x` for one policy's `P` and any `b`.
///
/// A policy uses few of the transitions, so most unknowns are on no cycle and need no elimination.
pub(super) struct Evaluator {
    /// The terms of the policy's rows. Side by side they are read much faster.
    terms: Matrix,
    parts: Components,
    /// For each part of more than one unknown, with the order in which they number it.
    factors: Vec<(Vec<u32>, Factors)>,
}

impl Evaluator {
    /// Fails if elimination would take more work than `allowance`, or the policy may never exit.
    pub(super) fn new(
        equations: &Equations,
        policy: &[u32],
        allowance: usize,
        proceed: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mut terms = Matrix::default();
        for &row in policy {
            equations
                .terms(row as usize)
                .for_each(|(column, weight)| terms.push(column, weight));
            terms.end_row();
        }
        let successors = |unknown| terms.successors(unknown).iter().copied();
        let parts = Components::of(&BitSet::full(policy.len()), successors);
        let cyclic = || parts.iter().filter(|part| part.len() > 1);
        let share = allowance / cyclic().map(<[u32]>::len).sum::<usize>().max(1);
        let mut places = vec![0; policy.len()];
        let factor = |part: &[u32]| {
            // Elimination takes equally cheap unknowns in order. Along a path, one row would then
            // swallow them all and be searched each time, which is quadratic.
            let mut part = part.to_vec();
            part.sort_unstable_by_key(|&unknown| unknown.wrapping_mul(SCATTER));
            (0..)
                .zip(&part)
                .for_each(|(place, &unknown)| places[unknown as usize] = place);
            let (mut matrix, mut exits) = (Matrix::default(), Vec::with_capacity(part.len()));
            for &unknown in &part {
                let mut exit = equations.row(policy[unknown as usize] as usize).exit;
                for (column, weight) in terms.row(unknown as usize) {
                    match part.get(places[column] as usize) == Some(&(column as u32)) {
                        true => matrix.push(places[column] as usize, weight),
                        false => exit += weight,
                    }
                }
                matrix.end_row();
                exits.push(exit);
            }
            let budget = Budget {
                work: FREE_WORK + share * part.len(),
                fill: MOST_FILL,
            };
            Some((part, Factors::new(&matrix, &exits, budget, proceed)?))
        };
        let factors = cyclic().map(factor).collect::<Option<_>>()?;
        Some(Self {
            terms,
            parts,
            factors,
        })
    }

    /// Turns `b` into `x`.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        let mut factors = self.factors.iter();
        let mut local = Vec::new();
        for part in self.parts.iter() {
            if let &[unknown] = part {
                vector[unknown as usize] += self.terms.dot(unknown as usize, vector);
                continue;
            }
            let Some((part, factors)) = factors.next() else {
                break;
            };
            // With the part's own entries at zero, a row's sum is what it gets from earlier parts.
            local.clear();
            local.extend(
                part.iter()
                    .map(|&unknown| std::mem::take(&mut vector[unknown as usize])),
            );
            for (sum, &unknown) in local.iter_mut().zip(part) {
                *sum += self.terms.dot(unknown as usize, vector);
            }
            factors.solve(&mut local);
            for (&value, &unknown) in local.iter().zip(part) {
                vector[unknown as usize] = value;
            }
        }
    }
}
