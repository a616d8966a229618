//! Random numbers: plain streams, stratified draws, the branches of a call, and distributions by inversion.

pub mod chances;
mod directions;
mod draws;
pub mod junction;
mod lazy;
pub mod level;
pub mod path;
pub mod quantile;
mod rng;
pub mod script;
mod seeds;
pub mod shapes;
pub mod slices;
pub mod sobol;
pub mod trail;

pub use draws::Draws;
pub use rng::Rng;
pub use seeds::mix;
