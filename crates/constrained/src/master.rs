//! The linear programme that mixes some policies, and its dual, which prices the limits.

use std::sync::Arc;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, Variable};
use tare_core::{Error, Result, extremes, norm};

use crate::{Column, Mixture, ROUNDING};

/// A bound may be passed at a penalty, so that there is always a mixture. In units of the values, the penalty starts at
/// this, and is multiplied by it until the bounds hold.
const PENALTY_STEP: f64 = 100.0;
/// Bounds that are still passed at this penalty cannot be met. It makes the least excess that counts outweigh the values.
const HIGHEST_PENALTY: f64 = 1e10;
/// The solver overlooks an excess of 10⁻⁸, which is more than rounding. So it is given each excess this much larger.
const MAGNIFIED: f64 = 1e3;

pub(crate) struct Master<'a> {
    bounds: &'a [f64],
    penalty: f64,
    /// The size of the rewards, and of each limit's usage, for where the policies so far have none.
    reward_size: f64,
    usage_sizes: Vec<f64>,
}

fn solved(programme: &Problem) -> Result<Solution> {
    let failed =
        |why: String| Error::failed(format!("the linear programme of the constraints failed: {why}"));
    let outcome = programme.solve().map_err(|error| failed(error.to_string()))?;
    outcome.into_solution().map_err(|_| failed("it was interrupted".to_owned()))
}

/// The first of these that is not 0, or else 1.
fn unit(sizes: [f64; 2]) -> f64 {
    sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
}

impl<'a> Master<'a> {
    pub fn new(bounds: &'a [f64], rewards: &[f64], usage: &[Vec<f64>]) -> Self {
        Self {
            bounds,
            penalty: PENALTY_STEP,
            reward_size: norm(rewards),
            usage_sizes: usage.iter().map(norm).collect(),
        }
    }

    /// Returns whether the penalty could still be raised.
    pub fn raise_penalty(&mut self) -> bool {
        let may_rise = self.penalty < HIGHEST_PENALTY;
        self.penalty = (self.penalty * PENALTY_STEP).min(HIGHEST_PENALTY);
        may_rise
    }

    /// The size against which a limit's excess is judged: that of its bound, unless some policy can offset more than
    /// that, or every one uses more.
    fn unit_of(&self, limit: usize, columns: &[Arc<Column>]) -> f64 {
        let used = || columns.iter().map(|column| column.usage[limit]);
        let (least, _) = extremes(used());
        let finest = extremes(used().map(f64::abs).filter(|&size| size > 0.0)).0;
        unit([
            self.bounds[limit].abs().max(least.abs()),
            Some(finest).filter(|size| size.is_finite()).unwrap_or(self.usage_sizes[limit]),
        ])
    }

