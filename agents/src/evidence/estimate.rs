//! The loss estimate: a quantile of the policy's loss over bootstrap models of the counts.

use statrs::distribution::{ContinuousCDF, StudentsT};
use tare_core::random::quantile;
use tare_core::samples::Moments;
use tare_core::solve::{Choices, Plan, Solver};
use tare_core::{Context, LossFrom, Result, Rng, StateId, extremes, mix, norm};

use super::bootstrap::Bootstrap;
use super::counts::solve;
use super::{Counts, Noise};
use crate::{LARGE, Task, importance};

/// The samples, a pair and in all, below which a bootstrap is too sure of itself.
const RIPE: [f64; 2] = [8.0, 120.0];
/// The same for a walk, or where no pair has varied yet, so that the bootstrap sees no doubt at all.
const RIPE_IF_UNSURE: [f64; 2] = [24.0, 2000.0];
/// The draws that every pair must have, unless the run walks.
const FEWEST: f64 = 3.0;
/// The same for a loss from the start. Pairs far from it seem not to matter, and get few, but may be the way to a prize.
pub(crate) const FEWEST_FROM_START: f64 = 8.0;
/// The same, while all rewards have been alike, so that there is nothing to tell policies apart by.
const FEWEST_IF_FLAT: f64 = 100.0;
/// The same for the pairs of a trap, in the long run.
pub(crate) const FEWEST_IN_A_TRAP: f64 = 100.0;
/// A solve costs about as much as this many steps of a horizon.
const STEPS_A_SOLVE: usize = 20;
/// All the models together have about this many transitions, but there are never fewer or more models than these.
const AFFORDABLE: usize = 4_000_000;
const FEWEST_MODELS: usize = 3;
const MOST_MODELS: usize = 1999;
/// Models are drawn in groups of a fixed size, so stopping early does not depend on the workers.
const GROUP: usize = 4;
/// The accuracy to which a model is solved, and a large one.
const TOLERANCE: f64 = 1e-6;
const ROUGH_TOLERANCE: f64 = 3e-3;

/// With more of the starts unseen than this share, the worst state is likely to be one of them.
pub const MANY_UNSEEN_STARTS: f64 = 1e-3;

/// Who chose the pairs that were drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Design {
    /// An agent that can ask for any pair, and draws them all.
    Rounds,
    /// A walk, which leaves some pairs all but untried.
    Walk,
    /// Whoever made a log.
    Log,
}

/// A policy's loss, asked of the samples.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    /// The samples.
    pub counts: &'a Counts,
    /// The optimal plan of their model.
    pub best: &'a Plan,
    /// The policy in question.
    pub policy: Choices<'a>,
    /// The objective, the workers, and how the samples were drawn.
    pub task: &'a Task<'a>,
    /// The quantile.
    pub confidence: f64,
    /// Who chose the samples.
    pub design: Design,
    /// The range of the rewards, if one is declared.
    pub declared: Option<(f64, f64)>,
    /// The seed of the bootstrap.
    pub seed: u64,
}

