//! The usual distributions by inversion: a draw rises with its number, so stratified numbers give stratified draws.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

/// A count's search starts this many deviations below its mean. What lies below has a chance under 10⁻¹⁸.
const TAIL: f64 = 9.0;
/// The search takes a step for each count, so a wider distribution is left to other methods.
const WIDEST: f64 = 300.0;
/// Past this, the logarithms of a binomial's factorials cancel too many digits.
const MOST_TRIALS: f64 = 1e7;
/// The shapes of the gamma distribution for which its inversion is quick and sure.
const SHAPES: std::ops::RangeInclusive<f64> = 0.02..=1e4;

/// A distribution, with the parameters that NumPy gives it.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Distribution {
    /// From 0 to 1.
    Uniform,
    /// The mean and the deviation.
    Normal(f64, f64),
    /// Those of its logarithm.
    LogNormal(f64, f64),
    /// The mean.
    Exponential(f64),
    /// The shape and the scale.
    Gamma(f64, f64),
    /// The shape and the scale.
    Weibull(f64, f64),
    /// The mean.
    Poisson(f64),
    /// The trials and the chance of each.
    Binomial(f64, f64),
    /// The failures before so many successes, each of this chance.
    NegativeBinomial(f64, f64),
    /// The trials up to and including the first success of this chance.
    Geometric(f64),
}

impl Distribution {
    /// Whether its parameters are valid, and within the reach of [`quantile`](Self::quantile).
    pub fn is_invertible(self) -> bool {
        let is_size = |number: f64| (0.0..f64::INFINITY).contains(&number);
        let is_narrow = |variance: f64| (0.0..=WIDEST * WIDEST).contains(&variance);
        match self {
            Self::Uniform => true,
            Self::Normal(mean, deviation) | Self::LogNormal(mean, deviation) => {
                mean.is_finite() && is_size(deviation)
            }
            Self::Exponential(mean) => is_size(mean),
            Self::Gamma(shape, scale) => SHAPES.contains(&shape) && is_size(scale),
            Self::Weibull(shape, scale) => shape > 0.0 && is_size(shape) && is_size(scale),
            Self::Poisson(mean) => is_narrow(mean),
            Self::Binomial(trials, chance) => {
                let is_count = (0.0..=MOST_TRIALS).contains(&trials) && trials.fract() == 0.0;
                is_count && (0.0..=1.0).contains(&chance) && is_narrow(trials * chance * (1.0 - chance))
            }
            Self::NegativeBinomial(successes, chance) => {
                let variance = successes * (1.0 - chance) / (chance * chance);
                (1e-3..=MOST_TRIALS).contains(&successes)
                    && (1e-3..=1.0).contains(&chance)
                    && is_narrow(variance)
            }
            Self::Geometric(chance) => (1e-12..=1.0).contains(&chance),
        }
    }

    /// Whether its draws are whole numbers.
    pub fn is_count(self) -> bool {
        matches!(
            self,
            Self::Poisson(_) | Self::Binomial(..) | Self::NegativeBinomial(..) | Self::Geometric(_)
        )
    }

    /// Itself as a count from 0, if it is one.
    pub(super) fn count(self) -> Option<Count> {
        match self {
            Self::Poisson(mean) => Some(poisson(mean).boxed()),
            Self::Binomial(trials, chance) => Some(binomial(trials, chance).boxed()),
            Self::NegativeBinomial(successes, chance) => Some(negative_binomial(successes, chance).boxed()),
            _ => None,
        }
    }

    /// The draw that a number strictly between 0 and 1 stands for.
    pub fn quantile(self, level: f64) -> f64 {
        let exponential = || -(-level).ln_1p();
        match self {
            Self::Uniform => level,
            Self::Normal(mean, deviation) => mean + deviation * normal(level),
            Self::LogNormal(mean, deviation) => (mean + deviation * normal(level)).exp(),
            Self::Exponential(mean) => mean * exponential(),
            Self::Gamma(shape, scale) => scale * gamma(shape, level),
            Self::Weibull(shape, scale) => scale * exponential().powf(shape.recip()),
            Self::Binomial(trials, chance) if chance > 0.5 => {
                trials - Self::Binomial(trials, 1.0 - chance).quantile(1.0 - level)
            }
            Self::Poisson(mean) => poisson(mean).search(level),
            Self::Binomial(trials, chance) => binomial(trials, chance).search(level).min(trials),
            Self::NegativeBinomial(successes, chance) => negative_binomial(successes, chance).search(level),
            Self::Geometric(chance) => (exponential() / -(-chance).ln_1p()).ceil().max(1.0),
        }
    }
}

/// The quantile of the standard normal distribution.
pub fn normal(level: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * level)
}

/// A count, by the logarithm of each one's chance, and by the `ratio` of the next one's chance to it.
pub(super) struct Count<Log = Box<dyn Fn(f64) -> f64>, Ratio = Box<dyn Fn(f64) -> f64>> {
    pub mean: f64,
    pub variance: f64,
    pub log_chance: Log,
    pub ratio: Ratio,
    /// What that ratio tends to.
    pub last_ratio: f64,
}

impl<Log: Fn(f64) -> f64 + 'static, Ratio: Fn(f64) -> f64 + 'static> Count<Log, Ratio> {
    /// The least count whose cumulated chance is above `level`.
    fn search(&self, level: f64) -> f64 {
        let mut count = (self.mean - TAIL * self.variance.sqrt()).floor().max(0.0);
        let mut chance = (self.log_chance)(count).exp();
        let mut left = level;
        // Rounding may leave the sum of all chances just short of the level.
        while left >= chance && (count <= self.mean || chance > 1e-17) {
            left -= chance;
            chance *= (self.ratio)(count);
            count += 1.0;
        }
        count
    }

