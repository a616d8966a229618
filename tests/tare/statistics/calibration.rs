//! The estimate and the interval are neither too small nor needlessly large: each holds, and half of it would not.

use tare_rl::{Env, Options, Problem, Rng, Sampling, Solution, Step, evaluate, train};

const SEEDS: u64 = 800;
const STATES: u32 = 6;

/// A ring of noisy decisions. The gap between the two actions grows from state to state, from far within the noise.
struct Ring;

impl Ring {
    fn mean(state: u32, is_worse: bool) -> f64 {
        1.0 - f64::from(is_worse) * 0.04 * f64::from(1 + state)
    }
}

impl Env for Ring {
    type State = u32;
    type Action = bool;

    fn start(&self, _: &mut Rng) -> u32 {
        0
    }

    fn actions(&self, _: &u32) -> Vec<bool> {
        vec![true, false]
    }

    fn step(&self, &state: &u32, &is_worse: &bool, rng: &mut Rng) -> Step<u32> {
        // Half of the noise is beyond the reach of strata.
        let noise = rng.normal(0.0, 0.7) + Rng::new(rng.seed()).normal(0.0, 0.7);
        Step::to((state + 1) % STATES, Self::mean(state, is_worse) + noise)
    }

    fn outcomes(&self, &state: &u32, &is_worse: &bool) -> Option<Vec<(f64, Step<u32>)>> {
        Some(vec![(1.0, Step::to((state + 1) % STATES, Self::mean(state, is_worse)))])
    }
}

/// For each seed, the truth's distance over the one that the run allowed for.
fn ratios(sampling: Sampling, ratio: impl Fn(&Problem, &Solution) -> f64) -> Vec<f64> {
    let (ring, options) = (Problem::from_env(Ring), Options::new().gamma(0.5).samples(768).workers(1));
    let run = |seed| train(&ring, &options.clone().sampling(sampling).seed(seed)).unwrap();
    (0..SEEDS).map(|seed| ratio(&ring, &run(seed))).collect()
}

#[track_caller]
fn assert_calibrated(ratio: impl Fn(&Problem, &Solution) -> f64) {
    for sampling in [Sampling::Stratified, Sampling::Plain] {
        let ratios = ratios(sampling, &ratio);
        let misses = |size: f64| ratios.iter().filter(|&&ratio| ratio > size).count() as f64 / SEEDS as f64;
        assert!(misses(1.0) <= 0.07, "{sampling:?}: it misses in {}", misses(1.0));
        assert!(misses(0.5) > 0.07, "{sampling:?}: half of it would do, and miss in {}", misses(0.5));
    }
}

#[test]
fn the_estimate_is_calibrated() {
    assert_calibrated(|_, solution| solution.loss.exact.unwrap() / solution.loss.estimate.unwrap());
}

#[test]
fn the_interval_is_calibrated() {
    assert_calibrated(|ring, solution| {
        let truth = evaluate(ring, solution, &Options::new().workers(1)).unwrap().start_value;
        let [low, high] = solution.start_value_interval.unwrap();
        (2.0 * truth - low - high).abs() / (high - low)
    });
}

/// Many starts, each with one bet that is won with the chance 0.6.
struct Bets;

impl Env for Bets {
    type State = u32;
    type Action = bool;

    fn start(&self, rng: &mut Rng) -> u32 {
        rng.below(1500) as u32
    }

    fn actions(&self, _: &u32) -> Vec<bool> {
        vec![true, false]
    }

    fn step(&self, _: &u32, &is_worse: &bool, rng: &mut Rng) -> Step<u32> {
        Step::end(f64::from(rng.chance(if is_worse { 0.4 } else { 0.6 })))
    }
}

#[test]
fn the_interval_allows_for_a_bias_that_many_pairs_share() {
    for (seed, samples) in (0..).zip([57_000, 57_000, 96_000, 96_000]) {
        let solution = train(&Problem::from_env(Bets), &Options::new().samples(samples).seed(seed)).unwrap();
        let [low, high] = solution.start_value_interval.unwrap();
        assert!((low..high).contains(&0.6), "{low} to {high}");
    }
}
