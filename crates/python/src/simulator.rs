//! A Python environment as a simulator. Its `Adapter` numbers states and actions, so Rust sees only numbers.

use std::sync::Arc;
use std::time::Duration;

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tare_core::codec;
use tare_core::symmetry::{Declared, Mapping};
use tare_process::REMOTE_OVERHEAD;
use tare_rl::{Interrupt, Result, Rng, Step};
use tare_sampler::{
    Answer, Declaring, Found, Inspecting, Manner, Naming, Question, Simulator, Storing, World,
};

use crate::errors::{from_python, in_python};
use crate::stepper::Stepper;
use crate::stream::lend;

/// About what a call of `step_batch` costs before it draws anything.
const BATCH_OVERHEAD: Duration = Duration::from_micros(300);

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
    manner: Manner,
    is_remote: bool,
    reward_range: Option<(f64, f64)>,
    states: Option<Vec<u32>>,
}

impl Adapter {
    pub fn new(adapter: &Bound<'_, PyAny>) -> PyResult<Self> {
        let flag = |name: &str| adapter.getattr(name)?.extract::<bool>();
        let (is_remote, is_batched) = (!adapter.getattr("cluster")?.is_none(), flag("is_batched")?);
        let (steps_two_ways, usual) = (flag("steps_two_ways")?, Manner::default());
        let manner = Manner {
            is_generative: flag("generative")?,
            steps_two_ways,
            // A batch has its numbers as an argument.
            has_fed_generators: !is_batched || steps_two_ways,
            overhead: match (is_remote, is_batched) {
                (true, _) => REMOTE_OVERHEAD,
                (_, true) => BATCH_OVERHEAD,
                _ => usual.overhead,
            },
            ..usual
        };
        Ok(Self {
            object: Object(Arc::new(adapter.clone().unbind())),
            step: adapter.getattr("step")?.unbind(),
            manner,
            is_remote,
            reward_range: adapter.call_method0("reward_range")?.extract()?,
            states: adapter.call_method0("listed_states")?.extract()?,
        })
    }

    /// Has the executor answer. Its states come back under its own numbers.
    fn ask_remotely(&self, questions: &[Question<'_, Self>]) -> Result<Vec<Answer<u32>>> {
        let pairs: Vec<_> = questions.iter().map(|question| (*question.state, *question.action)).collect();
        let asked = codec::encode(&questions.iter().map(|question| question.draws).collect::<Vec<_>>())?;
        let calls: u64 = questions.iter().map(|question| u64::from(question.draws.count)).sum();
        let (answers, numbers): (Vec<u8>, Vec<u32>) =
            self.object.call("ask_remotely", (pairs, asked, calls))?;
        let answers: Vec<Answer<u32>> = codec::decode(&answers)?;
        answers.into_iter().map(|answer| answer.renamed(|state| Ok(numbers[state as usize]))).collect()
    }
}

impl World for Adapter {
    type State = u32;
    type Action = u32;
}

impl Simulator for Adapter {
    fn manner(&self) -> Manner {
        self.manner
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
        answers: &mut Vec<Answer<u32>>,
    ) -> Result<()> {
        if self.is_remote {
            return self.ask_remotely(questions).map(|given| answers.extend(given));
        }
        let jobs: Vec<_> = questions.iter().map(|asked| (*asked.state, *asked.action, asked.draws)).collect();
        Python::attach(|py| {
            let stepper = self.object.0.bind(py).getattr("stepper").and_then(Stepper::new);
            stepper.map_err(from_python)?.answer(&jobs, answers)
        })
    }

    /// Threads of our own would only wait for the GIL.
    fn workers(&self, _offered: usize) -> usize {
        self.object.call("threads", ()).unwrap_or(1)
    }

    fn release(&self) {
        let _ = self.object.call::<Option<u8>>("release", ());
    }
}

impl Naming for Adapter {
    fn state_label(&self, state: &u32) -> String {
        self.object.call("state_label", (*state,)).unwrap_or_else(|_| format!("state {state}"))
    }

    fn action_label(&self, action: &u32) -> String {
        self.object.call("action_label", (*action,)).unwrap_or_else(|_| format!("action {action}"))
    }

    fn parse_state(&self, label: &str, like: Option<&u32>) -> Option<u32> {
        self.object.call("parse_state", (label.to_owned(), like.copied())).ok().flatten()
    }

    fn respelled(&self, label: &str) -> Option<String> {
        label
            .contains(['{', '.'])
            .then(|| self.object.call("respelled", (label.to_owned(),)).ok().flatten())?
    }
}

impl Declaring for Adapter {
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
}

impl Storing for Adapter {
    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>> {
        self.object.call("store", (states.clone(),))
    }

    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>> {
        in_python(|py| self.object.0.call_method1(py, "restore", (PyBytes::new(py, bytes),))?.extract(py))
    }
}

impl Inspecting for Adapter {
    fn leave_untouched(&self, seed: Option<u64>) -> Result<()> {
        self.object.call::<Option<u8>>("leave_untouched", (seed,)).map(drop)
    }

    fn randomness(&self) -> Option<String> {
        self.object.call("randomness", ()).ok().flatten()
    }
}
