//! Turns the generators of a symmetry file, which speak of labels, into maps of states and actions.

use std::collections::HashMap;
use std::sync::Arc;

use tare_core::symmetry::{Declared, Mapping, Renaming};
use tare_core::text::clipped;
use tare_core::{Error, Model, Result};

use crate::Simulator;

fn unknown(what: &str, label: &str) -> Error {
    Error::input(format!(
        "the symmetry names the {what} `{}`, which the environment does not have",
        clipped(label)
    ))
}

fn check_names(model: &Model, renaming: &Renaming) -> Result<()> {
    let known = |label: &String| model.find_state(label).is_some() || model.is_end_label(label);
    if let Some(label) = renaming.states.keys().find(|label| !known(label)) {
        return Err(unknown("state", label));
    }
    let mut unseen: Vec<&String> = renaming.actions.keys().collect();
    for label in model.layout().states().flat_map(|state| model.action_labels(state)) {
        unseen.retain(|unseen| **unseen != label);
    }
    unseen.first().map_or(Ok(()), |label| Err(unknown("action", label)))
}

pub(crate) fn declare<S: Simulator>(
    simulator: &Arc<S>,
    renamings: &[Renaming],
) -> Result<Declared<S::State, S::Action>> {
    let listed = simulator.states().filter(|states| states.size_hint().0 <= crate::state_index::MOST_LISTED);
    let listed = listed.into_iter().flatten().take(crate::state_index::MOST_LISTED);
    let listed: Arc<HashMap<_, _>> =
        Arc::new(listed.map(|state| (simulator.state_label(&state), state)).collect());
    let mapping = |renaming: &Renaming| {
        simulator.model().map_or(Ok(()), |model| check_names(model, renaming))?;
        let (simulator, listed, renaming) = (Arc::clone(simulator), Arc::clone(&listed), renaming.clone());
        let actor = Arc::clone(&simulator);
        let move_state =
            Arc::new(move |state: &S::State| match renaming.states.get(&simulator.state_label(state)) {
                None => Ok(state.clone()),
                Some(label) => {
                    let image =
                        listed.get(label).cloned().or_else(|| simulator.parse_state(label, Some(state)));
                    image.ok_or_else(|| unknown("state", label))
                }
            });
        let image_of = Arc::clone(&move_state);
        let move_action = move |state: &S::State, action: &S::Action| {
            let Some(label) = renaming.actions.get(&actor.action_label(action)) else {
                return Ok(action.clone());
            };
            if let Some(parsed) = actor.parse_action(label, action) {
                return Ok(parsed);
            }
            let mut there = actor.actions_of(&image_of(state)?)?.into_iter();
            there.find(|action| actor.action_label(action) == *label).ok_or_else(|| unknown("action", label))
        };
        Ok(Mapping { state: Box::new(move |state| move_state(state)), action: Box::new(move_action) })
    };
    Ok(Declared::Generators(renamings.iter().map(mapping).collect::<Result<_>>()?))
}
