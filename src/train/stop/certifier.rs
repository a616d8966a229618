//! Schedules the trials of `--certify`: rounds of fresh samples that judge a frozen policy.

use std::sync::Arc;

use tare_core::samples::Samples;
use tare_core::solve::Plan;
use tare_core::{Objective, Result};
use tare_evidence::{Counts, Trial, Unknown};

use crate::train::brief::Brief;

/// The first trial comes after this many samples a pair, or after a third of the budget if that is sooner.
const FIRST_TRIAL: u64 = 64;
/// Between two trials, the agent adds one part in this many to the samples.
const AGENT_SHARE: u64 = 4;
/// A trial is this much larger than the last bound suggests, and between these multiples of the last trial.
const MARGIN: f64 = 1.2;
const LEAST_GROWTH: f64 = 1.3;
const MOST_GROWTH: f64 = 4.0;
/// With less than this many trials' worth of samples left, one trial takes them all.
const LAST_TRIAL: f64 = 2.5;

#[derive(Clone, Default)]
pub(crate) struct Trials {
    begun: u64,
    /// The trial under way, and the plan that it judges.
    open: Option<(Trial, Arc<Plan>)>,
    /// The samples of the latest trial, and of the whole run when it ended.
    size: u64,
    ended: u64,
    /// The lowest bound so far, and its plan. All bounds hold together, so any of them may be chosen.
    best: Option<(f64, Arc<Plan>)>,
}

tare_core::record!(Trials {
    "trials" => begun: u64,
    "open" => open: Option<(Trial, Arc<Plan>)>,
    "size" => size: u64,
    "ended" => ended: u64,
    "best" => best: Option<(f64, Arc<Plan>)>,
});

/// What a new trial is held to.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub epsilon: Option<f64>,
    pub confidence: f64,
    /// The samples so far, and those that the budget has left.
    pub samples: u64,
    pub left: u64,
    /// Whether every state is known.
    pub is_closed: bool,
}

pub(crate) struct Certifier {
    /// The range that the bound rests on.
    pub rewards: (f64, f64),
    pub trials: Trials,
}

impl Certifier {
    pub fn bound(&self) -> Option<f64> {
        self.trials.best.as_ref().map(|(bound, _)| *bound)
    }

    /// Before any trial, all that is known is the range of the values.
    pub fn bound_or_widest(&self, objective: Objective) -> f64 {
        self.bound().unwrap_or(Unknown::by_rewards(self.rewards, objective, 0).width())
    }

    pub(super) fn plan(&self) -> Option<&Arc<Plan>> {
        self.trials.best.as_ref().map(|(_, plan)| plan)
    }

    pub(super) fn ended_at(&self, samples: u64) -> bool {
        self.trials.ended == samples
    }

    /// The samples at which the next trial is due.
    pub(super) fn due(&self, pairs: usize, budget: u64) -> u64 {
        match self.trials.ended {
            0 => (FIRST_TRIAL * pairs as u64).min(budget / 3).max(pairs as u64),
            ended => ended + ended / AGENT_SHARE,
        }
    }

    fn next_size(&self, terms: Terms) -> u64 {
        // A table's bound falls almost as fast as its samples grow, and any other as their root.
        let power = if terms.is_closed { 1.0 } else { 2.0 };
        let shortfall = self.bound().zip(terms.epsilon).map(|(bound, epsilon)| bound / epsilon);
        let growth = shortfall.map_or(MOST_GROWTH, |shortfall| MARGIN * shortfall.powf(power));
        let fewest = if self.trials.begun == 0 { terms.samples as f64 } else { 1.0 };
        let wanted = (self.trials.size as f64 * growth.clamp(LEAST_GROWTH, MOST_GROWTH)).max(fewest);
        if terms.left as f64 >= LAST_TRIAL * wanted { wanted as u64 } else { terms.left }
    }

    pub(super) fn begin_trial(
        &mut self,
        brief: &Brief,
        counts: &Counts,
        best: &Plan,
        plan: &Plan,
        terms: Terms,
    ) -> Vec<u64> {
        self.trials.size = self.next_size(terms);
        self.trials.begun += 1;
        // The risks of all trials add up to 1 − confidence.
        let risk = (1.0 - terms.confidence) / (self.trials.begun * (self.trials.begun + 1)) as f64;
        let trial = Trial::new(
            counts,
            best,
            &plan.policy,
            brief.objective.gamma(),
            (self.rewards, terms.is_closed),
            risk,
        );
        let draws = trial.request(counts, best, self.trials.size, &brief.scope(counts.mdp().layout()));
        let frozen = Plan { policy: plan.policy[..counts.mdp().live_states()].to_vec(), ..plan.clone() };
        self.trials.open = Some((trial, Arc::new(frozen)));
        draws
    }

    pub(super) fn end_trial(
        &mut self,
        brief: &Brief,
        counts: &Counts,
        fresh: &Samples,
        samples: u64,
    ) -> Result<bool> {
        let Some((trial, plan)) = self.trials.open.take() else { return Ok(false) };
        if fresh.requested {
            let bound = trial.bound(counts, &fresh.batch, &brief.context.uninterrupted())?;
            if self.bound().is_none_or(|best| bound <= best) {
                self.trials.best = Some((bound, plan));
            }
        }
        self.trials.ended = samples;
        Ok(true)
    }
}
