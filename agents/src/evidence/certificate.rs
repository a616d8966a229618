//! The loss bound. `docs/guarantees.md` has the proof, in the order of this file.

use tare_core::samples::{Batch, Moments};
use tare_core::solve::Plan;
use tare_core::{Context, PairId, Result, StateId, extremes};

use super::{Counts, TargetVariance};

/// The share of a rival's gap that its interval may take up. The rest allows for the gap's own error.
const USABLE_GAP: f64 = 0.7;

/// A policy and some values, frozen before the samples that will judge them are drawn.
#[derive(Clone, Debug)]
pub struct Trial {
    policy: Vec<PairId>,
    values: Vec<f64>,
    gamma: f64,
    rewards: (f64, f64),
    /// Whether every state is known, so that no draw can lead to one without a value.
    closed: bool,
    /// ln(2/δ), for the chance δ that one interval misses.
    log_odds: f64,
}

/// Which side of the truth a figure is on.
#[derive(Clone, Copy)]
enum Side {
    Above,
    Below,
}

impl Side {
    fn sign(self) -> f64 {
        match self {
            Self::Above => 1.0,
            Self::Below => -1.0,
        }
    }
}

impl Trial {
    /// The lowest and the highest value that rewards in this range allow, if episodes may end.
    pub fn value_range((low, high): (f64, f64), gamma: f64) -> (f64, f64) {
        (low.min(0.0) / (1.0 - gamma), high.max(0.0) / (1.0 - gamma))
    }

    /// Freezes a policy. `best` is the plan of `counts`, which must not change until [`bound`](Self::bound).
    /// `risk` is the chance that this one trial may mislead.
    pub fn new(
        counts: &Counts,
        best: &Plan,
        policy: &[PairId],
        gamma: f64,
        (rewards, closed): ((f64, f64), bool),
        risk: f64,
    ) -> Self {
        let (mdp, states) = (counts.mdp(), counts.mdp().live_states());
        let intervals = mdp.live_pairs() + states + mdp.next().len();
        let (least, most) = Self::value_range(rewards, gamma);
        let values = best.values[..states].iter().map(|value| value.clamp(least, most)).collect();
        let log_odds = (2.0 * intervals as f64 / risk).ln();
        Self { policy: policy[..states].to_vec(), values, gamma, rewards, closed, log_odds }
    }

    /// The range of r + γV(s').
    fn target_range(&self) -> (f64, f64) {
        let (low, high) = if self.closed {
            extremes(self.values.iter().copied().chain([0.0]))
        } else {
            Self::value_range(self.rewards, self.gamma)
        };
        (self.rewards.0 + self.gamma * low, self.rewards.1 + self.gamma * high)
    }

    /// Shares out `total` draws so that every interval is about as narrow as its gap requires.
    pub fn request(&self, counts: &Counts, best: &Plan, total: u64, context: &Context) -> Vec<u64> {
        let target_variance = TargetVariance::new(counts, best, self.gamma, context);
        let (low, high) = self.target_range();
        let range = ((high - low) / target_variance.unit).max(f64::MIN_POSITIVE);
        let mut room: Vec<_> =
            best.advantages.iter().map(|advantage| -USABLE_GAP * advantage / target_variance.unit).collect();
        self.policy.iter().for_each(|&pair| room[pair] = 0.0);
        let variances = target_variance.variances(counts);
        let needs = |width: f64| {
            variances.iter().zip(&room).map(move |(&variance, room)| {
                let width = width + room.max(0.0);
                self.log_odds * (2.0 * f64::from(variance) / width + 7.0 / 3.0 * range) / width
            })
        };
        let (mut narrow, mut wide) = (1e-15 * range, 1e3 * range);
        for _ in 0..16 {
            let width = narrow.sqrt() * wide.sqrt();
            *(if needs(width).sum::<f64>() > total as f64 { &mut narrow } else { &mut wide }) = width;
        }
        crate::allocation::apportion(&needs(wide).collect::<Vec<_>>(), total)
    }

    /// A bound on the policy's loss in every frozen state, from draws that were made after the freeze.
    pub fn bound(&self, counts: &Counts, fresh: &Batch, context: &Context) -> Result<f64> {
        let floors = self.floors(counts, fresh);
        let [above, below] = [Side::Above, Side::Below]
            .map(|side| self.propagate(counts, &self.residuals(counts, fresh, side), &floors, side, context));
        let (least, most) = Self::value_range(self.rewards, self.gamma);
        Ok(extremes(above?.iter().zip(below?).map(|(above, below)| above + below)).1.clamp(0.0, most - least))
    }

    /// For each pair, an empirical-Bernstein ceiling on the mean of ±(r + γV(s') − V(s)).
    fn residuals(&self, counts: &Counts, fresh: &Batch, side: Side) -> Vec<f64> {
        let (layout, sign) = (counts.mdp().layout(), side.sign());
        let outer = |(low, high): (f64, f64)| (sign * low).max(sign * high);
        let unknown = sign * outer(Self::value_range(self.rewards, self.gamma));
        let value = |next: StateId| {
            next.live().map_or(0.0, |next| *self.values.get(next.index()).unwrap_or(&unknown))
        };
        let mut targets = vec![Moments::default(); counts.mdp().live_pairs()];
        for draws in fresh.iter().take_while(|draws| draws.pair.index() < counts.mdp().live_pairs()) {
            let target = &mut targets[draws.pair];
            draws
                .tallies
                .iter()
                .for_each(|t| target.add(t.reward + self.gamma * value(t.next), t.count.into()));
            target.scatter = target.scatter.hypot(draws.scatter);
        }
        let range = self.target_range();
        let ceiling = |Moments { count, mean, scatter }: Moments| {
            let spread = scatter * (2.0 * self.log_odds / (count * (count - 1.0))).sqrt();
            let width = spread + 7.0 * (range.1 - range.0) * self.log_odds / (3.0 * (count - 1.0));
            if count < 2.0 { outer(range) } else { outer(range).min(sign * mean + width) }
        };
        let pairs =
            layout.states().zip(&self.values).flat_map(|(s, value)| layout.pairs(s).map(move |k| (k, value)));
        pairs.map(|(pair, value)| ceiling(targets[pair]) - sign * value).collect()
    }

