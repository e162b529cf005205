//! Streams a range of configurations into a summary, on all threads.
//!
//! Nearly all configurations are only counted, a vector at a time. A lane is looked at alone if it
//! might enter the summary, is doubtful, or must be held to a region.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::Error;
use crate::assessment::Fate;
use crate::circuit::Machine;
use crate::circuit::kernel::{Operand, vectorised};
use crate::plain::Methods;
use crate::summary::{BANDS, Summary, band};
use crate::survey::{Runner, Survey};
use crate::symbolic::Output;

/// The configurations that a thread takes at a time, when the circuit answers for them.
const STRETCH: u64 = 1 << 14;

/// An error, and the index of the configuration that raised it.
type Fault = (u64, Error);

pub(crate) fn summarise(survey: &Survey, range: Range<u64>) -> Result<Summary, Error> {
    let Runner {
        compiled,
        setting,
        progress,
    } = survey.runner;
    let stretch = match compiled.techniques.is_some() && setting.prover.is_none() {
        true => STRETCH,
        false => setting.space.lanes() as u64,
    };
    // Stretches are taken in order, so all before a fault are finished, and the first is found.
    let next = AtomicU64::new(range.start);
    let work = || -> Result<Summary, Fault> {
        let mut sweeper = Sweeper::new(survey, setting.empty_summary(range.clone()));
        loop {
            let start = next.fetch_add(stretch, Ordering::Relaxed);
            if start >= range.end {
                return Ok(sweeper.summary);
            }
            let swept = sweeper.sweep(start..range.end.min(start + stretch));
            swept.inspect_err(|_| next.store(range.end, Ordering::Relaxed))?;
        }
    };
    let results: Vec<_> = match (range.end - range.start).div_ceil(stretch) {
        ..=1 => vec![work()],
        stretches => {
            let threads = rayon::current_num_threads().min(stretches as usize);
            (0..threads)
                .into_par_iter()
                .with_max_len(1)
                .map(|_| work())
                .collect()
        }
    };
    progress.check()?;
    let faults = results.iter().filter_map(|result| result.as_ref().err());
    if let Some((_, error)) = faults.min_by_key(|(index, _)| index) {
        return Err(error.clone());
    }
    let mut total = setting.empty_summary(range);
    results
        .iter()
        .flatten()
        .for_each(|summary| total.absorb(summary));
    Ok(total)
}

