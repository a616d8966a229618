//! Runs the command. These tests share nothing with the others, which may change.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs a command with `--json`. Words are split at spaces, and `~` stands for a space within one.
pub fn run(folder: &Path, line: &str) -> Output {
    let words = line.split_whitespace().map(|word| word.replace('~', " "));
    Command::new(env!("CARGO_BIN_EXE_tare")).args(words).arg("--json").current_dir(folder).output().unwrap()
}

/// What a command that succeeds prints.
#[track_caller]
pub fn json(folder: &Path, line: &str) -> Value {
    let output = run(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}
