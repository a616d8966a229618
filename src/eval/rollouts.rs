use std::sync::Arc;

use tare_core::samples::Moments;
use tare_core::text::grouped;
use tare_core::{Error, Result, Rng, StateId, mix};
use tare_files::policy::PolicyFile;
use tare_sampler::{Pooling, Table};

use super::{choices, lacking, pair_in, warn_of_gaps};
use crate::options::Warnings;
use crate::solution::Policy;
use crate::{Options, Problem, Solution, Stopped};

pub(super) fn score(
    problem: &Problem,
    table: Option<Table>,
    file: &PolicyFile,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Solution> {
    let (gamma, interrupt) = (problem.gamma(options), &options.reading.interrupt);
    let (mut chosen, mut sampler) = match table {
        Some(table) => (choices(&table, file)?, Box::new(table) as Box<dyn tare_sampler::Sampler>),
        None => {
            let pooling = if file.by_orbits { Pooling::Declared } else { Pooling::Off };
            (Vec::new(), problem.source()?.sampler(&pooling, options.reading.limits)?)
        }
    };
    let budget = options.samples.unwrap_or(if options.rollouts.is_some() { u64::MAX } else { 1_000_000 });
    // What is cut off after this many steps is a millionth of the value.
    let longest = options.episode_steps.unwrap_or(if gamma < 1.0 {
        1e-6f64.log(gamma).ceil() as u64 + 1
    } else {
        10_000
    });
    let (mut rng, mut returns, mut samples) = (Rng::new(mix(options.seed, 0)), Moments::default(), 0);
    let (mut gaps, mut cut_short) = (0, 0);
    'episodes: while returns.count < options.rollouts.unwrap_or(10_000) as f64 {
        let (mut state, mut total, mut weight) = (sampler.reset(&mut rng)?, 0.0, 1.0);
        for _ in 0..longest {
            if state == StateId::END {
                break;
            } else if samples == budget {
                break 'episodes;
            }
            interrupt.check()?;
            chosen.resize(sampler.state_index().layout().state_count(), None);
            let pair = match chosen[state] {
                Some(pair) => pair,
                None => {
                    let entry = sampler.state_index().representative(state);
                    let pair = pair_in(&entry, file)?;
                    gaps += usize::from(pair.is_none());
                    let first = options.partial.then_some(entry.actions[0].1);
                    *chosen[state].insert(pair.or(first).ok_or_else(|| lacking(file, &entry.label))?)
                }
            };
            let step = sampler.step(pair, &mut rng)?;
            (state, total, weight, samples) =
                (step.next, total + weight * step.reward, weight * gamma, samples + 1);
            if step.truncated {
                break;
            }
        }
        cut_short += u64::from(state != StateId::END && weight > 1e-3);
        returns.add(total, 1.0);
    }
    if returns.count == 0.0 {
        return Err(Error::input(format!(
            "{} samples are too few for one episode; raise --samples",
            grouped(budget)
        )));
    }
    warn_of_gaps(gaps, &mut warnings);
    if cut_short > 0 {
        warnings.add(format!(
            "a time limit cut {} episodes short; what would have followed is left out",
            grouped(cut_short)
        ));
    }
    let policy = Policy { state_index: sampler.into_state_index(), plan: Arc::default() };
    let mut solution = Solution::new(problem, options, "policy", policy, warnings);
    (solution.samples, solution.stopped, solution.start_value) = (samples, Stopped::Budget, returns.mean);
    solution.details.episodes = Some(returns.count as u64);
    solution.details.standard_error = Some(returns.scatter / (returns.count * (returns.count - 1.0)).sqrt());
    Ok(solution)
}
