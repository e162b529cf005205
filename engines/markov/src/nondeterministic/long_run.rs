//! The optimal long-run average reward of an MDP.
//!
//! A path ends in an end component, where every state has the same optimal gain. What remains is to
//! choose the component, as if its gain were paid once on settling there (Ashok et al.).

use super::arena::Strategy;
use super::end_components::EndComponents;
use super::mdp::Mdp;
use super::optimum::{Direction, Method, Optimum};
use super::topological::System;
use crate::bitset::BitSet;
use crate::settings::{Error, Settings};

const MOST_SWEEPS: usize = 5_000_000;
const MOST_WORK: usize = 20_000_000_000;

impl Mdp<'_> {
    pub(super) fn long_run(&self, earnings: &[f64], settings: &Settings) -> Result<Optimum, Error> {
        let arena = self.arena;
        let everywhere = BitSet::full(arena.states());
        let mut components = EndComponents::new(arena, &everywhere, self.allowed);
        let mut optimum =
            Optimum::exact(vec![0.0; arena.states()], arena.first_choices(self.allowed));
        let plain = self.plain_gains(&components, earnings, &mut optimum.strategy);
        let mut bias = vec![0.0; arena.states()];
        let mut gains = Vec::with_capacity(plain.len());
        for (members, plain) in components.members.iter().zip(plain) {
            let inside = Mdp {
                allowed: &components.inner,
                ..*self
            };
            gains.push(match plain {
                Some(gain) => (gain, 0.0),
                None => {
                    optimum.method = Method::RelativeIteration;
                    inside.gain(
                        members,
                        earnings,
                        &mut bias,
                        &mut optimum.strategy,
                        settings,
                    )?
                }
            });
        }

        // The graph settles both extremes, so that a share of time is 0 or 1 exactly.
        let mut unknown = everywhere.clone();
        let most = earnings.iter().copied().fold(0.0, f64::max);
        for (extreme, seeker) in [(0.0, Direction::Minimise), (most, Direction::Maximise)] {
            let settling = |there: bool| {
                let with_gains = components.members.iter().zip(&gains);
                let chosen = with_gains.filter(|&(_, &gain)| (gain == (extreme, 0.0)) == there);
                let states = chosen.flat_map(|(members, _)| members);
                BitSet::from_members(arena.states(), states.map(|&state| state as usize))
            };
            let mut route = optimum.strategy.clone();
            let settled = if self.direction == seeker {
                let [_, certain] = self.reach(true, &everywhere, &settling(true), &mut route);
                certain
            } else {
                self.attract(&everywhere, &settling(false), &mut route)
                    .complement()
            };
            for state in settled.iter() {
                (optimum.values[state], optimum.strategy[state]) = (extreme, route[state]);
                unknown.remove(state);
            }
        }
        let open = |(members, _): &(Vec<u32>, _)| unknown.contains(members[0] as usize);
        (components.members, gains) = components
            .members
            .into_iter()
            .zip(gains)
            .filter(open)
            .unzip();
        let system = System {
            staying: &gains,
            ..self.system(&unknown, None, &components)
        };
        let settings = Settings {
            precision: settings.precision / 2.0,
            ..*settings
        };
        system.solve(&mut optimum, &settings)?;
        Ok(optimum)
    }

    /// The gain of each component in which the best earnings can be had at every step. This finds
    /// every gain of 0, which no iteration could give to a relative precision.
    fn plain_gains(
        &self,
        components: &EndComponents,
        earnings: &[f64],
        strategy: &mut Strategy,
    ) -> Vec<Option<f64>> {
        let arena = self.arena;
        let mut best_choices = BitSet::empty(earnings.len());
        let mut best_earnings = Vec::new();
        for members in &components.members {
            let choices = || {
                members
                    .iter()
                    .flat_map(|&state| arena.choices(state as usize, &components.inner))
            };
            let best = self
                .direction
                .best(choices().map(|choice| ((), earnings[choice])));
            let best = best.map_or(0.0, |((), best)| best);
            for choice in choices().filter(|&choice| earnings[choice] == best) {
                best_choices.insert(choice);
            }
            best_earnings.push(best);
        }
        let cores = EndComponents::new(arena, &components.states(arena), &best_choices);
        for choice in cores.inner.iter() {
            strategy[arena.source(choice)] = choice as u32;
        }
        let cores = cores.states(arena);
        components.lead_to(arena, &cores, strategy);
        let has_core =
            |members: &[u32]| members.iter().any(|&state| cores.contains(state as usize));
        let gains = components.members.iter().zip(best_earnings);
        gains
            .map(|(members, best)| has_core(members).then_some(best))
            .collect()
    }

    /// The gain of one end component and its relative error, by relative value iteration.
    ///
    /// For any `bias`, the gain lies between the least and the greatest rise that one step gives it
    /// (Odoni), and the greedy strategy does as well. Taking half of each step makes the two meet
    /// in a periodic component too.
    fn gain(
        &self,
        members: &[u32],
        earnings: &[f64],
        bias: &mut [f64],
        strategy: &mut Strategy,
        settings: &Settings,
    ) -> Result<(f64, f64), Error> {
        let matrix = &self.arena.model.matrix;
        let successors = |&state: &u32| self.arena.model.successors(state as usize).len();
        let size: usize = members.iter().map(successors).sum();
        let rounding =
            (members.iter().map(successors).max().unwrap_or(0) + 3) as f64 * f64::EPSILON;
        let mut rises = vec![0.0; members.len()];
        let (mut low, mut high) = (0.0, f64::INFINITY);
        for sweep in 0..MOST_SWEEPS.min(MOST_WORK / size) {
            settings.tick("long-run average", sweep as u64, None)?;
            let mut noise: f64 = 0.0;
            for (&state, rise) in members.iter().zip(&mut rises) {
                let here = bias[state as usize];
                let candidates = self
                    .arena
                    .choices(state as usize, self.allowed)
                    .map(|choice| {
                        let (mut sum, mut magnitude) = (earnings[choice], earnings[choice]);
                        for (target, weight) in matrix.row(choice) {
                            sum += weight * (bias[target] - here);
                            magnitude += weight * (bias[target] - here).abs();
                        }
                        noise = noise.max(rounding * magnitude);
                        (choice as u32, sum)
                    });
                (strategy[state as usize], *rise) =
                    self.direction.best(candidates).unwrap_or_default();
            }
            low = rises.iter().copied().fold(f64::INFINITY, f64::min) - noise;
            high = rises.iter().copied().fold(0.0, f64::max) + noise;
            if high - low <= (0.4 * settings.precision * low).max(6.0 * noise) {
                break;
            }
            for (&state, rise) in members.iter().zip(&rises) {
                bias[state as usize] += (rise - rises[0]) / 2.0;
            }
        }
        if !(low > 0.0 && high.is_finite()) {
            return Err(Error::Imprecise(format!(
                "the long-run average of an end component of {} states is too small or too slow \
                 to converge for floating point to bound it",
                members.len()
            )));
        }
        Ok((low.midpoint(high), (high - low) / (high + low)))
    }
}
