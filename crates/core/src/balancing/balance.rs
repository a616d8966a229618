//! Balancing round by round under a law.

use crate::algebra::{inadmissible, update, vector};
use crate::law::{Law, Notes, Round};
use crate::text::significant;
use crate::{Error, Layout, Mdp, Result, extremes, norm};

/// A reward on its way to normal.
#[derive(Clone, Debug, Default)]
pub struct Balancing {
    /// The discount.
    pub gamma: f64,
    /// The reward of each pair.
    pub reward: Vec<f64>,
    /// The sum of the inputs so far, which tends to V*.
    pub total: Vec<f64>,
    /// The rounds so far.
    pub rounds: u64,
    /// What the law keeps.
    pub notes: Notes,
    /// The size of the first reward, against which rounding is judged.
    scale: f64,
}

impl Balancing {
    /// Starts from this reward as it is.
    pub fn new(reward: Vec<f64>, states: usize, gamma: f64) -> Self {
        Self { gamma, scale: norm(&reward), reward, total: vec![0.0; states], ..Self::default() }
    }

    /// Subtracts the largest reward from all. A constant input does that under any model, except at γ = 1.
    pub fn shift(&mut self) {
        let (_, largest) = extremes(self.reward.iter().copied());
        if self.gamma < 1.0 {
            self.reward.iter_mut().for_each(|reward| *reward -= largest);
            self.total.iter_mut().for_each(|total| *total += largest / (1.0 - self.gamma));
        }
        self.scale = self.scale.max(norm(&self.reward));
    }

    /// ‖y‖.
    pub fn output_norm(&self, layout: &Layout) -> f64 {
        norm(&layout.maxima(&self.reward))
    }

    /// Applies the law's input with the transitions of `model`, and returns that input.
    /// `estimates` are the further ones that the law asked for.
    pub fn round(&mut self, law: &dyn Law, model: &Mdp, estimates: &[Mdp]) -> Result<Vec<f64>> {
        /// A law may come from a numerical solver, so this is looser than rounding alone.
        const SLACK: f64 = 1e-7;
        let (layout, gamma, number) = (model.layout(), self.gamma, self.rounds + 1);
        let output = layout.maxima(&self.reward);
        let (reward, notes) = (&self.reward, &mut self.notes);
        let input =
            law.input(&mut Round { number, gamma, reward, output: &output, model, estimates, notes })?;
        let place = || format!("in round {number} the law `{}`", law.name());
        let input =
            vector("input", "state", input.view(), output.len()).map_err(|error| error.at(place()))?;

        let mut updated = self.reward.clone();
        update(model, gamma, &mut updated, &input);
        // At γ = 1 there is no shift, so no reason for rewards to stay below 0.
        let slack = if gamma < 1.0 { SLACK * self.scale.max(norm(&input)) } else { f64::INFINITY };
        if let Some(state) = inadmissible(layout, &updated, &input, slack) {
            let [input, output] = [input[state], layout.max(state, &updated)].map(|x| significant(x, 4));
            let message = format!(
                "{} left the admissible set: its input is {input} and the best reward after it {output}, \
                 and neither may be above 0",
                place()
            );
            return Err(Error::failed(message).at_state(state));
        }
        self.reward = updated;
        self.total.iter_mut().zip(&input).for_each(|(total, input)| *total += input);
        self.rounds = number;
        Ok(input)
    }
}

crate::record!(Balancing {
    "gamma" => gamma: f64,
    "reward" => reward: Vec<f64>,
    "total" => total: Vec<f64>,
    "rounds" => rounds: u64,
    "notes" => notes: Notes,
    "scale" => scale: f64,
});
