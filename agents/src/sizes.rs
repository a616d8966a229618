//! The sizes of model at which the work is done another way.

/// Past this many pairs a model is *large*: sampling noise dwarfs the digits that would cost most of the time.
pub const LARGE: usize = 100_000;
/// Past this many pairs a model is *huge*: it is solved as seldom as the learning allows.
pub const HUGE: usize = 200_000;
