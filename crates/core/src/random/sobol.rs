//! Sobol's sequence under Owen's scramble.
//!
//! In each coordinate, the first 2ᵏ points fall once into each 2ᵏ-th of [0, 1), yet every point is exactly uniform.
//! Numbers are held here with their binary digits reversed, so that the lowest bit is the first digit.

use std::sync::LazyLock;

use super::directions::JOE_KUO;
use super::seeds::scramble;

/// The coordinates of a point. A step's later numbers are plain.
pub const DIMENSIONS: usize = JOE_KUO.len() + 1;

/// Which of the two halves a point belongs to, as 1 or −1.
///
/// This is the first digit of the sequence's second dimension, which no step is given. So each half is stratified
/// too, and their difference measures the error of the whole.
#[inline]
pub fn half(index: u64) -> i32 {
    1 - 2 * (index.count_ones() & 1) as i32
}

/// The point that a simulator's draw with this index gets, in the sequence that `key` names.
///
/// In their own order, every second point lies in the same half of [0, 1), and every fourth in the same quarter. A step
/// that keeps numbers for later calls uses just such a series. So the order is scrambled too, after Burley (2020). Each
/// aligned block of 2ᵏ indices still gets such a block of points, and each index a point of its own [`half`].
#[inline]
pub(super) fn shuffled(key: u64, index: u64) -> u64 {
    let couple = index >> 1;
    let Some(digits) = couple.checked_ilog2().filter(|&digits| digits > 0) else { return index };
    // The leading digit stays, so that early draws get early points, which are the quickest to make.
    let from_the_top = couple.reverse_bits() >> (64 - digits);
    let hashed = Coordinate::new(key, DIMENSIONS + digits as usize).scrambled(from_the_top);
    let first_of_couple = ((1 << digits) | (hashed.reverse_bits() >> (64 - digits))) << 1;
    first_of_couple | u64::from(half(first_of_couple) != half(index))
}

/// For each coordinate after the first, what the bits of the index contribute.
static CONTRIBUTIONS: LazyLock<Vec<Contributions>> =
    LazyLock::new(|| JOE_KUO.iter().map(columns).map(Contributions::new).collect());

/// Most pairs have no more draws than this, so their points are looked up.
const EARLY_POINTS: usize = 256;

struct Contributions {
    of_bit: [u64; 64],
    of_early_index: [u64; EARLY_POINTS],
}

impl Contributions {
    fn new(of_bit: [u64; 64]) -> Self {
        let mut of_early_index = [0; EARLY_POINTS];
        for index in 1..EARLY_POINTS {
            of_early_index[index] =
                of_early_index[index & (index - 1)] ^ of_bit[index.trailing_zeros() as usize];
        }
        Self { of_bit, of_early_index }
    }

    #[inline]
    fn of(&self, index: u64) -> u64 {
        let early = index % EARLY_POINTS as u64;
        let (mut digits, mut left) = (self.of_early_index[early as usize], index - early);
        while left != 0 {
            digits ^= self.of_bit[left.trailing_zeros() as usize];
            left &= left - 1;
        }
        digits
    }
}

fn columns(&(polynomial, first): &(u16, &[u16])) -> [u64; 64] {
    let degree = first.len();
    let mut directions = [0u64; 64];
    for bit in 0..64 {
        directions[bit] = match first.get(bit) {
            Some(&number) => u64::from(number) << (63 - bit),
            None => {
                let terms = (1..=degree).filter(|back| (polynomial >> (degree - back)) & 1 == 1);
                terms.fold(directions[bit - degree] >> degree, |sum, back| sum ^ directions[bit - back])
            }
        };
    }
    directions.map(u64::reverse_bits)
}

/// One coordinate of one scrambled sequence.
#[derive(Clone, Copy, Debug)]
pub struct Coordinate {
    dimension: usize,
    offset: u64,
    factor: u64,
}

impl Coordinate {
    /// The coordinate `dimension` of the sequence that `key` names.
    #[inline]
    pub fn new(key: u64, dimension: usize) -> Self {
        let offset = scramble(key ^ ((dimension as u64) << 56));
        Self { dimension, offset, factor: scramble(offset) | 1 }
    }

    /// A hash in which each digit depends on the earlier digits alone, after Laine and Karras, and Vegdahl.
    #[inline]
    fn scrambled(&self, mut digits: u64) -> u64 {
        digits ^= digits.wrapping_mul(0x9e37_79b9_3d20_adea);
        digits = digits.wrapping_add(self.offset).wrapping_mul(self.factor);
        digits ^= digits.wrapping_mul(0xbf58_476d_0552_6c56);
        digits ^ digits.wrapping_mul(0x94d0_49bb_53a2_2864)
    }

