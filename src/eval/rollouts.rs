//! Scores a policy by playing episodes.

use std::sync::Arc;

use tare_core::samples::Moments;
use tare_core::text::grouped;
use tare_core::{Error, Interrupt, PairId, Result, Rng, StateId, mix};
use tare_files::policy::PolicyFile;
use tare_sampler::{Pooling, Sampler, Table};

use super::choices::{choices, lacking, pair_in, warn_of_gaps};
use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::Problem;
use crate::solution::decisions::Decisions;
use crate::solution::{Solution, Stopped};

/// Unless told otherwise, the rollouts end after this many episodes or samples, whichever comes first.
const EPISODES: u64 = 10_000;
const SAMPLES: u64 = 1_000_000;
/// An episode is cut off once the discount has fallen to this, or without one after this many steps.
const NEGLIGIBLE: f64 = 1e-6;
const LONGEST_UNDISCOUNTED: u64 = 10_000;
/// An episode that is cut off while the discount is above this is worth a warning.
const NOTICEABLE: f64 = 1e-3;

struct Player<'a> {
    sampler: Box<dyn Sampler>,
    policy: &'a PolicyFile,
    /// The policy's pair in each state that has been met.
    chosen: Vec<Option<PairId>>,
    is_partial: bool,
    gamma: f64,
    longest: u64,
    budget: u64,
    interrupt: &'a Interrupt,
    samples: u64,
    /// The states in which the policy names no action, and the episodes that a time limit ended.
    gaps: usize,
    cut_short: u64,
}

impl Player<'_> {
    fn choose(&mut self, state: StateId) -> Result<PairId> {
        self.chosen.resize(self.sampler.state_index().layout().state_count(), None);
        if let Some(pair) = self.chosen[state] {
            return Ok(pair);
        }
        let entry = self.sampler.state_index().representative(state);
        let pair = match pair_in(&entry, self.policy)? {
            Some(pair) => pair,
            None if self.is_partial => {
                self.gaps += 1;
                entry.actions[0].1
            }
            None => return Err(lacking(self.policy, &entry.label)),
        };
        Ok(*self.chosen[state].insert(pair))
    }

    /// The return of one episode, unless the budget ends first.
    fn episode(&mut self, rng: &mut Rng) -> Result<Option<f64>> {
        let mut state = self.sampler.reset(rng)?;
        let mut total = 0.0;
        let mut discount = 1.0;
        for _ in 0..self.longest {
            if state == StateId::END {
                break;
            } else if self.samples == self.budget {
                return Ok(None);
            }
            self.interrupt.check()?;
            let pair = self.choose(state)?;
            let step = self.sampler.step(pair, rng)?;
            self.samples += 1;
            state = step.next;
            total += discount * step.reward;
            discount *= self.gamma;
            if step.truncated {
                break;
            }
        }
        self.cut_short += u64::from(state != StateId::END && discount > NOTICEABLE);
        Ok(Some(total))
    }
}

pub(super) fn score(
    problem: &Problem,
    table: Option<Table>,
    policy: &PolicyFile,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Solution> {
    let heading = problem.heading(options)?;
    let gamma = heading.objective.gamma();
    let (chosen, sampler) = match table {
        Some(table) => (choices(&table, policy)?, Box::new(table) as Box<dyn Sampler>),
        None => {
            let pooling = if policy.by_orbits { Pooling::Declared } else { Pooling::Off };
            (Vec::new(), problem.source()?.sampler(&pooling, options.limits.limits())?)
        }
    };
    let longest = if gamma < 1.0 { NEGLIGIBLE.log(gamma).ceil() as u64 + 1 } else { LONGEST_UNDISCOUNTED };
    let mut player = Player {
        sampler,
        policy,
        chosen,
        is_partial: options.eval.partial,
        gamma,
        longest: options.collection.episode_steps.unwrap_or(longest),
        budget: options.goal.samples.unwrap_or(if options.eval.rollouts.is_some() {
            u64::MAX
        } else {
            SAMPLES
        }),
        interrupt: &options.interrupt,
        samples: 0,
        gaps: 0,
        cut_short: 0,
    };
    let mut rng = Rng::new(mix(options.run.seed, 0));
    let mut returns = Moments::default();
    for _ in 0..options.eval.rollouts.unwrap_or(EPISODES) {
        let Some(total) = player.episode(&mut rng)? else { break };
        returns.add(total, 1.0);
    }
    if returns.count == 0.0 {
        let budget = grouped(player.budget);
        return Err(Error::input(format!("{budget} samples are too few for one episode; raise --samples")));
    }
    warn_of_gaps(player.gaps, &mut warnings);
    if player.cut_short > 0 {
        let episodes = grouped(player.cut_short);
        warnings
            .add(format!("a time limit cut {episodes} episodes short; what would have followed is left out"));
    }
    let decisions = Decisions { state_index: player.sampler.into_state_index(), plan: Arc::default() };
    let mut solution = Solution::new(heading, "policy", decisions, warnings);
    solution.samples = player.samples;
    solution.stopped = Stopped::Budget;
    solution.start_value = returns.mean;
    solution.details.episodes = Some(returns.count as u64);
    solution.details.standard_error = Some(returns.scatter / (returns.count * (returns.count - 1.0)).sqrt());
    Ok(solution)
}
