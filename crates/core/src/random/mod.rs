//! Random numbers: plain streams, stratified draws, and distributions by inversion.

mod directions;
mod draws;
pub mod quantile;
mod rng;
mod seeds;
pub mod slices;
pub mod sobol;

pub use draws::Draws;
pub use rng::Rng;
pub use seeds::mix;
