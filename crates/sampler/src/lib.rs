//! Turns an environment into samples.
//!
//! Every kind of environment becomes a [`Simulator`]. A catalog numbers its states and pairs, one
//! number an orbit, and a [`Sampler`] draws transitions in those numbers. Each draw's random stream is
//! named by the work it belongs to, so no result depends on the workers.

pub mod branches;
mod catalog;
pub mod check;
mod pending;
mod resets;
mod sampler;
mod simulator;
mod source;
mod state_index;
mod strata;
mod symmetry;
mod table;
mod tabulate;

pub use catalog::forbidden::{Forbidden, is_forbidding};
pub use pending::Pending;
pub use resets::{FIRST_RESETS, Resets};
pub use sampler::{Drawing, Job, Move, Probing, Sampler, Stepping, Work};
pub use simulator::answer::{Answer, Drawn};
pub use simulator::labelled::Labelled;
pub use simulator::native::{Generative, Walked};
pub use simulator::{
    Declaring, Found, Inquiry, Inspecting, Manner, Naming, Question, Simulator, Storing, World,
};
pub use source::{Declared, Source, Terms};
pub use state_index::{Entry, Size, StateIndex};
pub use strata::Strata;
pub use symmetry::pooling::Pooling;
pub use table::Table;
pub use tabulate::labelled_model;
