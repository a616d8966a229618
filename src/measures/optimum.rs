//! The best policy under constraints, on the model that the evidence makes.

use std::sync::Arc;

use tare_constrained::{Coin, Column, Constrained, Mixture};
use tare_core::solve::{Choices, Plan};
use tare_core::text::significant;
use tare_core::{Error, MOST_MEASURES, Result};

use super::constraints::Bound;
use super::found::{Constraint, Randomised, Toss};
use super::{Collected, Measuring, position};
use crate::observer::Warnings;
use crate::solution::Details;

/// A policy's margins depend on the policy, so the bounds are tightened by them up to this many times.
const TIGHTENINGS: usize = 4;
/// The curve of the optimum against a single bound has this many points, if the model has no more transitions than this.
const CURVE_POINTS: usize = 17;
const MOST_FOR_A_CURVE: usize = 1_000_000;

const HEDGE: &str = "as far as the samples show";

/// What the noise of the measures leaves open.
pub(crate) enum Doubt {
    /// The optimum may be off by so much. That is infinite if no policy is known to be feasible yet.
    Worth(f64),
    /// No policy is feasible, whatever the noise.
    Infeasible(Error),
}

/// The deterministic policy that a result gives.
pub(crate) struct Feasible {
    pub plan: Arc<Plan>,
    pub interval: Option<[f64; 2]>,
    /// How much less it is worth than the optimum that may toss a coin, if there was time to find that.
    pub shortfall: Option<f64>,
    /// Whether it keeps within the bounds, at the confidence.
    pub is_sure: bool,
}

struct Posed<'a> {
    measuring: Measuring<'a>,
    constraints: &'a [Bound],
    /// The position of each constraint's measure, and its bound, signed so that it is an upper one.
    measures: Vec<usize>,
    bounds: Vec<f64>,
    solver: Constrained<'a>,
}

fn shifted(bounds: &[f64], margins: &[f64], sign: f64) -> Vec<f64> {
    bounds.iter().zip(margins).map(|(bound, margin)| bound + sign * margin).collect()
}

