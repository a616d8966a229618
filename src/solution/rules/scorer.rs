//! What a deviation from a policy costs: once, and for a whole rule.

use tare_core::solve::{Choices, Solver, Valued};
use tare_core::{Context, Error, LossFrom, PairId, Result, StateId, extremes};

use crate::solution::{Basis, Solution};

/// A rule's values need no more digits than this leaves.
const TOLERANCE: f64 = 1e-8;
/// Visits are followed for this many effective horizons, but at most this many steps or transitions.
const HORIZONS: f64 = 3.0;
const MOST_STEPS: usize = 300;
const MOST_WORK: usize = 5_000_000;

pub(super) struct Scorer<'a> {
    solution: &'a Solution,
    /// The solver of the solution's model, and what its policy is worth there.
    model: Option<(&'a Basis, Solver<'a>, Valued)>,
}

impl<'a> Scorer<'a> {
    pub fn new(solution: &'a Solution, context: &'a Context) -> Result<Self> {
        let (objective, plan) = (solution.objective(), &solution.states.plan);
        let Some(basis) = &solution.basis else {
            if objective.is_plain_sum() && objective.of_model().gamma() < 1.0 {
                return Ok(Self { solution, model: None });
            }
            return Err(Error::input(
                "a rule for this objective needs the model behind the result; keep its `model.tare`, or make the rule right after `train` or `solve`",
            ));
        };
        let solver = Solver {
            tolerance: TOLERANCE,
            ..Solver::of_samples(&basis.mdp, objective, &basis.start, context)
        };
        Ok(Self { solution, model: Some((basis, solver, solver.secured(plan.choices(), plan)?)) })
    }

    /// The balanced reward of a pair, with its sign turned: what taking it once loses.
    pub fn price(&self, state: StateId, pair: PairId, step: usize) -> f64 {
        let plan = &self.solution.states.plan;
        let price = match &self.model {
            Some((basis, solver, _)) if step > 0 => {
                let worth = basis.mdp.reward()[pair]
                    + solver.gamma * basis.mdp.expect(pair, plan.values_at(step + 1));
                basis.mdp.sign(state) * (plan.values_at(step)[state] - worth)
            }
            _ => plan.advantages[plan.policy[state]] - plan.advantages[pair],
        };
        price.max(0.0)
    }

    /// How much less some choices are worth than the policy; in a game, against the best replies. Without a model, the most that it can be.
    pub fn loss(&self, choices: Choices<'_>) -> Result<f64> {
        let Some((basis, solver, best)) = &self.model else {
            let prices =
                choices.given(0).iter().zip(0..).map(|(&pair, state)| self.price(StateId(state), pair, 0));
            return Ok(extremes(prices).1 / (1.0 - self.solution.gamma));
        };
        let own = solver.secured(choices, &self.solution.states.plan)?;
        let loss = |state: StateId| {
            let loss = best.values.get(state.index()).map_or(0.0, |best| best - own.values[state]);
            if loss > 2.0 * (best.accuracy.at(state) + own.accuracy.at(state)) { loss } else { 0.0 }
        };
        Ok(match self.solution.loss_from() {
            LossFrom::Start => {
                basis.start.iter().map(|&(probability, state)| probability * loss(state)).sum()
            }
            _ => extremes(basis.mdp.layout().states().map(loss)).1,
        })
    }

    /// How often some choices visit each state, at each of their steps.
    pub fn visits(&self, choices: Choices<'_>) -> Vec<Vec<f64>> {
        let Some((basis, solver, _)) = &self.model else { return vec![vec![1.0; choices.given(0).len()]] };
        let (layout, objective) = (basis.mdp.layout(), self.solution.objective());
        let states = layout.state_count();
        let mut mass = vec![1.0 / states as f64; states];
        // In a game, a reply may lead anywhere.
        if self.solution.loss_from() == LossFrom::Start && !self.solution.is_game() {
            // A little mass stays everywhere, so that no state gets a senseless action.
            mass.iter_mut().for_each(|mass| *mass *= 1e-3);
            basis
                .start
                .iter()
                .filter(|start| start.1.index() < states)
                .for_each(|start| mass[start.1] += start.0);
        }
        let affordable = (MOST_WORK / basis.mdp.next().len()).clamp(1, MOST_STEPS);
        let steps = objective
            .horizon()
            .unwrap_or(affordable.min((HORIZONS * objective.effective_horizon(states)) as usize));
        let mut visits = vec![vec![0.0; states]; choices.steps()];
        for step in 0..steps {
            let now = std::mem::replace(&mut mass, vec![0.0; states]);
            for state in layout.states() {
                visits[step.min(choices.steps() - 1)][state] += now[state];
                for (next, probability) in basis.mdp.successors(choices.pair(layout, state, step)) {
                    mass[next] += solver.gamma * probability * now[state];
                }
            }
        }
        visits
    }
}
