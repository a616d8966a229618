//! Random models, after Archibald, McKinnon and Thomas.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::Exp1;
use tare_core::{Labels, Layout, MdpBuilder, Model, Outcome, Result, Rng, StateId};
use tare_sampler::Labelled;

use crate::{Built, Builtin, Parameter, Parameters};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "garnet",
    gamma: 0.95,
    summary: "A random model, with flat-Dirichlet probabilities and rewards uniform in 0 to 1.",
    options: &[
        Parameter::new("states", "100", "states"),
        Parameter::new("actions", "5", "actions in each state"),
        Parameter::new("branch", "5", "distinct next states of each pair, or all if there are fewer"),
        Parameter::new("seed", "0", "which model"),
    ],
    build,
};

fn build(parameters: &Parameters<'_>) -> Result<Built> {
    let positive = |name| parameters.count(name, 1..=usize::MAX);
    let (states, actions) = (positive("states")?, positive("actions")?);
    let (pairs, branch) = (states.saturating_mul(actions), positive("branch")?.min(states));
    parameters.limits.admit(states, pairs, pairs.saturating_mul(branch))?;

    let mut rng = Rng::new(parameters.count("seed", 0..=usize::MAX)? as u64);
    let (mut layout, mut builder) = (Layout::default(), MdpBuilder::with_capacity(pairs, pairs * branch));
    let mut row = Vec::with_capacity(branch);
    for _ in 0..states {
        layout.push(actions);
        for _ in 0..actions {
            let reward = rng.uniform();
            row.clear();
            for next in rand::seq::index::sample(&mut rng, states, branch) {
                row.push(Outcome { next: StateId::new(next), probability: rng.sample(Exp1), reward });
            }
            builder.push_weighted(&mut row);
        }
    }
    let model = Model::from_parts(Arc::new(builder.finish(layout)), Labels::Numbered, &[(1.0, StateId(0))]);
    Ok(Built { source: Arc::new(Labelled(model)), map: None })
}
