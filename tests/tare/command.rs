use std::io::Read;
use std::process::Stdio;

use crate::support::{Desk, assert_close};

#[test]
fn bad_usage_names_the_place_and_the_cause() {
    let cases: [(&str, &[&str]); 17] = [
        ("train tictactoe", &["Did you mean `tic-tac-toe`"]),
        ("train corridor:lenght=4", &["Did you mean `length`"]),
        ("train corridor:slip=2", &["slip", "probability"]),
        ("train corridor --gama 0.5", &["--gamma"]),
        ("train corridor --gamma 1.5", &["gamma", "1.5"]),
        ("train corridor --gamma -0.1", &["gamma", "-0.1"]),
        ("train corridor --epsilon nan", &["--epsilon"]),
        ("train corridor --agent balance", &["Did you mean `balancer`"]),
        ("train corridor --law span", &["--agent published"]),
        ("train tic-tac-toe --samples 100", &["too small", "1,121 pairs"]),
        ("train corridor --walk --agent streaming", &["walking"]),
        ("train corridor --walk --certify", &["walking"]),
        ("train corridor --scheduler tcp://127.0.0.1:1", &["Python package"]),
        ("train garnet:states=1e12", &["past the limit", "--max-states"]),
        ("solve fleet:machines=12 --symmetry off", &["past the limit"]),
        ("solve missing.csv", &["missing.csv", "cannot be read"]),
        ("bench standrad", &["Did you mean `standard`"]),
    ];
    let desk = Desk::new();
    cases.iter().for_each(|(line, words)| desk.fails(line, 2, words));
    #[cfg(not(feature = "torch"))]
    desk.fails("train torch:world.pt", 2, &["--features torch"]);
}

#[test]
fn the_result_has_its_fields() {
    let (result, warnings) = Desk::new().told("train two-state --samples 1_000 --epsilon 1e-9 --certify");
    let fields =
        ["format", "env", "agent", "gamma", "seed", "samples", "stopped", "loss", "start_value", "size"];
    assert!(result.as_object().unwrap().keys().take(fields.len()).eq(fields));
    assert!(result["stopped"] == "budget" && result["samples"] == 1000 && warnings.contains("ran out"));
    assert_eq!(result["states"][1]["advantages"].as_object().unwrap().len(), 5);
}

#[test]
fn a_gridworld_is_shown_as_arrows() {
    let desk = Desk::new();
    desk.write("map.txt", "S.#\r\nH.G\r\n");
    let summary = String::from_utf8(desk.run("train gridworld:map=map.txt").stdout).unwrap();
    assert!(summary.contains("→ ↓ #\n  H → G"), "{summary}");
}

#[test]
fn a_policy_is_scored_as_it_was_learned() {
    let desk = Desk::new();
    for env in ["tic-tac-toe", "fleet:machines=11"] {
        let trained = desk.json(&format!("train {env} --samples 10000 --out run --overwrite"));
        for policy in ["policy.csv", "result.json"] {
            let scored = desk.json(&format!("eval {env} --policy run/{policy}"));
            assert_close(
                scored["loss"]["exact"].as_f64().unwrap(),
                trained["loss"]["exact"].as_f64().unwrap(),
                1e-8,
            );
        }
    }
    desk.write("lopsided.csv", "state,action\nx1,right\nx2,left\nx3,right\n");
    let exact = desk.json("eval corridor:slip=0.2 --policy lopsided.csv");
    let rolled = desk.json("eval corridor:slip=0.2 --policy lopsided.csv --rollouts 4000");
    let [exact_value, rolled_value] = [&exact, &rolled].map(|result| result["start_value"].as_f64().unwrap());
    assert!(exact["loss"]["exact"].as_f64().unwrap() > 0.5);
    assert_close(rolled_value, exact_value, 4.0 * rolled["standard_error"].as_f64().unwrap());
}

#[test]
fn an_export_reads_back_and_may_be_cut_short() {
    let desk = Desk::new();
    desk.write("m.csv", desk.run("export tic-tac-toe").stdout);
    assert_close(desk.json("solve m.csv")["start_value"].as_f64().unwrap(), 0.9734128594, 1e-9);

    let mut export =
        desk.command("export tic-tac-toe").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    export.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = export.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_benchmark_keeps_runs_that_never_reach_epsilon() {
    let desk = Desk::new();
    let task = |name, samples| {
        format!("[[task]]\nname = '{name}'\nenv = 'two-state'\nepsilon = 0.05\nsamples = {samples}\n")
    };
    desk.write("suite.toml", task("easy", 100_000) + &task("=starved", 30));
    let result = desk.json("bench suite.toml --seeds 20 --out bench");
    let rows = result["rows"].as_array().unwrap();
    assert!(rows.len() == 12 && rows.iter().all(|row| row["n90"].is_null() == (row["task"] == "=starved")));
    assert!(
        result["ratios"][1]["agent"] == "q-learning" && result["ratios"][1]["ratio"].as_f64().unwrap() > 1.0
    );
    assert!(
        desk.read("bench/bench.csv").contains("\n'=starved,")
            && desk.read("bench/report.html").contains("not reached")
    );

    desk.write("bad.toml", "\n[[task]]\nenv = 'two-state'\nepsilom = 1\n");
    desk.fails("bench bad.toml", 2, &["bad.toml", "line 2", "Did you mean `epsilon`"]);
}

#[test]
fn a_stand_in_asks_what_its_environment_does() {
    let desk = Desk::new();
    let suite = |keys: &str| {
        let task = "env = 'fleet:machines=2'\ngamma = 0.9\nepsilon = '10%'\nsamples = 1e5";
        desk.write("suite.toml", format!("seeds = 3\nagents = ['balancer']\n[[task]]\n{task}\n{keys}"));
    };
    for asked in ["", "minimize = true", "walk = true\nepisode_steps = 50"] {
        let [real, stand_in] = [false, true].map(|has_stand_in| {
            suite(&format!("{asked}\nstand_in = {has_stand_in}\nreference_samples = 2e5"));
            desk.json("bench suite.toml")["rows"][0].clone()
        });
        let ratio = stand_in["epsilon"].as_f64().unwrap() / real["epsilon"].as_f64().unwrap();
        assert!(ratio != 1.0 && (ratio - 1.0).abs() < 0.05, "{asked}: {ratio}");
        assert!(stand_in["pairs"] == real["pairs"] && !stand_in["n90"].is_null(), "{asked}");
    }
    suite("walk = true\nstand_in = true\nreference_samples = 3");
    desk.fails("bench suite.toml", 2, &["fleet", "untried", "reference_samples"]);
    suite("stand_in = 'yes'");
    desk.fails("bench suite.toml", 2, &["line 3", "true or false"]);
}