impl Estimate<'_> {
    pub(super) fn is_walk(&self) -> bool {
        self.design == Design::Walk
    }

    /// Whether there are enough samples to stop on.
    pub fn is_ripe(&self) -> bool {
        let (mdp, visits) = (self.counts.mdp(), self.counts.visits());
        let fewest = extremes(visits.iter().copied()).0;
        let (lowest, highest) = mdp.reward_range();
        let has_varied = mdp.next().len() > mdp.layout().pair_count() || norm(self.counts.scatter()) > 0.0;
        let [a_pair, in_all] = if has_varied && !self.is_walk() { RIPE } else { RIPE_IF_UNSURE };
        let is_covered = match self.task.loss_from {
            _ if self.is_walk() => self.counts.unexplored().is_empty(),
            LossFrom::Start => fewest >= FEWEST_FROM_START,
            _ => fewest >= FEWEST,
        };
        let is_sure_of_traps = || self.counts.traps().iter().all(|&pair| visits[pair] >= FEWEST_IN_A_TRAP);
        is_covered
            && (!self.task.objective.is_average() || is_sure_of_traps())
            && (lowest < highest || fewest >= FEWEST_IF_FLAT)
            && visits.iter().sum::<f64>() >= f64::max(a_pair * visits.len() as f64, in_all)
    }

    /// The estimate. Once it is sure to be above `threshold`, a rougher figure is returned early.
    pub fn run(&self, threshold: f64) -> Result<f64> {
        let risk = 1.0 - self.confidence;
        let wanted = ((2.0 / risk).round() as usize - 1).clamp(19, MOST_MODELS);
        let cost = self.counts.mdp().next().len() * self.policy.steps().div_ceil(STEPS_A_SOLVE);
        let models = wanted.min((AFFORDABLE / cost).max(FEWEST_MODELS));
        // The truth is one more model, so it has the same chance to be in each gap between these.
        let gaps_above = (risk * (models + 1) as f64 + 1e-9) as usize;
        let may_exceed = gaps_above.saturating_sub(1);

        let context = self.task.context;
        let single = context.with_workers(1);
        let (group, outer, inner) =
            if models < 2 * GROUP { (1, &single, context) } else { (GROUP, context, &single) };
        let noise = Noise::new(self.counts, self.best, self.task, self.declared);
        let bootstrap = Bootstrap::new(self.counts, self.best, &noise, self.task, self.is_walk());
        let mut losses = Vec::with_capacity(models);
        while losses.len() < models && losses.iter().filter(|&&loss| loss > threshold).count() <= may_exceed {
            let numbers = losses.len()..models.min(losses.len() + group);
            for loss in
                outer.map(numbers, |_, model| self.loss(&bootstrap, mix(self.seed, model as u64), inner))
            {
                losses.push(loss?);
            }
        }
        losses.sort_by(|a, b| b.total_cmp(a));
        let quantile = match gaps_above {
            0 if losses.len() == models => losses[0].max(extrapolated(&losses, self.confidence)),
            _ => losses[may_exceed * losses.len() / models],
        };
        Ok((quantile + self.loss_in_unseen_starts(self.task.loss_from)).min(self.largest_possible()))
    }

    /// What the policy may lose where it has no action. Unseen starts are taken to be like those that were found
    /// last, and the policy to take their worst action.
    pub(super) fn loss_in_unseen_starts(&self, loss_from: LossFrom) -> f64 {
        let (layout, start) = (self.counts.mdp().layout(), self.task.start);
        let known = start.late_finds.iter().filter(|state| state.index() < self.counts.mdp().live_states());
        let losses = known.map(|&state| {
            let tried = layout.pairs(state).filter(|&pair| self.counts.visits()[pair] > 0.0);
            tried.map(|pair| -self.best.advantages[pair]).fold(0.0, f64::max)
        });
        if loss_from == LossFrom::All && start.unseen_share() > MANY_UNSEEN_STARTS {
            return losses.fold(0.0, f64::max);
        }
        start.unseen_share() * losses.sum::<f64>() / start.late_finds.len().max(1) as f64
    }

    /// For each pair, whether the samples cannot tell it from the best of its state.
    pub fn ties(&self) -> Vec<bool> {
        let noise = Noise::new(self.counts, self.best, self.task, None);
        let (errors, unit) = (noise.errors(), noise.unit);
        drop(noise);
        let variances = importance::gap_variances(
            self.counts,
            self.best,
            self.task,
            (&errors, unit),
            &mut Rng::new(self.seed),
        );
        let reach = quantile::normal(f64::midpoint(1.0, self.confidence)) * unit;
        let is_tied = |(variance, gap): (&f32, &f64)| gap.abs() <= reach * f64::from(variance.sqrt());
        variances.iter().zip(&self.best.advantages).map(is_tied).collect()
    }

    fn loss(&self, bootstrap: &Bootstrap<'_>, seed: u64, context: &Context) -> Result<f64> {
        context.interrupt.check()?;
        let (probability, reward) = bootstrap.draw(seed, context);
        let tolerance = if self.counts.visits().len() > LARGE { ROUGH_TOLERANCE } else { TOLERANCE };
        let solver = Solver { context, ..self.task.solver(self.counts.mdp()) };
        let solver = Solver { probability: &probability, reward: &reward, tolerance, ..solver };
        let own = solver.evaluate(self.policy, Some(&self.best.values))?;
        let best = solve(&solver, if self.best.gains.is_empty() { &own.values } else { &self.best.values })?;
        let loss = |state: StateId| best.shortfall(&own, state);
        Ok(match self.task.loss_from {
            LossFrom::Start => {
                self.task.start.chances.iter().map(|&(probability, state)| probability * loss(state)).sum()
            }
            _ => extremes(self.counts.mdp().layout().states().map(loss)).1,
        })
    }

    /// No loss can exceed the range of the values that the rewards allow.
    fn largest_possible(&self) -> f64 {
        let (low, high) = self.counts.value_range(self.task.objective, self.declared);
        if low < high { high - low } else { f64::INFINITY }
    }
}

/// A quantile that too few losses were drawn to show, by Student's prediction interval.
fn extrapolated(losses: &[f64], confidence: f64) -> f64 {
    let mut moments = Moments::default();
    losses.iter().for_each(|&loss| moments.add(loss, 1.0));
    let Moments { count, mean, scatter } = moments;
    let quantile = StudentsT::new(0.0, 1.0, count - 1.0)
        .map_or(f64::INFINITY, |student| student.inverse_cdf(confidence));
    mean + quantile * scatter * ((1.0 + 1.0 / count) / (count - 1.0)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{bandit, with_task};

    /// The estimate for taking the first action, if it is ripe.
    fn estimate(arms: &[(f64, f64)], draws: u32) -> Option<f64> {
        let counts = &bandit(arms, draws);
        with_task(counts, |task, best| {
            let policy = [tare_core::PairId(0)][..].into();
            let estimate = Estimate {
                counts,
                best,
                policy,
                task,
                confidence: 0.99,
                design: Design::Rounds,
                declared: None,
                seed: 0,
            };
            estimate.is_ripe().then(|| estimate.run(f64::INFINITY).unwrap())
        })
    }

    #[test]
    fn a_tie_gives_the_normal_quantile_of_the_difference() {
        let expected = 2.326 * (2.0f64 / 10_000.0).sqrt();
        let found = estimate(&[(0.0, 1.0), (0.0, 1.0)], 10_000).unwrap();
        assert!((0.8..1.4).contains(&(found / expected)), "{found} against {expected}");
    }

    #[test]
    fn a_worse_action_loses_its_gap() {
        let found = estimate(&[(0.0, 0.1), (3.0, 0.1)], 10_000).unwrap();
        assert!((3.0..3.01).contains(&found), "{found}");
    }

    #[test]
    fn a_few_draws_give_no_estimate() {
        assert_eq!(estimate(&[(0.0, 1.0), (1.0, 1.0)], 5), None);
    }
}
