//! Shares out a number of draws.

/// Splits `total` into whole numbers in proportion to `weights`, or evenly if they say nothing.
pub fn apportion(weights: &[f64], total: u64) -> Vec<u64> {
    let sum: f64 = weights.iter().sum();
    if !(weights.is_empty() || (sum > 0.0 && sum.is_finite())) {
        return apportion(&vec![1.0; weights.len()], total);
    }
    let (mut reached, mut given) = (0.0, 0);
    let share = |weight: &f64| {
        reached += weight;
        let due =
            if reached >= sum { total } else { ((reached / sum * total as f64 + 0.5) as u64).min(total) };
        due - std::mem::replace(&mut given, due)
    };
    weights.iter().map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_is_split_exactly_and_in_proportion() {
        assert_eq!(apportion(&[1.0, 0.0, 3.0], 8), [2, 0, 6]);
        assert_eq!(apportion(&[1.0; 3], 10).iter().sum::<u64>(), 10);
        assert_eq!(apportion(&[0.0, f64::NAN], 4), [2, 2]);
    }
}
