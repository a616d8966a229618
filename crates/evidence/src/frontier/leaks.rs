//! How often a policy comes to the frontier, and whether that can matter.

use std::collections::VecDeque;

use tare_core::solve::{Choices, Solver};
use tare_core::{ErrorKind, PairId, Result, StateId};

use crate::tuning::FRONTIER;
use crate::{Counts, Known, Scope};

impl Counts {
    /// Whether a policy seldom comes to the frontier. If it often does, no figure about it can be trusted.
    pub fn contains(&self, choices: Choices<'_>, scope: &Scope<'_>) -> Result<bool> {
        let mut arrivals = vec![0.0; self.mdp().reward().len()];
        self.pairs().for_each(|pair| arrivals[pair] = f64::from(self.known(pair) == Known::Unexpanded));
        let solver = Solver { reward: &arrivals, closing: &[], ..self.solver(scope) };
        Ok(self.is_seldom(scope.start.mean(&solver.evaluate(choices, None)?.values), scope))
    }

    /// A queue that grows for ever comes to a frontier that is n steps away about once in n steps.
    fn is_seldom(&self, arrivals: f64, scope: &Scope<'_>) -> bool {
        let steps = if scope.objective.restarts() { self.depth(scope) } else { 1 };
        arrivals.abs() * f64::from(steps.max(1)) <= FRONTIER.seldom
    }

    /// Whether a policy that comes to the frontier, however seldom, is carried ever further out. Without a discount, such
    /// a leak decides everything in the end.
    ///
    /// So each step onto the frontier is turned some of the way back towards the start, and must then not recur.
    pub fn drifts_away(&self, choices: Choices<'_>, scope: &Scope<'_>) -> Result<bool> {
        if scope.objective.horizon().is_some() || scope.gamma() < 1.0 {
            return Ok(false);
        }
        let (depths, before) = self.ways_from_start(scope);
        let turned = self.turned_back(
            |_| true,
            |state| {
                let steps = if depths[state] == u32::MAX {
                    0
                } else {
                    depths[state].div_ceil(FRONTIER.turning_parts)
                };
                (0..steps).fold(state, |state, _| before[state])
            },
        );
        let is_beyond: Vec<_> = self.states().map(|state| self.is_on_frontier(state)).collect();
        let leak = |pair: PairId| {
            let onto_frontier =
                self.mdp().successors(pair).filter(|(next, _)| is_beyond.get(next.index()) == Some(&true));
            onto_frontier.map(|(_, chance)| chance).sum::<f64>()
        };
        let mut arrivals: Vec<_> = self.pairs().map(leak).collect();
        arrivals.resize(turned.reward().len(), 0.0);
        let solver = Solver::of_known(&turned, scope.objective, &scope.start.chances, scope.context);
        let at_start = |reward: &[f64], choices: Choices<'_>| {
            Ok(scope.start.mean(&Solver { reward, ..solver }.evaluate(choices, None)?.values))
        };
        let drifts = || -> Result<bool> {
            let worth = at_start(turned.reward(), choices)?;
            if !scope.objective.restarts() {
                // A total that stays finite however long the drift lasts is left to the assumption about the frontier.
                return Ok(!worth.is_finite());
            }
            let recurs = |choices| at_start(&arrivals, choices).map(|rate| !self.is_seldom(rate, scope));
            // The policy may keep away only since the way out is rare, though the long run is better out there.
            let best = solver.solve(None)?;
            let is_better = scope.start.mean(best.worth()) - worth > FRONTIER.lure * worth.abs();
            Ok(recurs(choices)? || (is_better && recurs(best.choices())?))
        };
        drifts().or_else(|error| if error.kind() == ErrorKind::Interrupted { Err(error) } else { Ok(true) })
    }

    /// The fewest steps from the start to each state.
    pub fn depths(&self, scope: &Scope<'_>) -> Vec<u32> {
        self.ways_from_start(scope).0
    }

    /// The same, and for each state the one before it on such a way. A start is its own.
    fn ways_from_start(&self, scope: &Scope<'_>) -> (Vec<u32>, Vec<StateId>) {
        let (mut depths, mut before) =
            (vec![u32::MAX; self.mdp().live_states()], self.states().collect::<Vec<_>>());
        let mut queue: VecDeque<_> =
            scope.start.chances.iter().map(|&(_, state)| (state, state, 0)).collect();
        while let Some((from, state, steps)) = queue.pop_front() {
            if depths.get(state.index()) == Some(&u32::MAX) {
                (depths[state], before[state]) = (steps, from);
                let unseen = self
                    .mdp()
                    .next_of(state)
                    .iter()
                    .filter(|next| depths.get(next.index()) == Some(&u32::MAX));
                queue.extend(unseen.map(|&next| (state, next, steps + 1)));
            }
        }
        (depths, before)
    }

    /// The most of those.
    pub fn depth(&self, scope: &Scope<'_>) -> u32 {
        self.depths(scope).into_iter().filter(|&steps| steps != u32::MAX).max().unwrap_or(0)
    }

    /// How often a policy is in each state, from the start. For the long-run average, it is the share of the steps.
    pub fn state_visits(&self, choices: Choices<'_>, scope: &Scope<'_>) -> Vec<f64> {
        let weights = self.weights(choices, scope);
        self.states().map(|state| weights[self.mdp().layout().range(state)].iter().sum()).collect()
    }
}
