//! The flags, the fields and the `exec:` protocol of 35c1c62.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Flags that every command on an environment or a suite takes.
const SHARED: &str = "--workers 2 --encoding utf-8 --decimal point --timeout 30 --python python3 \
    --max-states 1000 --max-pairs 1e4 --max-transitions 100_000 --max-line-bytes 65536 --max-json-depth 8";

const MODEL: &str = "state,action,next_state,probability,reward\n\
    a,stay,a,1,1\na,go,b,1,0\nb,stay,b,1,3\nb,go,a,1,0\n";

const SUITE: &str = "format = 1\nseeds = 3\nagents = [\"balancer\", \"q-learning\"]\n\
    [[task]]\nname = \"m\"\nenv = \"model.csv\"\ngamma = 0.5\nepsilon = 0.1\nsamples = 500\nsymmetry = \"off\"\n";

fn run(folder: &Path, line: &str) -> Vec<u8> {
    let words = line.split_whitespace().map(|word| word.replace('~', " "));
    let output = Command::new(env!("CARGO_BIN_EXE_tare")).args(words).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn json(folder: &Path, line: &str) -> Value {
    serde_json::from_slice(&run(folder, &format!("{line} {SHARED} --json"))).unwrap()
}

#[track_caller]
fn assert_has(value: &Value, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(value.pointer(&format!("/{field}")).is_some(), "no {field} in {value}");
    }
}

#[test]
fn every_flag_and_every_field() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("model.csv"), MODEL).unwrap();
    std::fs::write(folder.join("suite.toml"), SUITE).unwrap();
    let lines = [
        "train --epsilon 0.5 --confidence 0.9 --certify --reward-range 0,3 --even --single-draws --out run",
        "train --samples 1e4 --symmetry off --start b --seed 3 --out run --overwrite --checkpoint-every 5",
        "train --samples 2e4 --symmetry off --start b --seed 3 --out run --resume --max-new-states 99",
        "train --samples 1e4 --agent published --law damped --damping 0.9 --batch 3",
        "train --samples 500 --agent published --law mpc --scenarios 1 --horizon 3 --penalty 1",
        "train --samples 1e4 --agent q-learning --step-power 0.6 --average",
        "train --samples 1e4 --agent q-learning --walk --explore 0.5 --initial-value 9 --episode-steps 20",
        "train --samples 1e4 --agent streaming",
        "train --samples 1e4 --agent variance-reduced-q",
        "solve --law span --tolerance 1e-9 --max-rounds 1e5 --seed 1 --symmetry auto --start a --out solved",
        "solve --law mpc --horizon 4 --tolerance 1e-6 --out solved --overwrite",
        "eval --policy run/policy.csv --partial --symmetry off --start a --seed 1 --out scored --overwrite",
    ];
    for line in lines {
        let (command, flags) = line.split_once(' ').unwrap();
        let result = json(folder, &format!("{command} model.csv --gamma 0.9 {flags}"));
        assert_has(&result, "format env agent gamma seed samples stopped start_value");
        assert_has(&result, "loss/estimate loss/bound loss/exact states/0/value states/0/advantages/stay");
        assert_has(&result, "size/states size/pairs size/state_orbits size/pair_orbits");
        assert!(result["states"][0]["state"] == "a" && result["states"][0]["action"] == "go", "{line}");
    }
    let rolled = "eval model.csv --policy run/result.json --rollouts 9 --samples 1e4 --episode-steps 50";
    assert_has(&json(folder, rolled), "episodes standard_error start_value");
    let checked = json(folder, "check model.csv --samples 1e3 --reward-range 0,3 --symmetry off --seed 2");
    assert_has(&checked, "format env passed samples checks/0/name checks/0/verdict checks/0/detail");
    let raced = json(folder, "bench suite.toml --seeds 2 --seed 1 --out raced --overwrite");
    assert_has(&raced, "format suite seed seeds seconds rows/0/n90 rows/0/n90_interval rows/0/curve ratios");
    assert!(run(folder, &format!("export model.csv --start b {SHARED}")).starts_with(b"state,action,"));
    assert_has(&serde_json::from_slice(&run(folder, "envs --json")).unwrap(), "format envs/0/name");
    assert!(!run(folder, "completions bash").is_empty());
}

/// The program refuses any request that the release would not have sent.
#[test]
fn a_program_gets_the_requests_that_it_knows() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release");
    for mode in ["generative", "episodic"] {
        let result =
            json(&folder, &format!("train exec:python3~first_program.py~{mode} --gamma 0.9 --samples 3000"));
        assert!(result["states"][0]["state"] == "0" && result["states"][0]["action"] == "go", "{mode}");
        let checked = json(&folder, &format!("check exec:python3~first_program.py~{mode} --samples 2000"));
        assert_eq!(checked["passed"], true);
    }
}
