//! Policy iteration, for models that mix slowly and for γ = 1.
//!
//! Between two evaluations, Gauss-Seidel passes carry improvements along whole paths, so a long chain
//! does not cost one evaluation a state.

use super::chain::Chain;
use super::graph::{Fates, Sources};
use super::{FLOOR, Residuals, Solved, Solver, overflow};
use crate::{Error, ErrorKind, PairId, Result, StateId, extremes, norm};

const MOST_ITERATIONS: usize = 100_000;
/// The two ways in which a value is unbounded.
pub(super) const NO_WAY_OUT: &str = "no policy ends from it and the rewards never stop";
pub(super) const PAYS_FOR_EVER: &str = "a policy can collect rewards there for ever";

struct Search<'a> {
    solver: &'a Solver<'a>,
    values: Vec<f64>,
    /// The reward as balanced by the values, at the last look.
    balanced: &'a mut Residuals,
    policy: Vec<PairId>,
    /// At γ = 1, the states that go on for ever at no reward, and so are worth exactly 0.
    resting: Vec<bool>,
    /// The order of the passes: outwards from where the rewards are.
    order: Vec<StateId>,
}

/// Balances to normal, from the values of `balanced`.
pub(super) fn solve(solver: &Solver<'_>, balanced: &mut Residuals) -> Result<Solved> {
    let layout = solver.layout();
    let search = Search {
        solver,
        values: std::mem::take(&mut balanced.values),
        balanced,
        policy: layout.greedy(solver.reward),
        resting: vec![false; layout.state_count()],
        order: Vec::new(),
    };
    if solver.gamma < 1.0 { search.discounted() } else { search.undiscounted() }
}

pub(super) fn unbounded(state: StateId, why: &str) -> Error {
    let message = format!(
        "its value is unbounded at gamma 1, since {why}; use a gamma below 1, a --horizon, or --objective average"
    );
    Error::new(ErrorKind::Unbounded, message).at_state(state)
}

pub(super) fn unfinished(improvements: usize) -> Error {
    Error::failed(format!("the solver has not converged after {improvements} improvements of the policy"))
}

