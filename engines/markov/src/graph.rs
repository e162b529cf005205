//! Questions that the graph of a model answers, whatever its weights.

use crate::bitset::BitSet;
use crate::sparse::Sparse;

/// For each state, the states that have a transition to it.
pub(crate) struct Predecessors {
    starts: Vec<u32>,
    sources: Vec<u32>,
}

impl Predecessors {
    pub fn new(model: &Sparse) -> Self {
        let mut starts = vec![0u32; model.states() + 1];
        for &target in &model.matrix.columns {
            starts[target as usize] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut sources = vec![0; total as usize];
        for source in (0..model.states()).rev() {
            for &target in model.successors(source) {
                starts[target as usize] -= 1;
                sources[starts[target as usize] as usize] = source as u32;
            }
        }
        Self { starts, sources }
    }

    /// A state occurs once for each of its choices that leads to `state`.
    pub fn of(&self, state: usize) -> &[u32] {
        &self.sources[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    /// `goal`, and the states with a path to it that stays in `through` until then.
    pub fn reaching(&self, goal: &BitSet, through: &BitSet) -> BitSet {
        closure(
            goal,
            |state| self.of(state),
            |state| through.contains(state),
        )
    }
}

/// `from`, and the states that it leads to by steps out of states in `through`.
pub(crate) fn reachable(model: &Sparse, from: &BitSet, through: &BitSet) -> BitSet {
    let onward = |state| match through.contains(state) {
        true => model.successors(state),
        false => &[],
    };
    closure(from, onward, |_| true)
}

fn closure<'a>(
    seed: &BitSet,
    neighbours: impl Fn(usize) -> &'a [u32],
    admits: impl Fn(usize) -> bool,
) -> BitSet {
    let mut found = seed.clone();
    let mut stack: Vec<u32> = seed.iter().map(|state| state as u32).collect();
    while let Some(state) = stack.pop() {
        for &next in neighbours(state as usize) {
            if admits(next as usize) && found.insert(next as usize) {
                stack.push(next);
            }
        }
    }
    found
}

/// Strongly connected components. Each comes after all those that it leads to.
pub(crate) struct Components {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Components {
    /// The components of the subgraph on `within`.
    pub fn new(model: &Sparse, within: &BitSet) -> Self {
        Self::of(within, |state| model.successors(state).iter().copied())
    }

    /// The components of any graph, by Tarjan's algorithm without recursion.
    pub fn of<I: Iterator<Item = u32>>(within: &BitSet, successors: impl Fn(usize) -> I) -> Self {
        const UNSEEN: u32 = 0;
        const FINISHED: u32 = u32::MAX;
        let mut starts = vec![0];
        let mut members = Vec::with_capacity(within.count());
        // For a state on the stack, the lowest height on the stack that it is known to reach.
        let mut low = vec![FINISHED; within.len()];
        within.iter().for_each(|state| low[state] = UNSEEN);
        let mut stack: Vec<u32> = Vec::new();
        let mut calls: Vec<(u32, u32, I)> = Vec::new();
        for root in within.iter() {
            let mut entering = (low[root] == UNSEEN).then_some(root as u32);
            loop {
                if let Some(state) = entering.take() {
                    stack.push(state);
                    low[state as usize] = stack.len() as u32;
                    calls.push((state, stack.len() as u32, successors(state as usize)));
                }
                let Some((state, height, rest)) = calls.last_mut() else {
                    break;
                };
                let (state, height) = (*state as usize, *height);
                for next in rest {
                    if low[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    low[state] = low[state].min(low[next as usize]);
                }
                if entering.is_some() {
                    continue;
                }
                calls.pop();
                if low[state] == height {
                    let first = members.len();
                    members.extend(stack.drain(height as usize - 1..));
                    members[first..].sort_unstable();
                    for &member in &members[first..] {
                        low[member as usize] = FINISHED;
                    }
                    starts.push(members.len() as u32);
                } else if let Some(&(caller, ..)) = calls.last() {
                    low[caller as usize] = low[caller as usize].min(low[state]);
                }
            }
        }
        Self { starts, members }
    }

    /// The states of each component, in ascending order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> + '_ {
        let bounds = self.starts.windows(2);
        bounds.map(|pair| &self.members[pair[0] as usize..pair[1] as usize])
    }

    /// The components that no transition leaves. Must be asked of the whole graph's components.
    pub fn bottom<'a>(&'a self, model: &'a Sparse) -> impl Iterator<Item = &'a [u32]> {
        let mut earlier = BitSet::empty(model.states());
        self.iter().filter(move |members| {
            let mut targets = members
                .iter()
                .flat_map(|&state| model.successors(state as usize));
            let closed = targets.all(|&target| !earlier.contains(target as usize));
            for &state in *members {
                earlier.insert(state as usize);
            }
            closed
        })
    }
}

/// The components that no transition leaves.
pub(crate) fn bottom_components(model: &Sparse) -> Vec<Vec<u32>> {
    let components = Components::new(model, &BitSet::full(model.states()));
    components.bottom(model).map(<[u32]>::to_vec).collect()
}