    fn boxed(self) -> Count {
        let Self { mean, variance, log_chance, ratio, last_ratio } = self;
        Count { mean, variance, log_chance: Box::new(log_chance), ratio: Box::new(ratio), last_ratio }
    }
}

/// The logarithm of a count's own factors, which for 0 is 0.
fn unless_zero(count: f64, log_factors: impl Fn() -> f64) -> f64 {
    if count == 0.0 { 0.0 } else { log_factors() - ln_gamma(count + 1.0) }
}

fn poisson(mean: f64) -> Count<impl Fn(f64) -> f64, impl Fn(f64) -> f64> {
    let log_chance = move |count| unless_zero(count, || count * mean.ln()) - mean;
    Count { mean, variance: mean, log_chance, ratio: move |count: f64| mean / (count + 1.0), last_ratio: 0.0 }
}

fn binomial(trials: f64, chance: f64) -> Count<impl Fn(f64) -> f64, impl Fn(f64) -> f64> {
    let odds = chance / (1.0 - chance);
    let orders = move |count: f64| ln_gamma(trials + 1.0) - ln_gamma(trials - count + 1.0);
    let log_chance =
        move |count| unless_zero(count, || orders(count) + count * odds.ln()) + trials * (-chance).ln_1p();
    let (mean, ratio) = (trials * chance, move |count: f64| odds * (trials - count) / (count + 1.0));
    Count { mean, variance: mean * (1.0 - chance), log_chance, ratio, last_ratio: 0.0 }
}

fn negative_binomial(successes: f64, chance: f64) -> Count<impl Fn(f64) -> f64, impl Fn(f64) -> f64> {
    let failure = 1.0 - chance;
    let orders = move |count: f64| ln_gamma(successes + count) - ln_gamma(successes);
    let log_chance =
        move |count| unless_zero(count, || orders(count) + count * failure.ln()) + successes * chance.ln();
    let (mean, ratio) =
        (successes * failure / chance, move |count: f64| failure * (successes + count) / (count + 1.0));
    Count { mean, variance: mean / chance, log_chance, ratio, last_ratio: failure }
}

/// Halley's method, from Wilson and Hilferty's cube of a normal, or from the power law near 0.
fn gamma(shape: f64, level: f64) -> f64 {
    const MOST_STEPS: usize = 60;
    /// Below this the power law is as exact as a step could make it.
    const TINY: f64 = 1e-12;
    let log_norm = ln_gamma(shape);
    let near_zero = ((level.ln() + log_norm + shape.ln()) / shape).exp();
    if near_zero < TINY {
        return near_zero;
    }
    let cube = shape * (1.0 - 1.0 / (9.0 * shape) + normal(level) / (3.0 * shape.sqrt())).powi(3);
    let mut draw = cube.max(near_zero);
    for _ in 0..MOST_STEPS {
        let excess =
            if level < 0.5 { gamma_lr(shape, draw) - level } else { 1.0 - level - gamma_ur(shape, draw) };
        let newton = excess / ((shape - 1.0) * draw.ln() - draw - log_norm).exp();
        let step = newton / (1.0 - 0.5 * (newton * ((shape - 1.0) / draw - 1.0)).clamp(-1.0, 1.0));
        draw = (draw - step).clamp(0.25 * draw, 4.0 * draw);
        // Each step triples the digits.
        if step.abs() <= 1e-4 * draw / shape.sqrt().max(1.0) {
            break;
        }
    }
    draw
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, Gamma, NegativeBinomial, Poisson};

    use super::*;

    const LEVELS: [f64; 9] = [1e-9, 1e-3, 0.11, 0.31, 0.503, 0.72, 0.9, 0.999, 1.0 - 1e-8];

    fn inverts(distribution: Distribution, reference: &impl DiscreteCDF<u64, f64>) {
        assert!(distribution.is_invertible());
        for level in LEVELS {
            let count = distribution.quantile(level) as u64;
            let below = count.checked_sub(1).map_or(0.0, |less| reference.cdf(less));
            assert!(
                (below - 1e-10..=reference.cdf(count) + 1e-10).contains(&level),
                "{distribution:?} at {level}"
            );
        }
    }

    #[test]
    fn counts_invert_their_distribution_functions() {
        for mean in [1e-4, 3.0, 81.5, 5000.0] {
            inverts(Distribution::Poisson(mean), &Poisson::new(mean).unwrap());
        }
        for (trials, chance) in [(1, 0.5), (8, 0.93), (200, 0.3), (3000, 0.5), (10, 1.0), (10, 0.0)] {
            inverts(Distribution::Binomial(trials as f64, chance), &Binomial::new(chance, trials).unwrap());
        }
        for (successes, chance) in [(0.4, 0.05), (5.0, 0.5), (900.0, 0.4)] {
            inverts(
                Distribution::NegativeBinomial(successes, chance),
                &NegativeBinomial::new(successes, chance).unwrap(),
            );
        }
    }

    #[test]
    fn gamma_inverts_its_distribution_function() {
        for shape in [0.02, 0.3, 1.0, 2.5, 40.0, 1e4] {
            for level in LEVELS {
                let draw = gamma(shape, level);
                let found = Gamma::new(shape, 1.0).unwrap().cdf(draw);
                assert!(draw < 1e-12 || (found - level).abs() < 1e-9, "shape {shape}: {found} for {level}");
            }
        }
    }
}
