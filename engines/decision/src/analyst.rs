//! The engine's face: analyses of one scenario, and what they share.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use entrust_text::Diagnostic;
use indexmap::IndexMap;
use sha2::{Digest, Sha256};

use crate::assessment::Assessment;
use crate::circuit::{Program, Tables};
use crate::plain::{self, Methods, Solver};
use crate::questions::Questions;
use crate::region::Prover;
use crate::space::Space;
use crate::survey::{Runner, Setting, Survey, in_configuration};
use crate::symbolic::Compiled;
use crate::{
    Candidate, Conditions, Configuration, Decision, Error, Progress, Scenario, Summary, sweep,
};

/// Analyses one scenario under any conditions. What one analysis compiles or computes, the next
/// takes over, unless it reads something that has changed.
pub struct Analyst {
    scenario: Arc<Scenario>,
    space: Arc<Space>,
    /// By the amendments.
    solvers: Recent<IndexMap<String, String>, Solver>,
    /// By the amendments and the bits of the constants that are compiled in.
    compilations: Recent<(IndexMap<String, String>, Vec<u64>), Compilation>,
    /// By the digest of the conditions.
    settings: Recent<[u8; 16], Setting>,
    compiled: AtomicU64,
    solved: Arc<AtomicU64>,
}

/// What an [`Analyst`] has done since it was made, as opposed to taken over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Work {
    pub compilations: u64,
    /// Entries of tables that needed a numerical routine, and parts that the plain path solved.
    pub solutions: u64,
}

pub(crate) struct Compilation {
    pub compiled: Compiled,
    latest: Mutex<Option<(Arc<Tables>, Arc<Program>)>>,
}

/// The last few values that were made. No lock is held while one is made, since a thread of the
/// pool that waits for it could be the one that its maker needs.
struct Recent<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K: PartialEq, V> Recent<K, V> {
    const KEPT: usize = 8;

    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> Result<V, Error>) -> Result<Arc<V>, Error> {
        let recent = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = recent().iter().find(|(known, _)| *known == key) {
            return Ok(Arc::clone(value));
        }
        let value = Arc::new(make()?);
        let mut recent = recent();
        recent.truncate(Self::KEPT - 1);
        recent.insert(0, (key, Arc::clone(&value)));
        Ok(value)
    }
}

