//! Choosing inputs by optimisation.
//!
//! Both problems here minimise a negated maximum, which is not convex. So each fixes every state's best
//! action, solves the quadratic programme that is left, and repeats until the choice stands.

mod known;
mod mpc;
mod programme;
mod scenarios;

pub use known::{Constraint, Control, Trajectory};
pub use mpc::Mpc;
pub use scenarios::Scenarios;

use tare_core::{Layout, PairId};

/// The choice of actions is given up on, as it stands, after this many programmes.
const MOST_PROGRAMMES: usize = 30;

/// Moves each state's choice to its best pair, unless that gains only rounding. Returns whether any moved.
fn rechoose(layout: &Layout, reward: &[f64], choices: &mut [PairId]) -> bool {
    let mut moved = false;
    for (state, choice) in layout.states().zip(choices) {
        let best = layout.best(state, reward, 0.0);
        if reward[best] > reward[*choice] + 1e-7 {
            (*choice, moved) = (best, true);
        }
    }
    moved
}
