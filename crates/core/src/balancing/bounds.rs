//! The paper's bounds on balancing with wrong or sampled transitions. Each needs γ < 1.

/// How far, in the Euclidean norm, one update under a wrong model moves any policy's true values from V − Δ.
///
/// `model_error` is the spectral norm of F̂ − F, and `input_norm` the Euclidean norm of Δ.
pub fn value_deviation(gamma: f64, states: usize, model_error: f64, input_norm: f64) -> f64 {
    model_error * (states as f64).sqrt() * gamma / (1.0 - gamma) * input_norm
}

/// The largest ‖Δ‖ of a robust law with this `rate` after `rounds` rounds, from a first ‖y‖ of `output_norm`.
pub fn input_decay(gamma: f64, rate: f64, output_norm: f64, rounds: u32) -> f64 {
    rate.powf(rounds.into()) * output_norm / (1.0 - gamma)
}

/// The chance that the summed noise of unbiased estimates ever reaches `deviation` in any of `pairs` pairs.
///
/// `mismatch` bounds each row's summed absolute error, and `input_energy` is Σ‖Δ‖². The paper's factor
/// of 2 is right for one pair; for all of them it is twice their number.
pub fn noise_probability(gamma: f64, pairs: usize, mismatch: f64, input_energy: f64, deviation: f64) -> f64 {
    let exponent = deviation.powi(2) / (2.0 * (mismatch * gamma).powi(2) * input_energy);
    (2.0 * pairs as f64 * (-exponent).exp()).min(1.0)
}

/// The chance that the reward of a robust law under sampled estimates is ever `deviation` from its
/// reward under the true model. The arguments are as in [`input_decay`] and [`noise_probability`].
pub fn deviation_probability(
    gamma: f64,
    pairs: usize,
    mismatch: f64,
    rate: f64,
    output_norm: f64,
    deviation: f64,
) -> f64 {
    let first_input = input_decay(gamma, rate, output_norm, 0);
    let threshold = 2.0 * (1.0 + gamma) * first_input / (1.0 - rate);
    if deviation <= threshold {
        return 1.0;
    }
    noise_probability(
        gamma,
        pairs,
        mismatch,
        first_input.powi(2) / (1.0 - rate * rate),
        deviation - threshold,
    )
}
