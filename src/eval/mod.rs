//! Scores a stored policy.

mod exact;
mod rollouts;

use std::path::Path;

use tare_core::text::{clipped, grouped, unknown};
use tare_core::{Error, ErrorKind, Faults, PairId, Result};
use tare_files::policy::PolicyFile;
use tare_sampler::{Entry, Pooling, Table};

use crate::options::Warnings;
use crate::problem::Origin;
use crate::saving::{claim_folder, keep};
use crate::{Options, Problem, Solution};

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
        Some(table) if options.rollouts.is_none() => exact::score(problem, table, &file, options, warnings)?,
        table => rollouts::score(problem, table.filter(|_| !is_gym), &file, options, warnings)?,
    };
    keep(solution, folder)
}

/// Whether the policy does the same in all states of an orbit, so that it can be scored on the quotient.
fn keeps_to(table: &Table, file: &PolicyFile) -> bool {
    let size = table.state_index.size();
    let mut chosen = vec![None; table.model.layout().state_count()];
    let mut agrees = |entry: Entry| {
        let pair = file.actions.get(&entry.label).and_then(|(action, _)| entry.pair(action));
        *chosen[entry.state].get_or_insert(pair) == pair
    };
    size.pairs == Some(table.model.layout().pair_count() as u64)
        || table.state_index.entries().all(&mut agrees)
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
            .state_index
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
