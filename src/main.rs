//! The `tare` command.

use std::process::ExitCode;

use tare_rl::internal::{Host, main as run};

fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os().collect(), &Host::default()))
}
