//! Keeps rounds short enough to finish. A round draws pair after pair, so one that is cut short leaves the later pairs
//! behind, and the plan then chases their luck.

use std::time::{Duration, Instant};

use super::collect::Collector;

/// However little time is left, a round adds one part in this many to the samples, since each costs a plan.
const SHORTEST_ROUND_PARTS: u64 = 16;

/// How fast the latest round was drawn.
#[derive(Default)]
pub(super) struct Pace {
    samples_a_second: Option<f64>,
}

impl Pace {
    pub fn note(&mut self, samples: u64, time: Duration) {
        if samples > 0 {
            self.samples_a_second = Some(samples as f64 / time.as_secs_f64());
        }
    }

    /// The samples that fit in the time that is left. A simulator may be interrupted at any time, so there a round also
    /// no more than doubles the samples.
    pub fn longest_round(&self, collector: &dyn Collector, deadline: Option<Instant>) -> u64 {
        let samples = collector.samples().max(1);
        let seconds =
            deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64());
        let in_time =
            seconds.zip(self.samples_a_second).map_or(u64::MAX, |(seconds, rate)| (seconds * rate) as u64);
        let most = if collector.sampler().closed() { u64::MAX } else { samples };
        in_time.clamp(samples.div_ceil(SHORTEST_ROUND_PARTS), most)
    }
}
