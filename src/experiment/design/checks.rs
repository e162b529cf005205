//! Finds what is wrong with a design before hours are spent on the trials that come before it.

use std::ops::Range;

use entrust_decision::{Scenario, Value};
use entrust_text::Diagnostics;

use super::{Design, Trial};
use crate::builtin;
use crate::experiment::table::MEASURES;

impl Design {
    pub(super) fn check(&self) -> Result<(), Diagnostics> {
        self.check_scenario()?;
        self.check_settings()?;
        let mut sizes = Vec::new();
        for trial in &self.trials {
            if !sizes.contains(&trial.point.size) {
                sizes.push(trial.point.size);
                self.check_parameters(trial)?;
            }
        }
        self.check_plots()
    }

    fn check_scenario(&self) -> Result<(), Diagnostics> {
        let Self { source, file, .. } = self;
        let name = file.scenario.get_ref();
        if !self.is_built_in() && !self.folder.join(name).exists() {
            let problem = source.error(file.scenario.span(), "there is no such scenario");
            let cure = "name uuv, fx or tas, or a scenario's path from this file";
            return Err(problem.help(cure).suggest(name, builtin::NAMES).into());
        }
        let Some(sizes) = &file.sweep.size else {
            return Ok(());
        };
        let exists = |size: &usize| builtin::sized(name, Some(*size)).is_ok();
        match sizes.get_ref().iter().find(|size| !exists(size)) {
            None => Ok(()),
            Some(size) => Err(source
                .error(sizes.span(), format!("there is no {name} of size {size}"))
                .help("only uuv and fx come in sizes, from 1 to 32")
                .into()),
        }
    }

    fn check_settings(&self) -> Result<(), Diagnostics> {
        let Self { source, file, .. } = self;
        let mut problems = Diagnostics::default();
        let mut require = |holds: bool, place: Range<usize>, problem: &str, cure: &str| {
            problems.extend((!holds).then(|| source.error(place, problem).help(cure)));
        };
        if let Some(deadline) = &file.deadline {
            let time = humantime::parse_duration(deadline.get_ref());
            let holds = time.is_ok_and(|time| Scenario::DEADLINES.contains(&time));
            let cure = "give a time with its unit, from 10ms to 1h";
            require(holds, deadline.span(), "this is no deadline", cure);
        }
        if let Some(pace) = &file.pace {
            let holds = pace.get_ref().is_finite() && *pace.get_ref() > 0.0;
            let cure = "give the mission seconds for each wall second, such as 100";
            require(holds, pace.span(), "time cannot go at this pace", cure);
        }
        if let Some(threads) = &file.threads {
            let holds = (1..=1024).contains(threads.get_ref());
            let problem = "a worker cannot have this number of threads";
            require(holds, threads.span(), problem, "give from 1 to 1024");
        }
        for (name, range) in &file.draw {
            let [low, high] = *range.get_ref();
            let holds = low <= high && (high - low).is_finite();
            let problem = "nothing can be drawn from this";
            require(holds, range.span(), problem, "write [lowest, highest]");
            let holds = low >= 0.0 || !self.is_figure(name.get_ref());
            let problem = "an energy cannot be negative";
            require(holds, range.span(), problem, "start at 0 or above");
            let holds = !file.sweep.parameters.contains_key(name);
            let problem = "this parameter is swept as well as drawn";
            require(holds, name.span(), problem, "remove one of the two");
        }
        problems.into_result(())
    }

    fn check_plots(&self) -> Result<(), Diagnostics> {
        let Self { source, file, .. } = self;
        let axes = self.axes();
        let axes = axes.iter().map(String::as_str);
        let axes: Vec<&str> = axes
            .filter(|axis| *axis != "size" || file.sweep.size.is_some())
            .collect();
        let mut problems = Diagnostics::default();
        for plot in &file.plots {
            let measures = plot.y.iter().map(|y| (y, &MEASURES[..]));
            for (column, known) in std::iter::once((&plot.x, &axes[..])).chain(measures) {
                if !known.contains(&column.get_ref().as_str()) {
                    let problem = source.error(column.span(), "this column cannot be plotted here");
                    problems.push(problem.suggest(column.get_ref(), known));
                }
            }
        }
        problems.into_result(())
    }

    fn check_parameters(&self, trial: &Trial) -> Result<(), Diagnostics> {
        let mission = entrust_actors::mission::Mission::load(self.instance(trial)?.bundle)?;
        let swept = self
            .file
            .sweep
            .parameters
            .iter()
            .flat_map(|(name, values)| {
                values
                    .get_ref()
                    .iter()
                    .map(move |value| (name, value.clone()))
            });
        let drawn = self
            .file
            .draw
            .iter()
            .filter(|(name, _)| !self.is_figure(name.get_ref()));
        let mut problems = Diagnostics::default();
        for (name, value) in swept.chain(
            drawn.flat_map(|(name, range)| range.get_ref().map(|end| (name, Value::Real(end)))),
        ) {
            let problem = mission
                .scenario()
                .admit(name.get_ref(), &value)
                .err()
                .map(|problem| problem.at(&self.source, name.span()));
            let is_new = problem
                .as_ref()
                .is_some_and(|problem| problems.iter().all(|known| known != problem));
            problems.extend(problem.filter(|_| is_new));
        }
        problems.into_result(())
    }
}
