//! How a command tells its user of progress and warnings.

use std::sync::Arc;

use tare_files::Reading;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The samples drawn; or in a benchmark, the races run.
    pub samples: u64,
    /// How many there will be, if that is known.
    pub total: Option<u64>,
    /// The latest figure for the loss.
    pub loss: Option<f64>,
}

/// Whoever shows a run to its user: see [`Options::observer`](crate::Options::observer).
///
/// It may be called from any thread, and never changes the result.
pub trait Observer: Send + Sync {
    /// Called ten times a second at most.
    fn progress(&self, _progress: Progress) {}

    /// Called as a warning arises. The result lists its warnings too.
    fn warn(&self, _warning: &str) {}
}

/// Collects a command's warnings, and passes each on as it arises.
#[derive(Clone, Default)]
pub(crate) struct Warnings {
    pub observer: Option<Arc<dyn Observer>>,
    pub all: Vec<String>,
}

impl Warnings {
    pub fn add(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if let Some(observer) = &self.observer {
            observer.warn(&warning);
        }
        self.all.push(warning);
    }

    pub fn extend(&mut self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.add(warning));
    }

    /// Reads files, and takes over what there was to say about them, even if the reading fails.
    pub fn read<T>(&mut self, mut reading: Reading, read: impl FnOnce(&mut Reading) -> T) -> T {
        let outcome = read(&mut reading);
        self.extend(reading.warnings);
        outcome
    }
}
