//! A Python function as a law.

use numpy::ndarray::Array1;
use numpy::{AllowTypeChange, IntoPyArray, PyArrayLike1};
use pyo3::prelude::*;
use tare_rl::theory::{Law, Round};

use crate::errors::in_python;

/// A `NamedLaw` of `_call.py`.
pub(crate) struct CallableLaw(pub Py<PyAny>);

impl Law for CallableLaw {
    fn input(&self, round: &mut Round<'_>) -> tare_rl::Result<Array1<f64>> {
        in_python(|py| {
            let [reward, output] =
                [round.reward(), round.output()].map(|vector| vector.to_owned().into_pyarray(py));
            let owners =
                Array1::from_iter(round.owners().iter().map(|state| i64::from(state.0))).into_pyarray(py);
            let input = self.0.call1(py, (round.number(), round.gamma(), reward, output, owners))?;
            Ok(input.extract::<PyArrayLike1<'_, f64, AllowTypeChange>>(py)?.as_array().to_owned())
        })
    }

    fn name(&self) -> String {
        in_python(|py| self.0.getattr(py, "name")?.extract(py)).unwrap_or_else(|_| "custom".to_owned())
    }
}
