//! Which states and actions share their samples.

pub(crate) mod carried;
pub(crate) mod orbit;
pub(crate) mod pooling;
mod renaming;
