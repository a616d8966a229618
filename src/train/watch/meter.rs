use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::observer::{Observer, Progress};

const INTERVAL: Duration = Duration::from_millis(100);
/// A run that has lasted this long is slow.
const SLOW: Duration = Duration::from_secs(1);

/// Tells the observer how far a run has come, ten times a second at most.
pub(crate) struct Meter {
    observer: Option<Arc<dyn Observer>>,
    began: Instant,
    latest: Mutex<(Progress, Instant)>,
}

impl Meter {
    /// `total` is the number of samples that the run will draw, if that is known.
    pub fn new(observer: Option<Arc<dyn Observer>>, total: Option<u64>) -> Self {
        Self {
            observer,
            began: Instant::now(),
            latest: Mutex::new((Progress { total, ..Progress::default() }, Instant::now())),
        }
    }

    /// Whether someone is watching, and has waited a while.
    pub fn is_slow(&self) -> bool {
        self.observer.is_some() && self.began.elapsed() >= SLOW
    }

    pub fn restart(&self, samples: u64) {
        self.update(|progress| progress.samples = samples);
    }

    pub fn add(&self, samples: u64) {
        self.update(|progress| progress.samples += samples);
    }

    /// The pairs that have been tried and those that have been found, while a run is listing them.
    pub fn show_explored(&self, explored: Option<[u64; 2]>) {
        self.update(|progress| progress.explored = explored);
    }

    pub fn show_loss(&self, loss: Option<f64>) {
        self.update(|progress| progress.loss = loss);
    }

    /// `minimum` is the number of samples that the run is waiting for, if nothing else holds it.
    pub fn show_goal(&self, epsilon: Option<f64>, minimum: Option<u64>) {
        self.update(|progress| (progress.epsilon, progress.minimum) = (epsilon, minimum));
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        let Some(observer) = &self.observer else { return };
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut latest.0);
        if latest.1.elapsed() >= INTERVAL {
            latest.1 = Instant::now();
            let progress = latest.0;
            drop(latest);
            observer.progress(progress);
        }
    }
}
