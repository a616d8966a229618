//! What a run's samples say: the model they make, how noisy it is, and what follows for a policy.

mod bootstrap;
mod certificate;
mod counts;
mod estimate;
mod gain;
mod halves;
mod interval;
mod noise;
mod occupancy;
mod pooling;
mod spread;
mod stakes;
mod steps;
mod store;

pub use certificate::Trial;
pub use counts::Counts;
pub use estimate::{Design, Estimate, MANY_UNSEEN_STARTS};
pub(crate) use estimate::{FEWEST_FROM_START, FEWEST_IN_A_TRAP};
pub use noise::Noise;
pub use steps::PairSteps;
pub use store::Evidence;
