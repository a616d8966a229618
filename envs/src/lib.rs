//! The built-in environments. A new one is a file and a line in [`BUILTINS`].

mod builtin;
mod corridor;
mod fleet;
mod garnet;
mod gridworld;
mod map;
mod parameters;
mod perishable;
mod racetrack;
mod river_swim;
mod tic_tac_toe;
mod two_state;

pub(crate) use builtin::sample;
pub use builtin::{Built, Builtin};
pub use map::{Map, Tile};
pub use parameters::{Parameter, Parameters};

/// Every built-in environment.
pub const BUILTINS: [Builtin; 9] = [
    corridor::BUILTIN,
    two_state::BUILTIN,
    gridworld::BUILTIN,
    tic_tac_toe::BUILTIN,
    fleet::BUILTIN,
    river_swim::BUILTIN,
    garnet::BUILTIN,
    racetrack::BUILTIN,
    perishable::BUILTIN,
];
