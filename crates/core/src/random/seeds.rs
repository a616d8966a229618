//! Seeds that follow from other seeds.

/// SplitMix64: a bijection whose outputs look independent, even for inputs that differ in one bit.
#[inline]
pub(super) fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// The seed of branch `branch` of `seed`. Streams are named by their work this way, never by a thread.
///
/// It stays below 2^53, so that a program in any language reads it exactly.
#[inline]
pub fn mix(seed: u64, branch: u64) -> u64 {
    scramble(scramble(seed) ^ branch) >> 11
}
