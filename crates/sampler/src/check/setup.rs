use tare_core::{Context, Limits};

/// How much to test, and with what.
#[derive(Clone, Copy, Debug)]
pub struct CheckSetup<'a> {
    /// The most transitions to draw.
    pub samples: u64,
    /// The seed.
    pub seed: u64,
    /// The range that rewards must keep to, if not the declared one.
    pub reward_range: Option<(f64, f64)>,
    /// The limits.
    pub limits: Limits,
    /// The workers and the interrupt.
    pub context: &'a Context,
}
