//! How much work a model of some size is worth.

/// These trade time for digits that sampling noise would hide anyway.
pub struct Effort {
    /// Past this many pairs a model is *large*, and is solved seldom and roughly. Without it, solving would take far
    /// longer than sampling.
    large: usize,
    /// The accuracy of a solve, as a share of the rewards. A looser one shows as a loss where there is no noise.
    tolerance: f64,
    /// The same for a large model, and for figures that need two digits.
    pub rough_tolerance: f64,
    /// So many pairs tell what is typical as well as all of them, which would take another pass over the model.
    surveyed: usize,
}

/// The effort that every part makes.
pub const EFFORT: Effort = Effort { large: 100_000, tolerance: 1e-8, rough_tolerance: 1e-3, surveyed: 5000 };

impl Effort {
    /// Whether a model of so many pairs is large.
    pub fn is_large(&self, pairs: usize) -> bool {
        pairs > self.large
    }

    /// The accuracy to which such a model is solved.
    pub fn tolerance(&self, pairs: usize) -> f64 {
        if self.is_large(pairs) { self.rough_tolerance } else { self.tolerance }
    }

    /// Enough of some items, spread evenly, to tell what is typical.
    pub fn survey<'a, T>(&self, items: &'a [T]) -> impl ExactSizeIterator<Item = &'a T> + Clone + use<'a, T> {
        items.iter().step_by(items.len().div_ceil(self.surveyed).max(1))
    }
}
