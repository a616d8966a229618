//! Writes out the quotient of a simulator whose outcomes are known.

use std::sync::Arc;

use indexmap::IndexSet;
use tare_core::text::clipped;
use tare_core::{
    Error, Interrupt, Labels, MdpBuilder, Model, Outcome, PairId, Result, StateId, check_distribution,
};

use crate::catalog::Catalog;
use crate::simulator::{Outcomes, check_reward};
use crate::{Simulator, StateIndex};

/// The outcomes of a pair that can happen, once their numbers have been checked.
pub(crate) fn outcomes<S: Simulator>(
    simulator: &S,
    state: &S::State,
    action: &S::Action,
) -> Result<Option<Outcomes<S::State>>> {
    let checked = || {
        let Some(mut outcomes) = simulator.outcomes(state, action)? else { return Ok(None) };
        check_distribution(outcomes.iter().map(|outcome| outcome.0), 0.0)?;
        outcomes.retain(|outcome| outcome.0 > 0.0);
        outcomes.iter().try_for_each(|(_, step)| check_reward(step.reward, None))?;
        Ok(Some(outcomes))
    };
    checked().map_err(|error: Error| error.at(simulator.place(state, action)))
}

/// Follows every outcome from the catalog's states, and returns the model; `None` if any is unknown.
pub(crate) fn model<S: Simulator>(catalog: &mut Catalog<S>, interrupt: &Interrupt) -> Result<Option<Model>> {
    let simulator = Arc::clone(&catalog.simulator);
    let start = catalog.starts(0)?.chances;
    let (mut builder, mut row) = (MdpBuilder::default(), Vec::new());
    let mut pair = PairId(0);
    while pair.index() < catalog.layout.pair_count() {
        interrupt.check()?;
        let (state, action) = catalog.pair(pair);
        let Some(outcomes) = outcomes(&*simulator, state, action)? else { return Ok(None) };
        row.clear();
        for (probability, step) in &outcomes {
            let mut next = StateId::END;
            if let Some(state) = &step.next {
                let key = catalog.key(state)?;
                catalog.admit([&*key])?;
                next = catalog.orbit(&key).unwrap_or(next);
            }
            row.push(Outcome { next, probability: *probability, reward: step.reward });
        }
        builder.push_weighted(&mut row);
        catalog.limits.admit(0, 0, builder.transitions())?;
        pair.0 += 1;
    }

    let (mut states, mut actions, mut of_pair) = (IndexSet::new(), IndexSet::new(), Vec::new());
    for entry in catalog.layout.states().map(|state| catalog.representative(state)) {
        for pair in catalog.layout.pairs(entry.state) {
            of_pair.push(actions.insert_full(entry.action(pair).unwrap_or_default().to_owned()).0 as u32);
        }
        if let Some(label) = states.replace(entry.label) {
            return Err(Error::input(format!("two different states have the label `{}`", clipped(&label))));
        }
    }
    let mdp = builder.finish(catalog.layout.clone());
    Ok(Some(Model::from_parts(Arc::new(mdp), Labels::Named { states, actions, of_pair }, &start)))
}
