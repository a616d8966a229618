//! The native side of a Python simulator's random numbers.

pub(crate) mod junction;
pub(crate) mod lazy;
pub(crate) mod live;
pub(crate) mod stream;
pub(crate) mod switch;
