//! From a policy by labels to the pairs of an environment.

use tare_core::text::{clipped, grouped, unknown};
use tare_core::{Error, Faults, PairId, Result};
use tare_files::policy::PolicyFile;
use tare_sampler::{Entry, Table};

use crate::observer::Warnings;

/// Whether the policy does the same in all states of an orbit, so that it can be scored on the quotient.
pub(super) fn keeps_to(table: &Table, file: &PolicyFile) -> bool {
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
pub(super) fn pair_in(entry: &Entry, file: &PolicyFile) -> Result<Option<PairId>> {
    let Some((action, place)) = file.actions.get(&entry.label) else { return Ok(None) };
    entry.pair(action).map(Some).ok_or_else(|| {
        let known: Vec<_> = entry.actions.iter().map(|action| action.0.as_str()).collect();
        let place = format!("{}, {place}: state `{}`", file.name, clipped(&entry.label));
        Error::input(unknown("action", action, &known)).at(place)
    })
}

pub(super) fn lacking(file: &PolicyFile, state: &str) -> Error {
    let message = format!("the policy reaches state `{}`, but names no action there", clipped(state));
    Error::input(message + "; --partial takes the first action in such states").at(&file.name)
}

pub(super) fn warn_of_gaps(gaps: usize, warnings: &mut Warnings) {
    if gaps > 0 {
        warnings.add(format!(
            "the policy names no action in {} states, which take their first",
            grouped(gaps as u64)
        ));
    }
}

/// The pair that the policy takes in each state of a table, where it names one.
pub(super) fn choices(table: &Table, file: &PolicyFile) -> Result<Vec<Option<PairId>>> {
    let mut chosen = vec![None; table.model.layout().state_count()];
    let mut faults = Faults::default();
    for (label, (_, place)) in &file.actions {
        let Some(entry) = table.state_index.find(label)? else {
            if !table.model.is_end_label(label) {
                faults.add(format_args!("{}, {place}: unknown state `{}`", file.name, clipped(label)));
            }
            continue;
        };
        let state = entry.state;
        match pair_in(&Entry { label: label.clone(), ..entry }, file) {
            Ok(pair) if chosen[state].is_none() || chosen[state] == pair => chosen[state] = pair,
            Ok(_) => faults
                .add(format_args!("{}, {place}: this breaks the symmetry; use --symmetry off", file.name)),
            Err(fault) => faults.add(fault),
        }
    }
    faults.finish().map(|()| chosen)
}
