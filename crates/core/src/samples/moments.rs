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

/// [`f64::hypot`], which is slow, only where the squares overflow or vanish.
#[inline]
pub(super) fn hypot(a: f64, b: f64) -> f64 {
    let squares = a * a + b * b;
    if squares.is_normal() { squares.sqrt() } else { a.hypot(b) }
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
            // The heavier side is the base, so that a rare and huge reward cannot swamp the digits of the usual ones.
            self.mean = if count > before {
                reward - shift * (before / self.count)
            } else {
                self.mean + shift * share
            };
            self.scatter = hypot(self.scatter, shift * (before * share).sqrt());
        }
    }

    /// These rewards and some others.
    #[must_use]
    #[inline]
    pub fn merged(mut self, other: &Self) -> Self {
        self.add(other.mean, other.count);
        if other.scatter > 0.0 {
            self.scatter = hypot(self.scatter, other.scatter);
        }
        self
    }
}

crate::record!(Moments {
    "count" => count: f64,
    "mean" => mean: f64,
    "scatter" => scatter: f64,
});

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_are_those_of_the_rewards_even_where_squares_overflow() {
        for unit in [1.0, 1e200, 1e-200] {
            let (mut first, mut second) = (Moments::default(), Moments::default());
            first.add(unit, 3.0);
            first.add(5.0 * unit, 1.0);
            second.add(-2.0 * unit, 4.0);
            let Moments { count, mean, scatter } = first.merged(&second);
            assert_eq!(count, 8.0);
            assert!((mean / unit).abs() < 1e-12 && (scatter / unit - 44f64.sqrt()).abs() < 1e-12);
        }
    }
}
