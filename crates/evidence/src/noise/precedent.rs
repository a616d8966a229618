//! How often pairs show a trait, and so how likely one is to hide it.
//!
//! A pair may hide a rare outcome, or a count that is off by one. If hundreds of others have shown neither, as in a
//! model of fair coins and certain steps, it is unlikely to. This is the idea of Good and Turing's estimate.

use super::gain::{CLASSES, class};

/// For each class, the chance that a pair which does not show a trait has it all the same.
pub(super) struct Precedent([f32; CLASSES]);

impl Precedent {
    /// From each pair's draws, and whether it shows the trait.
    ///
    /// A pair that has it shows it about as often as not, so as many hide it as show it. One more may, whatever was seen.
    pub fn of(pairs: impl Iterator<Item = (f64, bool)>) -> Self {
        let mut counts = [[0.0f32; 2]; CLASSES];
        pairs.for_each(|(draws, shows)| counts[class(draws)][usize::from(shows)] += 1.0);
        Self(std::array::from_fn(|own| {
            // A pair with fewer draws has had that much less of a chance to show it.
            let weight = |other: usize| (other.min(own) as f32 - own as f32).exp2();
            let [plain, showing] =
                [0, 1].map(|side| (0..CLASSES).map(|other| weight(other) * counts[other][side]).sum::<f32>());
            ((showing + 1.0) / (plain + 1.0)).min(1.0)
        }))
    }

    /// The chance that a pair with so many draws has the trait.
    #[inline]
    pub fn chance(&self, draws: f64, shows: bool) -> f32 {
        if shows { 1.0 } else { self.0[class(draws)] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_plain_pairs_make_a_trait_unlikely_but_few_do_not() {
        let among = |pairs| Precedent::of(std::iter::repeat_n((64.0, false), pairs));
        assert_eq!(among(999).chance(64.0, false), 0.001);
        assert_eq!(among(1).chance(64.0, false), 0.5);
        assert_eq!(among(999).chance(64.0, true), 1.0);
    }

    #[test]
    fn pairs_with_few_draws_say_little_of_one_with_many() {
        let precedent = Precedent::of(std::iter::repeat_n((4.0, false), 256));
        assert_eq!(precedent.chance(1024.0, false), 0.5);
    }

    #[test]
    fn a_trait_that_half_of_them_show_may_be_anywhere() {
        assert_eq!(Precedent::of((0..100).map(|pair| (8.0, pair % 2 == 0))).chance(8.0, false), 1.0);
    }
}
