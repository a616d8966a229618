//! Errors both ways. A Python exception rides through Rust as an error's cause, and comes out as itself.

use std::error::Error as _;

use pyo3::exceptions::{PyException, PyKeyboardInterrupt};
use pyo3::prelude::*;
use tare_rl::internal::Unset;
use tare_rl::{Error, ErrorKind};

use crate::keywords::in_keywords;
use crate::signals::end_call_with;

pyo3::import_exception!(tare_rl._errors, InputError);
pyo3::import_exception!(tare_rl._errors, OptionError);
pyo3::import_exception!(tare_rl._errors, RunError);
pyo3::import_exception!(tare_rl._errors, UnboundedError);
pyo3::import_exception!(tare_rl._errors, UnknownOptionError);

pub(crate) fn unset_to_python(unset: Unset) -> PyErr {
    match unset {
        Unset::Unknown(message) => UnknownOptionError::new_err(message.replace('-', "_")),
        Unset::Invalid(name, why) => OptionError::new_err(format!("{}: {why}", name.replace('-', "_"))),
    }
}

pub(crate) fn to_python(error: Error) -> PyErr {
    if let Some(original) = error.source().and_then(|cause| cause.downcast_ref::<PyErr>()) {
        return Python::attach(|py| {
            // Notes came with Python 3.11.
            let _ = original.value(py).call_method1("add_note", (format!("tare: {error}"),));
            original.clone_ref(py)
        });
    }
    let message = in_keywords(&error.to_string());
    match error.kind() {
        ErrorKind::Input => InputError::new_err(message),
        ErrorKind::Unbounded => UnboundedError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => RunError::new_err(message),
    }
}

/// Runs Python code from any thread.
pub(crate) fn in_python<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> tare_rl::Result<T> {
    Python::attach(|py| call(py).map_err(from_python))
}

/// Ctrl-C and the like also end the call, since some errors are excused, as that of a very rare branch is.
pub(crate) fn from_python(raised: PyErr) -> Error {
    Python::attach(|py| !raised.is_instance_of::<PyException>(py) && end_call_with(py, &raised));
    Error::failed(raised.to_string()).caused_by(raised)
}

/// The exception behind an error as it was raised, for a worker, whose client will say where.
pub(crate) fn as_raised(error: Error) -> PyErr {
    match error.source().and_then(|cause| cause.downcast_ref::<PyErr>()) {
        Some(original) => Python::attach(|py| original.clone_ref(py)),
        None => to_python(error),
    }
}
