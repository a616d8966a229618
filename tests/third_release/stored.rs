//! The files that 63589f5 stored. Never regenerate them.
//!
//! Each run has a folder. Its `finished` came to its end, its `in-branches` was stopped while branches were being
//! found, and its `interrupted` was stopped later.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use serde_json::Value;
use tare_rl::{Solution, train};
use tempfile::TempDir;

use crate::runs::{Answer, COMMANDS, library_runs};
use crate::support::{EXACT, SAMPLED, copy_files, decision, fixture, inputs, is_within, json};

/// The samples that a resumed command gets on top of its own.
const MORE_SAMPLES: u64 = 10_000;
const STORED_RUNS: usize = 30;

fn folders_in(folder: &Path) -> Vec<PathBuf> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn stored_result(folder: &Path) -> Value {
    serde_json::from_str(&std::fs::read_to_string(folder.join("result.json")).unwrap()).unwrap()
}

fn samples(result: &Value) -> u64 {
    result["samples"].as_u64().unwrap()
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

#[track_caller]
fn assert_right(result: &Value, (value, state, action): Answer, origin: &Path) {
    let share = if result["sampling"] == "exact" && result["frontier"].is_null() { EXACT } else { SAMPLED };
    assert!(is_within(result["start_value"].as_f64().unwrap(), value, share), "{origin:?}: {result}");
    assert_eq!(decision(result, state)["action"], action, "{origin:?}");
}

#[test]
fn results_open_whole() {
    let runs = ["command", "library"].into_iter().flat_map(|kind| folders_in(&fixture(kind)));
    let folders: Vec<_> = runs.flat_map(|run| folders_in(&run)).collect();
    assert_eq!(folders.len(), STORED_RUNS);
    for folder in folders {
        let loaded = serde_json::to_value(Solution::load(&folder).unwrap()).unwrap();
        assert!(holds(&loaded, &stored_result(&folder)), "{folder:?}: {loaded}");
    }
}

#[test]
fn policies_are_scored() {
    for (name, arguments, (value, ..)) in COMMANDS.into_iter().filter(|run| !run.1.starts_with("exec:")) {
        let folder = inputs();
        copy_files(&fixture(&format!("command/{name}/finished")), folder.path());
        let problem = arguments.split(" --subject-to").next().unwrap();
        for policy in ["policy.csv", "result.json"] {
            let score = json(folder.path(), &format!("eval {problem} --policy {policy}"));
            assert!(is_within(score["start_value"].as_f64().unwrap(), value, EXACT), "{name}: {score}");
        }
    }
}

#[test]
fn checkpoints_of_the_command_keep_their_samples_and_go_on_to_a_right_answer() {
    for (name, arguments, answer) in COMMANDS {
        for origin in folders_in(&fixture("command").join(name)) {
            let (folder, stored) = (inputs(), samples(&stored_result(&origin)));
            copy_files(&origin, folder.path());
            let budget = stored + MORE_SAMPLES;
            let resumed =
                json(folder.path(), &format!("train {arguments} --samples {budget} --out . --resume"));
            assert!(samples(&resumed) >= stored, "{origin:?}");
            assert_right(&resumed, answer, &origin);
        }
    }
}

#[test]
fn checkpoints_of_the_library_keep_their_samples_and_go_on_to_a_right_answer() {
    for run in library_runs() {
        for origin in folders_in(&fixture("library").join(run.name)) {
            let folder = TempDir::new().unwrap();
            copy_files(&origin, folder.path());
            run.calls.store(0, Ordering::Relaxed);
            let resumed = train(&run.problem, &run.options.clone().out(folder.path()).resume(true)).unwrap();
            assert!(resumed.samples >= samples(&stored_result(&origin)), "{origin:?}");
            // A run that began again would have made all of its calls itself.
            assert!(resumed.samples > run.calls.load(Ordering::Relaxed), "{origin:?}");
            assert_right(&serde_json::to_value(resumed).unwrap(), run.answer, &origin);
        }
    }
}
