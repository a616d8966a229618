//! The loop of calls of a Python simulator, wherever it runs: beside the run, or on an executor's worker.

use numpy::PyReadonlyArray1;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use tare_core::codec;
use tare_core::random::Draws;
use tare_core::random::sobol::half;
use tare_rl::{Result, Rng, Step};
use tare_sampler::{Answer, Drawn};

use crate::errors::{as_raised, from_python, to_python};
use crate::stream::{lend, take_untidy};

/// A state and an action, by their numbers, and the draws that are asked of them.
pub(crate) type Job = (u32, u32, Draws);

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
        let usual = returned.cast::<PyTuple>().ok().and_then(|pair| pair.extract().ok());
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
    let (py, mut answers) = (stepper.py(), Vec::new());
    let asked: Vec<Draws> = codec::decode(asked).map_err(to_python)?;
    let jobs: Vec<_> =
        pairs.into_iter().zip(asked).map(|((state, action), draws)| (state, action, draws)).collect();
    Stepper::new(stepper)?.answer(&jobs, &mut answers).map_err(as_raised)?;
    Ok(PyBytes::new(py, &codec::encode(&answers).map_err(to_python)?))
}
