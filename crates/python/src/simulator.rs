//! A Python environment as a simulator. Its `Adapter` numbers states and actions, so Rust sees only numbers.

use std::sync::Arc;
use std::time::Duration;

use numpy::PyReadonlyArray1;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use tare_core::random::Draws;
use tare_core::random::sobol::half;
use tare_core::samples::Moments;
use tare_core::symmetry::{Declared, Mapping};
use tare_process::REMOTE_OVERHEAD;
use tare_rl::{Interrupt, Result, Rng, Step};
use tare_sampler::{Drawn, Found, Question, Simulator};

use crate::errors::in_python;
use crate::stream::lend;

/// The `Counts` of `_draws.py`, with numbers for its next states.
type Answer = (Vec<(Option<u32>, f64, f64, f64, i32)>, (f64, f64), f64, [bool; 2]);

#[derive(Clone)]
struct Object(Arc<Py<PyAny>>);

impl Object {
    fn call<T>(&self, method: &str, arguments: impl for<'py> PyCallArgs<'py>) -> Result<T>
    where
        T: for<'a, 'py> FromPyObject<'a, 'py, Error: Into<PyErr>>,
    {
        in_python(|py| self.0.bind(py).call_method1(method, arguments)?.extract().map_err(Into::into))
    }
}

pub(crate) struct Adapter {
    object: Object,
    /// Its bound method `step`, which a walk calls all the time.
    step: Py<PyAny>,
    generative: bool,
    remote: bool,
    /// Whether it has `step_batch`.
    is_batched: bool,
    /// Whether it has a `step` of its own besides.
    steps_two_ways: bool,
    reward_range: Option<(f64, f64)>,
    states: Option<Vec<u32>>,
}

impl Adapter {
    pub fn new(adapter: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            object: Object(Arc::new(adapter.clone().unbind())),
            step: adapter.getattr("step")?.unbind(),
            generative: adapter.getattr("generative")?.extract()?,
            remote: !adapter.getattr("cluster")?.is_none(),
            is_batched: adapter.getattr("is_batched")?.extract()?,
            steps_two_ways: adapter.getattr("steps_two_ways")?.extract()?,
            reward_range: adapter.call_method0("reward_range")?.extract()?,
            states: adapter.call_method0("listed_states")?.extract()?,
        })
    }
}

/// Counts the draws of a batch, question by question. A next state below 0 is the end.
fn tally(questions: &[Question<'_, Adapter>], next: &[i64], rewards: &[f64]) -> Vec<Drawn<u32>> {
    let mut steps = next.iter().zip(rewards);
    let answer = |question: &Question<'_, Adapter>| {
        let mut drawn = Drawn::default();
        for (index, (&next, &reward)) in question.draws.indices().zip(steps.by_ref()) {
            drawn.add_to_half(next.try_into().ok(), reward, 1, half(index));
        }
        drawn
    };
    questions.iter().map(answer).collect()
}

impl Simulator for Adapter {
    type State = u32;
    type Action = u32;

    fn generative(&self) -> bool {
        self.generative
    }

    fn steps_two_ways(&self) -> bool {
        self.steps_two_ways
    }

    /// A batch has its numbers as an argument.
    fn has_fed_generators(&self) -> bool {
        !self.is_batched || self.steps_two_ways
    }

    fn leave_untouched(&self, seed: Option<u64>) -> Result<()> {
        self.object.call::<Option<u8>>("leave_untouched", (seed,)).map(drop)
    }

    fn start(&self, rng: &mut Rng) -> Result<u32> {
        let seed = rng.seed();
        lend(rng, || self.object.call("start", (seed,)))
    }

    fn actions(&self, states: &[u32]) -> Result<Vec<Vec<u32>>> {
        self.object.call("actions", (states.to_vec(),))
    }

    fn step(&self, state: &u32, action: &u32, rng: &mut Rng) -> Result<Step<u32>> {
        let (next, reward, truncated) =
            lend(rng, || in_python(|py| self.step.call1(py, (state, action))?.extract(py)))?;
        Ok(Step::new(next, reward).truncated(truncated))
    }

