//! Those who only watch a run: the progress meter, the history, the exact referee and the checkpoints.

pub(crate) mod checkpoints;
pub(crate) mod meter;

use std::sync::Arc;

use tare_core::Result;
use tare_core::solve::Plan;
use tare_evidence::EFFORT;
use tare_sampler::StateIndex;

use self::checkpoints::Checkpoints;
use self::meter::Meter;
use super::brief::Brief;
use crate::referee::Referee;
use crate::solution::Snapshot;

pub(crate) struct Observers {
    pub meter: Meter,
    pub history: Vec<Snapshot>,
    pub referee: Option<Arc<Referee>>,
    pub checkpoints: Option<Checkpoints>,
}

impl Observers {
    /// Whether to work out the loss at every look, for the charts of a report.
    pub fn want_trace(&self, states: &dyn StateIndex) -> bool {
        self.checkpoints.is_some() && !EFFORT.is_large(states.layout().pair_count())
    }

    /// The true loss of a plan, if there is a referee, and it can tell.
    pub fn exact_loss(&self, brief: &Brief, states: &dyn StateIndex, plan: &Plan) -> Result<Option<f64>> {
        let loss = |referee: &Referee| {
            Ok(referee.loss(&referee.values_of(states, plan.choices(), &brief.context)?, brief.loss_from))
        };
        self.referee.as_deref().map_or(Ok(None), loss)
    }

    /// Notes a look, in place of any earlier one at the same samples.
    pub fn note(&mut self, look: Snapshot) {
        self.meter.show_loss(look.loss.bound.or(look.loss.estimate));
        self.history.pop_if(|last| last.samples == look.samples);
        self.history.push(look);
    }
}
