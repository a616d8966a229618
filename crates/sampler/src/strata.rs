use tare_core::random::Draws;
use tare_core::{PairId, mix};

/// Each pair has a stratified sequence of draws, which goes on from round to round.
#[derive(Clone, Debug, Default)]
pub struct Strata {
    key: u64,
    /// The draws that each pair's sequence has given.
    used: Vec<u64>,
}

impl Strata {
    /// The sequences that this key names, at their beginnings.
    pub fn new(key: u64) -> Self {
        Self { key, used: Vec::new() }
    }

    /// The next draws of a pair's sequence, after `skipped` of them.
    #[inline]
    pub fn next(&self, pair: PairId, skipped: u64, count: u32) -> Draws {
        let first = self.used.get(pair.index()).unwrap_or(&0) + skipped;
        Draws { key: mix(self.key, pair.0.into()), first, count, is_stratified: true }
    }

    /// Goes past some draws of a pair.
    #[inline]
    pub fn advance(&mut self, pair: PairId, count: u64) {
        if self.used.len() <= pair.index() {
            self.used.resize(pair.index() + 1, 0);
        }
        self.used[pair] += count;
    }
}

tare_core::record!(Strata {
    "key" => key: u64,
    "used" => used: Vec<u64>,
});
