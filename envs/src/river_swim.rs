//! Strehl and Littman's RiverSwim: a small sure reward downstream, and a large one against the current.

use tare_core::{Env, Rng, Step};

use crate::{Built, Builtin, Parameter};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "river-swim",
    gamma: 0.95,
    summary: "Drift left to a small reward, or swim right against the current to a large one.",
    options: &[Parameter::new("length", "6", "states in the river")],
    build: |parameters| Ok(Built::new(RiverSwim { last: parameters.count("length", 2..=usize::MAX)? - 1 })),
};

struct RiverSwim {
    last: usize,
}

impl Env for RiverSwim {
    type State = usize;
    type Action = &'static str;

    fn start(&self, _rng: &mut Rng) -> usize {
        0
    }

    fn actions(&self, _place: &usize) -> Vec<&'static str> {
        vec!["left", "right"]
    }

    fn step(&self, place: &usize, action: &&'static str, rng: &mut Rng) -> Step<usize> {
        crate::sample(self.outcomes(place, action), rng)
    }

    fn outcomes(&self, &place: &usize, &action: &&'static str) -> Option<Vec<(f64, Step<usize>)>> {
        let to = |next| Step::to(next, 0.0);
        Some(match (action, place) {
            ("left", 0) => vec![(1.0, Step::to(0, 0.005))],
            ("left", _) => vec![(1.0, to(place - 1))],
            (_, 0) => vec![(0.4, to(0)), (0.6, to(1))],
            _ if place == self.last => vec![(0.6, Step::to(place, 1.0)), (0.4, to(place - 1))],
            _ => vec![(0.05, to(place - 1)), (0.6, to(place)), (0.35, to(place + 1))],
        })
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = usize> + '_>> {
        Some(Box::new(0..=self.last))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((0.0, 1.0))
    }
}
