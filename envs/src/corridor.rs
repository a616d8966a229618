//! A ring of cells in which only the middle one is free: the paper's example of symmetry.

use tare_core::{Env, Rng, Step, Symmetry};

use crate::{Built, Builtin, Parameter};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "corridor",
    gamma: 0.9,
    summary: "A ring of cells. Landing on the middle one pays 0, and on any other -1.",
    options: &[
        Parameter::new("length", "3", "cells in the ring; an even number has two middle cells"),
        Parameter::new("slip", "0", "the chance that a move goes the other way"),
    ],
    build: |parameters| {
        let (length, slip) = (parameters.count("length", 1..=usize::MAX)?, parameters.probability("slip")?);
        Ok(Built::new(Corridor { length, slip }))
    },
};

struct Corridor {
    length: usize,
    slip: f64,
}

impl Corridor {
    fn landing(&self, cell: usize, rightwards: bool) -> Step<usize> {
        let next = (cell + if rightwards { 1 } else { self.length - 1 }) % self.length;
        let middle = next == self.length / 2 || next == (self.length - 1) / 2;
        Step::to(next, if middle { 0.0 } else { -1.0 })
    }
}

impl Env for Corridor {
    type State = usize;
    type Action = &'static str;

    fn start(&self, _rng: &mut Rng) -> usize {
        0
    }

    fn actions(&self, _cell: &usize) -> Vec<&'static str> {
        vec!["left", "right"]
    }

    fn step(&self, cell: &usize, action: &&'static str, rng: &mut Rng) -> Step<usize> {
        crate::sample(self.outcomes(cell, action), rng)
    }

    fn outcomes(&self, &cell: &usize, &action: &&'static str) -> Option<Vec<(f64, Step<usize>)>> {
        let rightwards = action == "right";
        Some(vec![
            (1.0 - self.slip, self.landing(cell, rightwards)),
            (self.slip, self.landing(cell, !rightwards)),
        ])
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = usize> + '_>> {
        Some(Box::new(0..self.length))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((-1.0, 0.0))
    }

    fn symmetry(&self) -> Symmetry<usize, &'static str> {
        let last = self.length - 1;
        Symmetry::generator(
            move |cell| last - cell,
            |_, &action| if action == "left" { "right" } else { "left" },
        )
    }

    fn state_label(&self, cell: &usize) -> String {
        format!("x{}", cell + 1)
    }
}
