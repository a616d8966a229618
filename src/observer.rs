//! How a command tells its user of progress and warnings.

use std::sync::Arc;
use std::time::Duration;

use tare_core::text::{grouped, significant};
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
    /// The loss at which the run will stop.
    pub epsilon: Option<f64>,
    /// If the loss is within that already, the minimum of samples that the run is still waiting for.
    pub minimum: Option<u64>,
    /// While a simulator is being enumerated, the pairs that have been tried, and those that have been found so far.
    pub explored: Option<[u64; 2]>,
}

impl Progress {
    /// Where the loss stands, in words for a progress line. `elapsed` is the time that its samples took.
    #[doc(hidden)]
    pub fn remark(&self, elapsed: Duration) -> String {
        let short = |number| significant(number, 3);
        if let Some([tried, found]) = self.explored.filter(|&[tried, _]| tried > 0) {
            let left = found.saturating_sub(tried) as f64 / tried as f64 * elapsed.as_secs_f64();
            let [tried, found] = [tried, found].map(grouped);
            return format!(
                "explored {tried} of the {found} pairs found so far, about {left:.0} s left for those"
            );
        }
        match (self.minimum, self.loss, self.epsilon) {
            (Some(minimum), ..) => {
                let left = minimum.saturating_sub(self.samples) as f64 / self.samples.max(1) as f64;
                format!(
                    "within epsilon; looking for rare outcomes until {} samples, {:.0} s more (--min-samples 0 skips this)",
                    grouped(minimum),
                    left * elapsed.as_secs_f64()
                )
            }
            (_, Some(loss), Some(epsilon)) if epsilon > 0.0 => {
                format!(
                    "loss {}, {} times epsilon {}",
                    short(loss),
                    significant(loss / epsilon, 2),
                    short(epsilon)
                )
            }
            (_, Some(loss), _) => format!("loss {}", short(loss)),
            _ => String::new(),
        }
    }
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
