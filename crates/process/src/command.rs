use std::time::Duration;

use tare_core::{Error, Interrupt, Limits, Result};

/// How to run a program.
#[derive(Clone, Debug)]
pub struct Command {
    /// The program and its arguments.
    pub words: Vec<String>,
    /// What messages call it.
    pub name: String,
    /// The longest wait for a reply.
    pub timeout: Duration,
    /// The limits on a reply.
    pub limits: Limits,
    /// Ends a wait.
    pub interrupt: Interrupt,
}

impl Command {
    /// The words of a command line, split as a shell would.
    pub fn split(line: &str) -> Result<Vec<String>> {
        match shlex::split(line) {
            Some(words) if !words.is_empty() => Ok(words),
            Some(_) => Err(Error::input("`exec:` needs a command, as in `exec:python3 simulator.py`")),
            None => Err(Error::input(format!("the command `{line}` has a quote that is never closed"))),
        }
    }
}
