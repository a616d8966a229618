//! The experiment of the paper's last section: balancing `two-state` under noisy estimates.

use serde::Serialize;
use tare_core::balance::Balancing;
use tare_core::law::Law;
use tare_core::solve::Solver;
use tare_core::{Error, Mdp, MdpBuilder, Outcome, PairId, Result, Rng, mix, norm};

use super::files;
use crate::options::Options;
use crate::problem::Problem;
use crate::solution::files::claim_folder;

const GAMMA: f64 = 0.8;
const NOISE: f64 = 0.2;
const NORMAL: f64 = 1e-3;
const MOST_ROUNDS: usize = 10_000;
const RUNS: u64 = 500;
const LAWS: [&str; 7] = ["output", "span", "damped-0.25", "mpc-1", "mpc-2", "mpc-3", "mpc-4"];

/// How a law fared in the paper's experiment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Experiment {
    task: &'static str,
    /// The law's name.
    pub agent: String,
    /// The number of runs.
    pub runs: u64,
    /// The share of runs that ended on the optimal policy.
    pub optimal_share: f64,
    /// Wilson's 95% interval for that share.
    pub optimal_share_interval: [f64; 2],
    /// The mean rounds until ‖y‖ < 0.001.
    pub mean_rounds: f64,
    /// The mean estimates of the transitions that a run drew.
    pub mean_estimates: f64,
    /// The rounds, over all runs, in which a solver failed and `output` stood in.
    pub fallbacks: u64,
    /// For each pair, the share of runs that ended on it.
    pub average_policy: Vec<f64>,
    #[serde(skip)]
    pub(super) by_round: Vec<Moment>,
}

/// One round of one run, or the mean of that over runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    pub input: f64,
    pub output: f64,
    pub optimal: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct Reproduction {
    format: u32,
    suite: &'static str,
    seed: u64,
    pub(super) rows: Vec<Experiment>,
}

/// The model with uniform noise on each pair's chance of the first state.
fn estimate(model: &Mdp, rng: &mut Rng) -> Mdp {
    let mut builder = MdpBuilder::default();
    for pair in model.layout().all_pairs() {
        let shift = NOISE * (2.0 * rng.uniform() - 1.0);
        let noisy = |(outcome, shift): (Outcome, f64)| Outcome {
            probability: outcome.probability + shift,
            ..outcome
        };
        builder.push(&model.outcomes(pair).zip([shift, -shift]).map(noisy).collect::<Vec<_>>());
    }
    builder.finish(model.layout().clone())
}

fn one_run(
    solver: &Solver<'_>,
    optimal: &[PairId],
    law: &dyn Law,
    mut rng: Rng,
) -> Result<(Vec<Moment>, Balancing)> {
    let (model, layout) = (solver.mdp, solver.mdp.layout());
    let (mut balance, mut moments) = (Balancing::new(model.reward().to_vec(), 2, solver.gamma), Vec::new());
    while balance.output_norm(layout) >= NORMAL {
        solver.context.interrupt.check()?;
        if moments.len() == MOST_ROUNDS {
            return Err(Error::failed(format!(
                "the law `{}` has not converged after {MOST_ROUNDS} rounds",
                law.name()
            )));
        }
        let scenarios: Vec<_> = (0..law.estimates()).map(|_| estimate(model, &mut rng)).collect();
        let input = norm(&balance.round(law, &estimate(model, &mut rng), &scenarios)?);
        let optimal = f64::from(layout.greedy(&balance.reward) == optimal);
        moments.push(Moment { input, output: balance.output_norm(layout), optimal });
    }
    Ok((moments, balance))
}

/// Runs the paper's experiment with the law of the options, by default `output`, and with their seed.
///
/// On `two-state`, each estimate is the true model with uniform noise in ±0.2, and a run stops at ‖y‖ < 0.001.
pub fn experiment(runs: u64, options: &Options) -> Result<Experiment> {
    options.clone().seeds(runs).check()?;
    if options.problem.gamma.is_some_and(|gamma| gamma != GAMMA) {
        return Err(Error::input(format!("the paper's experiment is at gamma {GAMMA}")));
    }
    let of_objective = ["minimize", "objective", "horizon", "loss_from"];
    if let Some(setting) = options.given().find(|setting| of_objective.contains(&setting.keyword)) {
        return Err(Error::input(format!(
            "the paper's experiment has its own objective, so leave out --{}",
            setting.name()
        )));
    }
    let law = options.law_or_output()?;
    let (plain, context) = (Options::new(), options.context());
    let problem = Problem::parse("two-state", &plain)?;
    let model = problem.model(&plain)?;
    let (solver, layout) = (Solver::new(model.mdp(), GAMMA, &context), model.layout());
    law.accepts(solver.gamma, layout.state_count(), layout.pair_count())?;
    let optimal = solver.solve(None)?.policy;
    let finished = context
        .map(0..runs, |_, run| one_run(&solver, &optimal, &*law, Rng::new(mix(options.run.seed, run))));
    let finished = finished.into_iter().collect::<Result<Vec<_>>>();
    let finished = finished.map_err(|error| error.label_state(|state| model.state_label(state)))?;

    let count = runs as f64;
    let mean = |figure: &dyn Fn(&[Moment], &Balancing) -> f64| {
        finished.iter().map(|run| figure(&run.0, &run.1)).sum::<f64>() / count
    };
    // A run that has stopped applies no input, and keeps its output and its policy.
    let round = |round: usize| Moment {
        input: mean(&|moments, _| moments.get(round).map_or(0.0, |moment| moment.input)),
        output: mean(&|moments, _| moments[round.min(moments.len() - 1)].output),
        optimal: mean(&|moments, _| moments[round.min(moments.len() - 1)].optimal),
    };
    let longest = finished.iter().map(|run| run.0.len()).max().unwrap_or(0);
    let (optimal_share, mean_rounds) = (round(longest).optimal, mean(&|moments, _| moments.len() as f64));
    let chosen = |pair| mean(&|_, balance| f64::from(layout.greedy(&balance.reward).contains(&pair)));
    Ok(Experiment {
        task: "two-state",
        agent: law.name(),
        optimal_share_interval: wilson(optimal_share, count),
        mean_estimates: mean_rounds * (1 + law.estimates()) as f64,
        fallbacks: finished.iter().map(|run| run.1.notes.fallbacks).sum(),
        average_policy: layout.all_pairs().map(chosen).collect(),
        by_round: (0..longest).map(round).collect(),
        runs,
        optimal_share,
        mean_rounds,
    })
}

fn wilson(share: f64, count: f64) -> [f64; 2] {
    let pull = 1.96f64.powi(2) / count;
    let half_width = (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt();
    [-half_width, half_width].map(|offset| ((share + pull / 2.0 + offset) / (1.0 + pull)).clamp(0.0, 1.0))
}

pub(crate) fn bench(options: &Options) -> Result<Reproduction> {
    let folder = claim_folder(&options.saving, &files::FILES)?;
    let row = |(done, law)| {
        options.show_parts(done, LAWS.len());
        experiment(options.bench.seeds.unwrap_or(RUNS), &options.clone().law_named(law))
    };
    let rows = (0..).zip(LAWS).map(row).collect::<Result<_>>()?;
    let reproduction = Reproduction { format: 1, suite: "paper", seed: options.run.seed, rows };
    if let Some(folder) = folder {
        files::save(&folder, &reproduction, &reproduction.page(), |out| reproduction.write_csv(out))?;
    }
    Ok(reproduction)
}
