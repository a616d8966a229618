//! A Python object as an agent. It is reached through a `Guest` of `agent.py`.

use numpy::{AllowTypeChange, PyArray1, PyArrayLike1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tare_rl::agent::{Agent, Request, Sample, Task};
use tare_rl::{Result, Rng};

use crate::errors::in_python;

pub(crate) struct PythonAgent {
    /// The guest, or what making it raised. That is raised again at its first use.
    guest: PyResult<Py<PyAny>>,
    /// The pairs that it has been told of.
    known_pairs: Option<usize>,
}

impl PythonAgent {
    pub fn new(make: &Py<PyAny>) -> Self {
        Self { guest: Python::attach(|py| make.call0(py)), known_pairs: None }
    }

    fn with<T>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Result<T> {
        in_python(|py| call(self.guest.as_ref().map_err(|raised| raised.clone_ref(py))?.bind(py)))
    }

    /// The same, once the guest knows of every state that has been found.
    fn on<T>(&mut self, task: Task<'_>, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Result<T> {
        let has_grown = self.known_pairs.replace(task.pairs()) != Some(task.pairs());
        self.with(|guest| {
            if has_grown {
                let first_pairs =
                    (0..task.states()).map(|state| task.pairs_of(state).start).chain([task.pairs()]);
                let first_pairs = PyArray1::from_iter(guest.py(), first_pairs.map(|pair| pair as i64));
                guest.call_method1("describe", (first_pairs, task.gamma(), task.epsilon(), task.seed()))?;
            }
            call(guest)
        })
    }
}

impl Agent for PythonAgent {
    fn learn(&mut self, task: Task<'_>, samples: &[Sample]) -> Result<()> {
        self.on(task, |guest| {
            let column =
                |number: fn(&Sample) -> i64| PyArray1::from_iter(guest.py(), samples.iter().map(number));
            let columns = (
                column(|sample| sample.pair as i64),
                column(|sample| sample.next.map_or(-1, |next| next as i64)),
                PyArray1::from_iter(guest.py(), samples.iter().map(|sample| sample.reward)),
                column(|sample| sample.count.into()),
            );
            guest.call_method1("learn", columns).map(drop)
        })
    }

    fn q_values(&mut self, task: Task<'_>) -> Result<Vec<f64>> {
        self.on(task, |guest| {
            let values = guest.call_method0("q_values")?;
            Ok(values.extract::<PyArrayLike1<'_, f64, AllowTypeChange>>()?.as_array().to_vec())
        })
    }

    fn request(&mut self, task: Task<'_>, left: u64) -> Result<Request> {
        self.on(task, |guest| {
            let request = guest.call_method1("request", (left,))?;
            Ok(match request.extract::<&str>() {
                Ok("sweeps") => Request::Sweeps,
                Ok(_) => Request::Done,
                Err(_) => Request::Draws(request.extract()?),
            })
        })
    }

    /// An agent that could not be made says yes, so that the user learns why from its first step.
    fn can_walk(&self) -> bool {
        self.with(|guest| guest.getattr("can_walk")?.extract()).unwrap_or(true)
    }

    fn act(&mut self, task: Task<'_>, state: usize, _rng: &mut Rng) -> Result<usize> {
        self.on(task, |guest| guest.call_method1("act", (state,))?.extract())
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.with(|guest| guest.call_method0("save")?.extract())
    }

    fn load(&mut self, saved: &[u8]) -> Result<()> {
        self.with(|guest| guest.call_method1("load", (PyBytes::new(guest.py(), saved),)).map(drop))
    }
}
