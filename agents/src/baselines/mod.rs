//! The field's own agents, for the benchmarks.

pub(crate) mod online_q;
pub(crate) mod psrl;
pub(crate) mod q_learning;
mod replanned;
pub(crate) mod ucbvi;
pub(crate) mod variance_reduced_q;
