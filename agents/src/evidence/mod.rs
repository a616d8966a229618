//! What a run's samples say: the model they make, and two statements about a policy's loss.

mod certificate;
mod counts;
mod estimate;
mod steps;
mod store;
mod target_variance;
mod unseen;

pub use certificate::Trial;
pub use counts::Counts;
pub use estimate::Estimate;
pub use steps::PairSteps;
pub use store::Evidence;
pub(crate) use target_variance::TargetVariance;
