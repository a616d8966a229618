use proptest::prelude::*;
use tare_control::Scenarios;
use tare_rl::theory::{Constraint, Control, Mpc, Quotient, Rewards, StateId, experiment};
use tare_rl::{Options, Problem, train};

use crate::support::{Desk, RandomEnv, assert_close, problem, seeded};

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn the_admissible_set_gives_the_optimal_values_in_one_step(env in RandomEnv::any(false), horizon in 1..4usize) {
        let rewards = Rewards::new(&env.model(), 0.9)?.shifted();
        let trajectory = Control::new(horizon).subject_to(Constraint::admissible(&rewards)).solve(&rewards)?;
        prop_assert!((&trajectory.inputs.row(0) - rewards.optimal_values()?).iter().all(|error| error.abs() < 1e-6));
        prop_assert!(trajectory.cost.abs() < 1e-6);
    }

    #[test]
    fn constraints_and_symmetry_are_kept(env in RandomEnv::any(true)) {
        let (rewards, quotient) = (Rewards::new(&env.model(), 0.9)?.shifted(), Quotient::of(&Problem::from_env(env), &Options::new())?);
        let first_stays = Constraint::new(Vec::new(), vec![(StateId(0), -1.0)]);
        let control = Control::new(3).penalty(0.5).subject_to(Constraint::admissible(&rewards));
        let trajectory = control.subject_to([first_stays]).subject_to(Constraint::symmetric(quotient.orbits())).solve(&rewards)?;
        for input in trajectory.inputs.outer_iter() {
            prop_assert!(input[0].abs() < 1e-6 && input[env.states - 1].abs() < 1e-6);
        }
        prop_assert!(trajectory.reward.iter().all(|&reward| reward < 1e-6));
    }

    #[test]
    fn mpc_stays_in_the_invariant_set(env in RandomEnv::any(false)) {
        let mut rewards = Rewards::new(&env.model(), 0.8)?.shifted();
        for _ in 0..3 {
            let input = rewards.input(&Mpc::new(2, 4, 2.0)?)?;
            prop_assert!(rewards.is_model_invariant(input.view())?);
            rewards = rewards.apply(input.view())?;
        }
    }
}

#[test]
fn mpc_mostly_finds_the_global_optimum() {
    const CASES: u64 = 100;
    let mut global = 0;
    for seed in 0..CASES {
        let env = RandomEnv {
            states: 2,
            actions: 2,
            reward_seed: seed,
            transition_seed: 0,
            mirrored: false,
            ends: false,
        };
        let reward =
            Rewards::new(&env.model(), 0.8).unwrap().shifted().reward().mapv(|reward| reward - 0.5).to_vec();
        let estimates: Vec<_> =
            (0..4).map(|stage| (**env.estimate(4 * seed + stage).model().mdp()).clone()).collect();
        let scenarios =
            Scenarios { reward: &reward, estimates: &estimates, horizon: 2, gamma: 0.8, penalty: 0.5 };
        let (_, local) = scenarios.descend(&mut estimates[0].layout().greedy(&reward).repeat(4)).unwrap();
        let least = scenarios.enumerate().unwrap();
        assert!(local >= least - 1e-4);
        global += u64::from(local <= least + 1e-4);
    }
    println!("the global optimum in {global} of {CASES} cases");
    assert!(global >= 70);
}

#[test]
fn the_experiment_has_its_shares() {
    for (law, runs, share, rounds) in
        [("output", 4000, 0.426, 32.7), ("span", 4000, 0.425, 6.3), ("damped-0.25", 1000, 0.94, 142.0)]
    {
        let row = experiment(runs, &Options::new().with("law", law).unwrap()).unwrap();
        assert_close(row.optimal_share, share, 0.03);
        assert_close(row.mean_rounds, rounds, 0.03 * rounds);
    }
    let mpc = experiment(40, &Options::new().with("law", "mpc-4").unwrap()).unwrap();
    assert!(mpc.optimal_share > 0.7 && mpc.mean_estimates == 81.0 * mpc.mean_rounds, "{mpc:?}");
}

#[test]
fn mpc_counts_its_estimates_and_knows_its_limit() {
    let options = Options::new().agent("published").law(Mpc::new(2, 5, 2.0).unwrap()).batch(100);
    let solution = train(&problem("two-state"), &options.samples(1000 * (1 + 30 * 11))).unwrap();
    assert_eq!((solution.samples, solution.loss.exact), (331_000, Some(0.0)));
    Desk::new().fails(
        "train garnet:states=1000 --agent published --law mpc",
        2,
        &["too large", "limit is 1,000"],
    );
}
