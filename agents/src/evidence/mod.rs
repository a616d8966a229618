//! What a run's samples say: the model they make, and two statements about a policy's loss.

mod certificate;
mod counts;
mod doubt;
mod estimate;
mod pool;
mod unseen;

pub use certificate::Trial;
pub use counts::Counts;
pub(crate) use doubt::Doubt;
pub use estimate::Estimate;
pub use pool::Pool;
