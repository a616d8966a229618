//! A result can be kept, turned into a rule, and compared.

use std::time::Duration;

use serde_json::{Value, json};
use tare_rl::{Criterion, Options, PolicySource, Solution, Step, Stopped, compare, solve, train};

use crate::support::{Desk, line, problem, repository, sampled};

#[test]
fn a_result_loads_as_it_was_saved() {
    let desk = Desk::new();
    let budget = Options::new().samples(4000);
    for options in [
        budget.clone(),
        budget.clone().horizon(3).minimize(true),
        budget.clone().objective(Criterion::Average),
        budget.walk(true),
    ] {
        let solution = train(&problem("fleet"), &options).unwrap();
        solution.save(desk.path("run"), true).unwrap();
        assert_eq!(json!(Solution::load(desk.path("run")).unwrap()), json!(solution));
        assert!(solution.save(desk.path("run"), false).is_err());
    }
    for damaged in [
        "{\"format\": 2}",
        "[]",
        &desk.read("run/result.json").replace("\"action\":\"wait", "\"action\":\"fly"),
    ] {
        assert!(
            Solution::load(desk.write("bad.json", damaged)).unwrap_err().to_string().contains("bad.json")
        );
    }
}

#[test]
fn the_first_formats_results_load_whole() {
    for folder in std::fs::read_dir(repository("tests/tare/fixtures/format-1")).unwrap() {
        let path = folder.unwrap().path().join("result.json");
        let stored: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let mut loaded = json!(Solution::load(&path).unwrap());
        loaded["loss"].as_object_mut().unwrap().remove("unseen_chance");
        for state in loaded["states"].as_array_mut().unwrap() {
            state.as_object_mut().unwrap().remove("tied");
        }
        assert_eq!(loaded, stored);
    }
}

#[test]
fn only_actions_that_the_samples_cannot_tell_apart_are_tied() {
    let tied = |gap: f64| {
        let env = sampled(move |_, action, rng| Step::end(rng.normal(gap * action as f64, 1.0)));
        let is_tied = |&seed: &u64| {
            !train(&env, &Options::new().samples(1000).seed(seed))
                .unwrap()
                .decision("0")
                .unwrap()
                .tied
                .is_empty()
        };
        (0..20).filter(is_tied).count()
    };
    assert!(tied(0.0) >= 17 && tied(0.2) == 0);
}

#[test]
fn a_rule_names_its_field_and_answers_in_states_never_met() {
    let solution =
        train(&sampled(line).with_fields(["place"]), &Options::new().gamma(0.8).samples(50_000)).unwrap();
    let rule = solution.rules(Some(0.05)).unwrap();
    assert!(rule.lines().len() == 2 && rule.to_string().starts_with("1 if place < "), "{rule}");
    assert_eq!(rule.action("40", 0).as_deref(), Some("-1"));
    let by_step =
        solve(&problem("river-swim"), &Options::new().horizon(20)).unwrap().rules(Some(1e-9)).unwrap();
    assert_eq!([0, 19].map(|step| by_step.action("0", step).unwrap()), ["right", "left"]);
}

#[test]
fn a_comparison_holds_the_exact_difference() {
    let fleet = problem("fleet:machines=3");
    let best = solve(&fleet, &Options::new().gamma(0.7)).unwrap();
    let policies =
        || [("habit", PolicySource::from_fn("habit", |_| Some("wait".to_owned()))), ("best", (&best).into())];
    let exact = compare(&fleet, policies(), &Options::new()).unwrap();
    assert!(exact.samples == 0 && exact.rows[1].difference > 0.0);
    let holds = |&seed: &u64| {
        let [low, high] = compare(&fleet, policies(), &Options::new().rollouts(100).seed(seed)).unwrap().rows
            [1]
        .difference_interval;
        (low..=high).contains(&exact.rows[1].difference)
    };
    assert!((0..200).filter(holds).count() >= 180);

    let desk = Desk::new();
    desk.json("solve two-state --out best");
    desk.write("habit.csv", "state,action\nx1,u1\nx2,u1\n");
    let rows = &desk.json("compare two-state --policy habit.csv --policy best/result.json")["rows"];
    assert!(rows[1]["name"] == "best/result.json" && rows[1]["difference"].as_f64() > Some(0.0));
    desk.fails("compare two-state --policy habit.csv", 2, &["two policies"]);
}

#[test]
fn a_run_stops_when_its_time_is_up() {
    for walk in [false, true] {
        let options = Options::new().samples(u64::MAX).seconds(Duration::from_millis(200)).walk(walk);
        assert_eq!(train(&sampled(line), &options).unwrap().stopped, Stopped::Time);
    }
}