    fn sample(
        &self,
        _: usize,
        questions: &[Question<'_, Self>],
        _: &Interrupt,
        answers: &mut Vec<Drawn<u32>>,
    ) -> Result<()> {
        let job = |question: &Question<'_, Self>| {
            let Draws { key, first, count, is_stratified } = question.draws;
            (*question.state, *question.action, (key, first, count, is_stratified))
        };
        let jobs: Vec<_> = questions.iter().map(job).collect();
        if self.is_batched {
            return in_python(|py| {
                let (next, rewards): (PyReadonlyArray1<'_, i64>, PyReadonlyArray1<'_, f64>) =
                    self.object.0.bind(py).call_method1("sample_batch", (jobs,))?.extract()?;
                answers.extend(tally(questions, next.as_slice()?, rewards.as_slice()?));
                Ok(())
            });
        }
        in_python(|py| {
            let given = PyList::empty(py);
            let outcome = self.object.0.call_method1(py, "sample", (jobs, &given));
            for (tallies, range, reward_lead, took_numbers) in given.extract::<Vec<Answer>>()? {
                let mut drawn = Drawn { range, reward_lead, took_numbers, ..Drawn::default() };
                for (next, count, mean, scatter, lead) in tallies {
                    let entry = drawn.outcomes.entry(next);
                    drawn.leads.resize(drawn.leads.len().max(entry.index() + 1), 0);
                    drawn.leads[entry.index()] += lead;
                    let rewards = entry.or_default();
                    *rewards = rewards.merged(&Moments { count, mean, scatter });
                }
                answers.push(drawn);
            }
            outcome.map(drop)
        })
    }

    /// Threads of our own would only wait for the GIL.
    fn workers(&self, _offered: usize) -> usize {
        self.object.call("threads", ()).unwrap_or(1)
    }

    fn overhead(&self) -> Duration {
        match (self.remote, self.is_batched) {
            (true, _) => REMOTE_OVERHEAD,
            (_, true) => Duration::from_micros(300),
            _ => Duration::from_micros(30),
        }
    }

    fn knows_outcomes(&self) -> Result<bool> {
        self.object.call("knows_outcomes", ())
    }

    fn outcomes(&self, state: &u32, action: &u32) -> Result<Option<Vec<(f64, Step<u32>)>>> {
        let outcomes: Option<Vec<(f64, _, _)>> = self.object.call("outcomes", (*state, *action))?;
        Ok(outcomes.map(|outcomes| {
            outcomes.into_iter().map(|(p, next, reward)| (p, Step::new(next, reward))).collect()
        }))
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = u32> + '_>> {
        Some(Box::new(self.states.as_ref()?.iter().copied()))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        self.reward_range
    }

    fn symmetry(&self) -> Result<Declared<u32, u32>> {
        let (maps, canonical): (usize, bool) = self.object.call("symmetry_shape", ())?;
        let mapping = |map: usize| {
            let (for_states, for_actions) = (self.object.clone(), self.object.clone());
            Mapping {
                state: Box::new(move |&state: &u32| for_states.call("move_state", (map, state))),
                action: Box::new(move |&state, &action: &u32| {
                    for_actions.call("move_action", (map, state, action))
                }),
            }
        };
        Ok(if canonical {
            Declared::Canonical(mapping(0), None)
        } else {
            Declared::Generators((0..maps).map(mapping).collect())
        })
    }

    fn state_label(&self, state: &u32) -> String {
        self.object.call("state_label", (*state,)).unwrap_or_else(|_| format!("state {state}"))
    }

    fn action_label(&self, action: &u32) -> String {
        self.object.call("action_label", (*action,)).unwrap_or_else(|_| format!("action {action}"))
    }

    fn parse_state(&self, label: &str, like: Option<&u32>) -> Option<u32> {
        self.object.call("parse_state", (label.to_owned(), like.copied())).ok().flatten()
    }

    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>> {
        self.object.call("store", (states.clone(),))
    }

    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>> {
        in_python(|py| self.object.0.call_method1(py, "restore", (PyBytes::new(py, bytes),))?.extract(py))
    }

    fn randomness(&self) -> Option<String> {
        self.object.call("randomness", ()).ok().flatten()
    }

    fn respelled(&self, label: &str) -> Option<String> {
        label
            .contains(['{', '.'])
            .then(|| self.object.call("respelled", (label.to_owned(),)).ok().flatten())?
    }

    fn release(&self) {
        let _ = self.object.call::<Option<u8>>("release", ());
    }
}
