//! What a benchmark found.

use serde::Serialize;

/// The outcome of [`bench`](crate::bench()). It prints as a table, and serialises as `bench.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Benchmark {
    pub(super) format: u32,
    /// The suite's name.
    pub suite: String,
    /// The seed from which the runs' seeds follow.
    pub seed: u64,
    /// The runs of each agent on each task.
    pub seeds: u64,
    /// The time that it all took.
    pub seconds: f64,
    /// Each agent on each task.
    pub rows: Vec<BenchmarkRow>,
    pub(super) ratios: Vec<Ratio>,
}

/// How one agent did on one task.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BenchmarkRow {
    /// The task's name.
    pub task: String,
    /// The agent's name.
    pub agent: String,
    /// The discount.
    pub gamma: f64,
    /// The loss to get within.
    pub epsilon: f64,
    /// The pairs that differ under the symmetry.
    pub pairs: usize,
    /// The first budget from which 90% of the seeds are within ε; `None` if none that was tried is.
    pub n90: Option<u64>,
    /// Its 95% bootstrap interval over seeds.
    pub n90_interval: [Option<u64>; 2],
    /// The largest budget that was tried.
    pub tried_up_to: u64,
    /// The mean time of one run, up to N90 or else as far as was tried.
    pub seconds: f64,
    /// The options that did best, for an agent that is tuned.
    pub settings: String,
    pub(super) stops: Option<Stops>,
    pub(super) curve: Vec<Point>,
    #[serde(skip)]
    pub(super) resampled: Vec<Option<u64>>,
}

/// The losses over seeds at one budget.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Point {
    pub samples: u64,
    pub median: f64,
    /// The 10th and the 90th percentile.
    pub band: (f64, f64),
}

/// How runs fared that stopped by their own estimate.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Stops {
    pub median: u64,
    /// The 10th and the 90th percentile.
    pub band: (u64, u64),
    /// The runs that stopped with a true loss above ε.
    pub wrong: usize,
    /// The runs that had not stopped at 1,024 times N90.
    pub unstopped: usize,
}

/// The geometric mean over tasks of one agent's N90 over the first agent's.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Ratio {
    pub agent: String,
    pub over: String,
    pub ratio: f64,
    pub interval: [f64; 2],
    /// The tasks on which this agent, and the first, never reached ε. The largest budget tried stands in.
    pub unreached: [usize; 2],
}
