//! `exec:` programs on other machines: the client's side and the worker's.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use tare_process::{Command, Remote};
use tare_rl::{Interrupt, Limits, Result};

use crate::errors::{in_python, to_python};

/// A `Cluster` of `_cluster.py`.
pub(crate) struct Cluster(pub Py<PyAny>);

impl Remote for Cluster {
    fn workers(&self) -> usize {
        in_python(|py| self.0.call_method0(py, "threads")?.extract(py)).unwrap_or(1)
    }

    fn exchange(&self, command: &Command, requests: &[String]) -> Result<Vec<String>> {
        let limits = (command.limits.line_bytes, command.limits.json_depth);
        let command = (&command.words, &command.name, command.timeout.as_secs_f64(), limits);
        in_python(|py| self.0.call_method1(py, "exchange", (command, requests))?.extract(py))
    }
}

/// A worker's copy of a program. It ends when it is dropped.
#[pyclass(frozen)]
pub(crate) struct Program(Mutex<tare_process::Program>);

#[pymethods]
impl Program {
    #[new]
    fn new(
        py: Python<'_>,
        words: Vec<String>,
        name: String,
        timeout: f64,
        sizes: (usize, usize),
    ) -> PyResult<Self> {
        let mut limits = Limits::default();
        (limits.line_bytes, limits.json_depth) = sizes;
        let command = Command {
            words,
            name,
            timeout: Duration::from_secs_f64(timeout),
            limits,
            interrupt: Interrupt::default(),
        };
        py.detach(|| tare_process::Program::greeted(&command))
            .map(|(program, _)| Self(program.into()))
            .map_err(to_python)
    }

    fn exchange(&self, py: Python<'_>, requests: Vec<String>) -> PyResult<Vec<String>> {
        let mut replies = Vec::new();
        let exchanged = py.detach(|| {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).exchange(&requests, &mut |_, line| {
                replies.push(line.to_owned());
                tare_process::protocol::parse::<serde_json::Value>(line, &Limits::default()).map(drop)
            })
        });
        exchanged.map(|()| replies).map_err(to_python)
    }
}
