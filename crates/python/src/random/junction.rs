//! `tare_rl.junction`.

use std::hash::{Hash, Hasher};

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString, PyTuple};
use tare_core::random::junction::{AtJunctions, JunctionKey, Meeting};

use super::live::with_live;

/// Lists inside lists are followed this far, since they may lead in a circle.
const DEEPEST: usize = 16;

/// Adds a value to a hash by its contents, so that equal values get the same in every process.
fn add(value: &Bound<'_, PyAny>, depth: usize, key: &mut JunctionKey) -> PyResult<()> {
    let is_sequence = value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>();
    if let Some(whole) = value.is_instance_of::<PyInt>().then(|| value.extract::<i64>().ok()).flatten() {
        key.write_u64(u64::from(b'i'));
        key.write_u64(whole as u64);
    } else if is_sequence && depth < DEEPEST {
        key.write_u64(u64::from(b'('));
        value.try_iter()?.try_for_each(|part| add(&part?, depth + 1, key))?;
        key.write_u64(u64::from(b')'));
    } else if let Ok(number) = value.cast_exact::<PyFloat>() {
        (b'f', number.value().to_bits()).hash(key);
    } else if let Ok(text) = value.cast_exact::<PyString>() {
        (b's', text.to_string_lossy()).hash(key);
    } else if let Ok(whole) = value.extract::<i64>() {
        add(PyInt::new(value.py(), whole).as_any(), depth, key)?;
    } else {
        let spelt = value.py().import("tare_rl._simulator.labels")?.call_method1("spelt", (value, 0))?;
        (b'o', spelt.extract::<String>()?).hash(key);
    }
    Ok(())
}

/// Says that the rest of this step, with the reward still to come, depends only on `key` and on the line of this call.
///
/// Branches that come here with the same key are then followed only once, so the branches of several draws add up where
/// they would multiply. What the step has earned so far may only be added to. It does nothing outside a run.
#[pyfunction]
#[pyo3(signature = (*key))]
pub(crate) fn junction(key: &Bound<'_, PyTuple>) -> PyResult<()> {
    let heeds =
        || with_live(|rng| rng.script().map_or(AtJunctions::Ignore, |script| script.heeds_junctions()));
    let (py, heeded, mut hashed) = (key.py(), heeds(), JunctionKey::default());
    if heeded == AtJunctions::Ignore {
        return Ok(());
    }
    static GET_FRAME: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
    let frame = GET_FRAME.import(py, "sys", "_getframe")?.call0()?;
    // A worker may have the file under another name.
    add(&frame.getattr(intern!(py, "f_code"))?.getattr(intern!(py, "co_name"))?, 0, &mut hashed)?;
    add(&frame.getattr(intern!(py, "f_lineno"))?, 0, &mut hashed)?;
    add(key, 0, &mut hashed)?;
    let place = match heeded {
        AtJunctions::Name => py.import("tare_rl._random.lines")?.call_method0("users_line")?.extract()?,
        _ => None,
    };
    with_live(|rng| rng.script().map(|script| script.meet(Meeting { key: hashed, place })));
    Ok(())
}
