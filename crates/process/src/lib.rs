//! Any program as an environment, through the `exec:` protocol: one JSON request a line in, one reply a line out.

mod command;
mod exec;
mod program;
pub mod protocol;

pub use command::Command;
pub use exec::{Exec, REMOTE_OVERHEAD, Remote};
pub use program::Program;
