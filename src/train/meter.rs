use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::Options;
use crate::options::{Observer, Progress};

/// Tells the observer how far a run has come, ten times a second at most.
pub(super) struct Meter {
    observer: Option<Arc<dyn Observer>>,
    latest: Mutex<(Progress, Instant)>,
}

impl Meter {
    pub fn new(options: &Options) -> Self {
        let progress =
            Progress { samples: 0, total: options.samples.filter(|_| options.epsilon.is_none()), loss: None };
        Self { observer: options.observer.clone(), latest: Mutex::new((progress, Instant::now())) }
    }

    pub fn restart(&self, samples: u64) {
        self.update(|progress| progress.samples = samples);
    }

    pub fn add(&self, samples: u64) {
        self.update(|progress| progress.samples += samples);
    }

    pub fn show_loss(&self, loss: Option<f64>) {
        self.update(|progress| progress.loss = loss);
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        let Some(observer) = &self.observer else { return };
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut latest.0);
        if latest.1.elapsed() >= Duration::from_millis(100) {
            latest.1 = Instant::now();
            let progress = latest.0;
            drop(latest);
            observer.progress(progress);
        }
    }
}