impl Analyst {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self {
            space: Arc::new(Space::new(&scenario)),
            scenario,
            solvers: Recent::new(),
            compilations: Recent::new(),
            settings: Recent::new(),
            compiled: AtomicU64::new(0),
            solved: Arc::default(),
        }
    }

    pub fn scenario(&self) -> &Arc<Scenario> {
        &self.scenario
    }

    pub fn work(&self) -> Work {
        Work {
            compilations: self.compiled.load(Ordering::Relaxed),
            solutions: self.solved.load(Ordering::Relaxed),
        }
    }

    /// Analyses the whole space, and confirms the winner.
    pub fn decide(&self, conditions: &Conditions, progress: &Progress) -> Result<Decision, Error> {
        let summary = self.summarise(conditions, 0..self.space.size, progress)?;
        let decision = self.conclude(conditions, vec![summary])?;
        self.confirm(conditions, &decision)?;
        Ok(decision)
    }

    /// Analyses the configurations with these indices, on the threads of the caller's rayon pool.
    pub fn summarise(
        &self,
        conditions: &Conditions,
        range: Range<u64>,
        progress: &Progress,
    ) -> Result<Summary, Error> {
        self.survey(conditions, &range, progress, |survey| {
            sweep::summarise(survey, range.clone())
        })
    }

    /// Whether `configuration` is one that an analysis would consider: every value is in its
    /// knob's list, and no constraint is broken.
    pub fn admits(
        &self,
        conditions: &Conditions,
        configuration: &Configuration,
    ) -> Result<bool, Error> {
        let inputs = self.scenario.inputs(conditions)?;
        let Some(index) = self.space.index(&self.scenario, configuration) else {
            return Ok(false);
        };
        let constants = self.space.constants(&inputs, index);
        Ok(plain::exclusion(&self.scenario, &constants)?.is_none())
    }

    /// One configuration by the plain path, whatever the constraints say. Its values may lie
    /// outside the knobs' lists, but not if there is a region.
    pub fn evaluate(
        &self,
        conditions: &Conditions,
        configuration: &Configuration,
    ) -> Result<Candidate, Error> {
        let setting = self.setting(conditions)?;
        let assessment = self.assess(&setting, configuration)?;
        Ok(assessment.candidate(
            &self.scenario,
            &setting.solver.questions,
            configuration.clone(),
        ))
    }

    fn assess(
        &self,
        setting: &Setting,
        configuration: &Configuration,
    ) -> Result<Assessment, Error> {
        let progress = Progress::default();
        let mut constants = setting.inputs.clone();
        self.scenario.bind_knobs(configuration, &mut constants)?;
        let assessment = setting
            .solver
            .assess(&constants, &progress, &mut Methods::new());
        let mut assessment = assessment.map_err(|error| in_configuration(error, configuration))?;
        if setting.prover.is_some() {
            let index = self
                .space
                .index(&self.scenario, configuration)
                .ok_or_else(|| {
                    Diagnostic::new("only a configuration of the space can be held to a region")
                        .help("take each value from its knob's list")
                })?;
            setting.examine(index, &mut assessment, false, &progress)?;
        }
        Ok(assessment)
    }

    pub(crate) fn setting(&self, conditions: &Conditions) -> Result<Arc<Setting>, Error> {
        let inputs = self.scenario.inputs(conditions)?;
        let current = self.space.index(&self.scenario, &conditions.current);
        let digest = digest(conditions, &inputs, current);
        self.settings.get(digest, || {
            let solver = self.solvers.get(conditions.amendments.clone(), || {
                let comparisons = self.scenario.comparisons(&conditions.amendments)?;
                let questions = Questions::new(&self.scenario, comparisons);
                Ok(Solver::new(
                    Arc::clone(&self.scenario),
                    questions,
                    Arc::clone(&self.solved),
                ))
            })?;
            let prover = |region| Prover::new(&solver, &self.space, &inputs, region);
            Ok(Setting {
                space: Arc::clone(&self.space),
                prover: conditions.region.as_ref().map(prover).transpose()?,
                solver,
                inputs,
                digest,
                current,
            })
        })
    }

    pub(crate) fn compilation(
        &self,
        conditions: &Conditions,
        setting: &Setting,
    ) -> Result<Arc<Compilation>, Error> {
        let questions = &setting.solver.questions;
        let structure = questions.structure(&self.scenario, &setting.inputs);
        let bits = structure.iter().map(|number| number.to_bits()).collect();
        self.compilations
            .get((conditions.amendments.clone(), bits), || {
                self.compiled.fetch_add(1, Ordering::Relaxed);
                Ok(Compilation {
                    compiled: Compiled::new(&self.scenario, &self.space, questions, &structure),
                    latest: Mutex::default(),
                })
            })
    }

    /// Gets everything ready for a sweep of `range`, and hands it to `sweep`.
    pub(crate) fn survey<T>(
        &self,
        conditions: &Conditions,
        range: &Range<u64>,
        progress: &Progress,
        sweep: impl FnOnce(&Survey) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if range.start > range.end || range.end > self.space.size {
            let size = self.space.size;
            return Err(Error::Refuted(format!(
                "{range:?} is no range of {size} configurations"
            )));
        }
        let setting = self.setting(conditions)?;
        let compilation = self.compilation(conditions, &setting)?;
        let compiled = &compilation.compiled;
        let runner = Runner {
            compiled,
            setting: &setting,
            progress,
        };
        let latest = || {
            compilation
                .latest
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let earlier = latest().clone();
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        let program = match earlier {
            Some((tables, program)) if tables.inputs.iter().zip(&setting.inputs).all(same) => {
                program
            }
            earlier => {
                let earlier = earlier.as_ref().map(|(tables, _)| &**tables);
                let tables = Tables::new(
                    &compiled.circuit,
                    &compiled.cone,
                    &setting.inputs,
                    earlier,
                    &runner,
                );
                // Routines give up when they are cancelled, and such tables must not be kept.
                progress.check()?;
                self.solved.fetch_add(tables.calls, Ordering::Relaxed);
                let program = Program::new(
                    &compiled.circuit,
                    &compiled.cone,
                    &compiled.outputs,
                    &tables,
                );
                let program = Arc::new(program);
                *latest() = Some((Arc::new(tables), Arc::clone(&program)));
                program
            }
        };
        sweep(&Survey { runner, program })
    }
}

/// Tells conditions apart by all that a summary depends on.
fn digest(conditions: &Conditions, inputs: &[f64], current: Option<u64>) -> [u8; 16] {
    let mut bytes: Vec<u8> = inputs
        .iter()
        .flat_map(|input| input.to_be_bytes())
        .collect();
    bytes.extend(current.unwrap_or(u64::MAX).to_be_bytes());
    let mut add_text = |text: &str| {
        bytes.extend((text.len() as u64).to_be_bytes());
        bytes.extend(text.as_bytes());
    };
    for (id, property) in &conditions.amendments {
        add_text(id);
        add_text(property);
    }
    if let Some(region) = &conditions.region {
        add_text("");
        for (name, (low, high)) in &region.intervals {
            add_text(&format!("{name} {:x} {:x}", low.to_bits(), high.to_bits()));
        }
    }
    let hash = Sha256::digest(&bytes);
    std::array::from_fn(|position| hash[position])
}
