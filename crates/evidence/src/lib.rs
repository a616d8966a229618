//! What a run's samples show, whoever the agent is: the model that they make, how noisy it is, and what follows for a
//! policy. `docs/method/estimate.md` has the formulas.
//!
//! Its constants stand in `tuning.rs` and `effort.rs`, in one struct a part.

mod certificate;
mod counts;
mod effort;
mod estimate;
mod frontier;
pub mod gaps;
mod interval;
mod noise;
mod scope;
mod store;
#[doc(hidden)]
pub mod testing;
mod tuning;
mod unknown;

pub use certificate::Trial;
pub use counts::{Counts, Known};
pub use effort::EFFORT;
pub use estimate::{Design, Estimate, SURELY_SEEN};
pub use frontier::Outlook;
pub use noise::{Errors, Noise};
pub use scope::Scope;
pub use store::Evidence;
pub use store::pooled::Pooled;
pub use tuning::RIPENESS;
pub use unknown::Unknown;
