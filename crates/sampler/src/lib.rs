//! Turns an environment into samples.
//!
//! Every kind of environment becomes a [`Simulator`]. A catalog numbers its states and pairs, one
//! number an orbit, and a [`Sampler`] draws transitions in those numbers. Each draw's random stream is
//! named by the work it belongs to, so no result depends on the workers.

mod alias;
mod carried;
mod catalog;
pub mod check;
mod costs;
mod inversion;
mod labelled;
mod native;
mod orbit;
mod pending;
mod pooling;
mod renaming;
mod resets;
mod sampler;
mod simulator;
mod simulator_sampler;
mod source;
mod state_index;
mod strata;
mod table;
mod tabulate;
mod workers;

pub use costs::Costs;
pub use labelled::Labelled;
pub use native::{Generative, Walked};
pub use pending::Pending;
pub use pooling::Pooling;
pub use resets::{FIRST_RESETS, Resets};
pub use sampler::{Job, Move, Sampler, Work};
pub use simulator::{Drawn, Found, Question, Simulator};
pub use source::Source;
pub use state_index::{Entry, Size, StateIndex};
pub use strata::Strata;
pub use table::Table;
