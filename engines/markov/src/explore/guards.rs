//! Finds the commands that a state enables, mostly by looking them up.
//!
//! Most guards are conjunctions of tests of one variable each. For each value of each variable a
//! table has the set of commands that pass those tests; intersecting the sets leaves few commands,
//! and only for those is the rest of the guard evaluated.

use super::code::Code;
use super::layout::Layout;

/// Wider variables have no table.
const MOST_VALUES: usize = 4096;
/// Limits the words in all tables, and the evaluations that fill them.
const MOST_WORK: usize = 1 << 22;

pub(super) struct Guards {
    /// The commands that constants alone do not rule out.
    possible: Vec<u64>,
    /// A variable, its lowest value, and a set of commands for each value.
    tables: Vec<(usize, i32, Vec<u64>)>,
    /// For each command, the conjuncts that no table covers.
    rest: Vec<Vec<Code>>,
}

impl Guards {
    pub fn new(guards: Vec<Code>, layout: &Layout) -> Self {
        let words = guards.len().div_ceil(64);
        let mut possible = vec![0; words];
        let mut tables = vec![Vec::new(); layout.fields.len()];
        let mut rest = Vec::with_capacity(guards.len());
        let mut state = vec![0; layout.fields.len()];
        let mut work = 0;
        for (command, guard) in guards.into_iter().enumerate() {
            let (word, bit) = (command / 64, 1 << (command % 64));
            let mut conjuncts = Vec::new();
            guard.conjuncts(&mut conjuncts);
            if !conjuncts
                .iter()
                .any(|part| matches!(part, Code::Number(0.0)))
            {
                possible[word] |= bit;
            }
            conjuncts.retain(|conjunct| {
                let Some(variable) = conjunct.only_variable() else {
                    return !matches!(conjunct, Code::Number(1.0));
                };
                let (field, table) = (layout.fields[variable], &mut tables[variable]);
                let values = field.high.abs_diff(field.low) as usize + 1;
                if values > MOST_VALUES || work > MOST_WORK {
                    return true;
                }
                work += values * if table.is_empty() { words } else { 1 };
                table.resize(values * words, u64::MAX);
                let mut may_fail = false;
                for (value, set) in (field.low..=field.high).zip(table.chunks_mut(words)) {
                    state[variable] = value;
                    let truth = conjunct.run(&state);
                    may_fail |= truth.is_nan();
                    set[word] &= if truth == 0.0 { !bit } else { u64::MAX };
                }
                may_fail
            });
            rest.push(conjuncts);
        }
        let tables = tables
            .into_iter()
            .enumerate()
            .filter(|(_, table)| !table.is_empty());
        Self {
            possible,
            tables: tables
                .map(|(at, table)| (at, layout.fields[at].low, table))
                .collect(),
            rest,
        }
    }

    /// Lists the enabled commands in ascending order, or gives one whose guard has no value.
    #[inline]
    pub fn enabled(&self, state: &[i32], found: &mut Vec<usize>) -> Result<(), usize> {
        found.clear();
        let words = self.possible.len();
        for (word, &possible) in self.possible.iter().enumerate() {
            let mut candidates =
                self.tables
                    .iter()
                    .fold(possible, |set, (variable, low, table)| {
                        set & table[(state[*variable] - low) as usize * words + word]
                    });
            while candidates != 0 {
                let command = word * 64 + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let mut truths = self.rest[command]
                    .iter()
                    .map(|conjunct| conjunct.run(state));
                match truths.find(|&truth| truth != 1.0) {
                    None => found.push(command),
                    Some(0.0) => {}
                    Some(_) => return Err(command),
                }
            }
        }
        Ok(())
    }
}
