//! Learning from a log: its rows are the one and only batch.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use tare_agents::evidence::{Counts, Estimate};
use tare_core::samples::{Batch, Tally};
use tare_core::solve::Solver;
use tare_core::symmetry::Renaming;
use tare_core::text::{grouped, significant, some_of};
use tare_core::{Error, ModelRows, Result, Row, StateId, extremes};
use tare_files::Log;
use tare_sampler::{Labelled, Pooling, Source, Table};

use crate::options::Warnings;
use crate::problem::starting;
use crate::referee::start_value;
use crate::saving::{claim_folder, keep};
use crate::solution::{Policy, Thin};
use crate::{Options, Problem, Solution};

/// A pair with fewer rows than this is reported as too thinly covered to trust.
const THIN: f64 = 30.0;

/// The logged pairs and their images under the symmetry, as a table whose transitions mean nothing.
fn skeleton(log: &Log, pooling: &Pooling, options: &Options) -> Result<Table> {
    let renamings: &[Renaming] = if let Pooling::Renamed(renamings) = pooling { renamings } else { &[] };
    let labels =
        |&(state, action, _): &(StateId, u32, _)| (&log.states[state.index()], &log.actions[action as usize]);
    let mut pairs: IndexSet<_> = log.seen.keys().map(labels).collect();
    let (mut builder, mut visited) = (ModelRows::new(options.reading.limits), 0);
    let blank = Row {
        state: "",
        action: "",
        next: "",
        terminated: true,
        probability: 1.0,
        rounding: 0.0,
        reward: 0.0,
        line: 0,
    };
    while let Some(&(state, action)) = pairs.get_index(visited) {
        builder.add(Row { state, action, ..blank })?;
        pairs.extend(
            renamings
                .iter()
                .map(|to| (to.states.get(state).unwrap_or(state), to.actions.get(action).unwrap_or(action))),
        );
        visited += 1;
    }
    // The symmetry may well name states and actions that the log happens to lack.
    let present = |renaming: &Renaming| {
        let [states, actions] = builder.labels();
        let mut renaming = renaming.clone();
        renaming.states.retain(|state, _| states.contains(state));
        renaming.actions.retain(|action, _| actions.contains(action));
        renaming
    };
    let pooling = Pooling::Renamed(renamings.iter().map(present).collect());
    let source = Arc::new(Labelled(builder.finish(|_| String::new())?.0));
    let table = source.table(&pooling, false, options.reading.limits, &options.context())?;
    starting(table.expect("a model knows its outcomes"), options)
}

/// The pooled rows, and the states that they reach but never leave. Those count as ends of this `worth`.
fn pool(log: &Log, table: &Table, gamma: f64, worth: f64) -> Result<(Counts, Vec<String>)> {
    let entries = log.states.iter().map(|label| table.state_index.find(label)).collect::<Result<Vec<_>>>()?;
    let (mut rows, mut unexplored) = (Vec::new(), BTreeSet::new());
    for (&(state, action, next), rewards) in &log.seen {
        let pair = entries[state].as_ref().and_then(|entry| entry.pair(&log.actions[action as usize]));
        let mut tally = Tally { next, count: rewards.count as u32, reward: rewards.mean };
        match next.live().map(|next| &entries[next]) {
            Some(Some(entry)) => tally.next = entry.state,
            Some(None) => {
                unexplored.insert(next);
                (tally.next, tally.reward) = (StateId::END, tally.reward + gamma * worth);
            }
            None => {}
        }
        rows.push((pair.expect("the skeleton has every logged pair"), tally, rewards.scatter));
    }
    rows.sort_by_key(|row| row.0);
    let (mut batch, mut counts) = (Batch::default(), Counts::default());
    rows.into_iter().for_each(|(pair, tally, scatter)| batch.push(pair, [tally], scatter));
    counts.absorb(table.model.layout(), &batch, gamma);
    Ok((counts, unexplored.into_iter().map(|state| log.states[state.index()].clone()).collect()))
}

