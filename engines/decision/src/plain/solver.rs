//! Asks the model checker, and remembers each part's answers by the constants that it reads.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use entrust_markov::{self as markov, Checker, Sampling, Settings};
use entrust_text::Diagnostic;
use rustc_hash::FxHashMap;
use sha2::{Digest, Sha256};

use crate::interval::Interval;
use crate::questions::{Part, Questions};
use crate::scenario::{Analysis, Simulation};
use crate::{Error, Progress, Scenario};

/// The relative errors that are asked for, one after another, while a verdict is open.
const PRECISIONS: [f64; 3] = [5e-7, 1e-10, 1e-13];
/// The memory, in words, at which all answers are forgotten.
const MAX_REMEMBERED: usize = 1 << 21;

/// The names of the model checker's methods.
pub(crate) type Methods = BTreeSet<&'static str>;

/// A value, and an interval that holds the true one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub range: Interval,
}

/// A part's answer to each of its queries.
pub(crate) struct Answers {
    pub estimates: Vec<Estimate>,
    methods: Methods,
}

#[derive(Default)]
struct Memory {
    /// By part, refinement, and the bits of each constant that the part reads.
    answers: FxHashMap<(usize, usize, Vec<u64>), Arc<Answers>>,
    words: usize,
}

pub(crate) struct Solver {
    pub scenario: Arc<Scenario>,
    pub questions: Questions,
    memory: Mutex<Memory>,
    solved: Arc<AtomicU64>,
}

impl Solver {
    /// `solved` counts the parts that are built and solved.
    pub fn new(scenario: Arc<Scenario>, questions: Questions, solved: Arc<AtomicU64>) -> Self {
        Self {
            scenario,
            questions,
            memory: Mutex::default(),
            solved,
        }
    }

    /// The value of each query.
    pub(super) fn answers(
        &self,
        constants: &[f64],
        refinement: usize,
        progress: &Progress,
        methods: &mut Methods,
    ) -> Result<Vec<Estimate>, markov::Error> {
        let nothing = Estimate {
            value: 0.0,
            range: Interval::point(0.0),
        };
        let mut totals = vec![nothing; self.questions.queries.len()];
        for (index, part) in self.questions.parts.iter().enumerate() {
            let answers = self.part(index, constants, refinement, progress)?;
            methods.extend(&answers.methods);
            for (&query, answer) in part.queries.iter().zip(&answers.estimates) {
                let total = &mut totals[query];
                total.value += answer.value;
                total.range = total.range.binary(markov::Binary::Add, answer.range);
            }
        }
        Ok(totals)
    }

    /// As [`Self::answers`], or nothing if no finer ones can be had.
    pub(super) fn refined_answers(
        &self,
        constants: &[f64],
        refinement: usize,
        progress: &Progress,
        methods: &mut Methods,
    ) -> Result<Option<Vec<Estimate>>, Error> {
        if refinement >= PRECISIONS.len()
            || matches!(self.scenario.analysis, Analysis::Simulation(_))
        {
            return Ok(None);
        }
        match self.answers(constants, refinement, progress, methods) {
            Err(markov::Error::Imprecise(_)) => Ok(None),
            answers => Ok(Some(answers?)),
        }
    }

    pub fn part(
        &self,
        index: usize,
        constants: &[f64],
        refinement: usize,
        progress: &Progress,
    ) -> Result<Arc<Answers>, markov::Error> {
        let part = &self.questions.parts[index];
        let read = part.reads.iter().map(|&slot| constants[slot].to_bits());
        let key = (index, refinement, read.collect::<Vec<u64>>());
        let memory = || self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(answers) = memory().answers.get(&key) {
            return Ok(Arc::clone(answers));
        }
        let settings = Settings {
            precision: PRECISIONS[refinement],
            watch: progress,
            ..Settings::default()
        };
        let answers = Arc::new(match self.scenario.analysis {
            Analysis::Simulation(simulation) => {
                self.simulate(part, constants, simulation, &settings)
            }
            _ => self.check(part, constants, settings),
        }?);
        self.solved.fetch_add(1, Ordering::Relaxed);

        let mut memory = memory();
        memory.words += key.2.len() + 3 * answers.estimates.len() + 48;
        if memory.words > MAX_REMEMBERED {
            *memory = Memory::default();
        }
        memory.answers.insert(key, Arc::clone(&answers));
        Ok(answers)
    }

    fn check(
        &self,
        part: &Part,
        constants: &[f64],
        settings: Settings,
    ) -> Result<Answers, markov::Error> {
        let checker = Checker::new(&part.model, constants, settings)?;
        let mut methods = Methods::new();
        let mut estimates = Vec::new();
        for &query in &part.queries {
            let query = &self.questions.queries[query];
            let outcome = checker.check(query)?;
            if outcome.greatest.is_some() {
                let problem = query.place().error("this has more than one value");
                let cure = "say which counts, as in filter(min, P=? [ ... ], \"init\")";
                return Err(problem.help(cure).into());
            }
            methods.extend(&outcome.methods);
            estimates.push(Estimate {
                value: outcome.value.number(),
                // A nested bound that was too close to call leaves the value without a guarantee.
                range: match outcome.tied {
                    true => Interval::UNKNOWN,
                    false => Interval::new(outcome.lower, outcome.upper),
                },
            });
        }
        Ok(Answers { estimates, methods })
    }

    fn simulate(
        &self,
        part: &Part,
        constants: &[f64],
        simulation: Simulation,
        settings: &Settings,
    ) -> Result<Answers, markov::Error> {
        // Bonferroni: the risk is shared among all the intervals that an analysis may compare.
        let intervals = self.scenario.size() as f64 * part.queries.len() as f64;
        let confidence = 1.0 - (1.0 - simulation.confidence) / intervals;
        let mut methods = Methods::new();
        let mut estimates = Vec::new();
        for &query in &part.queries {
            let sampling = Sampling {
                seed: seed(simulation.seed, query, part, constants),
                confidence,
                paths: Some(simulation.paths),
                ..Sampling::default()
            };
            let query = &self.questions.queries[query];
            let estimate = markov::simulate(&part.model, constants, query, &sampling, settings)?;
            methods.insert(estimate.method);
            estimates.push(Estimate {
                value: estimate.value.number(),
                range: Interval::new(estimate.lower, estimate.upper),
            });
        }
        Ok(Answers { estimates, methods })
    }
}

/// A seed that depends on what is simulated, and not on where or when.
fn seed(base: u64, query: usize, part: &Part, constants: &[f64]) -> u64 {
    let mut hasher = Sha256::new();
    let read = part.reads.iter().map(|&slot| constants[slot].to_bits());
    for word in [base, query as u64].into_iter().chain(read) {
        hasher.update(word.to_be_bytes());
    }
    (hasher.finalize().iter().take(8)).fold(0, |seed, &byte| seed << 8 | u64::from(byte))
}

impl From<markov::Error> for Error {
    fn from(error: markov::Error) -> Self {
        match error {
            markov::Error::Input(problems) => Self::Input(problems),
            markov::Error::Cancelled => Self::Cancelled,
            markov::Error::Imprecise(reason) => Diagnostic::new(reason)
                .help("rescale the model's extreme weights, or exclude the configuration")
                .into(),
        }
    }
}
