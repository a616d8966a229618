//! How much the frontier could still change the answer from the start.

use tare_core::solve::{Plan, Solver};
use tare_core::{Result, StateId};

use super::promise;
use crate::{Counts, Scope};

/// What a plan leaves to the frontier.
#[derive(Clone, Debug)]
pub struct Outlook {
    /// What the plan is worth at the start, with the frontier at its floor.
    pub worth: f64,
    /// How much more the start is worth with the frontier at its ceiling.
    pub gap: f64,
    /// The optimal plan at the ceiling.
    hopeful: Plan,
    /// Whether that plan seldom comes to the frontier, and what the other leaks into it comes back.
    is_contained: bool,
}

impl Outlook {
    /// `plan` is the optimal plan of the counts.
    pub(crate) fn new(counts: &Counts, plan: &Plan, scope: &Scope<'_>) -> Result<Self> {
        let reward = counts.hopeful_rewards(counts.mdp().reward(), scope);
        let hopeful = Solver { reward: &reward, ..counts.solver(scope) }.solve_leniently(&plan.values)?;
        let worth = scope.start.mean(plan.worth());
        Ok(Self {
            gap: (scope.start.mean(hopeful.worth()) - worth).max(0.0),
            is_contained: counts.contains(hopeful.choices(), scope)?
                && !counts.drifts_away(plan.choices(), scope)?,
            worth,
            hopeful,
        })
    }

    /// Whether the frontier is seldom reached, and can move the start's value by no more than `tolerance`.
    pub fn is_settled(&self, tolerance: f64) -> bool {
        self.is_contained && self.gap <= tolerance
    }

    /// Whether a state's value at a step of the horizon owes anything to what is assumed of the frontier.
    pub fn is_assumed(&self, plan: &Plan, state: StateId, step: usize) -> bool {
        self.hopeful.values_at(step)[state] != plan.values_at(step)[state]
    }

    /// What each state is worth with the frontier at its ceiling.
    pub fn hopeful_worth(&self) -> &[f64] {
        self.hopeful.worth()
    }

    /// The states of the frontier that are worth expanding, the most promising first.
    pub fn promising(&self, counts: &Counts, scope: &Scope<'_>) -> Vec<StateId> {
        promise::ranked(counts, &self.hopeful, scope)
    }
}
