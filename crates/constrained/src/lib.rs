//! The best policy whose measures keep within bounds, from the start.
//!
//! The optimum is a mixture of a few deterministic policies (Altman, "Constrained Markov Decision Processes", 1999).
//! Column generation finds it: a small linear programme mixes the policies found so far and prices each constraint, and
//! the ordinary solver finds the best policy at those prices.

mod branching;
mod coins;
mod master;
mod policies;

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::Instant;

use tare_core::solve::{Solver, Span, admit_horizon, start_value};
use tare_core::{Context, Error, ErrorKind, Mdp, Objective, PairId, Result, StateId};

pub use self::coins::Coin;
use self::master::Master;
use self::policies::ROUNDING;
pub use self::policies::{Column, Mixture};

/// The most policies that one optimum may need. Each round adds a vertex, so only rounding can get there.
const MOST_ROUNDS: usize = 2000;

const LOOPS_AT_GAMMA_ONE: &str = "at gamma 1, a policy that never ends could collect a measure or a reward for ever, which \
     constraints cannot serve; use a gamma below 1, or a --horizon";

/// A model, and what each of its pairs uses of some limits.
pub struct Constrained<'a> {
    /// A horizon is unrolled here, so that every policy is stationary.
    mdp: Mdp,
    usage: Vec<Vec<f64>>,
    /// The live states and the pairs of one step.
    width: (usize, usize),
    objective: Objective,
    start: Vec<(f64, StateId)>,
    context: &'a Context,
    /// The policies found so far, which serve any bounds.
    columns: RefCell<Vec<Arc<Column>>>,
    /// After this, no more policies are sought than are needed to meet the bounds.
    deadline: Option<Instant>,
    was_hurried: Cell<bool>,
}

/// The pairs that a search may not use.
type Barred = std::collections::BTreeSet<PairId>;

/// Whether a policy is better than all of some others at these prices, by more than rounding.
fn beats(column: &Column, others: &[Arc<Column>], weight: f64, prices: &[f64]) -> bool {
    let terms = |column: &Column| {
        let charges = prices.iter().zip(&column.usage).map(|(price, usage)| -price * usage);
        charges.chain([weight * column.worth]).collect::<Vec<_>>()
    };
    let held = others.iter().map(|other| terms(other).iter().sum()).fold(f64::NEG_INFINITY, f64::max);
    let size: f64 = terms(column).iter().map(|term| term.abs()).sum();
    terms(column).iter().sum::<f64>() > held + ROUNDING * size
}

impl<'a> Constrained<'a> {
    /// `usage` has, for each limit, what each live pair uses of it.
    pub fn new(
        mdp: &Mdp,
        mut usage: Vec<Vec<f64>>,
        objective: Objective,
        start: &[(f64, StateId)],
        context: &'a Context,
    ) -> Result<Self> {
        let width = (mdp.live_states(), mdp.live_pairs());
        let mdp = match objective.horizon() {
            Some(steps) => {
                admit_horizon(steps, mdp.next().len())
                    .map_err(|error| error.at("under a constraint, each transition counts as a state"))?;
                usage.iter_mut().for_each(|usage| *usage = usage.repeat(steps));
                mdp.unrolled(steps, objective.gamma())
            }
            None => mdp.clone(),
        };
        usage.iter_mut().for_each(|usage| usage.resize(mdp.reward().len(), 0.0));
        Ok(Self {
            mdp,
            usage,
            width,
            objective,
            start: start.to_vec(),
            context,
            columns: RefCell::default(),
            deadline: None,
            was_hurried: Cell::new(false),
        })
    }

