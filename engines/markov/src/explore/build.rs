//! Breadth-first construction of the reachable states and their transitions.

use entrust_text::Diagnostic;

use super::program::{Enabled, Program};
use super::store::Store;
use super::{Space, advance};
use crate::bitset::BitSet;
use crate::model::{ModelKind, Move};
use crate::settings::{Error, Settings};
use crate::sparse::{Matrix, Sparse};

/// The limits on transitions and on packed words are these multiples of the limit on states.
const TRANSITIONS_PER_STATE: usize = 16;
const WORDS_PER_STATE: usize = 8;
/// Limits the successors of one choice, times the words of a state.
const MOST_OUTCOME_WORDS: usize = 1 << 24;

/// Weights, each with the words of a state or of a change to one.
#[derive(Default)]
struct Outcomes {
    weights: Vec<f64>,
    words: Vec<u64>,
}

impl Outcomes {
    fn clear(&mut self) {
        self.weights.clear();
        self.words.clear();
    }
}

struct Builder<'b, 'a> {
    program: &'b Program<'a>,
    settings: &'b Settings<'b>,
    store: Store,
    sparse: Sparse,
    state: Vec<i32>,
    packed: Vec<u64>,
    /// The row being built, with repeats.
    row: Vec<(u32, f64)>,
    /// The work done, and the amount at which to report it next.
    outcomes: usize,
    next_report: usize,
    picks: Vec<usize>,
    changes: Outcomes,
    successors: Outcomes,
    spare: Outcomes,
}

pub(super) fn build<'a>(program: Program<'a>, settings: &Settings) -> Result<Space<'a>, Error> {
    let (kind, words) = (program.model.kind, program.layout.words);
    let mut builder = Builder {
        program: &program,
        settings,
        store: Store::new(words),
        sparse: Sparse {
            kind,
            matrix: Matrix::default(),
            groups: if kind.is_chain() { Vec::new() } else { vec![0] },
            owners: Vec::new(),
        },
        state: vec![0; program.layout.fields.len()],
        packed: vec![0; words],
        row: Vec::new(),
        outcomes: 0,
        next_report: 0,
        picks: Vec::new(),
        changes: Outcomes::default(),
        successors: Outcomes::default(),
        spare: Outcomes::default(),
    };
    program.initial_states(settings, &mut |state| {
        program.layout.pack(state, &mut builder.packed);
        builder.make_room(1)?;
        builder.store.number(&builder.packed);
        Ok(())
    })?;
    let initial = builder.store.len();
    let mut deadlocks = Vec::new();
    let mut enabled = Enabled::default();
    let mut source = 0;
    while source < builder.store.len() {
        if !builder.expand(source, &mut enabled)? {
            deadlocks.push(source as u32);
        }
        source += 1;
    }
    builder.make_room(0)?;
    let Builder { store, sparse, .. } = builder;
    Ok(Space {
        initial: BitSet::from_members(source, 0..initial),
        deadlocks: BitSet::from_members(source, deadlocks.into_iter().map(|state| state as usize)),
        packed: store.into_packed(),
        sparse,
        program,
    })
}

impl Builder<'_, '_> {
    /// Adds the choices of a state. Says whether it has any of its own.
    fn expand(&mut self, source: usize, enabled: &mut Enabled) -> Result<bool, Error> {
        let (program, kind) = (self.program, self.sparse.kind);
        self.packed.copy_from_slice(self.store.get(source));
        program.layout.unpack(&self.packed, &mut self.state);
        program.enable(&self.state, enabled)?;
        let mut choices = 0.0;
        for (step, _) in program.moves(enabled) {
            self.picks.clear();
            self.picks.extend(program.parts(step, enabled).map(|_| 0));
            loop {
                self.take(step, enabled)?;
                choices += 1.0;
                if !kind.is_chain() {
                    self.end_row(1.0);
                }
                if !advance(&mut self.picks, program.parts(step, enabled)) {
                    break;
                }
            }
        }
        let live = choices > 0.0 && !(kind.is_chain() && self.row.is_empty());
        if !live {
            self.make_room(1)?;
            self.row.push((source as u32, 1.0));
            self.end_row(1.0);
        } else if kind.is_chain() {
            self.end_row(if kind == ModelKind::Dtmc {
                choices
            } else {
                1.0
            });
        }
        if !kind.is_chain() {
            self.sparse.groups.push(self.sparse.matrix.rows() as u32);
        }
        if kind == ModelKind::Smg {
            let owner = self.owner(enabled, choices)?;
            self.sparse.owners.push(owner as u16);
        }
        Ok(live)
    }

