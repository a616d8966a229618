use super::slices::Precision;
use super::{Solver, widest};
use crate::{Context, StateId, extremes};

/// Some values, and the reward that is left once they have been applied as an input.
pub(super) struct Residuals {
    pub values: Vec<f64>,
    pub advantages: Vec<f64>,
    pub output: Vec<f64>,
    /// The lowest and the highest output.
    pub range: (f64, f64),
}

impl Residuals {
    pub fn by(solver: &Solver<'_>, values: Vec<f64>) -> Self {
        let (advantages, output) = (solver.reward.to_vec(), vec![0.0; values.len()]);
        let mut balanced = Self { values: Vec::new(), advantages, output, range: (0.0, 0.0) };
        if values.iter().all(|&value| value == 0.0) {
            balanced.output = solver.layout().maxima(solver.reward);
            balanced.range = extremes(balanced.output.iter().copied());
        } else {
            balanced.update(solver, &values, 1.0);
        }
        Self { values, ..balanced }
    }

    /// ‖y‖.
    pub fn output_norm(&self) -> f64 {
        self.range.1.max(-self.range.0)
    }

    /// Applies `unit` times `input` to the reward. Adding it to the values is left to the caller.
    pub fn update<T: Precision>(&mut self, solver: &Solver<'_>, input: &[T], unit: f64) {
        let (layout, rows, next) = (solver.layout(), solver.mdp.rows(), solver.mdp.next());
        let mut rest = &mut self.advantages[..];
        let pieces = self.output.chunks_mut(Context::BLOCK).enumerate().map(|(block, output)| {
            let states = block * Context::BLOCK..block * Context::BLOCK + output.len();
            let advantages = rest.split_off_mut(..layout.span(states.clone()).len()).unwrap_or_default();
            (states, advantages, output)
        });
        self.range = widest(solver.context.map(pieces, |_, (states, advantages, output)| {
            let rows = &rows[layout.span(states.clone()).start..];
            let (mut pairs, mut at) = (advantages.iter_mut().zip(&rows[1..]), rows[0] as usize);
            let (probability, gamma) = (&solver.probability[..next.len()], solver.gamma);
            for (state, output) in states.map(StateId::new).zip(output.iter_mut()) {
                solver.mdp.prefetch(layout.range(state), input);
                let (mut best, own) = (f64::NEG_INFINITY, input[state].into());
                for (advantage, &stop) in pairs.by_ref().take(layout.range(state).len()) {
                    // Rows are short, and one running position is faster than a slice for each.
                    let mut ahead = 0.0;
                    while at < stop as usize {
                        ahead += probability[at] * input[next[at]].into();
                        at += 1;
                    }
                    *advantage += unit * (gamma * ahead - own);
                    best = if *advantage > best { *advantage } else { best };
                }
                *output = best;
            }
            extremes(output.iter().copied())
        }));
    }
}
