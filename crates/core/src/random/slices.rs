//! Draws that are independent, as a proof needs, and yet spread evenly: as many in each equal slice of [0, 1).

/// A slice has at least this many draws, and at most this many.
const FEWEST_DRAWS: u64 = 8;
const MOST_DRAWS: u64 = 1 << 30;
/// A pair has at most this many slices, and all pairs together about this many.
const MOST_A_PAIR: u64 = 1 << 12;
const MOST_IN_ALL: u64 = 1 << 20;

/// The number of slices, a power of two, for so many draws of one of so many pairs.
pub fn count(draws: u64, pairs: usize) -> u64 {
    let most = (MOST_IN_ALL / pairs.max(1) as u64).clamp(1, MOST_A_PAIR);
    let wanted = (draws / FEWEST_DRAWS).clamp(1, most);
    (1u64 << wanted.ilog2()).max(draws.div_ceil(MOST_DRAWS).next_power_of_two())
}

/// The most draws, up to `draws`, that fill their slices evenly.
pub fn evened(draws: u64, pairs: usize) -> u64 {
    draws - draws % count(draws, pairs)
}

/// The probabilities of a row's outcomes, given that its number falls in the slice `index` of `count`.
pub fn conditional(probabilities: &[f64], (index, count): (u32, u32)) -> impl Iterator<Item = f64> {
    let within = move |sum: f64| (sum * f64::from(count) - f64::from(index)).clamp(0.0, 1.0);
    let (mut sum, mut before) = (0.0, 0.0);
    probabilities.iter().enumerate().map(move |(position, probability)| {
        sum += probability;
        let up_to = if position + 1 == probabilities.len() { 1.0 } else { within(sum) };
        up_to - std::mem::replace(&mut before, up_to)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evened_draws_fill_their_slices() {
        for draws in [0, 1, 17, 1000, 123_456_789, 1 << 45 | 12_345] {
            let even = evened(draws, 300);
            assert!(even.is_multiple_of(count(even, 300)) && even >= draws - draws / 8, "{draws}");
        }
    }

    #[test]
    fn the_slices_average_to_the_row() {
        let row = [0.3, 0.001, 0.699];
        for (position, expected) in row.iter().enumerate() {
            let sum: f64 = (0..16).map(|index| conditional(&row, (index, 16)).nth(position).unwrap()).sum();
            assert!((sum / 16.0 - expected).abs() < 1e-12);
        }
    }
}