    /// Adds to the row the successors under the picked commands of a move.
    fn take(&mut self, step: usize, enabled: &Enabled) -> Result<(), Error> {
        let (program, words) = (self.program, self.packed.len());
        self.successors.clear();
        self.successors.weights.push(1.0);
        self.successors.words.extend(self.packed.iter().copied());
        // A part that cannot happen stops the move before any other part's update is tried.
        if self.picks.len() > 1
            && self.sparse.kind == ModelKind::Ctmc
            && self.is_idle(step, enabled)?
        {
            return self.make_room(1);
        }
        for (part, commands) in program.parts(step, enabled).enumerate() {
            let command = commands[self.picks[part]];
            self.find_changes(command)?;
            let size = self.successors.words.len() * self.changes.weights.len();
            if size > MOST_OUTCOME_WORDS {
                let cure = "estimate the value by simulation, which draws one successor at a time";
                return Err(self.error(command, "this move has too many successors to list", cure));
            }
            self.spare.clear();
            for (at, &weight) in self.successors.weights.iter().enumerate() {
                let successor = &self.successors.words[at * words..][..words];
                for (update, &factor) in self.changes.weights.iter().enumerate() {
                    if factor == 0.0 {
                        continue;
                    }
                    if !(f64::MIN_POSITIVE..1e290).contains(&(weight * factor)) {
                        let cure = "rescale the model: weights must lie between 1e-307 and 1e290";
                        return Err(self.error(command, "a weight is out of range", cure));
                    }
                    let change = &self.changes.words[update * words..][..words];
                    self.spare.weights.push(weight * factor);
                    self.spare
                        .words
                        .extend(successor.iter().zip(change).map(|(a, b)| a ^ b));
                }
            }
            std::mem::swap(&mut self.successors, &mut self.spare);
        }
        self.make_room(self.successors.weights.len().max(1))?;
        for (at, &weight) in self.successors.weights.iter().enumerate() {
            let target = self
                .store
                .number(&self.successors.words[at * words..][..words]);
            self.row.push((target, weight));
        }
        Ok(())
    }

    fn is_idle(&mut self, step: usize, enabled: &Enabled) -> Result<bool, Diagnostic> {
        for (commands, &pick) in self.program.parts(step, enabled).zip(&self.picks) {
            self.changes.clear();
            self.program
                .weights(commands[pick], &self.state, &mut self.changes.weights)?;
            if self.changes.weights.iter().all(|&rate| rate == 0.0) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The bits that each update of a command flips. No two parts of a move set one variable, so
    /// their changes combine by exclusive or.
    fn find_changes(&mut self, command: usize) -> Result<(), Diagnostic> {
        let (program, state, words) = (self.program, &self.state, self.packed.len());
        self.changes.clear();
        program.weights(command, state, &mut self.changes.weights)?;
        self.changes
            .words
            .resize(self.changes.weights.len() * words, 0);
        for (update, &weight) in self.changes.weights.iter().enumerate() {
            let change = &mut self.changes.words[update * words..][..words];
            if weight > 0.0 {
                program.apply(command, update, state, |variable, value| {
                    let field = &program.layout.fields[variable];
                    change[field.word] ^= field.encode(value) ^ field.encode(state[variable]);
                })?;
            }
        }
        Ok(())
    }

    fn end_row(&mut self, divisor: f64) {
        self.row.sort_unstable_by_key(|(target, _)| *target);
        for entries in self.row.chunk_by(|a, b| a.0 == b.0) {
            let weight: f64 = entries.iter().map(|(_, weight)| weight).sum();
            self.sparse
                .matrix
                .push(entries[0].0 as usize, weight / divisor);
        }
        self.sparse.matrix.end_row();
        self.row.clear();
    }

    /// Checks the limits, and reserves memory for `more` transitions to new states.
    fn make_room(&mut self, more: usize) -> Result<(), Error> {
        self.outcomes += more;
        if self.outcomes >= self.next_report {
            self.next_report = self.outcomes + (1 << 14);
            self.settings
                .tick("exploring states", self.store.len() as u64, None)?;
        }
        let limit = self.settings.max_states.min(u32::MAX as usize / 2);
        let scale = limit.max(Settings::MAX_STATES);
        let transitions = (scale * TRANSITIONS_PER_STATE).min(u32::MAX as usize);
        let matrix = &mut self.sparse.matrix;
        let problem = if self.store.len() > limit {
            format!("the model has more than the limit of {limit} states")
        } else if self.outcomes > transitions {
            format!("the model has more than the limit of {transitions} transitions")
        } else if self.store.len() * self.packed.len() > scale * WORDS_PER_STATE {
            format!(
                "the model's states fill more than {} bytes",
                scale * WORDS_PER_STATE * 8
            )
        } else if self.store.reserve(more)
            && self.row.try_reserve(more).is_ok()
            && matrix.starts.try_reserve(1).is_ok()
            && matrix.columns.try_reserve(self.row.len() + more).is_ok()
            && matrix.weights.try_reserve(self.row.len() + more).is_ok()
        {
            return Ok(());
        } else {
            format!(
                "memory ran out after {} states of the model",
                self.store.len()
            )
        };
        let cure = "make the model smaller, estimate with --simulate, or raise --max-states";
        Err(Diagnostic::new(problem).help(cure).into())
    }

    fn owner(&self, enabled: &Enabled, choices: f64) -> Result<usize, Error> {
        let moves = || self.program.moves(enabled);
        let owner = moves().find_map(|(_, step)| step.player);
        let foreign = |(_, step): &(usize, &Move)| match step.player {
            None => owner.is_none() && choices > 1.0,
            player => player != owner,
        };
        let Some((step, rival)) = moves().find(foreign) else {
            return Ok(owner.unwrap_or(0));
        };
        let players = &self.program.model.players;
        let problem = match owner.zip(rival.player) {
            Some((one, other)) => {
                format!("both `{}` and `{}` can move", players[one], players[other])
            }
            None => "there is a choice that no player owns".to_owned(),
        };
        let command = self
            .program
            .parts(step, enabled)
            .next()
            .map_or(0, |commands| commands[0]);
        Err(self.error(
            command,
            &problem,
            "in a turn-based game each state belongs to one player",
        ))
    }

    fn error(&self, command: usize, problem: &str, cure: &str) -> Error {
        let place = &self.program.command(command).place;
        self.program.error(place, &self.state, problem, cure).into()
    }
}
