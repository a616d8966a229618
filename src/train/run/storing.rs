//! A run into a checkpoint, and back.

use std::time::Instant;

use tare_agents::Stored;
use tare_core::text::grouped;
use tare_core::{Error, ErrorKind, Result};

use super::Run;
use crate::train::brief::{Aim, Phase};
use crate::train::checkpoint::{Checkpoint, Driver};

impl Run {
    pub(super) fn checkpoint_if_due(&mut self) -> Result<()> {
        match &self.observers.checkpoints {
            Some(checkpoints) if Instant::now() >= checkpoints.due() => self.checkpoint(),
            _ => Ok(()),
        }
    }

    /// Writes a checkpoint, if the run keeps any.
    pub fn checkpoint(&mut self) -> Result<()> {
        let pairs = self.states().layout().pair_count();
        let Some(checkpoints) = &mut self.observers.checkpoints else { return Ok(()) };
        let begun = Instant::now();
        let states = match self.collector.sampler().save() {
            // A model can be found again, so states that cannot be stored are no reason to fail.
            Err(error) if self.brief.aim != Aim::Policy && error.kind() != ErrorKind::Interrupted => {
                checkpoints.give_up(error);
                return Ok(());
            }
            states => states?,
        };
        let checkpoint = Checkpoint {
            identity: checkpoints.identity.clone(),
            driver: Driver {
                pairs,
                trials: self.rule.trials(),
                history: self.observers.history.clone(),
                failed_routes: self.failed_routes.clone(),
                other_calls: self.other_calls,
                has_stopped_listing: self.brief.phase == Phase::SearchInstead,
                forbidden: self.collector.sampler().forbidden().clone(),
            },
            collector: self.collector.save()?,
            states,
            learner: self.collector.learner().save()?,
            evidence: self.evidence.save()?,
        };
        checkpoints.write(&checkpoint, begun)
    }

    /// Puts a new run where a checkpoint of it left off.
    pub fn resume(&mut self, checkpoint: Checkpoint) -> Result<()> {
        if let Some(calls) = checkpoint.calls_of_lost_routes() {
            self.charge(calls);
            return Ok(());
        }
        let (sampler, learner) = self.collector.parts();
        sampler.load(&checkpoint.states)?;
        sampler.load_forbidden(checkpoint.driver.forbidden);
        learner.load(&checkpoint.learner)?;
        self.collector.load(&checkpoint.collector)?;
        self.evidence.load(&checkpoint.evidence)?;
        self.evidence.forget_conclusions();
        let Driver { pairs, trials, history, other_calls, has_stopped_listing, .. } = checkpoint.driver;
        self.charge(other_calls);
        if has_stopped_listing && self.brief.phase == Phase::Listing {
            self.answer_from_the_start();
        }
        if let Some(certifier) = &mut self.rule.certifier {
            certifier.trials = trials;
        }
        self.rule.last_look = history.last().map(|look| look.samples);
        self.observers.history = history;

        if self.states().layout().pair_count() != pairs {
            return Err(Error::input(
                "the checkpoint is from another environment: its states had other actions",
            ));
        }
        let drawn = self.collector.drawn();
        if self.rule.goal.samples.is_some_and(|most| most < drawn) {
            let drawn = grouped(drawn);
            return Err(Error::input(format!(
                "the run has drawn {drawn} samples already, more than --samples"
            )));
        }
        Ok(())
    }
}
