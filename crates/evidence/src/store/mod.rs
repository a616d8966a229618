//! The one store of a run's samples, whoever the agent is.

mod accounts;
mod figures;
pub(crate) mod pooled;

use std::sync::Arc;

use tare_core::random::sobol;
use tare_core::samples::{Batch, Enumerated, Samples, Tally};
use tare_core::solve::Plan;
use tare_core::{Error, Layout, PairId, Result, Rng, StateId};

use self::accounts::Accounts;
use crate::{Counts, Outlook, Scope};

/// Every sample so far, with the optimal plan of their model, which is made anew only when it is asked for.
#[derive(Default)]
pub struct Evidence {
    counts: Counts,
    /// A walk's steps. Flat rows cannot take one step at a time, so `counts` is made from these for each plan.
    steps: Vec<Tally>,
    plan: Arc<Plan>,
    /// Whether samples have come since the plan was made.
    stale: bool,
    output_norm: f64,
    /// What that plan leaves to the frontier, once it has been asked for.
    outlook: Option<Arc<Outlook>>,
    /// Whether steps have come since the counts were made of them.
    has_new_steps: bool,
    accounts: Accounts,
}

impl Evidence {
    /// Whether it has no samples.
    pub fn is_empty(&self) -> bool {
        self.counts.draws().is_empty() && self.steps.is_empty()
    }

    /// The pooled samples. For a walk, they are those of the last [`plan`](Self::plan).
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// A walk's steps, pair by pair.
    #[inline]
    pub fn steps(&self) -> &[Tally] {
        &self.steps
    }

    /// How far from normal the latest samples had put the reward, ‖y‖, when the plan was made.
    pub fn output_norm(&self) -> f64 {
        self.output_norm
    }

    /// Pools a round.
    pub fn absorb(&mut self, scope: &Scope<'_>, round: &Samples) {
        self.unblend();
        let drawn = round.counted();
        self.enter(round, &drawn.ledger);
        if round.retracts_enumerated {
            self.counts.retract_enumerated();
        }
        self.counts.frontier = round.leaves_frontier.then(|| self.counts.frontier.take().unwrap_or_default());
        self.counts.absorb(scope, &drawn, &round.enumerated);
        self.stale = true;
    }

    /// Adds the user's bounds on the values of the next states.
    pub fn add_bounds(&mut self, bounds: Vec<f64>) {
        self.counts.add_bounds(bounds);
    }

    /// What the optimal plan leaves to the frontier.
    pub fn outlook(&mut self, scope: &Scope<'_>) -> Result<Arc<Outlook>> {
        let plan = self.plan(scope)?;
        let anew = || {
            Outlook::new(&self.counts, &plan, scope).map_err(|error| self.counts.blame_any_loop(error, scope))
        };
        let outlook = self.outlook.take().map_or_else(|| anew().map(Arc::new), Ok)?;
        Ok(Arc::clone(self.outlook.insert(outlook)))
    }

    /// Pools one step of a walk. Independent steps have no `half` of their own, and take turns.
    #[inline]
    pub fn observe(&mut self, layout: &Layout, pair: PairId, next: StateId, reward: f64, half: Option<i32>) {
        self.steps.resize_with(layout.pair_count(), Tally::default);
        let half = self.half_of_step(pair, half);
        self.steps[pair].add_to_half(next, reward, 1, half);
        (self.stale, self.has_new_steps) = (true, true);
    }

    #[inline]
    fn half_of_step(&self, pair: PairId, half: Option<i32>) -> i32 {
        half.unwrap_or_else(|| {
            sobol::half(self.steps.get(pair.index()).map_or(0, |steps| steps.weight() as u64))
        })
    }

    /// Brings the counts up to date with a walk's steps, and with any durations, prices and closing values.
    pub fn refresh(&mut self, scope: &Scope<'_>) {
        let was_walked = !self.steps.is_empty();
        if was_walked && (self.has_new_steps || self.counts.draws().len() < scope.layout.pair_count()) {
            let mut batch = Batch::default();
            for (pair, steps) in self.steps.iter().enumerate().filter(|(_, steps)| steps.weight() > 0.0) {
                batch.push_tally(PairId::new(pair), steps);
            }
            self.unblend();
            self.counts = Counts::default();
            self.counts.absorb(scope, &batch, &Enumerated::default());
            (self.stale, self.has_new_steps) = (true, false);
        }
        self.blend(scope);
    }

    /// The optimal plan of the samples, found from the values of the one before.
    pub fn plan(&mut self, scope: &Scope<'_>) -> Result<Arc<Plan>> {
        let last = Arc::clone(&self.plan);
        self.plan_from(scope, &last.values)
    }

    /// The same, found from other values.
    pub fn plan_from(&mut self, scope: &Scope<'_>, guess: &[f64]) -> Result<Arc<Plan>> {
        self.refresh(scope);
        if self.stale {
            if self.counts.has_frontier() {
                self.counts.value_frontier(scope, guess)?;
            }
            self.outlook = None;
            self.plan = Arc::new(
                self.counts.plan(scope, guess).map_err(|error| self.counts.blame_any_loop(error, scope))?,
            );
            self.output_norm = self.plan.first_output_norm;
            self.stale = false;
        }
        Ok(Arc::clone(&self.plan))
    }

    /// The evidence of a walk that took these steps, and was stored before draws had halves.
    pub fn of_steps(mut steps: Vec<Tally>) -> Self {
        let mut rng = Rng::new(0);
        steps.iter_mut().for_each(|steps| steps.halve(&mut rng));
        Self { stale: !steps.is_empty(), has_new_steps: true, steps, ..Self::default() }
    }

    /// Evidence that was stored before draws had halves.
    pub fn halved(mut self) -> Result<Self> {
        if !self.counts.is_whole() {
            return Err(Error::input("its counts do not fit together"));
        }
        self.counts.halve();
        Ok(self)
    }

    /// The same samples as the steps of a walk, so that more steps can be added.
    #[must_use]
    pub fn into_walked(self) -> Self {
        let steps_of = |pair| {
            let mut steps = Tally::default();
            self.counts.unpack(pair, &mut steps);
            steps
        };
        Self { steps: self.counts.pairs().map(steps_of).collect(), ..self }
    }
}

/// Earlier releases do not say whether a walk's counts are up to date.
fn yes() -> bool {
    true
}

tare_core::record!(Evidence {
    "counts" => counts: Counts,
    #[serde(default)] "steps" => steps: Vec<Tally>,
    "plan" => plan: Arc<Plan>,
    "stale" => stale: bool,
    #[serde(default)] "output_norm" => output_norm: f64,
    #[serde(default = "yes")]
    "new_steps" => has_new_steps: bool,
    #[serde(default)]
    "accounts" => accounts: Accounts,
} transient { outlook });
