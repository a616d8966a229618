//! Counts the calls of an environment's `step`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tare_rl::{Env, Rng, Step};

pub struct Counted<E> {
    pub env: E,
    pub calls: Arc<AtomicU64>,
}

impl<E: Env> Env for Counted<E> {
    type State = E::State;
    type Action = E::Action;

    fn start(&self, rng: &mut Rng) -> E::State {
        self.env.start(rng)
    }

    fn actions(&self, state: &E::State) -> Vec<E::Action> {
        self.env.actions(state)
    }

    fn step(&self, state: &E::State, action: &E::Action, rng: &mut Rng) -> Step<E::State> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.env.step(state, action, rng)
    }

    fn measures(&self) -> &[&str] {
        self.env.measures()
    }

    fn terminal_value(&self, state: &E::State) -> f64 {
        self.env.terminal_value(state)
    }

    fn player(&self, state: &E::State) -> Option<u8> {
        self.env.player(state)
    }

    fn value_bound(&self, state: &E::State) -> Option<f64> {
        self.env.value_bound(state)
    }
}
