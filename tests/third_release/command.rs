//! The flags, the fields and the `exec:` protocol that 63589f5 added.

use serde_json::Value;

use crate::support::{EXACT, SAMPLED, decision, inputs, is_within, json, printed};

const MACHINE: &str = "machine.csv --column duration=days --measure down";
const AVERAGE_COST: &str = "--objective average --minimize";
const SUITE: &str = r#"
seeds = 1
agents = ["balancer-auto"]

[[task]]
env = "rooms.csv"
gamma = 0.5
epsilon = 1
samples = 5000
"#;

#[track_caller]
fn assert_has(value: &Value, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(value.pointer(&format!("/{field}")).is_some(), "no {field} in {value}");
    }
}

#[track_caller]
fn assert_within(found: &Value, expected: f64, share: f64) {
    assert!(is_within(found.as_f64().unwrap(), expected, share), "{found} is not {expected}");
}

#[test]
fn exact_answers() {
    let folder = inputs();
    for sampling in ["auto", "exact"] {
        let result = json(folder.path(), &format!("train rooms.csv --gamma 0.9 --sampling {sampling}"));
        assert!(result["sampling"] == "exact" && result["replays"].is_u64(), "{result}");
        assert_within(&result["start_value"], 27.0, EXACT);
    }
    std::fs::write(folder.path().join("suite.toml"), SUITE).unwrap();
    assert_eq!(json(folder.path(), "bench suite.toml")["rows"][0]["agent"], "balancer-auto");
}

#[test]
fn durations_and_measures() {
    let folder = inputs();
    let run = |line: &str| json(folder.path(), line);
    let solved = run(&format!("solve {MACHINE} {AVERAGE_COST} --out best"));
    let scored = run(&format!("eval {MACHINE} {AVERAGE_COST} --policy best/policy.csv"));
    for result in [solved, scored] {
        assert_eq!(result["durations"], true);
        assert_within(&result["gain"], 9.0 / 17.0, EXACT);
        assert_within(&result["measures"]["down"], 9.0 / 34.0, EXACT);
    }
    assert_has(&run(&format!("train {MACHINE} {AVERAGE_COST} --samples 2e4")), "measure_intervals/down/1");
    let both = "--policy best/policy.csv --policy best/result.json";
    let compared = run(&format!("compare {MACHINE} {AVERAGE_COST} {both}"));
    assert_within(&compared["rows"][1]["measures"]["down"], 9.0 / 34.0, EXACT);
    assert_eq!(run(&format!("check {MACHINE} --samples 2000"))["passed"], true);
    let logged = run("train log.csv --column duration=days --measure lost --objective average");
    assert_within(&logged["measures"]["lost"], 0.5, EXACT);

    let exported = printed(folder.path(), &format!("export {MACHINE}"));
    std::fs::write(folder.path().join("exported.csv"), exported).unwrap();
    let again = run(&format!("solve exported.csv --column duration=duration --measure down {AVERAGE_COST}"));
    assert_within(&again["measures"]["down"], 9.0 / 34.0, EXACT);
}

#[test]
fn constraints() {
    let folder = inputs();
    let solve = |flags: &str| json(folder.path(), &format!("solve {MACHINE} {AVERAGE_COST} {flags}"));
    let result = solve("--subject-to down<=0.1");
    assert_within(&result["start_value"], 8.0 / 11.0, EXACT);
    assert_has(&result["constraints"][0], "measure sense bound value price");
    assert_has(&result["randomised"], "start_value states/0/state states/0/chances/service elsewhere");
    assert_has(&result, "trade_off/0/1");
    assert_eq!(solve("--subject-to down<=1 --subject-to down>=0.2")["constraints"][1]["sense"], ">=");
}

#[test]
fn closing_values() {
    let folder = inputs();
    let run = |line: &str| {
        json(folder.path(), &format!("{line} rooms.csv --horizon 2 --terminal-values closing.csv"))
    };
    for line in ["solve --out best", "train --samples 1000", "eval --policy best/result.json"] {
        assert_within(&run(line)["start_value"], 13.0, EXACT);
    }
    let compared = run("compare --policy best/policy.csv --policy best/result.json");
    assert_within(&compared["rows"][0]["value"], 13.0, EXACT);
    assert_eq!(compared["horizon"], 2);
}

#[test]
fn games() {
    let folder = inputs();
    let run = |line| json(folder.path(), line);
    for line in [
        "solve game.csv --column player=mover --gamma 1",
        "train exec:python3~program.py~game --gamma 1 --samples 1000",
        "train exec:python3~program.py~silent-game --players 2 --gamma 1 --samples 1000",
    ] {
        let result = run(line);
        assert_within(&result["start_value"], 1.0, EXACT);
        let reply = decision(&result, "second");
        assert!(reply["player"] == 1 && reply["action"] == "punish", "{line}: {reply}");
    }
    let bold = run("eval game.csv --column player=mover --gamma 1 --policy bold.csv");
    assert_within(&bold["loss"]["exact"], 6.0, EXACT);
    assert_eq!(run("solve tic-tac-toe:players=2")["start_value"], 0.0);
}

#[test]
fn a_program_announces_what_it_has() {
    let folder = inputs();
    let train = |line: &str| json(folder.path(), &format!("train exec:python3~program.py~{line}"));
    for name in ["machine", "walked-machine"] {
        let result = train(&format!("{name} {AVERAGE_COST} --samples 1e4"));
        assert_eq!(result["durations"], true);
        assert_within(&result["measures"]["down"], 9.0 / 34.0, SAMPLED);
    }
    let from_start = "--loss-from start --min-samples 500 --samples 2e4";
    assert_within(&train(&format!("closing-line --horizon 2 {from_start}"))["start_value"], 22.0, EXACT);
    let endless = train(&format!("line --gamma 0.5 {from_start}"));
    assert_has(&endless, "frontier assumed/worth/1 assumed/value_bound");
    assert_within(&endless["start_value"], 2.0, SAMPLED);
}
