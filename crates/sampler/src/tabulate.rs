//! Writes out the quotient of a simulator whose outcomes are declared.

use std::sync::Arc;

use indexmap::IndexSet;
use tare_core::text::clipped;
use tare_core::{
    Error, Interrupt, Labels, Marks, MdpBuilder, Model, Outcome, PairId, Result, Start, StateId,
    check_distribution,
};

use crate::branches::start;
use crate::catalog::Catalog;
use crate::simulator::Outcomes;
use crate::simulator::answer::{check_reward, infinite_among};
use crate::{Resets, Simulator, StateIndex};

/// A start that varies is estimated from at least so many resets.
const FEWEST_RESETS: u64 = 1 << 14;

/// The outcomes of a pair that can happen, once their numbers have been checked. A reward may be infinite.
pub(crate) fn outcomes<S: Simulator>(
    simulator: &S,
    state: &S::State,
    action: &S::Action,
) -> Result<Option<Outcomes<S::State>>> {
    let checked = || {
        let Some(mut outcomes) = simulator.outcomes(state, action)? else { return Ok(None) };
        check_distribution(outcomes.iter().map(|outcome| outcome.0), 0.0)?;
        outcomes.retain(|outcome| outcome.0 > 0.0);
        let mut rewards = outcomes.iter().map(|(_, step)| step.reward).filter(|reward| !reward.is_infinite());
        rewards.try_for_each(|reward| check_reward(reward, None))?;
        Ok(Some(outcomes))
    };
    checked().map_err(|error: Error| error.at(simulator.place(state, action)))
}

/// Adds the rows of the catalog's pairs from `pair` on, and of all that they lead to. Returns whether all are known.
fn follow<S: Simulator>(
    catalog: &mut Catalog<S>,
    pair: &mut PairId,
    (builder, marks): &mut (MdpBuilder, Marks),
    interrupt: &Interrupt,
) -> Result<bool> {
    let mut row = Vec::new();
    while pair.index() < catalog.layout.pair_count() {
        interrupt.check()?;
        let (state, action) = catalog.pair(*pair);
        let Some(outcomes) = outcomes(&*catalog.simulator, state, action)? else { return Ok(false) };
        if let Some(reward) = infinite_among(outcomes.iter().map(|(_, step)| step.reward)) {
            catalog.forbid(catalog.forbidden.taken_for(*pair), reward)?;
            continue;
        }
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
        let marked = row.iter().copied().zip(outcomes.iter().map(|(_, step)| step.extras));
        marks.note(*pair, marked).map_err(|error| {
            let (state, action) = catalog.pair(*pair);
            error.at(catalog.simulator.place(state, action))
        })?;
        builder.push_weighted(&mut row);
        catalog.limits.admit(0, 0, builder.transitions())?;
        pair.0 += 1;
    }
    Ok(true)
}

/// The model of the declared outcomes, with its start; `None` if any outcome is unknown.
pub(crate) fn model<S: Simulator>(
    catalog: &mut Catalog<S>,
    interrupt: &Interrupt,
) -> Result<Option<(Model, Start)>> {
    let (simulator, mut declared) = (Arc::clone(&catalog.simulator), catalog.declared_start()?);
    if declared.is_none()
        && simulator.manner().shows_branches
        && let Ok(leaves) = start::leaves(|rng| simulator.start(rng), 0, interrupt)?
    {
        declared = Some(catalog.filed_start(start::chances(leaves))?);
    }
    let (mut resets, mut built, mut pair) =
        (Resets::new(), (MdpBuilder::default(), Marks::default()), PairId(0));
    loop {
        while declared.is_none() && resets.are_due() {
            interrupt.check()?;
            resets.make_one(0, catalog.layout.state_count(), |rng| {
                catalog.reset(rng).map(|position| catalog.members[position].orbit)
            })?;
        }
        if !follow(catalog, &mut pair, &mut built, interrupt)? {
            return Ok(None);
        }
        if declared.is_some() || !resets.double(FEWEST_RESETS) {
            break;
        }
    }
    let start = declared.map_or_else(|| resets.start(), Start::known);
    Ok(Some((labelled_model(catalog, built.0, built.1, &start)?, start)))
}

/// The model with these rows, under the names of the orbits' representatives.
pub fn labelled_model(
    index: &dyn StateIndex,
    rows: MdpBuilder,
    mut marks: Marks,
    start: &Start,
) -> Result<Model> {
    let layout = index.layout();
    if layout.state_count() == 0 {
        return Err(Error::nothing_to_decide());
    }
    let (mut states, mut actions, mut of_pair) = (IndexSet::new(), IndexSet::new(), Vec::new());
    for entry in layout.states().map(|state| index.representative(state)) {
        for pair in layout.pairs(entry.state) {
            of_pair.push(actions.insert_full(entry.action(pair).unwrap_or_default().to_owned()).0 as u32);
        }
        if let Some(label) = states.replace(entry.label) {
            return Err(Error::input(format!("two different states have the label `{}`", clipped(&label))));
        }
    }
    marks.measures = index.measures();
    let labels = Labels::Named { states, actions, of_pair };
    Ok(Model::from_parts(Arc::new(rows.finish(layout.clone())), labels, &start.chances).with_marks(marks))
}
