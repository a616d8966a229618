use std::convert::Infallible;

use rand::{Rng as _, RngExt, SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

/// The random stream that an environment draws from. It is a generator for any `rand` distribution too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rng(Xoshiro256PlusPlus);

impl Rng {
    /// The stream of this seed.
    #[inline]
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// A whole number from 0 up to, but not including, `count`, which must be positive.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// A seed for another program's generator. It is below 2^53, so any language reads it exactly.
    #[inline]
    pub fn seed(&mut self) -> u64 {
        self.0.next_u64() >> 11
    }

    /// One of `choices`, each with its probability; `None` if there is none.
    pub fn pick<T>(&mut self, choices: impl IntoIterator<Item = (f64, T)>) -> Option<T> {
        let mut left = self.uniform();
        let mut picked = None;
        for (probability, choice) in choices.into_iter().filter(|choice| choice.0 > 0.0) {
            picked = Some(choice);
            left -= probability;
            if left < 0.0 {
                break;
            }
        }
        picked
    }
}

impl TryRng for Rng {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.0.next_u32())
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.next_u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

/// The seed of branch `branch` of `seed`. Streams are named by their work this way, never by a thread.
///
/// It stays below 2^53, so that a program in any language reads it exactly.
#[inline]
pub fn mix(seed: u64, branch: u64) -> u64 {
    let scramble = |x: u64| rand_xoshiro::SplitMix64::seed_from_u64(x).next_u64();
    scramble(scramble(seed) ^ branch) >> 11
}
