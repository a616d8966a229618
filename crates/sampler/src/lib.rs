//! Turns an environment into samples.
//!
//! Every kind of environment becomes a [`Simulator`]. A catalog numbers its states and pairs, one
//! number an orbit, and a [`Sampler`] draws transitions in those numbers. Each draw's random stream is
//! named by the work it belongs to, so no result depends on the workers.

mod alias;
mod atlas;
mod catalog;
pub mod check;
mod labelled;
mod live;
mod native;
mod orbit;
mod pending;
mod renaming;
mod sampler;
mod simulator;
mod source;
mod table;
mod tabulate;
mod workers;

pub use atlas::{Atlas, Entry, Size};
pub use labelled::Labelled;
pub use native::{Generative, Walked};
pub use pending::Pending;
pub use sampler::{Job, Move, Sampler, Work};
pub use simulator::{Drawn, Question, Simulator, Stored};
pub use source::{Pooling, Source};
pub use table::Table;
