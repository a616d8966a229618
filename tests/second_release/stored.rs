//! The files that 0505f49 stored. Never regenerate them.
//!
//! Each folder of `format-2` has the `arguments` of `tare train`. Its `finished` is a run that spent its budget, and
//! its `interrupted` one that was stopped on its way.

use std::path::{Path, PathBuf};

use serde_json::Value;
use tare_rl::Solution;
use tempfile::TempDir;

use crate::support::{self, json, repository};

/// The samples that a resumed run gets on top of its own.
const MORE_SAMPLES: u64 = 40_000;
/// Its policy may then lose this share of the optimal value at the start.
const LOSS_ALLOWED: f64 = 0.05;

/// A copy of a stored run.
struct Run {
    origin: PathBuf,
    folder: TempDir,
    arguments: String,
    result: Value,
}

impl Run {
    fn copy_of(origin: PathBuf) -> Self {
        let folder = TempDir::new().unwrap();
        for name in ["checkpoint.tare", "result.json", "policy.csv"] {
            std::fs::copy(origin.join(name), folder.path().join(name)).unwrap();
        }
        std::fs::copy(repository("tests/second_release/program.py"), folder.path().join("program.py"))
            .unwrap();
        let arguments = std::fs::read_to_string(origin.with_file_name("arguments")).unwrap();
        Self { result: read_json(&origin.join("result.json")), origin, folder, arguments }
    }

    fn env(&self) -> &str {
        self.arguments.split_whitespace().next().unwrap()
    }

    fn score(&self, policy: &str) -> Value {
        let objective = match self.result["objective"].as_str() {
            Some(objective) => format!("--objective {objective}"),
            None => format!("--gamma {}", self.result["gamma"]),
        };
        let costs = if self.result["minimize"] == true { "--minimize" } else { "" };
        let flags = format!("--policy {policy} {objective} {costs} --partial --samples 2000");
        json(self.folder.path(), &format!("eval {} {flags}", self.env()))
    }

    /// The command that goes on to a budget.
    fn resumption(&self, samples: u64) -> String {
        format!("train {} --samples {samples} --out . --resume", self.arguments)
    }
}

fn read_json(path: &Path) -> Value {
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

fn runs() -> Vec<Run> {
    let folders = std::fs::read_dir(repository("tests/tare/fixtures/format-2")).unwrap();
    let both = |folder: PathBuf| ["finished", "interrupted"].map(|name| Run::copy_of(folder.join(name)));
    let runs: Vec<_> = folders.flat_map(|entry| both(entry.unwrap().path())).collect();
    assert_eq!(runs.len(), 32);
    runs
}

/// Whether all that was stored is still there. A later release may add fields.
fn holds(found: &Value, stored: &Value) -> bool {
    match (found, stored) {
        (_, Value::Object(fields)) => fields.iter().all(|(name, field)| holds(&found[name], field)),
        (Value::Array(found), Value::Array(stored)) => {
            found.len() == stored.len()
                && found.iter().zip(stored).all(|(found, stored)| holds(found, stored))
        }
        _ => found == stored,
    }
}

#[test]
fn results_open_whole_and_policies_are_scored() {
    for run in runs() {
        let loaded = serde_json::to_value(Solution::load(&run.origin).unwrap()).unwrap();
        assert!(holds(&loaded, &run.result), "{:?}: {loaded}", run.origin);
        let [from_csv, from_json] = ["policy.csv", "result.json"].map(|policy| run.score(policy));
        assert!(from_csv["start_value"].is_number(), "{:?}", run.origin);
        assert_eq!(from_csv["start_value"], from_json["start_value"], "{:?}", run.origin);
    }
}

#[test]
fn checkpoints_keep_their_samples_and_go_on_to_a_right_answer() {
    for run in runs() {
        let stored = run.result["samples"].as_u64().unwrap();
        // Too small a budget is refused with the number of samples that the checkpoint holds.
        let refusal = support::run(run.folder.path(), &run.resumption(stored / 2)).stderr;
        let refusal = String::from_utf8(refusal).unwrap().replace(',', "");
        assert!(refusal.contains(&format!(" {stored} samples")), "{:?}: {refusal}", run.origin);
        let resumed = json(run.folder.path(), &run.resumption(stored + MORE_SAMPLES));
        assert!(resumed["samples"].as_u64() > Some(stored), "{:?}", run.origin);
        if run.env().starts_with("exec:") {
            let actions = [0, 1].map(|state| &resumed["states"][state]["action"]);
            assert_eq!(actions, ["go", "stay"], "{:?}", run.origin);
        } else {
            let score = run.score("result.json");
            let [own, best] =
                ["start_value", "optimal_start_value"].map(|name| score[name].as_f64().unwrap());
            assert!((best - own).abs() <= LOSS_ALLOWED * best.abs(), "{:?}: {own}, not {best}", run.origin);
        }
    }
}
