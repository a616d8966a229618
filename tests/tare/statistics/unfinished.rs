//! Runs that are cut short, and the budget of one that is given none.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tare_rl::{Env, Interrupt, Options, Problem, Rng, Solution, Step, Stopped, evaluate, train};

use crate::support::{problem, sampled};

/// Two goods that keep for two days. It counts its steps.
struct Shop(Arc<AtomicU64>);

impl Env for Shop {
    type State = [u64; 4];
    type Action = [u64; 2];

    fn start(&self, _: &mut Rng) -> [u64; 4] {
        [0; 4]
    }

    fn actions(&self, _: &[u64; 4]) -> Vec<[u64; 2]> {
        (0..25).map(|order| [order / 5, order % 5]).collect()
    }

    fn step(&self, shelf: &[u64; 4], order: &[u64; 2], rng: &mut Rng) -> Step<[u64; 4]> {
        self.0.fetch_add(1, Ordering::Relaxed);
        let sold = [0, 2].map(|good| rng.poisson(2.0).min(shelf[good] + shelf[good + 1]));
        let left = |good: usize| shelf[2 * good] - sold[good].saturating_sub(shelf[2 * good + 1]);
        let profit = (sold[0] + sold[1]) as f64 - (order[0] + order[1]) as f64 / 2.0;
        Step::to([order[0], left(0), order[1], left(1)], profit)
    }
}

#[test]
fn the_interval_of_an_interrupted_run_holds_or_is_not_given() {
    const PAIRS: u64 = 625 * 25;
    let steps = Arc::new(AtomicU64::new(0));
    let shop = Problem::from_env(Shop(Arc::clone(&steps)));
    let options = Options::new().gamma(0.8).workers(1).sampling(tare_rl::Sampling::Stratified);
    let worth = |solution: &Solution| {
        evaluate(&shop, solution, &options.clone().partial(true).rollouts(2000)).unwrap().start_value
    };
    let mut given = 0;
    for halves in [1, 3, 5, 7, 9, 13, 21] {
        steps.store(0, Ordering::Relaxed);
        let counted = Arc::clone(&steps);
        let stop = Interrupt::when(move || counted.load(Ordering::Relaxed) > halves * PAIRS / 2);
        let solution = train(&shop, &options.clone().interrupt(stop)).unwrap();
        assert_eq!(solution.stopped, Stopped::Interrupted);
        if let Some([low, high]) = solution.start_value_interval {
            let worth = worth(&solution);
            assert!(low - 0.1 < worth && worth < high + 0.1, "{halves}: {worth} is not in {low} to {high}");
            given += 1;
        }
    }
    assert!(given >= 3);
}

#[test]
fn no_interval_is_wider_than_the_values_can_be() {
    let lake = problem("gridworld:map=lake-4x4,slip=2/3");
    let runs = (0..30).map(|seed| train(&lake, &Options::new().walk(true).samples(600).seed(seed)).unwrap());
    let intervals: Vec<_> = runs.filter_map(|solution| solution.start_value_interval).collect();
    assert!(intervals.len() > 5);
    assert!(intervals.iter().all(|&[low, high]| low > -1e-6 && high < 1.0 + 1e-6), "{intervals:?}");
}

#[test]
fn the_default_budget_follows_the_pairs_as_they_are_found() {
    const STATES: i64 = 60_000;
    let tree = sampled(|node, side, _| Step::to((2 * node + (3 + side) / 2) % STATES, 0.0));
    let solution =
        train(&tree, &Options::new().agent("q-learning").gamma(0.5).min_samples(u64::MAX)).unwrap();
    assert_eq!(solution.samples, 100 * 2 * STATES as u64);
}