    /// For each transition that was known at the freeze, a floor under its probability.
    fn floors(&self, counts: &Counts, fresh: &Batch) -> Vec<f64> {
        let mdp = counts.mdp();
        let (mut hits, mut draws) = (vec![0.0; mdp.next().len()], vec![0.0; mdp.live_pairs()]);
        for job in fresh.iter().take_while(|job| job.pair.index() < mdp.live_pairs()) {
            let row = mdp.row(job.pair);
            for tally in job.tallies {
                draws[job.pair] += f64::from(tally.count);
                let known = if tally.next == StateId::END { mdp.end() } else { Some(tally.next) };
                let known =
                    known.filter(|_| tally.next == StateId::END || tally.next.index() < mdp.live_states());
                if let Some(Ok(at)) = known.map(|next| mdp.next()[row.clone()].binary_search(&next)) {
                    hits[row.start + at] += f64::from(tally.count);
                }
            }
        }
        let half = self.log_odds / 2.0;
        for (pair, draws) in mdp.layout().all_pairs().zip(draws) {
            for hits in &mut hits[mdp.row(pair)] {
                *hits = ((*hits - half / 3.0).max(half).sqrt() - half.sqrt()).powi(2) / draws.max(1.0);
            }
        }
        hits
    }

    /// A ceiling on V* − V above, and on V − V^π below. Every sweep leaves a valid one, and a lower one.
    fn propagate(
        &self,
        counts: &Counts,
        residuals: &[f64],
        floors: &[f64],
        side: Side,
        context: &Context,
    ) -> Result<Vec<f64>> {
        let (mdp, layout) = (counts.mdp(), counts.mdp().layout());
        let pairs = |state: StateId| match side {
            Side::Above => layout.range(state),
            Side::Below => self.policy[state].index()..self.policy[state].index() + 1,
        };
        let states = layout.states().take(self.values.len());
        let mut top = extremes(states.clone().flat_map(pairs).map(|pair| residuals[pair])).1.max(0.0)
            / (1.0 - self.gamma);
        let mut ceilings = vec![top; self.values.len()];
        for _ in 0..(100_000_000 / mdp.next().len()).clamp(10, 10_000) {
            context.interrupt.check()?;
            let mut fall = 0.0;
            for state in states.clone().rev() {
                // Whatever probability the floors do not account for may lead to the highest ceiling.
                let backed_up = pairs(state).map(|pair| {
                    let below_top = |at: usize| top - ceilings.get(mdp.next()[at].index()).unwrap_or(&0.0);
                    let saved: f64 = mdp.row(PairId::new(pair)).map(|at| floors[at] * below_top(at)).sum();
                    residuals[pair] + self.gamma * (top - saved)
                });
                let lower = extremes(backed_up).1.min(ceilings[state]);
                fall = f64::max(fall, std::mem::replace(&mut ceilings[state], lower) - lower);
            }
            top = extremes(ceilings.iter().copied()).1.max(0.0);
            if fall <= 1e-3 * (1.0 - self.gamma) * top {
                break;
            }
        }
        Ok(ceilings)
    }
}

tare_core::record!(Trial {
    "policy" => policy: Vec<PairId>,
    "values" => values: Vec<f64>,
    "gamma" => gamma: f64,
    "rewards" => rewards: (f64, f64),
    "closed" => closed: bool,
    "surprise" => log_odds: f64,
});

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{GAMMA, bandit, draws, with_task};

    const ARMS: [(f64, f64); 2] = [(0.5, 0.0), (0.4, 0.0)];

    /// The bound for the first action, when the fresh draws of the second lead to `next`.
    fn bound(next: StateId) -> f64 {
        let counts = bandit(&ARMS, 100);
        let mut fresh = draws(&ARMS[..1], StateId::END, 1_000_000);
        fresh.push(PairId(1), draws(&ARMS[1..], next, 1_000_000).tallies().to_vec(), 0.0);
        with_task(&counts, |task, best| {
            let trial = Trial::new(&counts, best, &best.policy, GAMMA, ((0.0, 1.0), false), 0.05);
            trial.bound(&counts, &fresh, task.context).unwrap()
        })
    }

    #[test]
    fn many_draws_that_agree_prove_a_small_loss() {
        assert!(bound(StateId::END) < 1e-3);
    }

    #[test]
    fn a_state_that_was_unknown_at_the_freeze_may_be_worth_the_most() {
        // The second action may then be worth 0.4 + γ·2, against 0.5. The id after the last is the end's too.
        for unknown in [StateId(1), StateId(7)] {
            assert!(bound(unknown) >= 0.9, "{}", bound(unknown));
        }
    }
}
