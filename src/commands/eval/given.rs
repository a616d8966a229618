//! A policy by labels, whether it is listed or a function.

use std::sync::Arc;

use tare_core::text::{clipped, unknown};
use tare_core::{AT_GOAL, Error, Objective, PairId, Result};
use tare_files::policy::PolicyFile;
use tare_sampler::{Entry, Source};

/// From the label of a state and the step to the label of an action, if it names one.
pub type Function = Arc<dyn Fn(&str, usize) -> Result<Option<String>> + Send + Sync>;

pub(super) struct Given {
    /// A function has only its name here.
    pub file: PolicyFile,
    pub function: Option<Function>,
    pub is_by_step: bool,
    /// Whether it was made for another start or goal, and so may know states that this model lacks.
    pub is_for_another: bool,
}

impl Given {
    pub fn listed(file: PolicyFile) -> Self {
        Self { is_by_step: !file.steps.is_empty(), file, function: None, is_for_another: false }
    }

    /// Takes up today's spelling of labels that an earlier release wrote.
    pub fn respell(&mut self, source: &dyn Source) {
        let respelled = |label: String| source.respell(&label).unwrap_or(label);
        let choices = std::mem::take(&mut self.file.actions).into_iter();
        self.file.actions =
            choices.map(|(state, (action, place))| (respelled(state), (respelled(action), place))).collect();
    }

    /// The number of steps at which it must be asked.
    pub fn steps(&self, objective: Objective) -> Result<usize> {
        match (self.file.horizon(), objective.horizon()) {
            (Some(own), asked) if asked != Some(own) => Err(Error::input(format!(
                "it is made for a horizon of {own} steps, and can be scored on no other"
            ))
            .at(&self.file.name)),
            (_, asked) => Ok(asked.filter(|_| self.is_by_step).unwrap_or(1)),
        }
    }

    /// The pair that it takes in a state at a step, if it names that state.
    pub fn pair(&self, entry: &Entry, step: usize) -> Result<Option<PairId>> {
        if let Some(pair) = entry.pair(AT_GOAL) {
            return Ok(Some(pair));
        }
        let listed = self.file.actions.get(&entry.label);
        let action = match (&self.function, self.file.steps.get(&entry.label)) {
            (Some(function), _) => function(&entry.label, step)?,
            (_, Some(steps)) => steps.get(step).cloned(),
            _ => listed.map(|(action, _)| action.clone()),
        };
        let Some(action) = action else { return Ok(None) };
        entry.pair(&action).map(Some).ok_or_else(|| {
            let known: Vec<_> = entry.actions.iter().map(|action| action.0.as_str()).collect();
            let place = listed.map(|(_, place)| format!(", {place}")).unwrap_or_default();
            let place = format!("{}{place}: state `{}`", self.file.name, clipped(&entry.label));
            Error::input(unknown("action", &action, &known)).at(place)
        })
    }

    pub fn lacking(&self, state: &str) -> Error {
        let message = format!("the policy reaches state `{}`, but names no action there", clipped(state));
        Error::input(message + "; --partial takes the first action in such states").at(&self.file.name)
    }
}
