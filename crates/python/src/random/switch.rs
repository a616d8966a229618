//! Stand-ins for the global generators' functions. They are native, since a step may call one many times.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

/// Chooses, for many stand-ins at once, which function they call. It is off at first.
#[pyclass(frozen)]
pub(crate) struct Switch(Arc<AtomicBool>);

#[pymethods]
impl Switch {
    #[new]
    fn new() -> Self {
        Self(Arc::default())
    }

    fn turn(&self, on: bool) {
        self.0.store(on, Ordering::Relaxed);
    }

    fn is_on(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    fn between(&self, while_on: Py<PyAny>, while_off: Py<PyAny>) -> StandIn {
        StandIn { is_on: Arc::clone(&self.0), while_on, while_off }
    }
}

#[pyclass(frozen)]
pub(crate) struct StandIn {
    is_on: Arc<AtomicBool>,
    while_on: Py<PyAny>,
    while_off: Py<PyAny>,
}

#[pymethods]
impl StandIn {
    #[pyo3(signature = (*arguments, **keywords))]
    fn __call__(
        &self,
        arguments: &Bound<'_, PyTuple>,
        keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Py<PyAny>> {
        let chosen = if self.is_on.load(Ordering::Relaxed) { &self.while_on } else { &self.while_off };
        chosen.call(arguments.py(), arguments, keywords)
    }

    /// Its name and the like are those of the function that it stands in for.
    fn __getattr__(&self, py: Python<'_>, name: &str) -> PyResult<Py<PyAny>> {
        self.while_off.getattr(py, name)
    }

    fn __deepcopy__(this: Py<Self>, _memo: &Bound<'_, PyAny>) -> Py<Self> {
        this
    }

    fn __reduce__(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.while_off.call_method0(py, "__reduce__")
    }
}
