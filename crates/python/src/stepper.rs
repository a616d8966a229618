//! The loop of calls of a Python simulator, wherever it runs: beside the run, or on an executor's worker.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyException;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use serde::{Deserialize, Serialize};
use tare_core::codec;
use tare_core::random::Draws;
use tare_core::random::sobol::half;
use tare_rl::{Error, Result, Rng, Step};
use tare_sampler::branches::{Barrier, Probe, Report};
use tare_sampler::{Answer, Drawn};

use crate::errors::{as_raised, from_python, to_python};
use crate::random::lazy::lazy_class;
use crate::random::live::{lend, take_untidy};

/// A state and an action, by their numbers, and the draws that are asked of them.
pub(crate) type Job = (u32, u32, Draws);

/// What a worker is asked of its pairs.
#[derive(Serialize, Deserialize)]
pub(crate) enum Asked {
    Draws(Vec<Draws>),
    Probes(Vec<Probe>),
}

/// A `Stepper` of the Python package.
pub(crate) struct Stepper<'py> {
    object: Bound<'py, PyAny>,
    /// The numbers of the states that are their own keys.
    numbers: Bound<'py, PyDict>,
    rng: Bound<'py, PyAny>,
}

impl<'py> Stepper<'py> {
    pub fn new(object: Bound<'py, PyAny>) -> PyResult<Self> {
        let numbers = object.getattr("state")?.getattr("numbers")?.cast_into()?;
        Ok(Self { numbers, rng: object.getattr("rng")?, object })
    }

    /// Answers the jobs in order. The answers given before a failure are kept.
    pub fn answer(&self, jobs: &[Job], answers: &mut Vec<Answer<u32>>) -> Result<()> {
        if self.object.getattr("is_batched").and_then(|flag| flag.extract()).map_err(from_python)? {
            return self.answer_at_once(jobs, answers).map_err(from_python);
        }
        let py = self.object.py();
        for &(state, action, draws) in jobs {
            let begun =
                self.object.call_method1(intern!(py, "begin_job"), (state, action, draws.key ^ draws.first));
            let pair = begun.and_then(|pair| pair.extract()).map_err(from_python)?;
            let answer = Answer::of_calls(draws, |rng| self.call(&pair, rng).map_err(from_python))?;
            self.object.call_method0(intern!(py, "end_job")).map_err(from_python)?;
            answers.push(answer);
        }
        Ok(())
    }

    /// Does the probes of these pairs in order. The reports given before a failure are kept.
    pub fn probe<'a>(
        &self,
        probes: impl Iterator<Item = ((u32, u32), &'a Probe)>,
        reports: &mut Vec<Report<Option<u32>>>,
    ) -> Result<()> {
        let py = self.object.py();
        self.object.call_method0("begin_probes").map_err(from_python)?;
        for ((state, action), probe) in probes {
            let begun = self.object.call_method1(intern!(py, "begin_job"), (state, action, probe.key()));
            let pair = begun.and_then(|pair| pair.extract()).map_err(from_python)?;
            // Ctrl-C is no failure of a branch, and must not be excused as one.
            let mut exit = None;
            let report = probe.run(|rng| {
                self.call(&pair, rng).map_err(|raised| {
                    if raised.is_instance_of::<PyException>(py) {
                        return from_python(raised);
                    }
                    exit = Some(raised);
                    Error::interrupted()
                })
            });
            reports.push(exit.map_or(report, |raised| Err(from_python(raised)))?);
            self.object.call_method0(intern!(py, "end_probe")).map_err(from_python)?;
        }
        let complaint = self.object.call_method0("hidden_generators").and_then(|found| found.extract());
        if let Some((complaint, report)) = Option::zip(complaint.map_err(from_python)?, reports.last_mut()) {
            report.leaves = Err(Barrier::Hidden(complaint));
        }
        Ok(())
    }

    /// One call of a step function with its state and its action.
    fn call(&self, [step, state, action]: &[Bound<'py, PyAny>; 3], rng: &mut Rng) -> PyResult<Step<u32>> {
        lend(rng, || {
            if take_untidy() {
                self.object.call_method0("tidy")?;
            }
            let (next, reward) = self.transition(step.call1((state, action, &self.rng))?)?;
            Ok(Step::new(self.number(&next)?, reward))
        })
    }

    fn transition(&self, returned: Bound<'py, PyAny>) -> PyResult<(Bound<'py, PyAny>, f64)> {
        let lazy = lazy_class(returned.py())?;
        let has_real_reward = |pair: &&Bound<'py, PyTuple>| {
            pair.get_borrowed_item(1).is_ok_and(|reward| !reward.is_exact_instance(lazy))
        };
        let usual =
            returned.cast::<PyTuple>().ok().filter(has_real_reward).and_then(|pair| pair.extract().ok());
        usual.map_or_else(|| self.object.call_method1("transition", (returned,))?.extract(), Ok)
    }

    fn number(&self, state: &Bound<'py, PyAny>) -> PyResult<Option<u32>> {
        if state.is_none() {
            return Ok(None);
        }
        match self.numbers.get_item(state) {
            Ok(Some(number)) => number.extract(),
            _ => self.object.call_method1(intern!(state.py(), "state"), (state,))?.extract(),
        }
    }

    /// Through `step_batch`. A next state below 0 is the end.
    fn answer_at_once(&self, jobs: &[Job], answers: &mut Vec<Answer<u32>>) -> PyResult<()> {
        let spelt = |&(state, action, draws): &Job| {
            (state, action, (draws.key, draws.first, draws.count, draws.is_stratified))
        };
        let (next, rewards): (PyReadonlyArray1<'_, i64>, PyReadonlyArray1<'_, f64>) = self
            .object
            .call_method1("draw_batch", (jobs.iter().map(spelt).collect::<Vec<_>>(),))?
            .extract()?;
        let mut steps = next.as_slice()?.iter().zip(rewards.as_slice()?);
        for (_, _, draws) in jobs {
            let mut drawn = Drawn::default();
            for (index, (&next, &reward)) in draws.indices().zip(steps.by_ref()) {
                drawn.add_to_half(next.try_into().ok(), reward, 1, half(index));
            }
            answers.push(drawn.into());
        }
        Ok(())
    }
}

/// A worker's side of a task: the encoded answers about these pairs, to what was encoded as `asked`.
#[pyfunction]
pub(crate) fn answer<'py>(
    stepper: Bound<'py, PyAny>,
    pairs: Vec<(u32, u32)>,
    asked: &[u8],
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, stepper) = (stepper.py(), Stepper::new(stepper)?);
    let encoded = match codec::decode(asked).map_err(to_python)? {
        Asked::Draws(draws) => {
            let jobs = pairs.into_iter().zip(draws).map(|((state, action), draws)| (state, action, draws));
            let mut answers = Vec::new();
            stepper.answer(&jobs.collect::<Vec<_>>(), &mut answers).map_err(as_raised)?;
            codec::encode(&answers)
        }
        Asked::Probes(probes) => {
            let mut reports = Vec::new();
            stepper.probe(pairs.into_iter().zip(&probes), &mut reports).map_err(as_raised)?;
            codec::encode(&reports)
        }
    };
    Ok(PyBytes::new(py, &encoded.map_err(to_python)?))
}
