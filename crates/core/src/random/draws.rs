//! The names of draws.

use super::rng::Rng;
use super::sobol::{half, lead_before};

/// A run of draws from one sequence. Each is named by its key and its index, so it is the same wherever it is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Draws {
    /// The name of the sequence.
    pub key: u64,
    /// The index of the first draw.
    pub first: u64,
    /// How many there are.
    pub count: u32,
    /// Whether the sequence is stratified. If not, its draws are independent.
    pub is_stratified: bool,
}

impl Draws {
    /// Independent draws.
    pub fn plain(seed: u64, count: u32) -> Self {
        Self { key: seed, first: 0, count, is_stratified: false }
    }

    /// The same independent draws, begun in either half as their key says. Else many runs of one draw would all be in one.
    #[must_use]
    pub fn in_any_half(self) -> Self {
        Self { first: if self.count % 2 == 1 { self.key & 1 } else { 0 }, ..self }
    }

    /// The indices.
    pub fn indices(&self) -> std::ops::Range<u64> {
        self.first..self.first + u64::from(self.count)
    }

    /// The draws of the first half less those of the second.
    pub fn lead(&self) -> i64 {
        lead_before(self.indices().end) - lead_before(self.first)
    }

    /// The random numbers of the draw with this index.
    #[inline]
    pub fn rng(&self, index: u64) -> Rng {
        Rng::at(self.key, index, self.is_stratified)
    }

    /// Fills a row for each draw with that draw's first uniform numbers.
    pub fn fill_uniforms(self, rows: &mut [f64]) {
        super::rng::fill_uniforms(self.key, self.indices(), self.is_stratified, rows);
    }

    /// Each draw's random numbers, and its half as 1 or −1.
    pub fn iter(self) -> impl Iterator<Item = (Rng, i32)> {
        self.indices().map(move |index| (self.rng(index), half(index)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_draws_fall_into_both_halves() {
        assert_eq!((0..100).map(|key| Draws::plain(key, 1).in_any_half().lead()).sum::<i64>(), 0);
    }

    #[test]
    fn a_batch_gets_the_numbers_of_single_draws() {
        for (is_stratified, width) in [(true, 0), (true, 3), (false, 3), (true, 300)] {
            let (draws, mut numbers) =
                (Draws { key: 7, first: 5, count: 40, is_stratified }, vec![0.0; 40 * width]);
            draws.fill_uniforms(&mut numbers);
            let singly = draws.iter().flat_map(|(mut rng, _)| (0..width).map(move |_| rng.uniform()));
            assert_eq!(numbers, singly.collect::<Vec<_>>());
        }
    }
}
