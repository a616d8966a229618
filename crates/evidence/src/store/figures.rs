//! The evidence's durations, measures, closing values and players. A problem without any passes through here untouched.

use tare_core::samples::{Figure, Ledger, Samples};
use tare_core::solve::Choices;
use tare_core::{Extras, Mdp, Model, PairId, Result, StateId, extremes};

use super::Evidence;
use super::accounts::Accounts;
use crate::counts::Blend;
use crate::{Counts, Known, Scope, Unknown};

impl Evidence {
    /// That of a known model, whose durations are discounted at `gamma`.
    pub fn of_known(model: &Model, gamma: f64) -> Self {
        let accounts = model.layout().all_pairs().map(|pair| (pair, model.marks().account(pair, gamma)));
        let accounts = Accounts {
            ledger: accounts.filter(|(_, account)| !account.is_empty()).collect(),
            has_durations: model.marks().has_durations(),
            ..Accounts::default()
        };
        Self { counts: Counts::of_known(model.mdp()), stale: true, accounts, ..Self::default() }
    }

    /// Whether any step has taken other than one unit of time.
    pub fn has_durations(&self) -> bool {
        self.accounts.has_durations
    }

    /// Whether a measure has been other than 0 in any call.
    pub fn shows(&self, measure: usize) -> bool {
        self.accounts.ledger.values().any(|account| account.shows(Figure::Measure(measure)))
    }

    /// The counts with the rewards and the transitions as they were drawn.
    pub fn pooled(&self) -> &Counts {
        self.accounts.pooled.as_ref().unwrap_or(&self.counts)
    }

    /// Puts the pooled counts back in place of their blend.
    pub(super) fn unblend(&mut self) {
        if let Some(pooled) = self.accounts.pooled.take() {
            let frontier = std::mem::replace(&mut self.counts, pooled).frontier;
            (self.counts.frontier, self.stale) = (frontier, true);
        }
    }

    /// Drops all that rests on options or declarations, which a resumed run may have changed: prices, closing values and
    /// bounds. Only the samples stay.
    pub fn forget_conclusions(&mut self) {
        self.unblend();
        self.accounts.prices.clear();
        self.stale |= !self.counts.bounds().is_empty();
        self.counts.forget_bounds();
        if !self.counts.mdp().annotations().closing.is_empty() {
            let annotations =
                tare_core::Annotations { closing: Vec::new(), ..self.counts.mdp().annotations().clone() };
            self.counts.annotate(annotations);
            self.stale = true;
        }
    }

    /// Adds a round's accounts. It must come before the round's counts, since an enumerated pair has no use for draws.
    pub(super) fn enter(&mut self, round: &Samples, drawn: &Ledger) {
        let (accounts, counts) = (&mut self.accounts, &self.counts);
        let is_enumerated = |pair: PairId| pair.index() < counts.draws().len() && counts.is_enumerated(pair);
        if round.retracts_enumerated {
            accounts.ledger.retain(|&pair, _| !is_enumerated(pair));
        }
        for (&pair, account) in
            drawn.iter().filter(|(pair, _)| round.retracts_enumerated || !is_enumerated(**pair))
        {
            accounts.has_durations |= account.shows(Figure::Delay);
            accounts.ledger.entry(pair).or_default().merge(account.clone());
        }
        if !accounts.ledger.is_empty() {
            round.enumerated.pairs().iter().for_each(|branches| drop(accounts.ledger.remove(&branches.pair)));
        }
        for (&pair, account) in &round.enumerated.ledger {
            accounts.has_durations |= account.shows(Figure::Delay);
            accounts.ledger.insert(pair, account.clone());
        }
        accounts.are_prices_fresh = false;
    }

    /// Adds the extras of the step of a walk that is [observed](Self::observe) next.
    pub fn observe_extras(
        &mut self,
        pair: PairId,
        next: StateId,
        extras: &Extras,
        gamma: f64,
        half: Option<i32>,
    ) -> Result<()> {
        self.accounts.has_durations |= extras.duration != 1.0;
        let half = self.half_of_step(pair, half);
        self.accounts.ledger.entry(pair).or_default().add(next, extras, gamma, 1.0, Some(half))
    }

    /// The closing values that it has been given.
    pub fn closing(&self) -> &[f64] {
        &self.accounts.closing
    }

