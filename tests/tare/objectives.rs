//! Costs, a horizon, the long-run average, and the loss from the start.

use tare_rl::{Criterion, LossFrom, Options, Step, Stopped, evaluate, solve, train};

use crate::support::{Desk, HEADER, assert_close, problem, sampled};

#[test]
fn the_references_are_met() {
    let references = [
        ("two-state", -1.4, -13.01147351),
        ("river-swim", 0.25717346, 0.21395591),
        ("fleet", 3.19926566, 34.04994980),
        ("table:garnet-100", 0.85477618, 8.68848144),
    ];
    for (env, gain, ten_steps) in references {
        assert_close(
            solve(&problem(env), &Options::new().objective(Criterion::Average)).unwrap().gain.unwrap(),
            gain,
            1e-7,
        );
        assert_close(solve(&problem(env), &Options::new().horizon(10)).unwrap().start_value, ten_steps, 1e-7);
    }
    assert_close(
        solve(&problem("table:frozen-lake-8x8"), &Options::new().horizon(200)).unwrap().start_value,
        0.91322015,
        1e-7,
    );
}

#[test]
fn an_episode_that_ends_starts_again_at_no_step() {
    let desk = Desk::new();
    desk.write("m.csv", format!("{HEADER}a,quick,,1,2,true\na,slow,b,1,0,false\nb,sell,,1,5,true\n"));
    for command in ["solve", "train", "train --walk"] {
        let result = desk.json(&format!("{command} m.csv --objective average"));
        assert_close(result["gain"].as_f64().unwrap(), 2.5, 1e-5);
    }
    desk.write("p.csv", "state,action\na,slow\nb,sell\n");
    assert_eq!(desk.json("eval m.csv --policy p.csv --objective average --rollouts 2")["gain"], 2.5);
}

#[test]
fn a_saved_policy_brings_its_objective() {
    let desk = Desk::new();
    for flags in ["--horizon 4", "--horizon 4 --minimize --gamma 0.9", "--objective average --minimize"] {
        let solved =
            desk.json(&format!("solve fleet {flags} --out run --overwrite"))["start_value"].as_f64().unwrap();
        for policy in ["run/result.json".to_owned(), format!("run/policy.csv {flags}")] {
            let scored = desk.json(&format!("eval fleet --policy {policy}"));
            assert_close(scored["start_value"].as_f64().unwrap(), solved, 1e-9);
            assert_eq!(scored["loss"]["exact"], 0.0);
        }
    }
    desk.json("train fleet --horizon 4 --samples 3000 --out steps");
    desk.fails("eval fleet --policy steps/result.json --horizon 5", 2, &["horizon of 4"]);
    desk.fails("train fleet --horizon 5 --out steps --resume", 2, &["horizon"]);
    desk.fails("train fleet --horizon 4 --minimize --out steps --resume", 2, &["minimize"]);
    assert_eq!(desk.json("train fleet --horizon 4 --samples 9000 --out steps --resume")["samples"], 9000);
}

#[test]
fn who_cannot_serve_an_objective_says_so_before_a_sample() {
    let untouched = sampled(|_, _, _| unreachable!());
    for asked in [Options::new().horizon(3), Options::new().objective(Criterion::Average)] {
        for options in [asked.clone().agent("streaming"), asked.clone().certify(true)] {
            assert!(train(&untouched, &options).unwrap_err().to_string().contains("cannot serve"));
        }
    }
    let desk = Desk::new();
    desk.fails("solve two-state --horizon 1e9", 2, &["states × steps"]);
    desk.fails("solve two-state --horizon env", 2, &["time limit"]);
    desk.fails("solve two-state --objective average --gamma 0.9", 2, &["--gamma"]);
    assert!(desk.json("solve two-state --law mpc --horizon 3")["horizon"].is_null());
}

#[test]
fn the_loss_from_the_start_ignores_what_no_good_policy_reaches() {
    // Going right leads to a noisy near tie, at a price that rules it out.
    let env = sampled(|state, action, rng| match (state, action) {
        (0, -1) => Step::end(rng.uniform()),
        (0, _) => Step::to(1, -1000.0),
        _ => Step::end(rng.normal(0.0, 30.0)),
    });
    let options =
        Options::new().epsilon(0.05).min_samples(0).sampling(tare_rl::Sampling::Plain).samples(100_000);
    let from_start = train(&env, &options.clone().loss_from(LossFrom::Start)).unwrap();
    assert!(from_start.stopped == Stopped::Epsilon && from_start.samples < 1000);
    assert!(from_start.decision("1").unwrap().unvouched && !from_start.decision("0").unwrap().unvouched);
    assert!(train(&env, &options).unwrap().samples > 10 * from_start.samples);
}

#[test]
fn start_weights_are_read_from_a_file() {
    let desk = Desk::new();
    desk.write("w.csv", "state;probability\nx1;0,25\nx2;75%\n");
    let result = desk.json("solve two-state --start-weights w.csv");
    let value = |state: usize| result["states"][state]["value"].as_f64().unwrap();
    assert_close(result["start_value"].as_f64().unwrap(), 0.25 * value(0) + 0.75 * value(1), 1e-12);
    desk.write("w.csv", "state,probability\nx1,0.5\nx1,0.5\n");
    desk.fails("solve two-state --start-weights w.csv", 2, &["line 3", "twice"]);
}

#[test]
fn costs_keep_their_range_in_a_proof() {
    let costly = sampled(|_, action, rng| Step::to(0, 2.0 + action as f64 * rng.uniform()));
    let options = Options::new().minimize(true).gamma(0.5).reward_range(1.0, 3.0).certify(true).epsilon(0.5);
    let solution = train(&costly, &options).unwrap();
    assert_eq!(solution.action("0").as_deref(), Some("-1"));
    assert_close(evaluate(&costly, &solution, &Options::new()).unwrap().start_value, 3.0, 0.02);
}