/// One thread's share of a sweep. It meets its configurations in ascending order.
struct Sweeper<'a> {
    survey: &'a Survey<'a>,
    machine: Machine<'a>,
    summary: Summary,
    thresholds: [f64; BANDS],
    /// For each lane: the least share of its requirements, 0 if it is doubtful, and minus infinity
    /// if it is excluded.
    slacks: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> Sweeper<'a> {
    fn new(survey: &'a Survey<'a>, summary: Summary) -> Self {
        let lanes = vec![0.0; survey.runner.setting.space.lanes()];
        let mut thresholds = [0.0; BANDS];
        summary.thresholds(&mut thresholds);
        Self {
            survey,
            machine: survey.machine(),
            summary,
            thresholds,
            slacks: lanes.clone(),
            spare: lanes,
        }
    }

    fn sweep(&mut self, stretch: Range<u64>) -> Result<(), Fault> {
        let progress = self.survey.runner.progress;
        let (mut index, mut counted) = (stretch.start, 0);
        while index < stretch.end {
            progress.check().map_err(|error| (index, error))?;
            let block = self.machine.seek(index);
            let end = block.end.min(stretch.end);
            let lanes = (index - block.start) as usize..(end - block.start) as usize;
            let slow = self.screen(block.start, lanes);
            counted += end - index - slow.len() as u64;
            self.settle(block.start, &slow)?;
            index = end;
        }
        progress.advance(counted);
        Ok(())
    }

    /// Deals with the lanes that the circuit settles, and gives the others.
    fn screen(&mut self, first: u64, lanes: Range<usize>) -> Vec<usize> {
        let Runner {
            compiled, setting, ..
        } = self.survey.runner;
        let close = compiled.close;
        let tally = self.tally(lanes.clone());
        let slacks = &self.slacks[..lanes.len()];
        let mut slow = Vec::new();
        if tally.doubtful > 0 || (tally.feasible > 0 && setting.prover.is_some()) {
            let unsettled = |slack: f64| slack == 0.0 || (slack > 0.0 && setting.prover.is_some());
            slow.extend((lanes.clone()).filter(|lane| unsettled(slacks[lane - lanes.start])));
        }
        if setting.prover.is_none() {
            self.summary.feasible += tally.feasible;
        }

        let keys = self.machine.output(Output::Key.position(), lanes.clone());
        let keys = spread(keys, &mut self.spare[..lanes.len()]);

        let offer = |summary: &mut Summary, lane: usize| {
            if let Some(Fate::Assessed(assessment)) = self.survey.read(&self.machine, lane) {
                summary.offer(&setting.entry(first + lane as u64, assessment));
            }
        };
        if tally.feasible > 0 && setting.prover.is_none() {
            for (offset, (&key, &slack)) in keys.iter().zip(slacks).enumerate() {
                if is_promising(key, slack, &self.thresholds) && slack > 0.0 {
                    offer(&mut self.summary, lanes.start + offset);
                    self.summary.thresholds(&mut self.thresholds);
                }
            }
        }
        if self.summary.best.is_empty() {
            // An exact verdict's share is pushed out of doubt, and then understates the slack.
            let floor = |summary: &Summary| match &summary.nearest {
                Some(nearest) if nearest.slack > -2.0 * close => -2.0 * close,
                Some(nearest) => nearest.slack.next_up(),
                None => f64::NEG_INFINITY,
            };
            let mut least = floor(&self.summary);
            for (offset, &slack) in slacks.iter().enumerate() {
                if slack >= least && slack < 0.0 {
                    offer(&mut self.summary, lanes.start + offset);
                    least = floor(&self.summary);
                }
            }
        }
        if let Some(lane) = setting.current.and_then(|index| index.checked_sub(first))
            && (lanes.start as u64..lanes.end as u64).contains(&lane)
            && setting.prover.is_none()
            && let Some(Fate::Assessed(assessment)) = self.survey.read(&self.machine, lane as usize)
            && assessment.shortfall().is_none()
        {
            self.summary.current = Some(setting.entry(first + lane, assessment));
        }
        slow
    }

    /// Fills in the slacks, and counts the lanes that are surely rejected.
    fn tally(&mut self, lanes: Range<usize>) -> Tally {
        let close = self.survey.runner.compiled.close;
        let Self {
            machine,
            summary,
            slacks,
            spare,
            ..
        } = self;
        let length = lanes.len();
        let (slacks, spare) = (&mut slacks[..length], &mut spare[..length]);
        let output = |output: Output| machine.output(output.position(), lanes.clone());
        vectorised(
            #[inline(always)]
            || {
                let gates = spread(output(Output::Gate), spare);
                if count(gates, gates, |gate, _| gate < 0.0) > 0 {
                    let constraints = summary.excluded.len() as f64;
                    for gate in gates.iter().filter(|&&gate| gate < 0.0) {
                        summary.excluded[(gate + constraints) as usize] += 1;
                    }
                }
                for (slack, &gate) in slacks.iter_mut().zip(gates) {
                    *slack = if gate < 0.0 { f64::NEG_INFINITY } else { gate };
                }
                // The doubts come first, since a doubtful lane is counted under no requirement.
                for requirement in 0..summary.rejected.len() {
                    let shares = spread(output(Output::Share(requirement)), spare);
                    for (slack, &share) in slacks.iter_mut().zip(shares) {
                        let sure = (share.abs() > close) | (*slack < 0.0);
                        *slack = if sure { *slack } else { 0.0 };
                    }
                }
                for (requirement, rejected) in summary.rejected.iter_mut().enumerate() {
                    let shares = spread(output(Output::Share(requirement)), spare);
                    let mut violated = 0;
                    for (slack, &share) in slacks.iter_mut().zip(shares) {
                        violated += u64::from((*slack > 0.0) & (share < 0.0));
                        *slack = if (*slack != 0.0) & (share < *slack) {
                            share
                        } else {
                            *slack
                        };
                    }
                    rejected[0] += violated;
                }
                Tally {
                    feasible: count(slacks, slacks, |slack, _| slack > 0.0),
                    doubtful: count(slacks, slacks, |slack, _| slack == 0.0),
                }
            },
        )
    }

    /// Takes lanes through the plain path or the region's proof, as each needs.
    fn settle(&mut self, first: u64, lanes: &[usize]) -> Result<(), Fault> {
        if lanes.is_empty() {
            return Ok(());
        }
        let (
            survey,
            Runner {
                setting, progress, ..
            },
        ) = (self.survey, self.survey.runner);
        let reads: Vec<_> = (lanes.iter())
            .map(|&lane| (first + lane as u64, survey.read(&self.machine, lane)))
            .collect();
        self.summary.plain += reads.iter().filter(|(_, read)| read.is_none()).count() as u64;
        let first_fault = AtomicU64::new(u64::MAX);
        let finish = |(index, read)| {
            let mut methods = Methods::new();
            let fate = match first_fault.load(Ordering::Relaxed) < index {
                true => Err(Error::Cancelled),
                false => survey.finish(index, read, true, &mut methods),
            };
            if fate.is_err() {
                first_fault.fetch_min(index, Ordering::Relaxed);
            }
            progress.advance(1);
            (index, fate, methods)
        };
        let finished: Vec<_> = match reads.len() {
            1 => reads.into_iter().map(finish).collect(),
            _ => reads.into_par_iter().map(finish).collect(),
        };
        for (index, fate, methods) in finished {
            for method in methods {
                if !self.summary.methods.contains(method) {
                    self.summary.methods.insert(method.to_owned());
                }
            }
            match fate.map_err(|error| (index, error))? {
                Fate::Excluded(constraint) => self.summary.excluded[constraint] += 1,
                Fate::Assessed(assessment) => {
                    self.summary.count(&assessment);
                    let entry = setting.entry(index, assessment);
                    self.summary.offer(&entry);
                    if Some(index) == setting.current && entry.assessment.shortfall().is_none() {
                        self.summary.current = Some(entry);
                    }
                }
            }
        }
        self.summary.thresholds(&mut self.thresholds);
        Ok(())
    }
}

struct Tally {
    feasible: u64,
    doubtful: u64,
}

/// An operand as a slice, which is `spare` if it has no lanes of its own.
#[inline(always)]
fn spread<'a>(operand: Operand<'a>, spare: &'a mut [f64]) -> &'a [f64] {
    match operand {
        Operand::Lanes(values) => values,
        Operand::Scalar(value) => {
            spare.fill(value);
            spare
        }
    }
}

#[inline(always)]
fn count(left: &[f64], right: &[f64], test: impl Fn(f64, f64) -> bool) -> u64 {
    let mut count = 0;
    for (&left, &right) in left.iter().zip(right) {
        count += u64::from(test(left, right));
    }
    count
}

#[inline(always)]
#[expect(
    clippy::neg_cmp_op_on_partial_ord,
    reason = "a threshold of NaN lets every key in"
)]
fn is_promising(key: f64, slack: f64, thresholds: &[f64; BANDS]) -> bool {
    !(key >= thresholds[band(slack)])
}
