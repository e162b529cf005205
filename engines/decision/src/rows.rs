//! Every configuration with its values, one after another.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use crate::assessment::Fate;
use crate::plain::Methods;
use crate::{Analyst, Conditions, Configuration, Error, Finding, Progress, Reason};

/// One configuration of the space.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub index: u64,
    pub configuration: Configuration,
    /// Absent, like the findings, if a constraint excludes the configuration.
    pub cost: Option<f64>,
    pub requirements: Vec<Finding>,
    /// Absent if it is feasible.
    pub rejection: Option<Reason>,
}

impl Analyst {
    /// Hands `sink` the rows with these indices, in order and in constant memory, until it breaks.
    pub fn rows(
        &self,
        conditions: &Conditions,
        range: Range<u64>,
        progress: &Progress,
        mut sink: impl FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let scenario = self.scenario();
        self.survey(conditions, &range, progress, |survey| {
            let setting = survey.runner.setting;
            let mut machine = survey.machine();
            let mut row = Row {
                index: 0,
                configuration: setting.configuration(0),
                cost: None,
                requirements: Vec::new(),
                rejection: None,
            };
            let mut next = range.start;
            while next < range.end {
                let block = machine.seek(next);
                let indices = next..block.end.min(range.end);
                next = indices.end;
                let read = |index| (index, survey.read(&machine, (index - block.start) as usize));
                let reads: Vec<_> = indices.clone().map(read).collect();
                let quick =
                    setting.prover.is_none() && reads.iter().all(|(_, read)| read.is_some());
                let finish = |(index, read)| survey.finish(index, read, false, &mut Methods::new());
                let fates: Vec<_> = match quick {
                    true => reads.into_iter().map(finish).collect(),
                    false => reads.into_par_iter().map(finish).collect(),
                };
                progress.check()?;
                progress.advance(fates.len() as u64);
                for (index, fate) in indices.zip(fates) {
                    row.index = index;
                    let knobs = scenario.knobs().iter().zip(setting.space.digits(index));
                    for (value, (knob, digit)) in row.configuration.values_mut().zip(knobs) {
                        if *value != knob.values[digit] {
                            *value = knob.values[digit].clone();
                        }
                    }
                    (row.cost, row.requirements, row.rejection) = match fate? {
                        Fate::Excluded(constraint) => {
                            let text = scenario.constraints[constraint].text.clone();
                            (None, Vec::new(), Some(Reason::Constraint { text }))
                        }
                        Fate::Assessed(assessment) => (
                            Some(assessment.cost),
                            assessment.findings(scenario, &setting.solver.questions),
                            assessment.shortfall().map(|(requirement, verdict)| {
                                let id = scenario.requirements()[requirement].id.clone();
                                Reason::Requirement { id, verdict }
                            }),
                        ),
                    };
                    if sink(&row).is_break() {
                        return Ok(());
                    }
                }
            }
            Ok(())
        })
    }
}