impl Search<'_> {
    fn discounted(mut self) -> Result<Solved> {
        let leak = 1.0 - self.solver.gamma;
        let mut residual = self.residual();
        self.break_ties();
        let mut looseness = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let goal = self.solver.target(&self.policy) * leak;
            looseness = (0.9 * looseness).min(0.01 * residual);
            let close = looseness <= goal.max(self.rounding());
            self.chain().solve(&mut self.values, looseness.max(goal / 4.0))?;
            residual = self.residual();
            if !residual.is_finite() {
                return Err(overflow());
            }
            if residual <= goal.max(self.rounding()) || (!self.improve(goal / 2.0 + self.rounding()) && close)
            {
                return Ok(self.finish(1.0 / leak));
            }
            if self.advantages_are_flat(goal) {
                looseness = 0.0;
            }
        }
        Err(unfinished(MOST_ITERATIONS))
    }

    /// Starts from a policy that is sure to end or rest, and changes it only for a strict gain. A change
    /// that closes a loop has then found one that pays.
    fn undiscounted(mut self) -> Result<Solved> {
        let (solver, layout) = (self.solver, self.solver.layout());
        let sources = Sources::of(solver);
        let havens = sources.havens(solver);
        for state in layout.states() {
            self.resting[state] = havens[state].is_some();
            self.policy[state] = havens[state].unwrap_or(self.policy[state]);
        }
        let targets = layout.states().filter(|&state| self.resting[state]);
        self.order = sources.steer(solver, targets, |_| true, &mut self.policy);
        if self.order.len() < layout.state_count() {
            let state = self.trapped().first().copied().unwrap_or_default();
            return Err(unbounded(state, NO_WAY_OUT));
        }
        let mut margin = 64.0;
        for _ in 0..MOST_ITERATIONS {
            if self.resting.contains(&false) {
                self.chain().solve(&mut self.values, 0.0)?;
            } else {
                self.values.fill(0.0);
            }
            let before = (self.policy.clone(), self.resting.clone());
            if !self.improve(margin * self.rounding()) {
                let mut steps = vec![0.0; layout.state_count()];
                let each = vec![1.0; layout.pair_count()];
                Chain::new(&Solver { reward: &each, ..*solver }, |state| self.choice(state))
                    .solve(&mut steps, 1e-6)?;
                return Ok(self.finish(norm(&steps).max(1.0)));
            }
            let trapped = self.trapped();
            if trapped.is_empty() {
                continue;
            }
            // A loop that pays closes whatever the margin is; one that rounding closed does not.
            if margin > 1e5 {
                let paying = trapped.iter().find(|&&state| solver.reward[self.policy[state]] > 0.0);
                return Err(unbounded(*paying.unwrap_or(&trapped[0]), PAYS_FOR_EVER));
            }
            margin *= 16.0;
            (self.policy, self.resting) = before;
        }
        Err(unfinished(MOST_ITERATIONS))
    }

    fn choice(&self, state: StateId) -> Option<PairId> {
        (!self.resting[state]).then(|| self.policy[state])
    }

    fn chain<'b>(&self) -> Chain<'b>
    where
        Self: 'b,
    {
        Chain::new(self.solver, |state| self.choice(state))
    }

    fn trapped(&self) -> Vec<StateId> {
        let fates = Fates::of(self.solver, |state| self.choice(state));
        self.solver.layout().states().filter(|&state| fates.recurrent[state]).collect()
    }

    fn rounding(&self) -> f64 {
        FLOOR * norm(&self.values)
    }

    fn residual(&mut self) -> f64 {
        *self.balanced = Residuals::by(self.solver, self.values.clone());
        self.balanced.output_norm()
    }

    /// Whether no action beats the policy's, so that only the evaluation is left to sharpen.
    fn advantages_are_flat(&self, goal: f64) -> bool {
        let Residuals { advantages, output, .. } = &*self.balanced;
        let gains = self.policy.iter().zip(output).map(|(&pair, output)| output - advantages[pair]);
        extremes(gains).1 <= goal
    }

    /// Takes the greedy policy. Where no reward has been felt yet and all actions tie, it heads for the
    /// states that have felt one.
    fn break_ties(&mut self) {
        let (layout, slack) = (self.solver.layout(), self.rounding());
        let Residuals { advantages, output, .. } = &*self.balanced;
        let mut tied = vec![false; layout.pair_count()];
        for state in layout.states() {
            self.policy[state] = layout.best(state, advantages, slack);
            layout.pairs(state).for_each(|pair| tied[pair] = advantages[pair] >= output[state] - slack);
        }
        let decided = layout.states().filter(|&state| tied[layout.range(state)].contains(&false));
        let sources = Sources::of(self.solver);
        sources.steer(self.solver, decided, |pair| tied[pair], &mut self.policy);

        let richest = layout.states().max_by(|&a, &b| self.values[a].total_cmp(&self.values[b]));
        self.order = sources.steer(self.solver, richest.into_iter(), |_| true, &mut self.policy.clone());
        let mut listed = vec![false; layout.state_count()];
        self.order.iter().for_each(|&state| listed[state] = true);
        self.order.extend(layout.states().filter(|&state| !listed[state]));
    }

    /// One pass outwards and one back, switching to any action that gains more than `slack`.
    /// Returns whether one did.
    fn improve(&mut self, slack: f64) -> bool {
        let solver = self.solver;
        let mut changed = false;
        for &state in self.order.iter().chain(self.order.iter().rev()) {
            let worth = |pair, values: &[f64]| {
                if solver.gamma == 1.0 {
                    solver.q_until_left(state, pair, values)
                } else {
                    solver.q(pair, values)
                }
            };
            let held = if self.resting[state] { 0.0 } else { worth(self.policy[state], &self.values) };
            let mut best = held;
            for pair in solver.layout().pairs(state) {
                let q = worth(pair, &self.values);
                if q > best && q > held + slack {
                    (best, self.policy[state], self.resting[state], changed) = (q, pair, false, true);
                }
            }
            self.values[state] = best;
        }
        changed
    }

    fn finish(mut self, horizon: f64) -> Solved {
        let accuracy = (self.residual() + f64::EPSILON * norm(&self.values)) * horizon;
        (self.policy, accuracy)
    }
}
