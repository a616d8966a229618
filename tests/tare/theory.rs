//! The paper's results, as properties of random models.

use proptest::prelude::*;
use tare_rl::theory::ndarray::{Array1, Array2};
use tare_rl::theory::{Damped, Ideal, Law, Output, PairId, Quotient, Rewards, Round, Safe, Span, bounds};
use tare_rl::{Options, Problem, Rng, solve, train};

use crate::support::{RandomEnv, assert_close, problem, seeded};

fn norm(vector: &Array1<f64>) -> f64 {
    vector.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

fn same(a: Array1<f64>, b: Array1<f64>) -> bool {
    norm(&(a - b)) < 1e-7
}

fn shifted(env: RandomEnv, gamma: f64) -> Rewards {
    Rewards::new(&env.model(), gamma).unwrap().shifted()
}

/// `rewards` after an input, under the transitions of `estimate`.
fn under(estimate: RandomEnv, rewards: &Rewards, input: &Array1<f64>) -> Rewards {
    let believed = shifted(estimate, rewards.gamma()).with_reward(rewards.reward()).unwrap();
    rewards.with_reward(believed.apply(input.view()).unwrap().reward()).unwrap()
}

fn random_input(rewards: &Rewards, rng: &mut Rng) -> Array1<f64> {
    rewards.output().mapv(|_| 4.0 * rng.uniform() - 2.0)
}

fn random_policy(rewards: &Rewards, rng: &mut Rng) -> Vec<PairId> {
    rewards.with_reward(rewards.reward().mapv(|_| rng.uniform()).view()).unwrap().greedy()
}

/// The transition matrix F, read off the update.
fn transitions(rewards: &Rewards) -> Array2<f64> {
    let (pairs, zero) = (rewards.pairs(), rewards.with_reward((&rewards.reward() * 0.0).view()).unwrap());
    Array2::from_shape_fn((pairs.len(), rewards.states().len()), |(pair, state)| {
        let unit = Array1::from_shape_fn(rewards.states().len(), |at| f64::from(at == state));
        (zero.apply(unit.view()).unwrap().reward()[pair] + unit[pairs[pair].0.index()]) / rewards.gamma()
    })
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn an_update_lowers_values_and_keeps_advantages(env in RandomEnv::any(false), gamma in 0.0..0.99, seed: u64) {
        let (before, mut rng) = (Rewards::new(&env.model(), gamma)?, Rng::new(seed));
        let (input, policy) = (random_input(&before, &mut rng), random_policy(&before, &mut rng));
        let after = before.apply(input.view())?;
        prop_assert!(same(after.values(&policy)?, before.values(&policy)? - &input));
        prop_assert!(same(after.advantages(&policy)?, before.advantages(&policy)?));
    }

    #[test]
    fn updates_are_a_faithful_group_action(env in RandomEnv::any(false), gamma in 0.0..0.99, seed: u64) {
        let (rewards, mut rng) = (Rewards::new(&env.model(), gamma)?, Rng::new(seed));
        let [first, second] = [(); 2].map(|()| random_input(&rewards, &mut rng));
        let in_turn = rewards.apply(first.view())?.apply(second.view())?;
        prop_assert!(same(in_turn.reward().to_owned(), rewards.apply((&first + &second).view())?.reward().to_owned()));
        prop_assert!(norm(&(&rewards.apply(first.view())?.reward() - &rewards.reward())) >= 0.999 * (1.0 - gamma) * norm(&first));
        let constant = first.mapv(|_| (rewards.reward()[0] - rewards.shifted().reward()[0]) / (1.0 - gamma));
        prop_assert!(same(rewards.apply(constant.view())?.reward().to_owned(), rewards.shifted().reward().to_owned()));
    }

    #[test]
    fn each_orbit_has_one_normal_reward(env in RandomEnv::any(false), gamma in 0.0..0.99, seed: u64) {
        let rewards = Rewards::new(&env.model(), gamma)?;
        let moved = rewards.apply(random_input(&rewards, &mut Rng::new(seed)).view())?;
        let [normal, again] = [&rewards, &moved].map(|r| r.apply(r.input(&Ideal).unwrap().view()).unwrap());
        prop_assert!(normal.is_normal(1e-8) && same(normal.reward().to_owned(), again.reward().to_owned()));
        prop_assert!(same(rewards.values(&normal.greedy())?, rewards.optimal_values()?));
        prop_assert!(same(normal.reward().to_owned(), rewards.advantages(&normal.greedy())?));
        prop_assert!(same(normal.apply((-rewards.optimal_values()?).view())?.reward().to_owned(), rewards.reward().to_owned()));
        prop_assert!(!moved.is_normal(1e-8));
    }

    #[test]
    fn the_admissible_set_is_convex_and_lies_above_the_optimum(env in RandomEnv::any(false), gamma in 0.0..0.99, seed: u64) {
        let (rewards, mut rng) = (shifted(env, gamma), Rng::new(seed));
        let (optimal, safe, share) = (rewards.optimal_values()?, rewards.input(&Safe)?, rng.uniform());
        for input in [&optimal * 0.0, optimal.clone(), safe.clone(), &optimal * share + &safe * (1.0 - share)] {
            prop_assert!(rewards.is_admissible(input.view())?);
        }
        for input in (0..50).map(|_| optimal.mapv(|value| 1.5 * rng.uniform() * value)) {
            prop_assert!(!rewards.is_admissible(input.view())? || (input - &optimal).iter().all(|&above| above > -1e-7));
        }
        prop_assert!(!rewards.is_admissible((optimal - 0.01).view())?);
    }

    #[test]
    fn safe_balancing_meets_its_bound(env in RandomEnv::any(false), gamma in 0.1..0.95f64) {
        let mut rewards = shifted(env, gamma);
        let (first, mut left) = (norm(&rewards.output()), rewards.optimal_values()?);
        for round in 1..20 {
            let input = rewards.input(&Safe)?;
            prop_assert!(rewards.is_admissible(input.view())? || norm(&input) < 1e-9);
            prop_assert!((rewards.output() - &input).iter().all(|&further| further > -1e-12));
            (rewards, left) = (rewards.apply(input.view())?, left - input);
            prop_assert!(norm(&left) <= first * gamma.powi(round) / (1.0 - gamma) + 1e-8);
        }
    }

    #[test]
    fn output_feedback_is_value_iteration(env in RandomEnv::any(false), gamma in 0.1..0.99) {
        let first = Rewards::new(&env.model(), gamma)?;
        let (mut rewards, mut total, mut iterate) = (first.clone(), first.output() * 0.0, first.output() * 0.0);
        for _ in 0..5 {
            iterate = first.with_reward((&first.reward() + gamma * transitions(&first).dot(&iterate)).view())?.output();
            total += &rewards.input(&Output)?;
            rewards = rewards.apply(rewards.output().view())?;
            prop_assert!(same(total.clone(), iterate.clone()));
        }
    }

    #[test]
    fn robust_laws_shrink_the_output_under_any_estimates(env in RandomEnv::any(false), gamma in 0.1..0.95, step in 0.05..1.0) {
        let laws: [(&dyn Law, f64); 3] = [(&Output, gamma), (&Damped::new(step)?, 1.0 - step * (1.0 - gamma)), (&Span, gamma)];
        for (law, rate) in laws {
            let mut rewards = shifted(env, gamma);
            let first = norm(&rewards.output());
            for round in 0..6 {
                let (output, input) = (rewards.output(), rewards.input(law)?);
                if norm(&output) < 1e-6 {
                    break;
                }
                prop_assert!(rewards.robust_rate(input.view())?.is_some_and(|found| found <= rate + 1e-7));
                prop_assert!(norm(&input) <= bounds::input_decay(gamma, rate, first, round) + 1e-9);
                rewards = under(env.estimate(round.into()), &rewards, &input);
                let span = norm(&output) + output.fold(f64::MIN, |most, &y| most.max(y));
                let before = if law.name() == "span" { span } else { norm(&output) };
 prop_assert!(norm(&rewards.output()) <= rate * before + 1e-9);
            }
        }
    }

    #[test]
    fn the_invariant_set_is_what_every_model_admits(env in RandomEnv::any(false), gamma in 0.1..0.99, seed: u64) {
        let (rewards, mut rng) = (shifted(env, gamma), Rng::new(seed));
        let input = rewards.output().mapv(|output| 1.3 * rng.uniform() * output - 0.05 * rng.uniform());
        // The worst model sends every pair to the state with the largest input.
        let worst = rewards.output() + gamma * input.fold(f64::MIN, |most, &x| most.max(x)) - &input;
        let invariant = rewards.is_model_invariant(input.view())?;
        prop_assert_eq!(invariant, worst.iter().all(|&reward| reward <= 1e-9));
        prop_assert!(!invariant || under(env.estimate(0), &rewards, &input).reward().iter().all(|&reward| reward <= 1e-9));
    }

    #[test]
    fn a_wrong_model_moves_values_as_stated(env in RandomEnv::any(false), gamma in 0.1..0.95, seed: u64) {
        let (rewards, mut rng) = (shifted(env, gamma), Rng::new(seed));
        let (input, policy) = (random_input(&rewards, &mut rng), random_policy(&rewards, &mut rng));
        let error = transitions(&shifted(env.estimate(0), gamma)) - transitions(&rewards);
        let moved = under(env.estimate(0), &rewards, &input).values(&policy)? - (rewards.values(&policy)? - &input);
        prop_assert!(same(moved.clone(), rewards.with_reward((gamma * error.dot(&input)).view())?.values(&policy)?));
        let length = |vector: &Array1<f64>| vector.dot(vector).sqrt();
        let stretch = length(&error.dot(&input)) / length(&input);
        prop_assert!(length(&moved) <= bounds::value_deviation(gamma, input.len(), stretch, length(&input)) + 1e-9);
    }

    #[test]
    fn noisy_balancing_stays_near_its_true_course(env in RandomEnv::any(false), gamma in 0.1..0.9, seed: u64) {
        const RUNS: usize = 40;
        let (start, mut rng) = (shifted(env, gamma), Rng::new(seed));
        let (first, pairs, truth) = (norm(&start.output()), start.pairs().len(), transitions(&start));
        prop_assume!(first > 1e-9);
        // The least deviation that the bound gives a chance of under a half.
        let unlikely = |chance: &dyn Fn(f64) -> f64| (0..).map(|step| 1e-3 * first * 1.05f64.powi(step)).find(|&size| chance(size) < 0.5).unwrap();
        let far = unlikely(&|size| bounds::deviation_probability(gamma, pairs, 2.0, gamma, first, size));
        let mut strayed = 0;
        for _ in 0..RUNS {
            let (mut noisy, mut exact, mut worst) = (start.clone(), start.clone(), 0.0f64);
            for _ in 0..20 {
                // One draw of each pair is an unbiased estimate of its transitions.
                let input = noisy.output();
                let drawn = truth.rows().into_iter().map(|row| input[rng.pick(row.iter().copied().zip(0..)).unwrap()]);
                let error = gamma * (Array1::from_iter(drawn) - truth.dot(&input));
                noisy = noisy.with_reward((&noisy.apply(input.view())?.reward() + &error).view())?;
                exact = exact.apply(exact.output().view())?;
                worst = worst.max(norm(&(&noisy.reward() - &exact.reward())));
            }
            strayed += usize::from(worst >= far);
        }
        prop_assert!(strayed <= RUNS / 2);
    }

    #[test]
    fn an_input_keeps_the_symmetry_exactly_if_it_is_constant_on_orbits(env in RandomEnv::any(true), seed: u64) {
        let quotient = Quotient::of(&Problem::from_env(env), &Options::new())?;
        let (rewards, mut rng) = (Rewards::new(&env.model(), 0.9)?, Rng::new(seed));
        let free = random_input(&rewards, &mut rng);
        let constant = Array1::from_iter(quotient.orbits().iter().map(|&orbit| free[orbit]));
        prop_assert!(quotient.is_invariant(constant.view())?);
        for input in [free, constant, rewards.output(), rewards.optimal_values()?] {
            let live = rewards.apply(input.view())?.reward().to_vec()[..env.states * env.actions].to_vec();
            let symmetric = live.iter().zip(live.iter().rev()).all(|(own, image)| (own - image).abs() < 1e-9);
            prop_assert_eq!(symmetric, quotient.is_invariant(input.view())?);
        }
    }

    #[test]
    fn the_quotient_has_the_optimum_of_the_original(env in RandomEnv::any(true), gamma in 0.0..0.99) {
        let quotient = Quotient::of(&Problem::from_env(env), &Options::new())?;
        let pooled = Rewards::new(quotient.model(), gamma)?.optimal_values()?;
        let lifted = Array1::from_iter(quotient.orbits().iter().map(|&orbit| pooled[orbit]));
        prop_assert!(same(lifted, Rewards::new(&env.model(), gamma)?.optimal_values()?));
    }
}

#[test]
fn the_martingale_bound_needs_a_factor_for_the_pairs() {
    let (gamma, pairs, rounds, mut rng) = (0.9, 5000, 25, Rng::new(0));
    // A fair coin between inputs of 0 and −1 errs by ±½, and its row is off by 1 in all.
    let mut noise =
        || (0..rounds).map(|_| if rng.chance(0.5) { 0.5 * gamma } else { -0.5 * gamma }).sum::<f64>().abs();
    let deviation = 7.5 * gamma;
    let happened =
        (0..200).filter(|_| (0..pairs).any(|_| noise() >= deviation - 1e-9)).count() as f64 / 200.0;
    let [uncorrected, corrected] =
        [1, pairs].map(|pairs| bounds::noise_probability(gamma, pairs, 1.0, 25.0, deviation));
    assert_close(uncorrected, 0.65, 0.005);
    assert!(uncorrected < happened && happened <= corrected);

    // With one pair and small errors, the bound is below 1 and the event does happen.
    let noise =
        |rng: &mut Rng| (0..rounds).map(|_| if rng.chance(0.5) { gamma } else { -gamma }).sum::<f64>().abs();
    let happened = (0..2000).filter(|_| noise(&mut rng) >= 10.5 * gamma).count() as f64 / 2000.0;
    let bound = bounds::noise_probability(gamma, 1, 1.0, 25.0, 10.5 * gamma);
    assert!(bound < 0.25 && (0.1 * bound..bound).contains(&happened), "{happened} against {bound}");
}

#[test]
fn the_corridor_comes_out_as_in_the_paper() {
    let (corridor, options) = (problem("corridor"), Options::new());
    let original = Rewards::new(&corridor.model(&options).unwrap(), 0.9).unwrap();
    let successors = |rewards: &Rewards| -> Vec<_> {
        transitions(rewards)
            .outer_iter()
            .map(|row| row.iter().position(|&chance| chance > 0.999).unwrap())
            .collect()
    };
    assert_eq!(
        (original.reward().to_vec(), successors(&original)),
        (vec![-1.0, 0.0, -1.0, -1.0, 0.0, -1.0], vec![2, 1, 0, 2, 1, 0])
    );
    let quotient = Quotient::of(&corridor, &options).unwrap();
    let pooled = Rewards::new(quotient.model(), 0.9).unwrap();
    assert_eq!(quotient.orbits(), [0, 1, 0]);
    assert_eq!((pooled.reward().to_vec(), successors(&pooled)), (vec![-1.0, 0.0, -1.0], vec![0, 1, 0]));

    let forgetful = options
        .clone()
        .with("symmetry", r#"{"generators": [{"states": {"x1": "x3", "x3": "x1"}}]}"#)
        .unwrap();
    assert!(
        Quotient::exists(&corridor, &options).unwrap() && !Quotient::exists(&corridor, &forgetful).unwrap()
    );
}

#[test]
fn a_law_that_leaves_the_admissible_set_is_reported() {
    let reckless = |round: &Round<'_>| &round.output() * if round.number() == 3 { 30.0 } else { 1.0 };
    let (problem, options) = (problem("two-state"), Options::new().law(reckless));
    let published = options.clone().agent("published").samples(100_000);
    let experiment = tare_rl::theory::experiment(2, &options).unwrap_err();
    for error in
        [solve(&problem, &options).unwrap_err(), train(&problem, &published).unwrap_err(), experiment]
    {
        assert!(
            error.to_string().starts_with("state `x") && error.to_string().contains("round 3"),
            "{error}"
        );
    }
}

#[test]
fn the_deviation_bound_is_the_papers() {
    // The first input is at most 2, so the noise has an energy of 16/3, and takes what is left above 12.
    let chance = |deviation| bounds::deviation_probability(0.5, 3, 2.0, 0.5, 1.0, deviation);
    assert_eq!(chance(12.0), 1.0);
    assert!((chance(20.0) - 6.0 * (-6.0f64).exp()).abs() < 1e-12);
}
