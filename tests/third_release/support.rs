//! Runs the command. These tests share nothing with the others, which may change.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The share by which a value may be off: if it is exact, and if it rests on samples.
pub const EXACT: f64 = 1e-4;
pub const SAMPLED: f64 = 0.1;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture(path: &str) -> PathBuf {
    repository("tests/tare/fixtures/63589f5").join(path)
}

pub fn copy_files(from: &Path, to: &Path) {
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

/// A new folder with the tables and the program that the commands name.
pub fn inputs() -> TempDir {
    let folder = TempDir::new().unwrap();
    copy_files(&fixture("inputs"), folder.path());
    std::fs::copy(repository("tests/third_release/program.py"), folder.path().join("program.py")).unwrap();
    folder
}

/// What a command that succeeds prints. Words are split at spaces, and `~` stands for a space within one.
#[track_caller]
pub fn printed(folder: &Path, line: &str) -> String {
    let words = line.split_whitespace().map(|word| word.replace('~', " "));
    let output = Command::new(env!("CARGO_BIN_EXE_tare")).args(words).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The same, with `--json`.
#[track_caller]
pub fn json(folder: &Path, line: &str) -> Value {
    serde_json::from_str(&printed(folder, &format!("{line} --json"))).unwrap()
}

/// What a result says of a state.
#[track_caller]
pub fn decision<'a>(result: &'a Value, state: &str) -> &'a Value {
    result["states"].as_array().unwrap().iter().find(|decision| decision["state"] == state).unwrap()
}

pub fn is_within(found: f64, expected: f64, share: f64) -> bool {
    (found - expected).abs() <= share * expected.abs()
}
