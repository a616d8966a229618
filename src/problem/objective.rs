//! From a problem's own objective and the options to what is asked.

use tare_core::{Error, Objective, Result};

use super::gym::time_limit;
use super::{Origin, Problem};
use crate::options::Options;
use crate::settings::{Criterion, Horizon};

impl Problem {
    /// What to achieve: the problem's own objective, with whatever the options change.
    pub fn objective(&self, options: &Options) -> Result<Objective> {
        let (own, given) = (self.objective, &options.problem);
        let horizon =
            given.horizon.filter(|_| !options.is_mpc()).map(|horizon| self.steps(horizon)).transpose()?;
        let keeps_average = own.is_average() && horizon.is_none() && given.gamma.is_none();
        let objective = if given.objective.map_or(keeps_average, |criterion| criterion == Criterion::Average)
        {
            if horizon.is_some() || given.gamma.is_some_and(|gamma| gamma < 1.0) {
                return Err(Error::input("--objective average has no --horizon and no --gamma below 1"));
            }
            Objective::average()
        } else if let Some(steps) = horizon.or(own.horizon()) {
            Objective::finite(steps, given.gamma.or(own.horizon().map(|_| own.gamma())).unwrap_or(1.0))?
        } else {
            Objective::discounted(given.gamma.unwrap_or(own.gamma()))?
        };
        Ok(objective.minimizing(self.minimizes(options)))
    }

    /// The discount: that of the options, or else the problem's own.
    pub fn gamma(&self, options: &Options) -> f64 {
        let given = options.problem.gamma.unwrap_or(self.objective.gamma());
        self.objective(options).map_or(given, |objective| objective.gamma())
    }

    pub(crate) fn minimizes(&self, options: &Options) -> bool {
        self.objective.minimizes() || options.problem.minimize == Some(true)
    }

    fn steps(&self, horizon: Horizon) -> Result<usize> {
        let found = match (horizon, &self.origin) {
            (Horizon::Steps(steps), _) => Some(steps),
            (Horizon::TimeLimit, Origin::Gym(exec)) => time_limit(exec)?,
            _ => None,
        };
        found.ok_or_else(|| {
            Error::input(format!(
                "--horizon env needs a Gymnasium time limit, and {} has none; give a number",
                self.name
            ))
        })
    }
}

/// Refuses an objective that only `balancer` and the exact solver can serve. `who` cannot.
pub(crate) fn require_plain_sum(objective: Objective, who: &str, instead: &str) -> Result<()> {
    if objective.is_plain_sum() {
        return Ok(());
    }
    let asked = if objective.is_average() { "--objective average" } else { "a --horizon" };
    Err(Error::input(format!("{who} cannot serve {asked}; {instead}")))
}
