//! The commands, and what they return.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::json;
use tare_process::protocol::Json;
use tare_rl::internal::Host;
use tare_rl::{Decision, Error, Objective, PolicySource};

use crate::errors::{in_python, to_python};
use crate::model::Model;
use crate::options::Options;
use crate::remote::Cluster;
use crate::simulator::Adapter;

/// Runs the `tare` command. `connect` turns a scheduler's address into a cluster.
#[pyfunction]
pub(crate) fn main(py: Python<'_>, arguments: Vec<OsString>, python: String, connect: Py<PyAny>) -> u8 {
    let connect = move |address: &str| {
        let cluster = in_python(|py| connect.call1(py, (address,)));
        Ok(Arc::new(Cluster(cluster.map_err(|error| Error::input(error.to_string()).at("--scheduler"))?))
            as _)
    };
    py.detach(|| {
        tare_rl::internal::main(arguments, &Host { python: Some(python), connect: Some(Box::new(connect)) })
    })
}

#[pyfunction]
pub(crate) fn builtins() -> Vec<&'static str> {
    tare_rl::internal::BUILTINS.map(|builtin| builtin.name).to_vec()
}

/// A benchmark's findings, as JSON and in words.
#[pyfunction]
pub(crate) fn bench(py: Python<'_>, suite: &str, options: &Options) -> PyResult<(String, String)> {
    let found = options.run(py, |options| tare_rl::bench(suite, options))?;
    Ok((json!(found).to_string(), found.to_string()))
}

#[pyclass(frozen)]
pub(crate) struct Problem(pub tare_rl::Problem);

#[pymethods]
impl Problem {
    #[staticmethod]
    fn parse(py: Python<'_>, env: &str, options: &Options) -> PyResult<Self> {
        options.run(py, |options| tare_rl::Problem::parse(env, options)).map(Self)
    }

    #[staticmethod]
    fn from_model(name: &str, model: &Model, gamma: Option<f64>) -> PyResult<Self> {
        let objective = gamma.map_or(Ok(Objective::default()), Objective::discounted).map_err(to_python)?;
        Ok(Self(tare_rl::Problem::from_model(model.0.clone()).named(name).with_objective(objective)))
    }

    #[staticmethod]
    fn from_adapter(name: &str, adapter: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(tare_rl::Problem::from_source(name, Arc::new(Adapter::new(adapter)?))))
    }

    fn gamma(&self) -> f64 {
        self.0.gamma(&tare_rl::Options::new())
    }

    fn model(&self, py: Python<'_>, options: &Options) -> PyResult<Model> {
        options.run(py, |options| self.0.model(options)).map(Model)
    }

    fn train(&self, py: Python<'_>, options: &Options) -> PyResult<Solution> {
        options.run(py, |options| tare_rl::train(&self.0, options)).map(Solution)
    }

    fn solve(&self, py: Python<'_>, options: &Options) -> PyResult<Solution> {
        options.run(py, |options| tare_rl::solve(&self.0, options)).map(Solution)
    }

    fn evaluate(&self, py: Python<'_>, policy: &Bound<'_, PyAny>, options: &Options) -> PyResult<Solution> {
        let policy = match policy.cast::<Solution>() {
            Ok(solution) => PolicySource::from(&solution.get().0),
            Err(_) => PolicySource::from(policy.extract::<PathBuf>()?),
        };
        options.run(py, |options| tare_rl::evaluate(&self.0, policy, options)).map(Solution)
    }

    /// What the conformance test found, as JSON and in words.
    fn check(&self, py: Python<'_>, options: &Options) -> PyResult<(String, String)> {
        let found = options.run(py, |options| tare_rl::check(&self.0, options))?;
        Ok((json!(found).to_string(), found.to_string()))
    }
}

#[pyclass(frozen)]
pub(crate) struct Solution(tare_rl::Solution);

#[pymethods]
impl Solution {
    fn json(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| serde_json::to_string(&self.0)).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    /// The fields that every result has, less the states, as JSON.
    fn heading(&self) -> String {
        let tare_rl::Solution {
            env,
            agent,
            gamma,
            seed,
            samples,
            stopped,
            loss,
            start_value,
            start_value_interval,
            sampling,
            size,
            warnings,
            ..
        } = &self.0;
        let heading = json!({
            "env": env, "agent": agent, "gamma": gamma, "seed": seed, "samples": samples, "stopped": stopped,
            "loss": loss, "start_value": start_value, "size": size, "warnings": warnings,
            "start_value_interval": start_value_interval, "sampling": sampling,
        });
        heading.to_string()
    }

    fn summary(&self) -> String {
        self.0.to_string()
    }

    fn html(&self) -> String {
        self.0.html()
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        py.detach(|| self.0.decisions().map(|decision| decision.value).collect::<Vec<_>>()).into_pyarray(py)
    }

    fn decision(&self, label: &str) -> Option<(String, f64)> {
        self.0.decision(label).map(|Decision { action, value, .. }| (action, value))
    }

    /// The action in a state of a Python environment, by their numbers.
    fn choose(&self, state: u32) -> Option<u32> {
        self.0.choose(&state)
    }

    /// The action in a state of a program, both as JSON.
    fn choose_json(&self, state: &str) -> Option<String> {
        self.0.choose(&Json::new(serde_json::from_str(state).ok()?)).map(|action: Json| action.to_string())
    }
}
