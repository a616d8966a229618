//! Tests what a symmetry claims: that a pair and its image turn out alike.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use tare_core::text::grouped;
use tare_core::{Interrupt, Result};

use super::behaviour::{Behaviour, Strictness, compare_with_images};
use super::finding::Tested;
use super::setup::CheckSetup;
use super::statistics;
use super::survey::Survey;
use crate::catalog::Catalog;
use crate::{Simulator, tabulate};

/// Holds the symmetry of a full catalog against the known outcomes. Returns the comparisons made.
pub(crate) fn exactly<S: Simulator>(catalog: &Catalog<S>, interrupt: &Interrupt) -> Result<u64> {
    /// A canonical form's unlisted states are tested only until this many outcomes have been looked at.
    const MOST_OUTCOMES: usize = 2_000_000;
    let simulator = &*catalog.simulator;
    if catalog.symmetry.is_none() {
        return Ok(0);
    }
    let mut states: IndexSet<_, FxBuildHasher> = catalog.members.keys().cloned().collect();
    let look_up = |state: &_, action: &_| {
        Ok(tabulate::outcomes(simulator, state, action)?.map(|all| Behaviour::of_outcomes(&all)))
    };
    let (mut visited, mut compared, mut looked_at) = (0, 0, 0);
    while visited < states.len() && (visited < catalog.members.len() || looked_at < MOST_OUTCOMES) {
        interrupt.check()?;
        let state = states[visited].clone();
        for action in simulator.actions_of(&state)? {
            let Some(own) = look_up(&state, &action)? else { continue };
            compared += compare_with_images(catalog, (&state, &action), &own, Strictness::Written, look_up)?;
            if looked_at < MOST_OUTCOMES {
                looked_at += own.next_states().count().max(1);
                states.extend(own.next_states().cloned());
            }
        }
        visited += 1;
    }
    Ok(compared)
}

pub(super) fn test<S: Simulator>(
    (mut catalog, known): (Catalog<S>, bool),
    survey: &Survey<S>,
    setup: &CheckSetup<'_>,
) -> Tested {
    if catalog.symmetry.is_none() {
        return Ok(None);
    }
    catalog.enrol(&survey.states.keys().cloned().collect::<Vec<_>>())?;
    if known {
        let compared = exactly(&catalog, &setup.context.interrupt)?;
        return Ok(Some(format!(
            "holds exactly in {} comparisons of a pair with its image",
            grouped(compared)
        )));
    }
    let log_odds = statistics::log_odds(survey.comparisons() * catalog.symmetry.maps().len());
    let mut compared = 0;
    for (state, action, _) in survey.pairs() {
        let Some(own) = survey.behaviour(state, action) else { continue };
        compared += compare_with_images(
            &catalog,
            (state, action),
            &own,
            Strictness::Observed { log_odds },
            |state, action| Ok(survey.behaviour(state, action)),
        )?;
    }
    Ok(Some(format!(
        "samples show no difference in {} comparisons of a pair with its image",
        grouped(compared)
    )))
}
