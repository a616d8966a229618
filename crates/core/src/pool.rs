//! The threads behind a [`Context`](crate::Context).

use std::sync::{Arc, Mutex, PoisonError};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// Threads that are started when first needed, and end with the last clone of this handle.
///
/// A pool belongs to one command, never to the process: a child that Python forks has none of its parent's
/// threads, and would wait for them for ever.
#[derive(Clone, Debug, Default)]
pub struct WorkerPool(Arc<Mutex<Option<Arc<ThreadPool>>>>);

impl WorkerPool {
    /// A pool of at least this many threads. `None` if the system refuses them.
    pub(crate) fn at_least(&self, threads: usize) -> Option<Arc<ThreadPool>> {
        let mut pool = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if pool.as_ref().is_none_or(|pool| pool.current_num_threads() < threads)
            && let Ok(larger) = ThreadPoolBuilder::new().num_threads(threads).build()
        {
            *pool = Some(Arc::new(larger));
        }
        pool.clone()
    }
}
