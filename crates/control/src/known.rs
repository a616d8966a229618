//! The control problem with a known model.

use ndarray::{Array1, Array2, ArrayView2};
use tare_core::algebra::Rewards;
use tare_core::{Error, Mdp, PairId, Result, StateId, norm};

use crate::programme::Programme;
use crate::{MOST_PROGRAMMES, rechoose};

/// One row of PR + QΔ ≤ 0. It holds at every step, for that step's reward R and input Δ.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Constraint {
    reward: Vec<(PairId, f64)>,
    input: Vec<(StateId, f64)>,
}

impl Constraint {
    /// The row with these entries of P and of Q.
    pub fn new(reward: Vec<(PairId, f64)>, input: Vec<(StateId, f64)>) -> Self {
        Self { reward, input }
    }

    /// The rows of P, which has a column a pair, and of Q, which has a column a state.
    pub fn from_matrices(p: ArrayView2<'_, f64>, q: ArrayView2<'_, f64>) -> Result<Vec<Self>> {
        if p.nrows() != q.nrows() {
            return Err(Error::input(format!("P has {} rows, but Q has {}", p.nrows(), q.nrows())));
        }
        fn entries<I>(row: ndarray::ArrayView1<'_, f64>, id: fn(usize) -> I) -> Vec<(I, f64)> {
            row.iter()
                .enumerate()
                .filter(|entry| *entry.1 != 0.0)
                .map(|(at, &entry)| (id(at), entry))
                .collect()
        }
        let rows = p.outer_iter().zip(q.outer_iter());
        Ok(rows.map(|(p, q)| Self::new(entries(p, PairId::new), entries(q, StateId::new))).collect())
    }

    /// The admissible set: Δ ≤ 0 and R + BΔ ≤ 0.
    pub fn admissible(rewards: &Rewards) -> Vec<Self> {
        let (mdp, layout) = (rewards.model().mdp(), rewards.model().mdp().layout());
        let inputs = layout.states().map(|state| Self::new(Vec::new(), vec![(state, 1.0)]));
        let updated = |pair| Self::new(vec![(pair, 1.0)], update_row(mdp, rewards.gamma(), pair).collect());
        inputs.chain(layout.all_pairs().map(updated)).collect()
    }

    /// Inputs that are constant on orbits, given the number of each state's orbit.
    pub fn symmetric(orbits: &[usize]) -> Vec<Self> {
        let mut first = std::collections::HashMap::new();
        let alike =
            orbits.iter().enumerate().map(|(state, orbit)| (state, *first.entry(orbit).or_insert(state)));
        let both_ways = |(state, first)| {
            [1.0, -1.0].map(|sign| {
                Self::new(Vec::new(), vec![(StateId::new(state), sign), (StateId::new(first), -sign)])
            })
        };
        alike.filter(|(state, first)| state != first).flat_map(both_ways).collect()
    }
}

/// A pair's row of B = γF − S.
fn update_row(mdp: &Mdp, gamma: f64, pair: PairId) -> impl Iterator<Item = (StateId, f64)> {
    let onward = mdp.successors(pair).map(move |(next, probability)| (next, gamma * probability));
    onward.chain([(mdp.layout().owner(pair), -1.0)])
}

/// Minimise Σₜ (−Σₛ yₜ₊₁(s) + ε‖Δₜ‖₂²) over a finite horizon, under constraints.
#[derive(Clone, Debug)]
pub struct Control {
    horizon: usize,
    penalty: f64,
    constraints: Vec<Constraint>,
}

/// The answer to a [`Control`] problem. It is a local optimum, and need not be the global one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trajectory {
    /// The input of each step, one a row.
    pub inputs: Array2<f64>,
    /// The reward after the last step.
    pub reward: Array1<f64>,
    /// The cost.
    pub cost: f64,
}

impl Control {
    /// The problem over this many steps, with no constraint and no penalty yet.
    pub fn new(horizon: usize) -> Self {
        Self { horizon, penalty: 0.0, constraints: Vec::new() }
    }

    /// Sets ε, the weight of the inputs in the cost.
    #[must_use]
    pub fn penalty(self, penalty: f64) -> Self {
        Self { penalty, ..self }
    }

