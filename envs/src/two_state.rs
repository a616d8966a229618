//! The numerical example of Baroncini, Gharesifard and Notarstefano.

use tare_core::{Env, Rng, Step};

use crate::{Built, Builtin};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "two-state",
    gamma: 0.8,
    summary: "The paper's numerical example: two states with five actions each.",
    options: &[],
    build: |_| Ok(Built::new(TwoState)),
};

const TO_FIRST: [[f64; 5]; 2] = [[0.35, 0.4, 0.7, 0.3, 0.4], [0.75, 0.8, 0.2, 0.55, 0.25]];
const REWARD: [[f64; 5]; 2] = [[-0.7, -0.5, -0.9, -0.45, -0.2], [-3.2, -3.0, -2.8, -3.0, -2.9]];

struct TwoState;

impl Env for TwoState {
    type State = usize;
    type Action = usize;

    fn start(&self, _rng: &mut Rng) -> usize {
        0
    }

    fn actions(&self, _state: &usize) -> Vec<usize> {
        (0..5).collect()
    }

    fn step(&self, state: &usize, action: &usize, rng: &mut Rng) -> Step<usize> {
        crate::sample(self.outcomes(state, action), rng)
    }

    fn outcomes(&self, &state: &usize, &action: &usize) -> Option<Vec<(f64, Step<usize>)>> {
        let (to_first, reward) = (TO_FIRST[state][action], REWARD[state][action]);
        Some(vec![(to_first, Step::to(0, reward)), (1.0 - to_first, Step::to(1, reward))])
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((-3.2, -0.2))
    }

    fn state_label(&self, state: &usize) -> String {
        format!("x{}", state + 1)
    }

    fn action_label(&self, action: &usize) -> String {
        format!("u{}", action + 1)
    }
}