    /// The best mixture of these policies.
    ///
    /// The solver's tolerances are absolute. So each limit has its own unit, and a policy whose numbers are still large in
    /// those units is measured in small parts of itself.
    pub fn mix(&self, columns: &[Arc<Column>]) -> Result<Mixture> {
        let units: Vec<_> = (0..self.bounds.len()).map(|limit| self.unit_of(limit, columns)).collect();
        let excess =
            |column: &Column, limit: usize| (column.usage[limit] - self.bounds[limit]) / units[limit];
        let farthest =
            |column: &Column| (0..units.len()).map(|limit| excess(column, limit)).fold(0.0, f64::max);
        let nearest = columns
            .iter()
            .min_by(|a, b| farthest(a).total_cmp(&farthest(b)).then(b.worth.total_cmp(&a.worth)));
        let nearest = nearest.expect("a mixture has a policy");
        let worth_of_part = |column: &Arc<Column>| column.worth.max(0.0) / farthest(column).max(1.0);
        let worth_unit = columns.iter().map(worth_of_part).fold(nearest.worth.abs(), f64::max);
        let worth_unit =
            unit([worth_unit, unit([norm(columns.iter().map(|column| &column.worth)), self.reward_size])]);
        let size = |column: &Column| farthest(column).max(column.worth.abs() / worth_unit).max(1.0);
        let smallest = extremes(columns.iter().map(|column| size(column))).0;
        let parts: Vec<_> = columns.iter().map(|column| (smallest / size(column), column)).collect();

        let mut primal = Problem::new(OptimizationDirection::Maximize);
        let amount_of = |&(part, column): &(f64, &Arc<Column>)| {
            primal.add_var(part * column.worth / worth_unit, (0.0, f64::INFINITY))
        };
        let amounts: Vec<Variable> = parts.iter().map(amount_of).collect();
        primal.add_constraint(
            amounts.iter().zip(&parts).map(|(&amount, &(part, _))| (amount, part)),
            ComparisonOp::Eq,
            1.0,
        );
        for limit in 0..units.len() {
            let passed = primal.add_var(-self.penalty / MAGNIFIED, (0.0, f64::INFINITY));
            let terms = amounts
                .iter()
                .zip(&parts)
                .map(|(&amount, (part, column))| (amount, MAGNIFIED * part * excess(column, limit)));
            primal.add_constraint(terms.chain([(passed, -1.0)]), ComparisonOp::Le, 0.0);
        }
        let mut dual = Problem::new(OptimizationDirection::Minimize);
        let level = dual.add_var(1.0, (f64::NEG_INFINITY, f64::INFINITY));
        let prices: Vec<Variable> =
            units.iter().map(|_| dual.add_var(0.0, (0.0, self.penalty / MAGNIFIED))).collect();
        for &(part, column) in &parts {
            let terms = prices
                .iter()
                .enumerate()
                .map(|(limit, &price)| (price, MAGNIFIED * part * excess(column, limit)));
            dual.add_constraint(
                terms.chain([(level, part)]),
                ComparisonOp::Ge,
                part * column.worth / worth_unit,
            );
        }
        let (primal, dual) = (solved(&primal)?, solved(&dual)?);

        let used = amounts.iter().zip(&parts).filter(|(amount, _)| primal[**amount] > ROUNDING);
        let parts: Vec<_> =
            used.map(|(&amount, &(part, column))| (part * primal[amount], Arc::clone(column))).collect();
        let mean = |figure: &dyn Fn(&Column) -> f64| {
            parts.iter().map(|(share, column)| share * figure(column)).sum::<f64>()
        };
        Ok(Mixture {
            worth: mean(&|column| column.worth),
            prices: prices
                .iter()
                .zip(&units)
                .map(|(&price, unit)| MAGNIFIED * dual[price].max(0.0) * worth_unit / unit)
                .collect(),
            is_feasible: (0..units.len())
                .all(|limit| mean(&|column| excess(column, limit)) <= 10.0 * ROUNDING),
            parts,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The optimum over policies with these worths and usages.
    fn mixed(bound: f64, policies: &[(f64, f64)]) -> Mixture {
        let column =
            |&(worth, usage): &(f64, f64)| Arc::new(Column { pairs: Vec::new(), worth, usage: vec![usage] });
        let columns: Vec<_> = policies.iter().map(column).collect();
        Master::new(&[bound], &[1.0], &[vec![1.0]]).mix(&columns).unwrap()
    }

    #[test]
    fn a_bound_is_met_at_its_own_scale_beside_a_policy_that_passes_it_by_far() {
        for scale in [1e-3, 1e-9, 1e-12] {
            let found = mixed(scale, &[(1.0, scale / 2.0), (1.8, 5.0 * scale), (2.0, 0.1)]);
            assert!(
                found.is_feasible && (found.worth - (1.0 + 0.8 / 9.0)).abs() < 1e-9,
                "{scale}: {found:?}"
            );
            assert!((found.prices[0] * scale - 0.8 / 4.5).abs() < 1e-9, "{scale}: {found:?}");
            assert!(!mixed(scale, &[(1.8, 1.01 * scale), (2.0, 0.1)]).is_feasible);
        }
    }

    #[test]
    fn a_ruinous_policy_does_not_blur_the_others() {
        let found = mixed(1.0, &[(-1e12, 0.0), (1.0, 0.5), (2.0, 1.5)]);
        assert!((found.worth - 1.5).abs() < 1e-9, "{found:?}");
    }
}
