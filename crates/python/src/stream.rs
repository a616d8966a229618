//! The numbers behind Python's `rng`: a NumPy bit generator, and draws by inversion.
//!
//! Each thread has one *live* generator, which is set to a draw's numbers just before a step runs. So `rng` can be
//! the same object everywhere. A copy of it has a generator of its own. NumPy passes a stream's number where it
//! expects a pointer, and never follows it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use rand::Rng as _;
use tare_core::random::Draws;
use tare_core::random::quantile::Distribution;
use tare_core::{Rng, codec, mix};

use crate::errors::to_python;

/// The streams that draw from the live generator, by their numbers. None has the number 0, which is no pointer.
const LIVE_STREAMS: [&str; 5] = ["", "rng", "numpy", "numpy's own methods", "python"];
/// NumPy's own methods may keep a spare normal number.
const KEEPS_A_SPARE: usize = 3;

struct Live {
    rng: Rng,
    /// Which streams have drawn from it.
    is_used: [bool; LIVE_STREAMS.len()],
    /// Whether a step may have left something in the global generators.
    is_untidy: bool,
}

thread_local! {
    static LIVE: RefCell<Live> = RefCell::new(Live {
        rng: Rng::new(RandomState::new().hash_one(0)),
        is_used: Default::default(),
        is_untidy: false,
    });
}

fn copies() -> MutexGuard<'static, BTreeMap<usize, Rng>> {
    static COPIES: Mutex<BTreeMap<usize, Rng>> = Mutex::new(BTreeMap::new());
    COPIES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn with<T>(stream: usize, draw: impl FnOnce(&mut Rng) -> T) -> T {
    if stream >= LIVE_STREAMS.len() {
        return draw(copies().entry(stream).or_insert_with(|| Rng::new(0)));
    }
    LIVE.with_borrow_mut(|live| {
        live.is_used[stream] = true;
        live.is_untidy |= stream == KEEPS_A_SPARE;
        draw(&mut live.rng)
    })
}

/// Notes that a step has left something in the global generators.
#[pyfunction]
pub(crate) fn leave_untidy() {
    LIVE.with_borrow_mut(|live| live.is_untidy = true);
}

/// Whether one may have, since this thread last asked.
#[pyfunction]
pub(crate) fn take_untidy() -> bool {
    LIVE.with_borrow_mut(|live| std::mem::take(&mut live.is_untidy))
}

/// Makes `rng` the live generator during a call.
pub(crate) fn lend<T>(rng: &mut Rng, call: impl FnOnce() -> T) -> T {
    LIVE.with_borrow_mut(|live| std::mem::swap(&mut live.rng, rng));
    let outcome = call();
    LIVE.with_borrow_mut(|live| std::mem::swap(&mut live.rng, rng));
    outcome
}

/// NumPy's `bitgen_t`.
#[repr(C)]
struct BitGenerator {
    stream: usize,
    next_uint64: extern "C" fn(usize) -> u64,
    next_uint32: extern "C" fn(usize) -> u32,
    next_double: extern "C" fn(usize) -> f64,
    next_raw: extern "C" fn(usize) -> u64,
}

extern "C" fn next_uint64(stream: usize) -> u64 {
    with(stream, Rng::next_u64)
}

extern "C" fn next_uint32(stream: usize) -> u32 {
    with(stream, Rng::next_u32)
}

extern "C" fn next_double(stream: usize) -> f64 {
    with(stream, Rng::uniform)
}

/// The distributions by the numbers that `_rng.py` gives them. Those from `FIRST_COUNT` on are whole.
const KINDS: [fn(f64, f64) -> Distribution; 9] = [
    Distribution::Normal,
    Distribution::LogNormal,
    |mean, _| Distribution::Exponential(mean),
    Distribution::Gamma,
    Distribution::Weibull,
    |mean, _| Distribution::Poisson(mean),
    Distribution::Binomial,
    Distribution::NegativeBinomial,
    |chance, _| Distribution::Geometric(chance),
];
const FIRST_COUNT: usize = 5;

#[pyclass(frozen)]
pub(crate) struct Stream(usize);

