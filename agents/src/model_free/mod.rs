//! The balancers that keep no model.

pub(crate) mod published;
pub(crate) mod streaming;
pub(crate) mod sweep_clock;
