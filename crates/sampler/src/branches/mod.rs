//! Visits each branch of a step's randomness once, which gives a pair's outcomes with their exact chances.
//!
//! The method is the enumeration of probabilistic programming (Goodman and Stuhlmüller's WebPPL). Randomness that the
//! hook does not see would look like none, so *replays* on real numbers check the branches.

mod barrier;
mod enumeration;
mod probe;
mod routes;
pub(crate) mod whole;

pub use self::barrier::Barrier;
pub use self::enumeration::Enumeration;
pub use self::probe::{Leaf, Probe, Report};
pub use self::whole::{Attempt, Spent};

/// A pair with up to this many branches is always enumerated.
pub const FEW_BRANCHES: usize = 100;
/// A start may have this many. Resets are no transitions, and are made once.
const MOST_STARTS: usize = 1 << 15;
/// The replays of a run in all, by default and at the least.
pub const REPLAYS: u64 = 10_000;
/// See [`REPLAYS`].
pub const FEWEST_REPLAYS: u64 = 1000;
