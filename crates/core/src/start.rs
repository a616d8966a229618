//! Where episodes start, as far as that is known.

use crate::solve::{start_value, value_of};
use crate::{StateId, extremes};

/// A start distribution, which is either known or estimated from resets.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// Each state, after its chance.
    pub chances: Vec<(f64, StateId)>,
    /// The resets that it was estimated from, unless it is known.
    pub resets: Option<u64>,
    /// The states that the later half of those resets added to the model. They stand for the starts still unseen.
    pub late_finds: Vec<StateId>,
}

impl Start {
    /// A start that is no estimate.
    pub fn known(chances: Vec<(f64, StateId)>) -> Self {
        Self { chances, ..Self::default() }
    }

    /// The share of the episodes that may start outside the model: the rate at which resets have lately found states.
    pub fn unseen_share(&self) -> f64 {
        self.resets.map_or(0.0, |resets| self.late_finds.len() as f64 / resets.div_ceil(2).max(1) as f64)
    }

    /// Whether so many starts are unseen that the worst state is likely to be one of them.
    pub fn leaves_many_unseen(&self) -> bool {
        const MANY: f64 = 1e-3;
        self.unseen_share() > MANY
    }

    /// The mean of `values`.
    pub fn mean(&self, values: &[f64]) -> f64 {
        start_value(&self.chances, values)
    }

    /// The standard error that this mean has from the resets, taken to be independent.
    pub fn error(&self, values: &[f64]) -> f64 {
        let Some(resets) = self.resets else { return 0.0 };
        let mean = self.mean(values);
        let deviation = |&(chance, state): &(f64, StateId)| chance.sqrt() * (value_of(values, state) - mean);
        self.chances.iter().map(deviation).fold(0.0, f64::hypot) / (resets as f64).sqrt()
    }

    /// How far this mean may be off, 95% sure. It is 0 if the start is known.
    pub fn margin(&self, values: &[f64]) -> f64 {
        const STANDARD_ERRORS: f64 = 1.96;
        let (lowest, highest) = extremes(values.iter().copied());
        self.resets
            .map_or(0.0, |_| STANDARD_ERRORS * self.error(values) + self.unseen_share() * (highest - lowest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_is_that_of_a_proportion() {
        let known = Start::known(vec![(0.2, StateId(0)), (0.8, StateId::END)]);
        assert_eq!((known.mean(&[1.0]), known.error(&[1.0]), known.unseen_share()), (0.2, 0.0, 0.0));
        let estimated = Start { resets: Some(100), late_finds: vec![StateId(0)], ..known };
        assert!((estimated.error(&[1.0]) - 0.04).abs() < 1e-12);
        assert_eq!(estimated.unseen_share(), 0.02);
    }
}