impl Drop for Stream {
    fn drop(&mut self) {
        copies().remove(&self.0);
    }
}

#[pymethods]
impl Stream {
    /// One of the live streams, or else one with a generator of its own.
    #[new]
    fn new(live: Option<&str>) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(LIVE_STREAMS.len());
        let live = LIVE_STREAMS.iter().position(|&name| Some(name) == live);
        Self(live.unwrap_or_else(|| NEXT.fetch_add(1, Ordering::Relaxed)))
    }

    fn capsule<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let generator =
            BitGenerator { stream: self.0, next_uint64, next_uint32, next_double, next_raw: next_uint64 };
        PyCapsule::new_with_value(py, generator, c"BitGenerator")
    }

    fn random(&self) -> f64 {
        next_double(self.0)
    }

    fn bits(&self) -> u64 {
        next_uint64(self.0)
    }

    fn below(&self, count: std::num::NonZeroUsize) -> usize {
        with(self.0, |rng| rng.below(count.get()))
    }

    fn plain_seed(&self) -> u64 {
        with(self.0, Rng::seed)
    }

    /// A seed that the live generator's present numbers decide. It takes none of them.
    fn name(&self) -> u64 {
        LIVE.with_borrow(|live| mix(live.rng.clone().seed(), 0))
    }

    fn strata_left(&self) -> usize {
        with(self.0, |rng| rng.strata_left())
    }

    /// A draw by inversion. `None` if NumPy should make it, or say what is wrong with it.
    fn invert(&self, py: Python<'_>, kind: usize, first: f64, second: f64) -> PyResult<Py<PyAny>> {
        let distribution = KINDS[kind](first, second);
        let invert = |rng: &mut Rng| {
            (rng.strata_left() > 0 && distribution.is_invertible()).then(|| rng.invert(distribution))
        };
        match with(self.0, invert) {
            Some(count) if kind >= FIRST_COUNT => (count as i64).into_py_any(py),
            drawn => drawn.into_py_any(py),
        }
    }

    /// The same for arrays of parameters.
    fn invert_each<'py>(
        &self,
        kind: usize,
        first: PyReadonlyArray1<'py, f64>,
        second: PyReadonlyArray1<'py, f64>,
    ) -> Option<Bound<'py, PyArray1<f64>>> {
        let each: Vec<_> =
            first.as_array().iter().zip(second.as_array()).map(|(&a, &b)| KINDS[kind](a, b)).collect();
        let invert = |rng: &mut Rng| each.iter().map(|&distribution| rng.invert(distribution)).collect();
        each.iter()
            .all(|one| one.is_invertible())
            .then(|| PyArray1::from_vec(first.py(), with(self.0, invert)))
    }

    fn reseed(&self, seed: u64) {
        with(self.0, |rng| *rng = Rng::new(seed));
    }

    fn save(&self) -> PyResult<Vec<u8>> {
        with(self.0, |rng| codec::encode(rng)).map_err(to_python)
    }

    fn load(&self, saved: &[u8]) -> PyResult<()> {
        codec::decode(saved).map(|loaded| with(self.0, |rng| *rng = loaded)).map_err(to_python)
    }

    /// Whether this thread has drawn from the stream since it last asked.
    fn was_used(&self) -> bool {
        LIVE.with_borrow_mut(|live| live.is_used.get_mut(self.0).is_some_and(std::mem::take))
    }
}

/// The first `width` numbers of each draw, row after row. Each run of draws is given by the fields of [`Draws`].
#[pyfunction]
pub(crate) fn uniforms(
    py: Python<'_>,
    runs: Vec<(u64, u64, u32, bool)>,
    width: usize,
) -> Bound<'_, PyArray1<f64>> {
    let mut numbers = Vec::with_capacity(width * runs.iter().map(|run| run.2 as usize).sum::<usize>());
    for (key, first, count, is_stratified) in runs {
        for (mut rng, _) in (Draws { key, first, count, is_stratified }).iter() {
            numbers.extend((0..width).map(|_| rng.uniform()));
        }
    }
    PyArray1::from_vec(py, numbers)
}
