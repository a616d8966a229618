//! Settings that are written down once.
//!
//! An entry of [`settings!`](crate::settings!) gives a setting its doc, its type, its default and its
//! validation. Its flag, its Python keyword, its Rust setter and its part in a checkpoint's identity all follow.

mod flag;
mod group;
mod value;

pub use flag::{Flag, Rule, above_zero, at_least_one, flag, from_zero_to_one};
pub use group::{Group, Listed};
pub use value::{Kind, Seconds, Typed, Value, expected};
