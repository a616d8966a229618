//! The flags, the fields and the `exec:` protocol that 0505f49 added.

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{json, repository};

const MODEL: &str = "state,action,next_state,probability,reward\n\
    a,stay,a,1,1\na,go,b,1,0\nb,stay,b,1,3\nb,go,a,1,0\n";
const TWO_CLASSES: &str = "state,action,next_state,probability,reward\na,stay,a,1,1\nb,stay,b,1,3\n";
const LOG: &str = "x,y,move,x2,y2,paid\n0,0,up,0,1,1\n0,1,up,0,2,2\n";
const SUITE: &str = r#"
seeds = 2
agents = ["balancer", "balancer-plain", "balancer-even-stratified", "plug-in"]

[[task]]
env = "model.csv"
gamma = 0.5
epsilon = "1%"
samples = 500
min_samples = 0
minimize = false
loss_from = "start"
start_weights = "start.csv"
column = "state=state"
encoding = "utf-8"

[[task]]
name = "horizon"
env = "model.csv"
horizon = 3
epsilon = 0.1
samples = 500
start = "b"

[[task]]
name = "average"
env = "model.csv"
objective = "average"
epsilon = 0.1
samples = 500

[[task]]
env = "pump.umb"
goal = "done"
reward = "cost"
minimize = true
epsilon = 5
samples = 2000

[[task]]
name = "program"
env = "exec:python3 program.py generative"
gamma = 0.5
epsilon = 1
samples = 500
reference_samples = 2000
stand_in = true
"#;
const WALKED_SUITE: &str = r#"
seeds = 1
agents = ["balancer", "psrl-tuned", "ucbvi-tuned"]

[[task]]
env = "model.csv"
gamma = 0.5
epsilon = 1
samples = 100
walk = true
episode_steps = 10
"#;

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let texts = [
        ("model.csv", MODEL),
        ("classes.csv", TWO_CLASSES),
        ("log.csv", LOG),
        ("start.csv", "state,probability\na,0.5\nb,0.5\n"),
        ("stay.csv", "state,action\na,stay\nb,stay\n"),
        ("suite.toml", SUITE),
        ("walked.toml", WALKED_SUITE),
    ];
    for (name, text) in texts {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    for path in ["tests/second_release/program.py", "tests/tare/fixtures/pump.umb"].map(repository) {
        std::fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
    }
    folder
}

#[track_caller]
fn assert_has(value: &Value, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(value.pointer(&format!("/{field}")).is_some(), "no {field} in {value}");
    }
}

#[track_caller]
fn assert_close(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-3, "{found} is not {expected}");
}

#[test]
fn the_flags_of_training() {
    let folder = folder();
    for flags in [
        "--epsilon 0.5 --min-samples 0 --seconds 60 --sampling plain --referee off",
        "--samples 1e4 --sampling stratified --referee on --loss-from all --objective discounted",
        "--samples 1e4 --agent q-learning --step-size 0.5 --initial-value 1",
        "--samples 1e4 --walk --agent psrl --prior-mass 0.5 --prior-reward 3 --period 10",
        "--samples 1e4 --walk --agent ucbvi --bonus 2 --ceiling 30",
    ] {
        let result = json(folder.path(), &format!("train model.csv --gamma 0.9 {flags}"));
        assert_has(&result, "sampling loss_from loss/unseen_chance states/0/tied");
        assert_eq!(result["states"][0]["action"], "go", "{flags}");
    }
    let from_start = json(folder.path(), "train model.csv --samples 1e4 --loss-from start --start b");
    assert_has(&from_start, "start_value_interval/0 start_value_interval/1 states/0/unvouched");
    let timed = json(folder.path(), "train garnet --seconds 0.05 --agent streaming --samples 1e15");
    assert_eq!(timed["stopped"], "time");
}

#[test]
fn the_objectives() {
    let folder = folder();
    let run = |line| json(folder.path(), line);
    let horizon = run("solve model.csv --horizon 3 --start-weights start.csv");
    assert_has(&horizon, "horizon states/0/steps/2/action states/0/steps/2/value");
    assert_close(&horizon["start_value"], 7.5);
    let average = run("solve classes.csv --objective average");
    assert_eq!(average["objective"], "average");
    assert_close(&average["gain"], 1.0);
    assert_close(&average["states"][1]["gain"], 3.0);
    let least = run("solve pump.umb --goal done --reward cost --minimize");
    assert_eq!(least["minimize"], true);
    assert_close(&least["start_value"], 16.675);
    let columns = "--column state=x,y --column next_state=x2,y2 --column action=move --column reward=paid";
    for worth in ["end", "cautious"] {
        let logged = json(folder.path(), &format!("train log.csv --gamma 0.5 {columns} --dead-ends {worth}"));
        assert_eq!(logged["fields"], serde_json::json!(["x", "y"]));
        assert_close(&logged["start_value"], 2.0);
    }
}

#[test]
fn comparisons_and_benchmarks() {
    let folder = folder();
    let run = |line| json(folder.path(), line);
    run("solve model.csv --gamma 0.9 --out best");
    let both = "compare model.csv --policy stay.csv --policy best/result.json";
    for flags in ["", "--rollouts 4 --episode-steps 200 --confidence 0.9 --epsilon 1 --partial --seed 1"] {
        let compared = json(folder.path(), &format!("{both} {flags}"));
        assert_has(&compared, "format env gamma minimize confidence samples episodes");
        assert_has(&compared, "rows/0/name rows/0/value rows/1/difference_interval/1");
        assert_close(&compared["rows"][1]["difference"], 17.0);
    }
    for line in ["bench suite.toml --folder . --min-samples 0", "bench walked.toml"] {
        assert_has(&run(line), "rows/0/task rows/0/n90 rows/0/tried_up_to rows/2/settings ratios");
    }
    for env in ["table:frozen-lake-8x8", "table:cliff-slippery", "table:taxi-rainy", "table:garnet-100"] {
        assert_eq!(json(folder.path(), &format!("solve {env} --gamma 0.5"))["env"], env);
    }
    let envs = run("envs").to_string();
    assert!(envs.contains("\"perishable\"") && envs.contains("\"racetrack\""), "{envs}");
}

/// The program refuses any request that the release would not have sent.
#[test]
fn a_program_gets_its_uniforms() {
    let folder = folder();
    for mode in ["generative", "episodic"] {
        let env = format!("exec:python3~program.py~{mode}");
        let result = json(folder.path(), &format!("train {env} --gamma 0.9 --samples 3000"));
        assert!(result["states"][0]["state"] == "0" && result["states"][0]["action"] == "go", "{mode}");
        let checked = json(folder.path(), &format!("check {env} --samples 2e4"));
        assert_eq!(checked["passed"], true);
        assert!(mode == "episodic" || checked["gain"].is_number(), "{checked}");
    }
}
