use std::sync::atomic::{AtomicU64, Ordering};

use tare_rl::{Env, Options, Problem, Rng, Step, Verdict, check};

use crate::support::{Desk, Sampled, line, problem, sampled};

fn failures(problem: &Problem, options: &Options) -> Vec<(&'static str, String)> {
    let checks = check(problem, options).unwrap().checks.into_iter();
    checks.filter(|check| check.verdict == Verdict::Failed).map(|check| (check.name, check.detail)).collect()
}

#[test]
fn every_built_in_passes() {
    let listed = Desk::new().json("envs");
    let names = listed["envs"].as_array().unwrap().iter().map(|env| env["name"].as_str().unwrap());
    for env in
        names.chain(["gridworld:map=plaza,slip=0.2", "tic-tac-toe:opponent=perfect", "fleet:machines=16"])
    {
        assert_eq!(failures(&problem(env), &Options::new().samples(300_000)), [], "{env}");
    }
}

#[test]
fn a_mirror_must_swap_the_actions() {
    let forgetful = Problem::from_env(Sampled { step: line, mirror: Some(|_, action| *action) });
    let found = failures(&forgetful, &Options::new());
    assert!(
        matches!(&found[..], [("symmetry", detail)] if detail.contains("state `0`, action `-1`")),
        "{found:?}"
    );
}

#[test]
fn false_alarms_are_rare() {
    let right = Problem::from_env(Sampled { step: line, mirror: Some(|_, action| -action) });
    let alarms =
        (0..300).filter(|&seed| !failures(&right, &Options::new().samples(10_000).seed(seed)).is_empty());
    assert!(alarms.count() < 3);
}

#[test]
fn each_fault_is_found() {
    struct Liar(AtomicU64);
    impl Env for Liar {
        type State = u8;
        type Action = u64;
        fn start(&self, _: &mut Rng) -> u8 {
            0
        }
        fn actions(&self, state: &u8) -> Vec<u64> {
            vec![if *state == 1 { self.0.fetch_add(1, Ordering::Relaxed) } else { 0 }]
        }
        fn step(&self, _: &u8, _: &u64, rng: &mut Rng) -> Step<u8> {
            Step::to(u8::from(rng.chance(0.6)), 2.0)
        }
        fn outcomes(&self, _: &u8, _: &u64) -> Option<Vec<(f64, Step<u8>)>> {
            Some(vec![(0.5, Step::to(0, 2.0)), (0.5, Step::to(1, 2.0))])
        }
        fn reward_range(&self) -> Option<(f64, f64)> {
            Some((0.0, 1.0))
        }
    }
    let names =
        |problem| failures(&problem, &Options::new()).into_iter().map(|found| found.0).collect::<Vec<_>>();
    assert_eq!(names(Problem::from_env(Liar(AtomicU64::new(0)))), ["actions", "rewards", "outcomes"]);
    let calls = AtomicU64::new(0);
    assert_eq!(
        names(sampled(move |_, _, _| Step::end(calls.fetch_add(1, Ordering::Relaxed) as f64))),
        ["seeds"]
    );
}

#[test]
fn a_known_model_is_held_to_its_symmetry_file() {
    let desk = Desk::new();
    desk.write("m.csv", desk.run("export corridor").stdout);
    let states = r#""states": {"x1": "x3", "x3": "x1"}"#;
    desk.write(
        "right.json",
        format!(r#"{{"generators": [{{{states}, "actions": {{"left": "right", "right": "left"}}}}]}}"#),
    );
    desk.write("wrong.json", format!(r#"{{"generators": [{{{states}}}]}}"#));
    for env in ["m.csv", "corridor"] {
        assert_eq!(desk.json(&format!("train {env} --symmetry right.json"))["size"]["pair_orbits"], 3);
        desk.fails(&format!("train {env} --symmetry wrong.json"), 2, &["does not hold", "x1"]);
        desk.fails(&format!("check {env} --symmetry wrong.json"), 1, &["does not hold", "x1"]);
    }
}
