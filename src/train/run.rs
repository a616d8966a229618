use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tare_agents::evidence::{Counts, Pool};
use tare_agents::{Agent, Learner, Settings, Task, Walker};
use tare_core::solve::Plan;
use tare_core::{Context, Labels, Model, Result, Rng, StateId, mix};
use tare_sampler::{Pending, Sampler, Table};

use super::certify::Certifier;
use super::meter::Meter;
use super::store::Store;
use crate::referee::Referee;
use crate::solution::Snapshot;
use crate::{Options, Stopped};

/// The branches of a run's seed.
#[derive(Clone, Copy)]
pub(super) enum Stream {
    Starts,
    Rounds,
    Sweeps,
    Agent,
    Bootstrap,
    World,
    Choices,
}

pub(crate) enum Mind {
    Sampling(Box<dyn Agent>),
    Walking(Box<dyn Walker>),
}

impl Mind {
    pub fn learner(&self) -> &dyn Learner {
        match self {
            Self::Sampling(agent) => &**agent,
            Self::Walking(walker) => &**walker,
        }
    }

    pub fn learner_mut(&mut self) -> &mut dyn Learner {
        match self {
            Self::Sampling(agent) => &mut **agent,
            Self::Walking(walker) => &mut **walker,
        }
    }
}

/// What never changes during a run.
pub(super) struct Fixed {
    pub gamma: f64,
    pub seed: u64,
    pub settings: Settings,
    pub context: Context,
}

impl Fixed {
    pub fn stream(&self, stream: Stream) -> u64 {
        mix(self.seed, stream as u64)
    }

    pub fn task<'a>(&'a self, sampler: &'a dyn Sampler) -> Task<'a> {
        let Self { gamma, settings, context, .. } = self;
        Task {
            layout: sampler.state_index().layout(),
            gamma: *gamma,
            seed: self.stream(Stream::Agent),
            settings,
            context,
        }
    }
}

/// The driver's own part of a checkpoint.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct State {
    /// The samples that have been absorbed.
    pub samples: u64,
    pub rounds: u64,
    pub sweeps: u64,
    /// The pairs that had been found at the last checkpoint.
    pub pairs: usize,
    pub pending: Option<Pending>,
    /// The start distribution, where it is known or has been estimated beforehand.
    pub start: Vec<(f64, StateId)>,
    /// How often a walk has started in each state.
    pub starts: BTreeMap<StateId, u64>,
    /// A walk's streams for the environment and for the walker.
    pub walk: Option<[Rng; 2]>,
    /// Counts that the driver keeps for an agent that has none, when its loss must be judged.
    pub monitor: Option<Pool>,
    pub certifier: Certifier,
    pub history: Vec<Snapshot>,
}

/// One agent at work on one environment.
pub(crate) struct Run {
    pub(super) agent: &'static str,
    pub(super) options: Options,
    pub(super) fixed: Fixed,
    pub(super) sampler: Box<dyn Sampler>,
    pub(super) mind: Mind,
    pub(super) state: State,
    /// Where a walk stands, and the steps of its episode. A checkpoint leaves this out.
    pub(super) position: Option<(StateId, u64)>,
    pub(super) budget: u64,
    /// The range of the rewards, if a bound is to rest on it.
    pub(super) reward_range: Option<(f64, f64)>,
    pub(super) referee: Option<Arc<Referee>>,
    pub(super) store: Option<Store>,
    pub(super) meter: Meter,
}

impl Run {
    /// Goes on until there is a reason to stop. Wherever it fails, the run can be stored and resumed.
    pub fn drive(&mut self) -> Result<Stopped> {
        self.meter.restart(self.drawn());
        if self.state.start.is_empty() && (!self.walks() || self.sampler.closed()) {
            self.state.start = self.sampler.starts(self.fixed.stream(Stream::Starts))?;
            // States that cannot be stored should be found out before any sample is paid for.
            self.store.as_ref().map(|_| self.sampler.save()).transpose()?;
        }
        loop {
            self.finish_round()?;
            if self.look()? {
                return Ok(Stopped::Epsilon);
            }
            self.fixed.context.interrupt.check()?;
            self.checkpoint_if_due()?;
            if let Some(stopped) = if self.walks() { self.walk()? } else { self.begin_round()? } {
                return Ok(stopped);
            }
        }
    }

    /// Goes on to a larger budget, and returns the exact loss there.
    pub fn loss_at(&mut self, budget: u64) -> Result<f64> {
        self.budget = budget;
        self.drive()?;
        self.loss()
    }

    /// The exact loss now; infinite if there is no referee to say.
    pub fn loss(&mut self) -> Result<f64> {
        let plan = self.plan()?;
        Ok(self.exact_loss(&plan)?.unwrap_or(f64::INFINITY))
    }

    /// Spends the budget, and returns the model that the samples make.
    pub fn into_table(mut self) -> Result<Table> {
        self.drive()?;
        self.plan()?;
        let mdp = self.counts().map(|counts| counts.mdp().clone()).unwrap_or_default();
        Ok(Table::new(
            Model::from_parts(Arc::new(mdp), Labels::Numbered, &self.start()),
            self.sampler.into_state_index(),
        ))
    }

    /// Every transition drawn.
    pub fn drawn(&self) -> u64 {
        self.state.samples + self.state.pending.as_ref().map_or(0, Pending::drawn)
    }

    pub(super) fn walks(&self) -> bool {
        matches!(self.mind, Mind::Walking(_))
    }

    pub(super) fn start(&self) -> Vec<(f64, StateId)> {
        if !self.state.start.is_empty() {
            return self.state.start.clone();
        }
        let episodes: u64 = self.state.starts.values().sum();
        self.state.starts.iter().map(|(&state, &count)| (count as f64 / episodes as f64, state)).collect()
    }

    pub(super) fn plan(&mut self) -> Result<Arc<Plan>> {
        let plan = self.mind.learner_mut().plan(&self.fixed.task(&*self.sampler));
        plan.map_err(|error| error.label_state(|state| self.sampler.state_index().label(state)))
    }

    /// The pooled samples: the agent's own, or else the monitor's.
    pub(super) fn counts(&self) -> Option<&Counts> {
        self.mind.learner().counts().or(self.state.monitor.as_ref().map(Pool::counts))
    }

    pub(super) fn exact_loss(&self, plan: &Plan) -> Result<Option<f64>> {
        let loss = |referee: &Referee| {
            referee.loss(self.sampler.state_index(), &plan.policy, self.walks(), &self.fixed.context)
        };
        self.referee.as_deref().map(loss).transpose()
    }
}
