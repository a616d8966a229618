//! Running means and scatters.

/// The count, mean and scatter of some rewards, kept without the rewards.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    /// How many.
    pub count: f64,
    /// Their mean.
    pub mean: f64,
    /// The root of their summed squared deviations. The root cannot overflow where the rewards do not.
    pub scatter: f64,
}

impl Moments {
    /// Adds `count` rewards that all equal `reward`.
    #[inline]
    pub fn add(&mut self, reward: f64, count: f64) {
        let (before, shift) = (self.count, reward - self.mean);
        self.count += count;
        if before == 0.0 {
            self.mean = reward;
        } else if shift != 0.0 {
            let share = count / self.count;
            self.mean += shift * share;
            self.scatter = self.scatter.hypot(shift * (before * share).sqrt());
        }
    }

    /// These rewards and some others.
    #[must_use]
    pub fn merged(mut self, other: &Self) -> Self {
        self.add(other.mean, other.count);
        self.scatter = self.scatter.hypot(other.scatter);
        self
    }
}

crate::record!(Moments {
    "count" => count: f64,
    "mean" => mean: f64,
    "scatter" => scatter: f64,
});
