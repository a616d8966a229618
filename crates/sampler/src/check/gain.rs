//! What stratified draws gain on a simulator, measured on a few of its pairs.

use tare_core::random::Draws;
use tare_core::samples::Moments;
use tare_core::{Result, mix};

use super::CheckSetup;
use super::survey::Survey;
use crate::workers::Workers;
use crate::{Drawn, Question, Simulator, Work};

/// Each of so many pairs gets so many independent sets of so many draws.
const PAIRS: usize = 8;
const SETS: u64 = 8;
const DRAWS: u32 = 64;
/// The samples that this takes at most.
pub(super) const SAMPLES: u64 = PAIRS as u64 * SETS * DRAWS as u64;
/// A greater gain cannot be told from so few sets.
const MOST: f64 = 1000.0;

/// How many times lower the variance of a pair's mean is, in the geometric mean; `None` if no pair varies.
pub(super) fn measure<S: Simulator>(
    simulator: &S,
    survey: &Survey<S>,
    setup: &CheckSetup<'_>,
) -> Result<(Option<f64>, u64)> {
    let varies = |drawn: &Drawn<S::State>| drawn.outcomes.len() > 1 || drawn.range.0 < drawn.range.1;
    let varied: Vec<_> =
        survey.pairs().filter(|(_, _, drawn)| varies(drawn) && drawn.check(None).is_ok()).collect();
    let mut logarithms = Moments::default();
    for (number, &(state, action, _)) in
        varied.iter().step_by(varied.len().div_ceil(PAIRS).max(1)).enumerate()
    {
        let question = |set| {
            let key = mix(mix(setup.seed, number as u64), set);
            Question { state, action, draws: Draws { key, first: 0, count: DRAWS, is_stratified: true } }
        };
        let questions: Vec<_> = (0..SETS).map(question).collect();
        let (sets, error) = Workers::default().ask(simulator, &questions, &Work::new(setup.context), Ok);
        error.map_or(Ok(()), Err)?;
        logarithms.add(gain::<S>(&sets).ln(), 1.0);
    }
    let samples = logarithms.count as u64 * SETS * u64::from(DRAWS);
    Ok(((samples > 0).then(|| logarithms.mean.exp()), samples))
}

/// The gain in one pair. The reward and the next state count alike.
fn gain<S: Simulator>(sets: &[Drawn<S::State>]) -> f64 {
    let draws = f64::from(DRAWS);
    let mut all = Drawn::default();
    sets.iter().for_each(|set| all.merge(set.clone()));
    let between = |mean_of: &dyn Fn(&Drawn<S::State>) -> f64| {
        let mut means = Moments::default();
        sets.iter().for_each(|set| means.add(mean_of(set), 1.0));
        means.scatter.powi(2) / (means.count - 1.0)
    };
    let rewards = all.rewards();
    // A next state stands for its rank in the order of first sight, as it would for its value.
    let rank = |set: &Drawn<S::State>| {
        let mut ranks = Moments::default();
        for (next, seen) in &set.outcomes {
            ranks.add(all.outcomes.get_index_of(next).unwrap_or(0) as f64, seen.count);
        }
        ranks
    };
    let measured =
        [(between(&|set| set.rewards().mean), rewards), (between(&|set| rank(set).mean), rank(&all))];
    let mut shares = Moments::default();
    for (variance, single) in measured.into_iter().filter(|(_, single)| single.scatter > 0.0) {
        shares.add(variance * draws * single.count / single.scatter.powi(2), 1.0);
    }
    shares.mean.recip().min(MOST)
}
