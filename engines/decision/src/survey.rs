//! One set of conditions, made ready to be asked about any configuration.

use std::ops::Range;
use std::sync::Arc;

use entrust_text::Diagnostic;

use crate::assessment::{Assessment, Fate, Reading};
use crate::circuit::{Machine, Program, Routines};
use crate::plain::{self, Methods, Solver};
use crate::region::Prover;
use crate::space::Space;
use crate::summary::{Entry, Summary};
use crate::symbolic::{Compiled, Output, Routine};
use crate::{Configuration, Error, Progress, Verdict};

/// All that the plain path and the checks of summaries need.
pub(crate) struct Setting {
    pub space: Arc<Space>,
    pub solver: Arc<Solver>,
    pub inputs: Vec<f64>,
    pub digest: [u8; 16],
    /// The index of the configuration in force, if it is in the space.
    pub current: Option<u64>,
    pub prover: Option<Prover>,
}

impl Setting {
    pub fn empty_summary(&self, range: Range<u64>) -> Summary {
        let scenario = &self.solver.scenario;
        let (constraints, requirements) =
            (scenario.constraints.len(), scenario.requirements().len());
        Summary::new(range, self.digest, constraints, requirements)
    }

    pub fn configuration(&self, index: u64) -> Configuration {
        self.space.configuration(&self.solver.scenario, index)
    }

    pub fn entry(&self, index: u64, assessment: Assessment) -> Entry {
        let maximise = self.solver.scenario.objective().maximise;
        Entry {
            index,
            key: if maximise {
                0.0 - assessment.cost
            } else {
                assessment.cost
            },
            slack: assessment.slack(&self.solver.questions),
            assessment,
        }
    }

    /// Takes the plain path at the estimates. An error names the configuration.
    pub fn plainly(
        &self,
        index: u64,
        progress: &Progress,
        methods: &mut Methods,
    ) -> Result<Fate, Error> {
        progress.check()?;
        let constants = self.space.constants(&self.inputs, index);
        let fate = match plain::exclusion(&self.solver.scenario, &constants) {
            Ok(Some(constraint)) => Ok(Fate::Excluded(constraint)),
            Ok(None) => (self.solver.assess(&constants, progress, methods)).map(Fate::Assessed),
            Err(problem) => Err(problem.into()),
        };
        fate.map_err(|error| in_configuration(error, &self.configuration(index)))
    }

    /// Holds a configuration to the region, if there is one. See [`Prover::examine`].
    pub fn examine(
        &self,
        index: u64,
        assessment: &mut Assessment,
        hasty: bool,
        progress: &Progress,
    ) -> Result<(), Error> {
        let Some(prover) = &self.prover else {
            return Ok(());
        };
        let constants = self.space.constants(&self.inputs, index);
        prover.examine(
            assessment,
            &self.space.digits(index),
            &constants,
            hasty,
            progress,
        )
    }
}

pub(crate) fn in_configuration(error: Error, configuration: &Configuration) -> Error {
    let Error::Input(mut problems) = error else {
        return error;
    };
    let settings: Vec<String> = (configuration.iter())
        .map(|(knob, value)| format!("{knob}={value}"))
        .collect();
    let problem = Diagnostic::new(format!(
        "that is in the configuration {}",
        settings.join(" ")
    ));
    problems.push(problem.help("if it is not meant to be chosen, exclude it by a constraint"));
    Error::Input(problems)
}

/// Runs a compiled circuit's routines.
#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    pub compiled: &'a Compiled,
    pub setting: &'a Setting,
    pub progress: &'a Progress,
}

impl Routines for Runner<'_> {
    fn call(&self, routine: usize, arguments: &[f64]) -> f64 {
        let Setting {
            solver,
            inputs,
            space,
            ..
        } = self.setting;
        match self.compiled.routines[routine] {
            _ if self.progress.is_cancelled() => f64::NAN,
            Routine::Exponential(ref exponential) => exponential.solve(arguments),
            Routine::Plain { part, position } => {
                // The knobs that the part does not read may have any of their values.
                let mut constants = space.constants(inputs, 0);
                for (&slot, &value) in solver.questions.parts[part].reads.iter().zip(arguments) {
                    constants[slot] = value;
                }
                match solver.part(part, &constants, 0, self.progress) {
                    Ok(answers) => match answers.estimates.get(position) {
                        Some(estimate) if estimate.range.is_known() => estimate.value,
                        Some(_) => f64::NAN,
                        None => 0.0,
                    },
                    Err(_) => f64::NAN,
                }
            }
        }
    }

    fn is_slow(&self, routine: usize) -> bool {
        match &self.compiled.routines[routine] {
            Routine::Exponential(exponential) => exponential.states >= 16,
            Routine::Plain { .. } => true,
        }
    }
}

pub(crate) struct Survey<'a> {
    pub runner: Runner<'a>,
    pub program: Arc<Program>,
}

impl Survey<'_> {
    pub fn machine(&self) -> Machine<'_> {
        Machine::new(&self.program, &self.runner)
    }

    /// What the circuit says of one lane of the machine's block, unless it has doubts.
    pub fn read(&self, machine: &Machine, lane: usize) -> Option<Fate> {
        let Runner {
            compiled, setting, ..
        } = self.runner;
        let scenario = &setting.solver.scenario;
        let output = |output: Output| machine.output(output.position(), lane..lane + 1).at(0);
        match output(Output::Gate) {
            f64::INFINITY => {}
            gate @ ..0.0 => {
                return Some(Fate::Excluded(
                    (gate + scenario.constraints.len() as f64) as usize,
                ));
            }
            _ => return None,
        }
        let reading = |requirement| {
            let share = output(Output::Share(requirement));
            (share.abs() > compiled.close).then(|| Reading {
                value: output(Output::Value(requirement)),
                bound: output(Output::Bound(requirement)),
                worst: None,
                verdict: if share > 0.0 {
                    Verdict::Met
                } else {
                    Verdict::Violated
                },
            })
        };
        let key = output(Output::Key);
        Some(Fate::Assessed(Assessment {
            cost: if scenario.objective().maximise {
                0.0 - key
            } else {
                key
            },
            readings: (0..scenario.requirements().len())
                .map(reading)
                .collect::<Option<_>>()?,
        }))
    }

    /// Finishes what [`Self::read`] began: by the plain path if it gave nothing, and over the region.
    pub fn finish(
        &self,
        index: u64,
        read: Option<Fate>,
        hasty: bool,
        methods: &mut Methods,
    ) -> Result<Fate, Error> {
        let Runner {
            setting, progress, ..
        } = self.runner;
        let mut fate = read.map_or_else(|| setting.plainly(index, progress, methods), Ok)?;
        if let Fate::Assessed(assessment) = &mut fate {
            setting.examine(index, assessment, hasty, progress)?;
        }
        Ok(fate)
    }
}
