//! Accuracy follows each state's own scale.

use proptest::prelude::*;
use tare_rl::{ModelBuilder, Options, Problem, Rng, Solution, evaluate, solve, train};

use crate::support::{Desk, HEADER, assert_close, problem, seeded, value};

#[derive(Clone, Copy, Debug)]
enum Pit {
    Absent,
    Unreachable(f64),
    /// Every state gets an action that leads there with this chance.
    Avoidable(f64, f64),
}

/// A sparse random model in which every pair may end, with its rewards times `unit`.
fn model(seed: u64, unit: f64, pit: Pit) -> Problem {
    let (mut rng, mut builder) = (Rng::new(seed), ModelBuilder::new());
    let states = 2 + rng.below(12);
    for state in (0..states).map(|state| state.to_string()) {
        for action in ["a", "b", "c"] {
            for _ in 0..2 {
                let (next, reward) = (rng.below(states).to_string(), unit * (2.0 * rng.uniform() - 1.0));
                builder.transition(&state, action, &next, 0.45, reward).unwrap();
            }
            builder.ending(&state, action, 0.1, 0.0).unwrap();
        }
        if let Pit::Avoidable(_, chance) = pit {
            builder.transition(&state, "jump", "pit", chance, unit).unwrap();
            builder.transition(&state, "jump", "0", 1.0 - chance, unit).unwrap();
        }
    }
    if let Pit::Unreachable(penalty) | Pit::Avoidable(penalty, _) = pit {
        builder.transition("pit", "stay", "pit", 0.5, penalty).unwrap();
        builder.ending("pit", "stay", 0.5, penalty).unwrap();
    }
    Problem::from_model(builder.build().unwrap())
}

fn pits() -> impl Strategy<Value = Pit> {
    let penalty = || (4.0..=18.0).prop_map(|power: f64| -(10f64.powf(power)));
    prop_oneof![
        penalty().prop_map(Pit::Unreachable),
        (penalty(), prop_oneof![Just(1.0), Just(0.3)])
            .prop_map(|(penalty, chance)| Pit::Avoidable(penalty, chance)),
    ]
}

fn assert_same(plain: &Solution, changed: &Solution, unit: f64) {
    for expected in plain.decisions() {
        let found = changed.decision(&expected.state).unwrap();
        assert_eq!(found.action, expected.action, "in state {}", expected.state);
        assert_close(found.value / unit, expected.value, 1e-6 * expected.value.abs());
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_penalty_elsewhere_changes_nothing(seed: u64, pit in pits(), gamma in prop_oneof![0.1..0.9999, Just(1.0)]) {
        let options = Options::new().gamma(gamma);
        let plain = solve(&model(seed, 1.0, Pit::Absent), &options)?;
        let solved = solve(&model(seed, 1.0, pit), &options)?;
        assert_same(&plain, &solved, 1.0);
        prop_assert_eq!(solved.loss.exact, Some(0.0));
        assert_same(&plain, &evaluate(&model(seed, 1.0, pit), &solved, &options)?, 1.0);
    }

    #[test]
    fn the_unit_changes_nothing(seed: u64, unit in prop_oneof![Just(1e12), Just(1e-12)], gamma in 0.1..=1.0) {
        let options = Options::new().gamma(gamma);
        let [plain, scaled] = [1.0, unit].map(|unit| model(seed, unit, Pit::Absent));
        assert_same(&solve(&plain, &options)?, &solve(&scaled, &options)?, unit);
        let options = options.samples(2000);
        assert_same(&train(&plain, &options)?, &train(&scaled, &options)?, unit);
    }
}

#[test]
fn a_penalty_neither_misleads_nor_delays_training() {
    let options = Options::new().gamma(0.9).epsilon(0.02);
    let samples = |pit| {
        let runs = (0..20).map(|seed| train(&model(seed, 1.0, pit), &options).unwrap());
        let runs: Vec<_> = runs.collect();
        assert!(runs.iter().filter(|run| run.loss.exact.unwrap() > 0.02).count() <= 2, "{pit:?}");
        runs.iter().map(|run| (run.samples as f64).ln()).sum::<f64>() / 20.0
    };
    let plain = samples(Pit::Absent);
    for pit in [Pit::Unreachable(-1e18), Pit::Avoidable(-1e18, 0.3), Pit::Avoidable(-1e10, 1.0)] {
        assert!(samples(pit) < plain + 3f64.ln(), "{pit:?}");
    }
}

#[test]
fn a_dead_state_hides_no_loss_and_sets_no_epsilon() {
    let desk = Desk::new();
    let rows =
        "low,stay,low,1,1,0\nlow,invest,high,1,0,0\nhigh,stay,high,1,1.5,0\ndead,stay,dead,1,-1e15,0\n";
    let problem = problem(&desk.write("m.csv", HEADER.to_owned() + rows));
    let options = Options::new().gamma(0.9);
    for law in ["ideal", "safe", "output", "damped", "span"] {
        assert_close(value(&solve(&problem, &options.clone().law_named(law)).unwrap(), "low"), 13.5, 1e-6);
    }
    let trained = desk.json("train m.csv --gamma 0.9");
    assert_close(trained["start_value"].as_f64().unwrap(), 13.5, 1e-6);
    // Staying low for a step loses 0.35, and a random action does that half the time.
    assert_close(trained["epsilon"].as_f64().unwrap(), 0.01 * 0.175, 1e-9);
    let idle = desk.write("p.csv", "state,action\nlow,stay\nhigh,stay\ndead,stay\n");
    assert_close(evaluate(&problem, idle, &options).unwrap().loss.exact.unwrap(), 3.5, 1e-6);
}

#[test]
fn a_loss_that_rounding_hides_is_null() {
    let solution = solve(&problem("two-state"), &Options::new().gamma(1.0 - 1e-15)).unwrap();
    assert!(solution.loss.exact.is_none() && solution.warnings[0].contains("cannot resolve"));
}
