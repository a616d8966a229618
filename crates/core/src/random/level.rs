//! A quantile that keeps its digits in both tails. As a plain number, a level of 1 − 10⁻²⁰ would be 1.

use serde::{Deserialize, Serialize};

/// A place between 0 and 1. It holds the chance below it, or in the upper half the chance above it with a minus sign.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Level(f64);

impl Level {
    /// The level 0.
    pub const BOTTOM: Self = Self(0.0);
    /// The level 1.
    pub const TOP: Self = Self(-0.0);

    /// The level with this chance below it.
    #[inline]
    pub fn with_below(chance: f64) -> Self {
        Self(chance.abs())
    }

    /// The level with this chance above it.
    pub fn with_above(chance: f64) -> Self {
        if chance < 0.5 { Self(-chance.abs()) } else { Self(1.0 - chance) }
    }

    /// The level with `below` under it. The chance `above` is asked for only where it is the smaller one.
    pub(super) fn of_tails(below: f64, above: impl FnOnce() -> f64) -> Self {
        if below <= 0.5 { Self::with_below(below) } else { Self::with_above(above()) }
    }

    /// Whether it is held by the chance above it.
    #[inline]
    pub(super) fn is_from_above(self) -> bool {
        self.0.is_sign_negative()
    }

    /// The chance below it.
    #[inline]
    pub fn below(self) -> f64 {
        if self.is_from_above() { 1.0 + self.0 } else { self.0 }
    }

    /// The chance above it.
    #[inline]
    pub fn above(self) -> f64 {
        if self.is_from_above() { -self.0 } else { 1.0 - self.0 }
    }

    /// The chance of its nearer tail.
    pub(super) fn tail(self) -> f64 {
        self.below().min(self.above())
    }

    /// The chance between it and a higher level. It is negative if that one is lower.
    pub fn up_to(self, high: Self) -> f64 {
        if self.is_from_above() { self.above() - high.above() } else { high.below() - self.below() }
    }

    /// The level that lies this share of the way to a higher one.
    pub(super) fn towards(self, high: Self, share: f64) -> Self {
        let width = self.up_to(high);
        Self::of_tails(self.below() + share * width, || high.above() + (1.0 - share) * width)
    }

    /// The same, but never at the very end, where a draw may be infinite.
    pub(super) fn inside(self) -> Self {
        match (self.below(), self.above()) {
            (0.0, _) => Self(f64::MIN_POSITIVE),
            (_, 0.0) => Self(-f64::MIN_POSITIVE),
            _ => self,
        }
    }
}

impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        self.up_to(*other) == 0.0 && other.up_to(*self) == 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_tails_keep_their_digits() {
        let (low, high) = (Level::with_below(1e-30), Level::with_above(1e-30));
        assert_eq!((Level::BOTTOM.up_to(low), high.up_to(Level::TOP)), (1e-30, 1e-30));
        assert_eq!(high.towards(Level::TOP, 0.5).above(), 5e-31);
        assert!(high != Level::TOP && Level::BOTTOM != Level::TOP && Level::TOP.up_to(high) < 0.0);
    }

    #[test]
    fn a_plain_number_from_an_older_checkpoint_is_the_chance_below() {
        let stored: Level = crate::codec::decode(&crate::codec::encode(&0.75).unwrap()).unwrap();
        assert_eq!((stored.above(), stored.up_to(Level::TOP)), (0.25, 0.25));
    }
}
