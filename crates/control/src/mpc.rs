use ndarray::Array1;
use tare_core::law::{Law, Round};
use tare_core::text::grouped;
use tare_core::{Error, PairId, Result, extremes, norm};

use crate::Scenarios;

/// Scenario model-predictive control: the first input of the best plan over sampled futures.
///
/// Each round draws scenarios × horizon estimates besides its own. If the solver fails, the round takes the
/// output as its input, and the result counts it.
#[derive(Clone, Copy, Debug)]
pub struct Mpc {
    scenarios: usize,
    horizon: usize,
    penalty: f64,
}

pub(crate) fn check_settings(horizon: usize, penalty: f64) -> Result<()> {
    match (horizon, penalty) {
        (0, _) => Err(Error::input("the horizon must be at least 1")),
        (_, 0.0..=f64::MAX) => Ok(()),
        _ => Err(Error::input(format!("the penalty must be finite and not negative, but is {penalty}"))),
    }
}

impl Mpc {
    /// The law with this many scenarios of this many steps, and this weight on the inputs.
    pub fn new(scenarios: usize, horizon: usize, penalty: f64) -> Result<Self> {
        check_settings(horizon, penalty)?;
        if scenarios == 0 {
            return Err(Error::input("there must be at least 1 scenario"));
        }
        Ok(Self { scenarios, horizon, penalty })
    }
}

impl Law for Mpc {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        let (output, gamma) = (round.output().mapv(|output| output.min(0.0)), round.gamma());
        // The programme is posed in units of ‖y‖, so that it is solved as well in the last round as in the first.
        let unit = norm(&output).max(f64::MIN_POSITIVE);
        let reward: Vec<_> = round.reward().iter().map(|reward| (reward / unit).clamp(-1e9, 0.0)).collect();
        let (estimates, notes) = round.scenarios();
        let problem = Scenarios {
            reward: &reward,
            estimates,
            horizon: self.horizon,
            gamma,
            penalty: self.penalty * unit,
        };

        let mut choices = estimates[0].layout().greedy(&reward).repeat(estimates.len());
        if notes.memory.len() == choices.len() {
            choices = notes.memory.iter().copied().map(PairId).collect();
        }
        let Ok((first, _)) = problem.descend(&mut choices) else {
            notes.fallbacks += 1;
            return Ok(output);
        };
        // The next round starts from these choices, one step on.
        for scenario in choices.chunks_mut(self.horizon * output.len()) {
            scenario.copy_within(output.len().., 0);
        }
        notes.memory = choices.iter().map(|pair| pair.0).collect();

        // The solver meets its constraints only to a tolerance; this puts the input inside the invariant set.
        let ceiling = unit * extremes(first.iter().copied()).1.min(0.0);
        let ceiling = ceiling.max(extremes(output.iter().copied()).1 / (1.0 - gamma));
        Ok(first
            .iter()
            .zip(&output)
            .map(|(input, y)| (unit * input).max(gamma * ceiling + y).min(ceiling))
            .collect())
    }

    fn name(&self) -> String {
        format!("mpc-{}", self.scenarios)
    }

    fn parameters(&self) -> String {
        format!("horizon {} and penalty {}", self.horizon, self.penalty)
    }

    fn estimates(&self) -> usize {
        self.scenarios.saturating_mul(self.horizon)
    }

    fn accepts(&self, gamma: f64, states: usize, pairs: usize) -> Result<()> {
        let sizes = [
            ("states × horizon", states.saturating_mul(self.horizon), 1000),
            ("pairs × horizon × scenarios", pairs.saturating_mul(self.estimates()), 50_000),
        ];
        match sizes.into_iter().find(|&(_, size, limit)| size > limit) {
            Some((name, size, limit)) => Err(Error::input(format!(
                "the problem is too large for the law `mpc`: {name} is {}, and the limit is {}. \
                 Lower --horizon or --scenarios, or use the law `damped`",
                grouped(size as u64),
                grouped(limit as u64),
            ))),
            None if gamma < 1.0 => Ok(()),
            None => {
                Err(Error::input("the law `mpc` keeps to the invariant set, which does not exist at gamma 1"))
            }
        }
    }
}
