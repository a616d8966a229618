//! A continuous draw that is still open. Python's `Lazy` is one of these, moved and scaled.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use tare_core::random::level::Level;
use tare_core::random::path::Affine;
use tare_core::random::quantile::Distribution;
use tare_core::random::script::Script;
use tare_core::random::trail::Cause;
use tare_core::{Rng, mix};

use super::live::{note_line, with_live};

/// Python's `Lazy`.
pub(crate) fn lazy_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static LAZY: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    LAZY.import(py, "tare_rl._random.lazy", "Lazy")
}

#[pyclass(frozen)]
pub(crate) struct Draw {
    /// The name of the call that made it.
    call: u64,
    number: Affine,
}

impl Draw {
    /// The `Lazy` for the draw at this place in a call's path.
    pub fn lazy(py: Python<'_>, call: u64, draw: usize, distribution: Distribution) -> PyResult<Py<PyAny>> {
        let number = Affine { draw, distribution, shift: 0.0, scale: 1.0 };
        Ok(lazy_class(py)?.call1((Self { call, number }, 0.0, 1.0))?.unbind())
    }

    /// Decides something of shift + scale × itself. After its own call it is an ordinary number, which `of_real` gets.
    fn decide<T>(
        &self,
        (shift, scale): (f64, f64),
        of_open: impl FnOnce(&mut Script, Affine) -> T,
        of_real: impl FnOnce(f64) -> T,
    ) -> T {
        let number = Affine { shift, scale, ..self.number };
        let decide = |rng: &mut Rng| match rng.script() {
            Some(script) if script.name() == self.call => of_open(script, number),
            other => {
                if let Some(script) = other {
                    script.obstruct(Cause::KeptNumber, None);
                }
                let level = Rng::new(mix(self.call, number.draw as u64)).uniform().max(f64::MIN_POSITIVE);
                of_real(number.at(Level::with_below(level)))
            }
        };
        with_live(decide)
    }
}

#[pymethods]
impl Draw {
    fn is_below(&self, shift: f64, scale: f64, threshold: f64) -> bool {
        self.decide(
            (shift, scale),
            |script, number| number.rank(script, &[threshold], None) == 0,
            |real| real < threshold,
        )
    }

    /// How many of these rising thresholds lie below it.
    fn rank(&self, shift: f64, scale: f64, thresholds: Vec<f64>) -> usize {
        let of_real = |real| thresholds.partition_point(|&threshold| threshold < real);
        self.decide((shift, scale), |script, number| number.rank(script, &thresholds, None), of_real)
    }

    fn floor(&self, shift: f64, scale: f64) -> f64 {
        self.decide((shift, scale), |script, number| number.floor(script), f64::floor)
    }

    /// Its value for good. The pair is sampled from then on.
    fn settle(&self, py: Python<'_>, shift: f64, scale: f64) -> PyResult<f64> {
        let settle = |script: &mut Script, number: Affine| {
            number.at(script.settle(number.draw, Some(Cause::RealNumber)))
        };
        let real = self.decide((shift, scale), settle, |real| real);
        note_line(py).map(|()| real)
    }

    /// Its mean, as the reward of its call.
    fn as_reward(&self, shift: f64, scale: f64) -> f64 {
        let mean = |script: &mut Script, number: Affine| {
            script.trail().noise = Some(number);
            number.mean(&script.trail().path)
        };
        self.decide((shift, scale), mean, |real| real)
    }
}
