//! How much a problem has at stake: what choice and chance can change. A fee that every step pays changes neither.

use tare_core::solve::Solver;
use tare_core::{LossFrom, PairId, Result, norm};

use super::Estimate;

/// The stakes set a default, which needs no more than two digits.
const TOLERANCE: f64 = 1e-3;

impl Estimate<'_> {
    /// The sum, along the best policy's way, of the larger of two things in each state: what a random action loses,
    /// and the deviation of the best action's r + γV(s'). It is taken where the loss is measured.
    pub fn stakes(&self) -> Result<f64> {
        let (counts, mdp) = (self.counts, self.counts.mdp());
        let mut reward = vec![0.0; mdp.reward().len()];
        for state in mdp.layout().states().take(mdp.live_states()) {
            let is_tried = |&pair: &PairId| counts.visits()[pair] > 0.0;
            let tried = mdp.layout().pairs(state).filter(is_tried);
            let losses: f64 = tried.clone().map(|pair| -self.best.advantages[pair]).sum();
            let choice = losses / tried.count().max(1) as f64;
            let chance = counts.deviation(self.best.policy[state], self.task.gamma(), self.best.values_at(1));
            reward[mdp.layout().range(state)].fill(choice.max(chance));
        }
        let solver = Solver { reward: &reward, tolerance: TOLERANCE, ..self.task.solver(mdp) };
        let stakes = solver.evaluate(self.best.choices(), None)?.values;
        Ok(match self.task.loss_from {
            LossFrom::Start => self.task.start.mean(&stakes).abs(),
            _ => norm(&stakes),
        })
    }
}
