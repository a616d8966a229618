//! Schedules the trials of `--certify`: rounds of fresh samples that judge a frozen policy.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_agents::evidence::Trial;
use tare_core::Result;
use tare_core::samples::{Request, Samples};
use tare_core::solve::Plan;

use super::run::Run;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Certifier {
    trials: u64,
    /// The trial under way, and the plan that it judges.
    open: Option<(Trial, Arc<Plan>)>,
    /// The samples of the latest trial, and of the whole run when it ended.
    size: u64,
    ended: u64,
    /// The lowest bound so far, and its plan. All bounds hold together, so any of them may be chosen.
    best: Option<(f64, Arc<Plan>)>,
}

impl Certifier {
    pub fn bound(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.0)
    }

    /// Before any trial, all that is known is the range of the values.
    pub fn bound_or_widest(&self, rewards: (f64, f64), gamma: f64) -> f64 {
        let (least, most) = Trial::value_range(rewards, gamma);
        self.bound().unwrap_or(most - least)
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.best.as_ref().map(|best| &best.1)
    }

    pub fn ended_at(&self, samples: u64) -> bool {
        self.ended == samples
    }
}

impl Run {
    /// The samples that the agent may have before the next trial.
    pub(super) fn until_trial(&self) -> u64 {
        let (pairs, ended) =
            (self.sampler.state_index().layout().pair_count() as u64, self.state.certifier.ended);
        let due = if ended == 0 { (64 * pairs).min(self.budget / 3).max(pairs) } else { ended + ended / 4 };
        if self.options.certify { due.saturating_sub(self.state.samples) } else { u64::MAX }
    }

    pub(super) fn begin_trial(&mut self, left: u64) -> Result<Request> {
        let plan = self.plan()?;
        let (best, epsilon) = (self.pooled_plan(&plan)?, self.epsilon(&plan));
        let (Some(counts), Some(best), Some(rewards)) = (self.counts(), best, self.reward_range) else {
            return Ok(Request::Spent);
        };
        let Certifier { trials, size, .. } = self.state.certifier;
        // A bound falls at least as fast as the root of the samples.
        let growth = self
            .state
            .certifier
            .bound()
            .zip(epsilon)
            .map_or(4.0, |(bound, epsilon)| 1.2 * (bound / epsilon).powi(2));
        let wanted = (size as f64 * growth.clamp(1.3, 4.0)).max(if trials == 0 {
            self.state.samples as f64
        } else {
            1.0
        });
        let size = if left as f64 >= 2.5 * wanted { wanted as u64 } else { left };

        // The risks of all trials add up to 1 − confidence.
        let risk = (1.0 - self.options.confidence_level()) / ((trials + 1) * (trials + 2)) as f64;
        let trial =
            Trial::new(counts, &best, &plan.policy, self.fixed.gamma, (rewards, self.sampler.closed()), risk);
        let request = trial.request(counts, &best, size, &self.fixed.context);
        let frozen =
            Plan { policy: plan.policy[..counts.mdp().live_states()].to_vec(), ..Plan::clone(&plan) };
        let certifier = &mut self.state.certifier;
        (certifier.trials, certifier.size, certifier.open) =
            (trials + 1, size, Some((trial, Arc::new(frozen))));
        Ok(Request::Counts(request))
    }

    /// Closes the open trial, if there is one, and says whether there was. The counts must not have changed.
    pub(super) fn end_trial(&mut self, samples: &Samples) -> Result<bool> {
        let Some((trial, plan)) = self.state.certifier.open.take() else { return Ok(false) };
        if let Some(counts) = self.counts().filter(|_| samples.requested) {
            let bound = trial.bound(counts, &samples.batch, &self.fixed.context.uninterrupted())?;
            if self.state.certifier.bound().is_none_or(|best| bound <= best) {
                self.state.certifier.best = Some((bound, plan));
            }
        }
        self.state.certifier.ended = self.state.samples;
        Ok(true)
    }
}