    /// A point's number, as a fraction of 2⁶⁴.
    #[inline]
    pub fn at(&self, index: u64) -> u64 {
        let digits = self.dimension.checked_sub(1).map_or(index, |later| CONTRIBUTIONS[later].of(index));
        self.scrambled(digits).reverse_bits()
    }

    /// In the first coordinate, how many of the points from `first` to just before `end` lie below `bound`, and by
    /// how many the first half leads among those. It takes one step for each binary digit of their number.
    pub fn below(&self, bound: u64, first: u64, end: u64) -> (u64, i64) {
        debug_assert_eq!(self.dimension, 0);
        let (mut count, mut lead) = (0, 0);
        // The points whose first `depth` digits are the bound's have indices of this remainder.
        let mut remainder = 0u64;
        for depth in 0..63 {
            let (low, high) = quotients(remainder, depth, first, end);
            if high - low <= 1 {
                let index = (low << depth) | remainder;
                let is_below = high > low && self.at(index) < bound;
                return (count + u64::from(is_below), lead + i64::from(is_below) * i64::from(half(index)));
            }
            let with_zero = remainder | (self.scrambled(remainder) & (1 << depth));
            remainder = with_zero;
            if (bound >> (63 - depth)) & 1 == 1 {
                let (low, high) = quotients(with_zero, depth + 1, first, end);
                count += high - low;
                lead += i64::from(half(with_zero)) * (lead_before(high) - lead_before(low));
                remainder ^= 1 << depth;
            }
        }
        (count, lead)
    }
}

/// The range of q for which q·2^depth + remainder is from `first` to just before `end`.
#[inline]
fn quotients(remainder: u64, depth: u32, first: u64, end: u64) -> (u64, u64) {
    let before = |index: u64| (index + (1 << depth) - 1 - remainder) >> depth;
    (before(first), before(end))
}

/// The sum of [`half`] over the indices before this one. Neighbours cancel in twos.
#[inline]
pub(super) fn lead_before(index: u64) -> i64 {
    if index % 2 == 1 { half(index - 1).into() } else { 0 }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_coordinate_has_one_point_a_stratum() {
        for dimension in 0..DIMENSIONS {
            let coordinate = Coordinate::new(7, dimension);
            let strata: HashSet<_> = (4096..8192).map(|index| coordinate.at(index) >> 52).collect();
            assert_eq!(strata.len(), 4096);
        }
    }

    #[test]
    fn the_directions_are_sobols() {
        // The third dimension starts 1/2, 3/4, 3/8, 9/16, 29/32.
        let numerators = (0..5).map(|bit| CONTRIBUTIONS[0].of(1 << bit).reverse_bits() >> (63 - bit));
        assert_eq!(numerators.collect::<Vec<_>>(), [1, 3, 3, 9, 29]);
    }

    #[test]
    fn each_half_is_stratified_too() {
        let coordinate = Coordinate::new(3, 0);
        let strata: HashSet<_> = (0..256).map(|index| (half(index), coordinate.at(index) >> 57)).collect();
        assert_eq!(strata.len(), 256);
    }

    #[test]
    fn shuffling_keeps_blocks_and_halves() {
        for (key, first, length) in [(1, 0, 4), (2, 0, 256), (3, 512, 256), (4, 4096 + 64, 64)] {
            let points: HashSet<_> = (first..first + length).map(|index| shuffled(key, index)).collect();
            let blocks: HashSet<_> = points.iter().map(|point| point / length).collect();
            assert_eq!((points.len() as u64, blocks.len()), (length, 1));
        }
        assert!((0..1000).all(|index| half(shuffled(5, index)) == half(index)));
    }

    #[test]
    fn any_series_of_shuffled_draws_is_a_fair_sample() {
        for period in [2, 3, 4, 16, 64] {
            let error = |key| {
                let number = |step: u64| Coordinate::new(key, 0).at(shuffled(key, step * period)) as f64;
                (0..256).map(number).sum::<f64>() / 256.0 / 2f64.powi(64) - 0.5
            };
            let variance = (0..400).map(|key| error(scramble(key)).powi(2)).sum::<f64>() / 400.0;
            assert!(variance < 1.5 / 12.0 / 256.0, "every {period}: {variance}");
        }
    }

    #[test]
    fn counting_agrees_with_drawing() {
        for key in 0..300 {
            let (coordinate, bound) = (Coordinate::new(key, 0), scramble(!key) >> (key % 3 * 4));
            let (first, end) = (key * key, key * key + key * 7 % 1000);
            let below: Vec<_> = (first..end).filter(|&index| coordinate.at(index) < bound).collect();
            let lead = below.iter().map(|&index| i64::from(half(index))).sum();
            assert_eq!(coordinate.below(bound, first, end), (below.len() as u64, lead));
        }
    }
}