pub(super) fn learn(
    problem: &Problem,
    log: &Log,
    options: &Options,
    mut warnings: Warnings,
) -> Result<Solution> {
    let (agent, gamma, context) =
        (super::setup::kind(options)?.name, problem.gamma(options), options.context());
    let samples = log.seen.values().map(|rewards| rewards.count as u64).sum();
    let refusals = [
        (agent != "balancer", format!("the agent `{agent}` must choose its samples; use `balancer`")),
        (options.certify, "--certify needs fresh samples, and a log has none".to_owned()),
        (options.walk, "a log cannot be walked".to_owned()),
        (
            options.samples.is_some_and(|most| most < samples),
            format!("its {} rows are more than --samples", grouped(samples)),
        ),
    ];
    if let Some((_, why)) = refusals.into_iter().find(|refusal| refusal.0) {
        return Err(Error::input(format!("{} is a log: {why}", problem.name)));
    }
    let pooling = Problem::pooling(options, &mut warnings)?;
    let table = skeleton(log, &pooling, options)?;
    pooling.misfits(&*table.state_index).into_iter().for_each(|misfit| warnings.add(misfit));
    // A log is read whole, so it leaves no checkpoint, and one that is there is another run's.
    let folder = claim_folder(&options.clone().resume(false), &Solution::FILES);
    let folder =
        folder.map_err(
            |error| if options.resume { error.at("a log has no checkpoint to resume") } else { error },
        )?;
    let lowest =
        options.reward_range.unwrap_or_else(|| extremes(log.seen.values().map(|rewards| rewards.mean))).0;
    let worth = Counts::worst_value(lowest, gamma, log.states.len());
    let (counts, unexplored) = pool(log, &table, gamma, worth)?;
    let plan = crate::referee::optimal(&table, &Solver::new(counts.mdp(), gamma, &context))?;

    let thin = |pair| {
        let (state, action) = table.state_index.labels(pair);
        Thin { state, action, samples: counts.visits()[pair] as u64 }
    };
    let thin: Vec<_> =
        table.model.layout().all_pairs().filter(|&pair| counts.visits()[pair] < THIN).map(thin).collect();
    if !thin.is_empty() {
        let names: Vec<_> = thin.iter().map(|thin| format!("{} / {}", thin.state, thin.action)).collect();
        warnings
            .add(format!("too thinly covered to trust, with fewer than {THIN} rows: {}", some_of(&names)));
    }
    if !unexplored.is_empty() {
        let (worth, names) = (significant(worth, 4), some_of(&unexplored));
        warnings.add(format!("reached but never left, so given the cautious value {worth} (or mark the rows terminated): {names}"));
    }
    let confidence = options.confidence_level();
    let estimate = Estimate {
        counts: &counts,
        best: &plan,
        policy: &plan.policy,
        gamma,
        confidence,
        start: None,
        seed: options.seed,
    };
    let estimate = estimate.is_ripe().then(|| estimate.run(f64::INFINITY, &context)).transpose()?;
    if let Some(epsilon) = options.epsilon.filter(|&epsilon| estimate.is_none_or(|loss| loss > epsilon)) {
        warnings.add(format!("the log ran out before the loss was shown to be within epsilon {epsilon}"));
    }

    let start_value = start_value(table.model.start(), &plan.values);
    let mut solution = Solution::new(
        problem,
        options,
        agent,
        Policy { state_index: table.state_index, plan: Arc::new(plan) },
        warnings,
    );
    (solution.samples, solution.start_value, solution.loss.estimate) = (samples, start_value, estimate);
    solution.visits = counts.visits().to_vec();
    let details = &mut solution.details;
    (details.thin, details.unexplored, details.confidence) = (Some(thin), Some(unexplored), Some(confidence));
    keep(solution, folder)
}