    /// The same, with a limit on its time.
    #[must_use]
    pub fn until(self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self }
    }

    /// Whether its time is over.
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether some optimum that it has given was no more than the best so far.
    pub fn was_hurried(&self) -> bool {
        self.was_hurried.get()
    }

    fn solver<'b>(&'b self, mdp: &'b Mdp, reward: &'b [f64]) -> Solver<'b> {
        let solver = Solver { reward, ..Solver::of_known(mdp, self.objective, &self.start, self.context) };
        if self.objective.horizon().is_some() { Solver { span: Span::Endless, ..solver } } else { solver }
    }

    /// What a policy collects of these numbers, from the start.
    fn collected(&self, pairs: &[PairId], numbers: &[f64]) -> Result<f64> {
        let total =
            start_value(&self.start, &self.solver(&self.mdp, numbers).evaluate(pairs.into(), None)?.values);
        if total.is_finite() {
            return Ok(total);
        }
        Err(Error::input(LOOPS_AT_GAMMA_ONE))
    }

    fn column(&self, pairs: Vec<PairId>) -> Result<Arc<Column>> {
        let usage = self.usage.iter().map(|usage| self.collected(&pairs, usage)).collect::<Result<_>>()?;
        Ok(Arc::new(Column { worth: self.collected(&pairs, self.mdp.reward())?, usage, pairs }))
    }

    /// The best policy if each unit of a limit has this price, and the reward has this `weight`.
    fn priced(&self, weight: f64, prices: &[f64], (mdp, kept): &(Mdp, Vec<PairId>)) -> Result<Arc<Column>> {
        let charge = |pair: PairId| {
            prices.iter().zip(&self.usage).map(|(price, usage)| price * usage[pair]).sum::<f64>()
        };
        let reward: Vec<_> =
            kept.iter().map(|&pair| weight * self.mdp.reward()[pair] - charge(pair)).collect();
        let blame_the_prices = |error: Error| match error.kind() {
            ErrorKind::Unbounded if prices.iter().any(|&price| price > 0.0) => {
                Error::new(ErrorKind::Unbounded, LOOPS_AT_GAMMA_ONE)
            }
            _ => error,
        };
        let policy = self.solver(mdp, &reward).solve(None).map_err(blame_the_prices)?.policy;
        self.column(policy.into_iter().map(|pair| kept[pair]).collect())
    }

    /// The optimum under these bounds.
    pub fn optimum(&self, bounds: &[f64]) -> Result<Mixture> {
        self.optimum_without(bounds, &Barred::new())
    }

    fn optimum_without(&self, bounds: &[f64], barred: &Barred) -> Result<Mixture> {
        let allowed = self.mdp.restricted(|_, pair| !barred.contains(&pair));
        let is_allowed = |column: &&Arc<Column>| {
            barred.iter().all(|&pair| column.pairs[self.mdp.layout().owner(pair)] != pair)
        };
        let mut columns: Vec<_> = self.columns.borrow().iter().filter(is_allowed).cloned().collect();
        let add = |columns: &mut Vec<_>, column: Arc<Column>| {
            self.columns.borrow_mut().push(Arc::clone(&column));
            columns.push(column);
        };
        if columns.is_empty() {
            add(&mut columns, self.priced(1.0, &[], &allowed)?);
        }
        let mut master = Master::new(bounds, self.mdp.reward(), &self.usage);
        for _ in 0..MOST_ROUNDS {
            let mixture = master.mix(&columns)?;
            if mixture.is_feasible && self.is_late() {
                self.was_hurried.set(true);
                return Ok(mixture);
            }
            let gainful = |weight: f64| {
                let best = self.priced(weight, &mixture.prices, &allowed)?;
                Ok::<_, Error>(beats(&best, &columns, weight, &mixture.prices).then_some(best))
            };
            // The way into the bounds may cost more than any penalty, so the last try leaves the reward out.
            let better = match gainful(1.0)? {
                None if mixture.is_feasible => return Ok(mixture),
                None if master.raise_penalty() => continue,
                None => gainful(0.0)?,
                better => better,
            };
            let Some(better) = better else { return Ok(mixture) };
            add(&mut columns, better);
        }
        Err(Error::failed(format!("the constrained optimum was not found within {MOST_ROUNDS} policies")))
    }

    /// The best policy if there were no limits.
    pub fn unconstrained(&self) -> Result<Arc<Column>> {
        self.priced(1.0, &[], &self.mdp.restricted(|_, _| true))
    }

    /// The least that any policy uses of one limit.
    pub fn least_usage(&self, limit: usize) -> Result<f64> {
        let saving: Vec<_> = self.usage[limit].iter().map(|usage| -usage).collect();
        Ok(0.0 - start_value(&self.start, self.solver(&self.mdp, &saving).solve(None)?.worth()))
    }

    /// A policy's pairs in the model that was given: with a horizon, step after step.
    pub fn pairs(&self, column: &Column) -> Vec<PairId> {
        let (_, pairs) = self.width;
        column.pairs[..self.mdp.live_states()].iter().map(|pair| PairId::new(pair.index() % pairs)).collect()
    }
}

#[cfg(test)]
mod tests {
    use tare_core::{Layout, MdpBuilder, Outcome};

    use super::*;

    const START: [(f64, StateId); 1] = [(1.0, StateId(0))];

    /// One state, whose three actions pay 0, 1 and 4, and use 0, 1 and 2.
    fn posed(objective: Objective, context: &Context) -> Constrained<'_> {
        let (mut layout, mut rows) = (Layout::default(), MdpBuilder::default());
        layout.push(3);
        for reward in [0.0, 1.0, 4.0] {
            rows.push(&[Outcome { next: StateId(0), probability: 1.0, reward }]);
        }
        Constrained::new(&rows.finish(layout), vec![vec![0.0, 1.0, 2.0]], objective, &START, context).unwrap()
    }

    #[test]
    fn the_optimum_mixes_the_ends_and_prices_the_bound_by_their_slope() {
        let context = Context::default();
        for (objective, steps) in [(Objective::discounted(0.5).unwrap(), 2.0), (Objective::average(), 1.0)] {
            let optimum = posed(objective, &context).optimum(&[steps]).unwrap();
            assert!(optimum.is_feasible && (optimum.worth - 2.0 * steps).abs() < 1e-9, "{optimum:?}");
            assert!((optimum.prices[0] - 2.0).abs() < 1e-9, "{optimum:?}");
        }
    }

    #[test]
    fn the_best_deterministic_policy_may_be_none_that_the_optimum_mixes() {
        let context = Context::default();
        let found = posed(Objective::discounted(0.5).unwrap(), &context).deterministic(&[2.0]).unwrap();
        assert_eq!(found.pairs[0], PairId(1));
    }

    #[test]
    fn a_horizon_lets_a_deterministic_policy_take_turns() {
        let context = Context::default();
        let found = posed(Objective::finite(2, 1.0).unwrap(), &context).deterministic(&[2.0]).unwrap();
        assert!((found.worth - 4.0).abs() < 1e-9 && (found.usage[0] - 2.0).abs() < 1e-9, "{found:?}");
    }

    #[test]
    fn a_bound_below_the_least_usage_cannot_be_met() {
        let context = Context::default();
        let posed = posed(Objective::average(), &context);
        assert!(!posed.optimum(&[-0.1]).unwrap().is_feasible && posed.least_usage(0).unwrap() == 0.0);
    }
}
