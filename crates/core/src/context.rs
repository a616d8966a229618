use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::pool::WorkerPool;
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
    pool: WorkerPool,
}

impl Default for Context {
    fn default() -> Self {
        Self::new(1, Interrupt::default())
    }
}

impl Context {
    /// States in one piece of parallel work: enough to be worth a thread.
    pub const BLOCK: usize = 1 << 14;

    /// A context with threads of its own.
    pub fn new(workers: usize, interrupt: Interrupt) -> Self {
        Self { workers, interrupt, pool: WorkerPool::default() }
    }

    /// The same context, with this many workers.
    #[must_use]
    pub fn with_workers(&self, workers: usize) -> Self {
        Self { workers, ..self.clone() }
    }

    /// The same workers, for work that must not be left half done.
    #[must_use]
    pub fn uninterrupted(&self) -> Self {
        Self { interrupt: Interrupt::default(), ..self.clone() }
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
        let finished = Mutex::new(Vec::new());
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = &|worker: usize| {
            let own: Vec<_> =
                std::iter::from_fn(take).map(|(position, piece)| (position, work(worker, piece))).collect();
            finished.lock().unwrap_or_else(PoisonError::into_inner).extend(own);
        };
        match self.pool.at_least(self.workers - 1) {
            Some(pool) => pool.in_place_scope(|scope| {
                (1..workers).for_each(|worker| scope.spawn(move |_| drain(worker)));
                drain(0);
            }),
            None => drain(0),
        }
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        finished.sort_unstable_by_key(|&(position, _)| position);
        finished.into_iter().map(|(_, result)| result).collect()
    }

    /// Does `work` on every piece, and hands the results to `gather` in the pieces' order, while later ones are under way.
    pub fn gather<P: Send, T: Send>(
        &self,
        pieces: impl Iterator<Item = P> + Send,
        work: impl Fn(P) -> T + Sync,
        gather: impl FnMut(T) + Send,
    ) {
        let line = Mutex::new((0, BTreeMap::new(), gather));
        self.map(pieces.enumerate(), |_, (position, piece)| {
            let result = work(piece);
            let (due, waiting, gather) = &mut *line.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(position, result);
            while let Some(result) = waiting.remove(due) {
                gather(result);
                *due += 1;
            }
        });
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

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    #[test]
    fn calls_share_their_threads_and_worker_zero_is_the_caller() {
        let context = Context::new(3, Interrupt::default());
        let all_at_work = Barrier::new(3);
        let mut threads = HashSet::new();
        for _ in 0..20 {
            for (worker, id) in context.map(0..3, |worker, _| {
                all_at_work.wait();
                (worker, thread::current().id())
            }) {
                assert_eq!(worker == 0, id == thread::current().id());
                threads.insert(id);
            }
        }
        assert_eq!(threads.len(), 3);
    }

    #[test]
    fn results_are_gathered_in_order() {
        let mut gathered = Vec::new();
        let uneven = |piece: u64| {
            thread::sleep(std::time::Duration::from_micros(piece % 3 * 200));
            piece
        };
        Context::new(3, Interrupt::default()).gather(0..60, uneven, |piece| gathered.push(piece));
        assert_eq!(gathered, (0..60).collect::<Vec<_>>());
    }

    #[test]
    fn nested_work_comes_back_in_order() {
        let context = Context::new(2, Interrupt::default());
        let sums = context.map(0..50, |_, last| context.map(0..=last, |_, term| term).iter().sum::<u32>());
        assert_eq!(sums, (0..50).map(|last| last * (last + 1) / 2).collect::<Vec<_>>());
    }
}