    /// Adds those of the next states.
    pub fn add_closing(&mut self, values: Vec<f64>) {
        self.stale |= values.iter().any(|&value| value != 0.0);
        self.accounts.closing.extend(values);
    }

    /// For the first states of a game, whether the second player chooses there.
    pub fn opposed(&self) -> &[bool] {
        &self.accounts.opposed
    }

    /// Adds the same for the next states.
    pub fn add_opposed(&mut self, opposed: Vec<bool>) {
        self.accounts.opposed.extend(opposed);
    }

    /// Whether samples have come since the prices were set.
    pub fn needs_prices(&self) -> bool {
        !self.accounts.are_prices_fresh || (self.has_new_steps && !self.steps.is_empty())
    }

    /// From now on, plans count each measure at this price, beside the reward. `None` keeps the prices as they are.
    pub fn set_prices(&mut self, prices: Option<Vec<f64>>) {
        self.unblend();
        self.accounts.prices = prices.unwrap_or_else(|| self.accounts.prices.clone());
        (self.accounts.are_prices_fresh, self.stale) = (true, true);
    }

    /// Brings the counts up to date with the accounts.
    pub(super) fn blend(&mut self, scope: &Scope<'_>) {
        let accounts = &mut self.accounts;
        if self.stale && (!accounts.opposed.is_empty() || accounts.closing.iter().any(|&value| value != 0.0))
        {
            for counts in accounts.pooled.iter_mut().chain([&mut self.counts]) {
                counts.annotate(tare_core::Annotations {
                    closing: accounts.closing.clone(),
                    opposed: accounts.opposed.clone(),
                    ..counts.mdp().annotations().clone()
                });
            }
        }
        if accounts.pooled.is_none() && (accounts.has_durations || !accounts.prices.is_empty()) {
            let blend = Blend { reward: 1.0, measures: &accounts.prices };
            let blended = self.counts.blended(&accounts.ledger, blend, None, scope);
            accounts.pooled = Some(std::mem::replace(&mut self.counts, blended));
        }
    }

    /// The counts of one measure, or without one of the reward alone, for figures about a policy.
    pub fn counts_of(
        &self,
        measure: Option<usize>,
        policy: Option<Choices<'_>>,
        scope: &Scope<'_>,
    ) -> Counts {
        let mut measures = vec![0.0; measure.map_or(0, |position| position + 1)];
        measures.last_mut().into_iter().for_each(|weight| *weight = 1.0);
        let blend = Blend { reward: f64::from(measure.is_none()), measures: &measures };
        self.pooled().blended(&self.accounts.ledger, blend, policy, scope)
    }

    /// The model of the rewards alone. At a frontier it has a cap, so that no policy gains by leaving.
    pub fn unpriced_model(&self, scope: &Scope<'_>) -> Mdp {
        let counts = self.counts_of(None, None, scope);
        if counts.has_frontier() { counts.capped_within_horizon(scope) } else { counts.into_mdp() }
    }

    /// Each pair's mean of a measure, times `sign`. An untried pair has the most that is likely.
    pub fn usage(&self, measure: usize, sign: f64, scope: &Scope<'_>) -> Vec<f64> {
        let pooled = self.pooled();
        let (ledger, figure) = (&self.accounts.ledger, Figure::Measure(measure));
        let mean = |pair| {
            // What is left of terms that cancel would break a bound of 0.
            let is_nothing = ledger.get(&pair).is_none_or(|account| account.cancels(figure));
            if is_nothing { 0.0 } else { sign * pooled.mean_of(ledger, pair, figure) }
        };
        let range = extremes(pooled.pairs().map(mean));
        let most = Unknown::by_rewards(range, scope.objective, pooled.mdp().live_states()).best;
        pooled
            .pairs()
            .map(|pair| if pooled.known(pair) == Known::Untried { most } else { mean(pair) })
            .collect()
    }

    /// Fails if some policy goes on for ever and takes no time, by pairs that are enumerated or have had so many draws.
    pub fn refuse_timeless_loop(&self, draws: f64, scope: &Scope<'_>) -> Result<()> {
        let state =
            self.has_durations().then(|| self.pooled().timeless_loop(&self.accounts.ledger, draws, scope));
        state.flatten().map_or(Ok(()), |state| Err(tare_core::Error::timeless_loop(state)))
    }
}
