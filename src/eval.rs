use std::path::Path;
use std::sync::Arc;

use tare_core::samples::Moments;
use tare_core::solve::Plan;
use tare_core::text::{clipped, grouped, unknown};
use tare_core::{Error, ErrorKind, Faults, PairId, Result, Rng, StateId, algebra, mix};
use tare_files::policy::PolicyFile;
use tare_sampler::{Entry, Pooling, Table};

use crate::options::Warnings;
use crate::problem::Origin;
use crate::referee::{Referee, start_value};
use crate::solution::{Policy, claim_folder, keep};
use crate::{Options, Problem, Solution, Stopped};

/// Scores the policy in a `policy.csv` or a `result.json`: exactly if the model is known, else by rollouts.
/// A `result.json` brings its own discount, unless the options give one.
pub fn evaluate(problem: &Problem, policy: impl AsRef<Path>, options: &Options) -> Result<Solution> {
    let mut warnings = problem.begin(options)?;
    let file = warnings.read(options, |reading| PolicyFile::read(policy.as_ref(), reading))?;
    let is_gym = matches!(problem.origin, Origin::Gym(_));
    // A walk meets only some of the states that an environment has.
    let partial = options.partial || is_gym || file.walked;
    let options = &Options { gamma: options.gamma.or(file.gamma), partial, ..options.clone() };
    options.check()?;
    let pooling = Problem::pooling(options, &mut warnings)?;
    let table = match problem.table(&pooling, options, &mut warnings) {
        Err(error) if is_gym && error.kind() == ErrorKind::Input => None,
        table => table?,
    };
    let table = match table {
        Some(table) if !keeps_to(&table, &file) => problem.table(&Pooling::Off, options, &mut warnings)?,
        table => table,
    };
    let folder = claim_folder(options, &Solution::FILES)?;
    let solution = match table {
        Some(table) if options.rollouts.is_none() => exactly(problem, table, &file, options, warnings)?,
        table => by_rollouts(problem, table.filter(|_| !is_gym), &file, options, warnings)?,
    };
    keep(solution, folder)
}

/// Whether the policy does the same in all states of an orbit, so that it can be scored on the quotient.
fn keeps_to(table: &Table, file: &PolicyFile) -> bool {
    let size = table.atlas.size();
    let mut chosen = vec![None; table.model.layout().state_count()];
    let mut agrees = |entry: Entry| {
        let pair = file.actions.get(&entry.label).and_then(|(action, _)| entry.pair(action));
        *chosen[entry.state].get_or_insert(pair) == pair
    };
    size.pairs == Some(table.model.layout().pair_count() as u64) || table.atlas.entries().all(&mut agrees)
}

/// The pair that the policy takes in a state, if it names that state.
fn pair_in(entry: &Entry, file: &PolicyFile) -> Result<Option<PairId>> {
    let Some((action, place)) = file.actions.get(&entry.label) else { return Ok(None) };
    entry.pair(action).map(Some).ok_or_else(|| {
        let known: Vec<_> = entry.actions.iter().map(|action| action.0.as_str()).collect();
        let place = format!("{}, {place}: state `{}`", file.name, clipped(&entry.label));
        Error::input(unknown("action", action, &known)).at(place)
    })
}

fn lacking(file: &PolicyFile, state: &str) -> Error {
    let message = format!("the policy reaches state `{}`, but names no action there", clipped(state));
    Error::input(message + "; --partial takes the first action in such states").at(&file.name)
}

fn warn_of_gaps(gaps: usize, warnings: &mut Warnings) {
    if gaps > 0 {
        warnings.add(format!(
            "the policy names no action in {} states, which take their first",
            grouped(gaps as u64)
        ));
    }
}

fn choices(table: &Table, file: &PolicyFile) -> Result<Vec<Option<PairId>>> {
    let (mut chosen, mut faults) = (vec![None; table.model.layout().state_count()], Faults::default());
    for (state, (_, place)) in &file.actions {
        match table
            .atlas
            .find(state)?
            .map(|entry| (entry.state, pair_in(&Entry { label: state.clone(), ..entry }, file)))
        {
            Some((state, Ok(pair))) if chosen[state].is_none_or(|earlier| Some(earlier) == pair) => {
                chosen[state] = pair
            }
            Some((_, Ok(_))) => faults
                .add(format_args!("{}, {place}: this breaks the symmetry; use --symmetry off", file.name)),
            Some((_, Err(fault))) => faults.add(fault),
            None if table.model.is_end_label(state) => {}
            None => faults.add(format_args!("{}, {place}: unknown state `{}`", file.name, clipped(state))),
        }
    }
    faults.finish().map(|()| chosen)
}

/// A state that the policy can reach from the start, and in which it names no action.
fn reached_gap(table: &Table, chosen: &[Option<PairId>]) -> Option<StateId> {
    let (mut seen, mut stack) =
        (vec![false; chosen.len()], table.model.start().iter().map(|s| s.1).collect::<Vec<_>>());
    while let Some(state) = stack.pop() {
        if state.index() < seen.len() && !std::mem::replace(&mut seen[state], true) {
            let Some(pair) = chosen[state] else { return Some(state) };
            stack.extend(table.model.mdp().successors(pair).map(|(next, _)| next));
        }
    }
    None
}

fn exactly(
    problem: &Problem,
    table: Table,
    file: &PolicyFile,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Solution> {
    let (chosen, context, gamma) = (choices(&table, file)?, options.context(), problem.gamma(options));
    if let Some(state) = reached_gap(&table, &chosen).filter(|_| !options.partial) {
        return Err(lacking(file, &table.atlas.label(state)));
    }
    warn_of_gaps(chosen.iter().filter(|pair| pair.is_none()).count(), &mut warnings);
    let referee = Referee::new(table.clone(), gamma, &context)?;
    let (mdp, layout) = (table.model.mdp(), table.model.layout());
    let policy: Vec<_> = layout.states().map(|state| chosen[state].unwrap_or(layout.first(state))).collect();
    let values = referee.evaluate(&policy, &context)?;
    if let Some(state) = layout.states().find(|&state| !values[state].is_finite()) {
        warnings.add(format!(
            "from state `{}` the policy may never end, so it has no value",
            table.atlas.label(state)
        ));
    }
    let mut advantages = mdp.reward().to_vec();
    algebra::update(mdp, gamma, &mut advantages, &values);

    let loss = referee.shortfall(&values, Some(layout.states().filter(|&state| chosen[state].is_some())));
    let starts = [&values, &referee.values].map(|values| start_value(table.model.start(), values));
    let plan = Arc::new(Plan { policy, values, advantages, accuracy: 0.0 });
    let mut solution =
        Solution::new(problem, options, "policy", Policy { atlas: table.atlas, plan }, warnings);
    (solution.loss.exact, solution.start_value, solution.details.optimal_start_value) =
        (Some(loss), starts[0], Some(starts[1]));
    Ok(solution)
}

fn by_rollouts(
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
            chosen.resize(sampler.atlas().layout().state_count(), None);
            let pair = match chosen[state] {
                Some(pair) => pair,
                None => {
                    let entry = sampler.atlas().representative(state);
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
    let policy = Policy { atlas: sampler.into_atlas(), plan: Arc::default() };
    let mut solution = Solution::new(problem, options, "policy", policy, warnings);
    (solution.samples, solution.stopped, solution.start_value) = (samples, Stopped::Budget, returns.mean);
    solution.details.episodes = Some(returns.count as u64);
    solution.details.standard_error = Some(returns.scatter / (returns.count * (returns.count - 1.0)).sqrt());
    Ok(solution)
}
