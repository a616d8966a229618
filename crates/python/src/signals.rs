//! Exceptions that must end a call, wherever they were raised: Ctrl-C, and those of methods that Rust takes not to fail.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

/// Python is asked for signals this often.
const POLLING: Duration = Duration::from_millis(50);

thread_local! {
    /// Those of the call that this thread is making.
    static CURRENT: RefCell<Option<Arc<Signals>>> = const { RefCell::new(None) };
}

/// Python runs its signal handlers only when asked, and only on its main thread.
pub(crate) struct Signals {
    caller: ThreadId,
    polled: Mutex<Instant>,
    fired: AtomicBool,
    raised: Mutex<Option<PyErr>>,
}

impl Signals {
    /// Those of a call that this thread is going to make.
    pub fn new() -> Arc<Self> {
        let (caller, polled) = (thread::current().id(), Mutex::new(Instant::now()));
        Arc::new(Self { caller, polled, fired: AtomicBool::new(false), raised: Mutex::default() })
    }

    /// Interrupts the call, which then raises this.
    pub fn raise(&self, raised: PyErr) {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(raised);
        self.fired.store(true, Ordering::Relaxed);
    }

    /// Whether the call is to stop.
    pub fn poll(&self) -> bool {
        let due = || {
            let mut polled = self.polled.lock().unwrap_or_else(PoisonError::into_inner);
            let due = polled.elapsed() > POLLING;
            due.then(|| *polled = Instant::now()).is_some()
        };
        // Other threads must not touch the lock, or they would fight over it at every step.
        if thread::current().id() == self.caller
            && due()
            && let Err(raised) = Python::attach(|py| py.check_signals())
        {
            self.raise(raised);
        }
        self.fired.load(Ordering::Relaxed)
    }

    /// Makes the call, and then raises whatever interrupted it.
    pub fn watch<T>(self: &Arc<Self>, call: impl FnOnce() -> T) -> PyResult<T> {
        let outer = CURRENT.replace(Some(Arc::clone(self)));
        let outcome = call();
        CURRENT.set(outer);
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(outcome), Err)
    }
}

/// Does some work without the GIL, and raises any exception of a method that it has called on the way.
pub(crate) fn watched<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    Signals::new().watch(|| py.detach(work))
}

/// Has this thread's call end with an exception. Returns whether it is making one.
pub(crate) fn end_call_with(py: Python<'_>, raised: &PyErr) -> bool {
    let current = CURRENT.with_borrow(Option::clone);
    current.map(|signals| signals.raise(raised.clone_ref(py))).is_some()
}

/// Takes an exception that cannot be returned. Outside a call, Ctrl-C is pressed again, and any other is printed.
pub(crate) fn pass_on(raised: PyErr) {
    Python::attach(|py| {
        let is_pressed_again = || {
            raised.is_instance_of::<PyKeyboardInterrupt>(py)
                && py.import("_thread").and_then(|module| module.call_method0("interrupt_main")).is_ok()
        };
        if !end_call_with(py, &raised) && !is_pressed_again() {
            raised.write_unraisable(py, None);
        }
    });
}