impl<'a> Measuring<'a> {
    fn posed(self, constraints: &'a [Bound]) -> Result<Posed<'a>> {
        let (names, scope) = (self.states.measures(), self.scope);
        let measures =
            constraints.iter().map(|own| position(&own.measure, &names)).collect::<Result<Vec<_>>>()?;
        let usage = measures
            .iter()
            .zip(constraints)
            .map(|(&measure, own)| self.evidence.usage(measure, own.sign(), scope));
        let model = self.evidence.unpriced_model(scope);
        Ok(Posed {
            solver: Constrained::new(
                &model,
                usage.collect(),
                scope.objective,
                &scope.start.chances,
                scope.context,
            )?
            .until(self.deadline),
            bounds: constraints.iter().map(|own| own.sign() * own.bound).collect(),
            measuring: self,
            constraints,
            measures,
        })
    }

    /// What a unit of each measure adds to the reward, so that the constrained optimum is an unconstrained one.
    pub fn prices(self, constraints: &'a [Bound]) -> Result<Vec<f64>> {
        let posed = self.posed(constraints)?;
        let mut prices = vec![0.0; MOST_MEASURES];
        for ((price, own), &measure) in
            posed.solver.optimum(&posed.bounds)?.prices.iter().zip(constraints).zip(&posed.measures)
        {
            prices[measure] -= own.sign() * price;
        }
        Ok(prices)
    }

    /// How much the optimum changes as the bounds move by the margins that the measures have under a policy.
    pub fn doubt(self, constraints: &'a [Bound], policy: Choices<'_>) -> Result<Doubt> {
        let posed = self.posed(constraints)?;
        let Some(margins) = posed.margins(policy)? else { return Ok(Doubt::Worth(f64::INFINITY)) };
        let [loose, tight] =
            [1.0, -1.0].map(|sign| posed.solver.optimum(&shifted(&posed.bounds, &margins, sign)));
        Ok(match (loose?, tight?) {
            (loose, _) if !loose.is_feasible => Doubt::Infeasible(posed.infeasible()?),
            (loose, tight) if tight.is_feasible && !posed.solver.was_hurried() => {
                Doubt::Worth((loose.worth - tight.worth).max(0.0))
            }
            _ => Doubt::Worth(f64::INFINITY),
        })
    }

    /// The best deterministic policy that is found within the constraints. The optimum goes into `details`.
    pub fn feasible(
        self,
        constraints: &'a [Bound],
        details: &mut Details,
        warnings: &mut Warnings,
    ) -> Result<Feasible> {
        let labelled = |error: Error| {
            error.label_state(|state| {
                self.states.label(tare_core::StateId::new(state.index() % self.scope.layout.state_count()))
            })
        };
        let found = self.posed(constraints)?.feasible(details, warnings);
        found.map_err(labelled).map_err(|error| self.hedged(error))
    }

    /// Says that a refusal rests on samples, if it does.
    pub fn hedged(self, error: Error) -> Error {
        let counts = self.evidence.pooled();
        let is_sure = counts.is_exact() && !counts.has_frontier();
        let is_refusal = error.kind() != tare_core::ErrorKind::Interrupted;
        if is_refusal && !is_sure && !error.to_string().contains(HEDGE) { error.at(HEDGE) } else { error }
    }
}

impl Posed<'_> {
    fn with_choices<T>(&self, column: &Column, read: impl FnOnce(Choices<'_>) -> T) -> T {
        read(Choices::by_step(&self.solver.pairs(column), self.measuring.evidence.pooled().states().len()))
    }

    fn margins(&self, policy: Choices<'_>) -> Result<Option<Vec<f64>>> {
        self.measures
            .iter()
            .map(|&measure| Ok(self.measuring.collected(Some(measure), policy)?.margin))
            .collect()
    }

    /// Whether the pairs that have been tried can show that no policy is feasible. Any other may yet help.
    fn has_seen_enough(&self, nearest: &Column) -> Result<bool> {
        let (counts, scope) = (self.measuring.evidence.pooled(), self.measuring.scope);
        let is_open = |state| scope.start.chances.iter().any(|&(_, first)| first == state);
        Ok(counts.untried().next().is_none()
            && !counts.frontier().any(is_open)
            && (!counts.has_frontier()
                || self.with_choices(nearest, |policy| counts.contains(policy, scope))?))
    }

    fn infeasible(&self) -> Result<Error> {
        let mut reaches = Vec::new();
        for (limit, own) in self.constraints.iter().enumerate() {
            let (best, word) = (
                own.sign() * self.solver.least_usage(limit)? + 0.0,
                if own.is_upper { "least" } else { "most" },
            );
            reaches.push(format!("the {word} that `{}` can be is {}", own.measure, significant(best, 6)));
        }
        let asked: Vec<_> = self.constraints.iter().map(|own| format!("`{own}`")).collect();
        let basis =
            if self.measuring.evidence.pooled().is_exact() { String::new() } else { format!(", {HEDGE}") };
        let alone = if asked.len() > 1 { "taken alone, " } else { "" };
        Ok(Error::input(format!(
            "no policy meets {}{basis}: {alone}{}",
            asked.join(" and "),
            reaches.join("; ")
        )))
    }

    /// The best policy that is found within the bounds less its own margins, those margins, and whether it is within.
    fn cautious(&self) -> Result<(Arc<Column>, Option<Vec<f64>>, bool)> {
        let (mut allowed, mut rounds) = (vec![0.0; self.bounds.len()], 0);
        loop {
            let column = self.solver.deterministic(&shifted(&self.bounds, &allowed, -1.0))?;
            let margins = self.with_choices(&column, |policy| self.margins(policy))?;
            let is_sure =
                margins.as_ref().is_some_and(|own| column.is_within(&shifted(&self.bounds, own, -1.0)));
            let wider: Vec<_> =
                allowed.iter().zip(margins.iter().flatten()).map(|(old, new)| new.max(*old)).collect();
            rounds += 1;
            if is_sure
                || margins.is_none()
                || wider == allowed
                || rounds == TIGHTENINGS
                || self.solver.is_late()
            {
                return Ok((column, margins, is_sure));
            }
            allowed = wider;
        }
    }

    fn feasible(&self, details: &mut Details, warnings: &mut Warnings) -> Result<Feasible> {
        let optimum = self.solver.optimum(&self.bounds)?;
        let (column, margins, is_sure) = self.cautious()?;
        let eased =
            margins.map(|margins| self.solver.optimum(&shifted(&self.bounds, &margins, 1.0))).transpose()?;
        let was_hurried = self.solver.was_hurried();
        if eased.as_ref().is_some_and(|eased| !eased.is_feasible) && self.has_seen_enough(&column)? {
            return Err(self.infeasible()?);
        }
        // Where only noise passes a bound, the optimum's prices are those of the penalty for that.
        let prices = &eased.as_ref().filter(|_| !optimum.is_feasible).unwrap_or(&optimum).prices;
        if !is_sure {
            warnings.add(match self.measuring.evidence.pooled().is_exact() && optimum.is_feasible {
                true => "no deterministic policy was found that meets the constraints, and this one comes nearest; play `randomised`, which does",
                false => "no deterministic policy is known to meet the constraints at the confidence, and this one comes nearest; raise --samples, or ease a bound",
            });
        }
        let stands = |((own, usage), &price): ((&Bound, &f64), &f64)| Constraint {
            measure: own.measure.clone(),
            sense: own.sense().to_owned(),
            bound: own.bound,
            value: own.sign() * usage + 0.0,
            price,
            met: None,
        };
        details.constraints =
            Some(self.constraints.iter().zip(&column.usage).zip(prices).map(stands).collect());
        details.randomised =
            (optimum.is_feasible && !was_hurried).then(|| self.randomised(&optimum, &column)).transpose()?;
        if !self.solver.is_late() {
            details.trade_off = self.trade_off()?;
        }

        let Collected { plan, value, margin } =
            self.with_choices(&column, |policy| self.measuring.collected(None, policy))?;
        Ok(Feasible {
            interval: margin.map(|margin| [value - margin, value + margin]),
            shortfall: (!was_hurried).then(|| (optimum.worth - column.worth).max(0.0)),
            plan: Arc::new(plan),
            is_sure,
        })
    }

    fn randomised(&self, optimum: &Mixture, policy: &Column) -> Result<Randomised> {
        let states = self.measuring.states;
        let toss = |coin: Coin| Toss {
            state: states.label(coin.state),
            step: coin.step,
            chances: coin.chances.into_iter().map(|(pair, chance)| (states.labels(pair).1, chance)).collect(),
        };
        let (tossed, elsewhere) = self
            .solver
            .coins(optimum, policy)?
            .into_iter()
            .map(toss)
            .partition(|toss| toss.chances.len() > 1);
        Ok(Randomised {
            start_value: self.measuring.scope.objective.signed(optimum.worth),
            states: tossed,
            elsewhere,
        })
    }

    /// For a single constraint, the optimum at bounds from the tightest that can be met to one that no longer binds.
    fn trade_off(&self) -> Result<Option<Vec<[f64; 2]>>> {
        let (objective, model) = (self.measuring.scope.objective, self.measuring.evidence.pooled().mdp());
        let ([own], true) =
            (self.constraints, model.next().len() * objective.horizon().unwrap_or(1) <= MOST_FOR_A_CURVE)
        else {
            return Ok(None);
        };
        // At γ = 1 a measure may have no least value, and then there is no curve.
        let Ok(tightest) = self.solver.least_usage(0) else { return Ok(None) };
        let loosest = self.solver.unconstrained()?.usage[0].max(self.bounds[0]);
        let spaced = (0..CURVE_POINTS)
            .map(|point| tightest + (loosest - tightest) * point as f64 / (CURVE_POINTS - 1) as f64);
        let mut curve = Vec::new();
        for bound in spaced.chain([self.bounds[0]]) {
            if self.solver.is_late() {
                return Ok(None);
            }
            let optimum = self.solver.optimum(&[bound])?;
            curve.extend(
                optimum.is_feasible.then(|| [own.sign() * bound + 0.0, objective.signed(optimum.worth)]),
            );
        }
        curve.sort_by(|a, b| a[0].total_cmp(&b[0]));
        curve.dedup();
        Ok(Some(curve))
    }
}
