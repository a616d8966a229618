use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// A way to stop a run from outside, such as Ctrl-C. The default never fires.
#[derive(Clone, Default)]
pub struct Interrupt(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Interrupt {
    /// Fires when `asked` says so. It is called often and from any thread, and must keep saying so.
    pub fn when(asked: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(asked)))
    }

    /// Fires once `flag` is set.
    pub fn on_flag(flag: Arc<AtomicBool>) -> Self {
        Self::when(move || flag.load(Ordering::Relaxed))
    }

    /// An [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) if it has fired.
    pub fn check(&self) -> Result<()> {
        match &self.0 {
            Some(asked) if asked() => Err(Error::interrupted()),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Interrupt")
    }
}

/// What a computation may use, and what may stop it. Neither ever changes its result.
#[derive(Clone, Debug)]
pub struct Context {
    /// Threads, the caller's included.
    pub workers: usize,
    /// Asked between steps of long work.
    pub interrupt: Interrupt,
}

impl Default for Context {
    fn default() -> Self {
        Self { workers: 1, interrupt: Interrupt::default() }
    }
}

impl Context {
    /// States in one piece of parallel work: enough to be worth a thread.
    pub const BLOCK: usize = 1 << 14;

    /// The same workers, for work that must not be left half done.
    #[must_use]
    pub fn uninterrupted(&self) -> Self {
        Self { workers: self.workers, ..Self::default() }
    }

    /// Does `work` on every piece, and returns the results in the pieces' order.
    /// `work` is told which worker runs it; worker 0 is the calling thread.
    pub fn map<P: Send, T: Send>(
        &self,
        pieces: impl Iterator<Item = P> + Send,
        work: impl Fn(usize, P) -> T + Sync,
    ) -> Vec<T> {
        let workers = self.workers.min(pieces.size_hint().1.unwrap_or(usize::MAX));
        if workers <= 1 {
            return pieces.map(|piece| work(0, piece)).collect();
        }
        let queue = Mutex::new(pieces.enumerate());
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = |worker: usize| -> Vec<(usize, T)> {
            std::iter::from_fn(take).map(|(position, piece)| (position, work(worker, piece))).collect()
        };
        let drain = &drain;
        let finished = crossbeam::scope(|scope| {
            // A thread that the system refuses only leaves more pieces to the others.
            let spawn = |worker| scope.builder().spawn(move |_| drain(worker)).ok();
            let helpers: Vec<_> = (1..workers).filter_map(spawn).collect();
            let mut finished = drain(0);
            for helper in helpers {
                finished.extend(helper.join()?);
            }
            Ok(finished)
        });
        let mut finished = finished.flatten().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        finished.sort_unstable_by_key(|&(position, _)| position);
        finished.into_iter().map(|(_, result)| result).collect()
    }

    /// Does `work` on `items` in blocks of a fixed size; it is told where its block starts.
    pub fn blocks<I: Send, T: Send>(
        &self,
        items: &mut [I],
        work: impl Fn(usize, &mut [I]) -> T + Sync,
    ) -> Vec<T> {
        self.map(items.chunks_mut(Self::BLOCK).enumerate(), |_, (block, items)| {
            work(block * Self::BLOCK, items)
        })
    }
}