    /// Adds constraints.
    #[must_use]
    pub fn subject_to(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Self {
        self.constraints.extend(constraints);
        self
    }

    /// The better of two local optima: from the actions that are greedy now, and from the optimal ones.
    pub fn solve(&self, rewards: &Rewards) -> Result<Trajectory> {
        self.check(rewards.model().mdp())?;
        let unit = Some(norm(rewards.reward())).filter(|&unit| unit > 0.0).unwrap_or(1.0);
        let programme = self.programme(rewards, unit);
        let optimal = rewards.apply(rewards.optimal_values()?.view())?.greedy();
        let [first, second] =
            [optimal, rewards.greedy()].map(|start| self.descend(rewards, &programme, unit, start));
        let first = first?;
        Ok(second.ok().filter(|second| second.cost < first.cost - 1e-8 * unit).unwrap_or(first))
    }

    fn check(&self, mdp: &Mdp) -> Result<()> {
        const MOST_VARIABLES: usize = 200_000;
        let (states, pairs) = (mdp.layout().state_count(), mdp.layout().pair_count());
        crate::mpc::check_settings(self.horizon, self.penalty)?;
        if states.saturating_mul(self.horizon) > MOST_VARIABLES {
            return Err(Error::input(format!("states times horizon may be at most {MOST_VARIABLES}")));
        }
        let fits = |row: &Constraint| {
            row.reward.iter().all(|(pair, entry)| pair.index() < pairs && entry.is_finite())
                && row.input.iter().all(|(state, entry)| state.index() < states && entry.is_finite())
        };
        self.constraints.iter().position(|row| !fits(row)).map_or(Ok(()), |row| {
            Err(Error::input(format!(
                "constraint {row} must be finite, over {pairs} pairs and {states} states"
            )))
        })
    }

    /// The variables are the sums of the inputs after each step, in `unit`s, which keeps every row sparse.
    fn programme(&self, rewards: &Rewards, unit: f64) -> Programme {
        let (mdp, states) = (rewards.model().mdp(), rewards.model().mdp().layout().state_count());
        let (mut programme, penalty) = (Programme::default(), self.penalty * unit);
        for step in 0..self.horizon {
            let after = |state: StateId| step * states + state.index();
            let before = |state: StateId| after(state).checked_sub(states);
            for state in mdp.layout().states() {
                programme.product(after(state), after(state), penalty);
                if let Some(before) = before(state) {
                    programme.product(before, before, penalty);
                    programme.product(before, after(state), -2.0 * penalty);
                }
            }
            for Constraint { reward, input } in &self.constraints {
                let moved = |&(pair, entry): &_| {
                    update_row(mdp, rewards.gamma(), pair).map(move |(s, b)| (s, entry * b))
                };
                let earlier =
                    reward.iter().flat_map(moved).chain(input.iter().map(|&(state, entry)| (state, -entry)));
                let earlier = earlier.filter_map(|(state, weight)| Some((before(state)?, weight)));
                let fixed: f64 =
                    reward.iter().map(|&(pair, entry)| entry * rewards.reward()[pair.index()]).sum();
                programme.at_most(
                    earlier.chain(input.iter().map(|&(state, entry)| (after(state), entry))),
                    -fixed / unit,
                );
            }
        }
        programme
    }

    fn descend(
        &self,
        rewards: &Rewards,
        programme: &Programme,
        unit: f64,
        start: Vec<PairId>,
    ) -> Result<Trajectory> {
        let (mdp, states) = (rewards.model().mdp(), start.len());
        let (mut choices, mut programmes) = (vec![start; self.horizon], 0);
        loop {
            let mut costs = vec![0.0; self.horizon * states];
            for (costs, choices) in costs.chunks_mut(states).zip(&choices) {
                let rows = choices.iter().flat_map(|&pair| update_row(mdp, rewards.gamma(), pair));
                rows.for_each(|(state, weight)| costs[state] -= weight);
            }
            let sums = programme.solve(&costs, false)?;
            let input = |(step, state): (usize, usize)| {
                let at = step * states + state;
                unit * (sums[at] - at.checked_sub(states).map_or(0.0, |before| sums[before]))
            };
            let inputs = Array2::from_shape_fn((self.horizon, states), input);
            let (mut now, mut cost, mut moved) = (rewards.clone(), 0.0, false);
            for (input, choices) in inputs.outer_iter().zip(&mut choices) {
                now = now.apply(input)?;
                cost += self.penalty * input.dot(&input) - now.output().sum();
                moved |= rechoose(mdp.layout(), &(&now.reward() / unit).to_vec(), choices);
            }
            programmes += 1;
            if !moved || programmes == MOST_PROGRAMMES {
                return Ok(Trajectory { inputs, reward: now.reward().to_owned(), cost });
            }
        }
    }
}
