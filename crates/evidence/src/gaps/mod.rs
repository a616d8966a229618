//! How the noise of the pairs moves the gaps between actions.
//!
//! A rival's noise moves its own gap. The noise of a chosen pair moves values, and through them every gap upstream.
//! That is measured by *probes*, which are draws of all the noise at once, and not by a matrix.

mod staged;

use rand::Rng as _;
use tare_core::solve::{Flow, Lanes, Plan, add_lanes};
use tare_core::{Context, PairId, Rng, StateId};

pub use self::staged::StagedGaps;
use crate::{Counts, Errors, Scope};

/// The probes that are drawn together. With fewer, a gap's error is too often taken for half of what it is.
pub const PROBES: usize = 8;

/// One number for each probe.
pub type Probe = Lanes<PROBES>;

/// Half of them. Probes are worked out by halves, which two workers can share and which fit the cache better.
pub type HalfProbe = Lanes<{ PROBES / 2 }>;

/// Has `work` done for each half of the probes. It is given what takes that half out of a whole one.
pub fn by_halves(
    context: &Context,
    work: impl Fn(&dyn Fn(Probe) -> HalfProbe) -> Vec<HalfProbe> + Sync,
) -> Vec<Probe> {
    let halves = context.map(0..2, |_, half| work(&|probe: Probe| probe.as_chunks().0[half]));
    let whole = |(first, second): (&HalfProbe, &HalfProbe)| {
        std::array::from_fn(|lane| if lane < first.len() { first[lane] } else { second[lane - first.len()] })
    };
    halves[0].iter().zip(&halves[1]).map(whole).collect()
}

/// The mean of the squares.
#[inline]
pub fn mean_square(probe: &Probe) -> f32 {
    probe.iter().map(|x| x * x).sum::<f32>() / PROBES as f32
}

/// `size` with a random sign in each lane.
#[inline]
pub fn noise(size: f32, rng: &mut Rng) -> Probe {
    let signs = rng.next_u32();
    std::array::from_fn(|lane| f32::from_bits(size.to_bits() ^ (signs >> lane << 31)))
}

/// The decisions of a plan, and the noise that might overturn them.
#[derive(Clone, Copy)]
pub struct Decisions<'a> {
    /// The samples.
    pub counts: &'a Counts,
    /// The optimal plan of their model.
    pub plan: &'a Plan,
    /// What they are about.
    pub scope: &'a Scope<'a>,
    /// The error of each pair's mean.
    pub errors: &'a Errors,
}

impl Decisions<'_> {
    /// The live next states of a pair, with their discounted probabilities.
    #[inline]
    pub fn onward(&self, pair: PairId) -> impl Iterator<Item = (StateId, f32)> {
        let (end, gamma) = (self.counts.mdp().end(), self.scope.gamma());
        let live = self.counts.mdp().successors(pair).filter(move |&(next, _)| Some(next) != end);
        live.map(move |(next, probability)| (next, (gamma * probability) as f32))
    }

    /// The variance of each pair's gap to the best of its state, at the first step.
    pub(crate) fn gap_variances(self, rng: &mut Rng) -> Vec<f32> {
        if let Some(staged) = StagedGaps::new(self, rng) {
            return staged.first_variances();
        }
        let gaps = Gaps::new(self, rng);
        gaps.of_each_pair(|state, pair| gaps.variance(state, pair))
    }
}

/// The errors of the gaps, where one policy serves all steps.
pub struct Gaps<'a> {
    /// Whose gaps they are.
    pub decisions: Decisions<'a>,
    /// The chain of the plan.
    pub flow: Flow,
    /// Draws of the error that the noise leaves in each state's value.
    value_errors: Vec<Probe>,
}

impl<'a> Gaps<'a> {
    /// Draws the probes.
    pub fn new(decisions: Decisions<'a>, rng: &mut Rng) -> Self {
        let Decisions { counts, plan, scope, errors } = decisions;
        let flow = counts.flow(plan.choices(), scope);
        let own = counts.states().map(|state| noise(errors.variances[plan.policy[state]].sqrt(), rng));
        let own: Vec<_> = own.collect();
        let value_errors =
            by_halves(scope.context, |half| flow.values(&own.iter().copied().map(half).collect::<Vec<_>>()));
        Self { decisions, value_errors, flow }
    }

    /// The variance of a rival's gap, in the errors' unit squared.
    #[inline]
    pub fn variance(&self, state: StateId, rival: PairId) -> f32 {
        let mut moved = self.value_errors[state];
        self.decisions
            .onward(rival)
            .for_each(|(next, weight)| add_lanes(&mut moved, -weight, &self.value_errors[next]));
        mean_square(&moved) + self.decisions.errors.variances[rival]
    }

    /// A figure for each pair, made by the workers. It may ask for [`variance`](Self::variance).
    pub fn of_each_pair(&self, figure: impl Fn(StateId, PairId) -> f32 + Sync) -> Vec<f32> {
        let (mdp, figure) = (self.decisions.counts.mdp(), &figure);
        let (layout, states) = (mdp.layout(), mdp.live_states());
        let blocks = self.decisions.scope.context.map((0..states).step_by(Context::BLOCK), |_, first| {
            let block = (first..states.min(first + Context::BLOCK)).map(StateId::new);
            let block = block.inspect(|&state| mdp.prefetch(layout.range(state), &self.value_errors));
            block
                .flat_map(|state| layout.pairs(state).map(move |pair| figure(state, pair)))
                .collect::<Vec<_>>()
        });
        blocks.concat()
    }
}

#[cfg(test)]
mod tests {
    use tare_core::Objective;
    use tare_core::samples::{Batch, Counted};

    use super::*;
    use crate::testing::{pooled, with_scope};

    #[test]
    fn a_gap_has_the_error_of_its_rival_and_of_all_that_the_best_action_leads_to() {
        // The first action stays for 1, and the second ends for 0.
        let mut batch = Batch::default();
        batch.push(PairId(0), [Counted { next: StateId(0), count: 1, reward: 1.0 }], 0.0);
        batch.push(PairId(1), [Counted { next: StateId::END, count: 1, reward: 0.0 }], 0.0);
        let (counts, errors) = (&pooled(2, &batch), &Errors { variances: vec![9.0, 0.0], unit: 1.0 });
        // An error of 3 a step is 3/(1 − γ) for ever, and 3·(1 + γ) over two steps.
        for (objective, expected) in [(Objective::discounted(0.5), 36.0), (Objective::finite(2, 0.5), 20.25)]
        {
            let variances = with_scope(counts, |scope, _| {
                let scope = &Scope { objective: objective.unwrap(), ..*scope };
                let plan = &counts.plan(scope, &[]).unwrap();
                Decisions { counts, plan, scope, errors }.gap_variances(&mut Rng::new(0))
            });
            assert_eq!(variances[1], expected);
        }
    }
}
