use tare_core::solve::Plan;
use tare_core::{Context, PairId, norm};

use super::Counts;

/// How noisy each pair's r + γV(s') is, in a unit that keeps every square within range.
pub(crate) struct TargetVariance {
    pub unit: f64,
    /// The variance among each pair's draws.
    pub seen: Vec<f32>,
    /// For each state, the squared jump that an outcome not yet seen might bring.
    pub unseen: Vec<f32>,
}

impl TargetVariance {
    pub fn new(counts: &Counts, plan: &Plan, gamma: f64, context: &Context) -> Self {
        let (mdp, layout) = (counts.mdp(), counts.mdp().layout());
        let unit = norm(&plan.advantages).max(norm(counts.scatter())).max(1e-6 * norm(&plan.values));
        let unit = if unit > 0.0 { unit } else { 1.0 };
        let mut seen = vec![0.0; mdp.live_pairs()];
        context.blocks(&mut seen, |first, seen| {
            for (first, seen) in (first..).step_by(4).zip(seen.chunks_mut(4)) {
                mdp.prefetch(first..first + seen.len(), &plan.values);
                for (pair, seen) in (first..).map(PairId::new).zip(seen) {
                    *seen = counts.variance(pair, gamma, &plan.values, unit) as f32;
                }
            }
        });

        // What an action has not shown yet is likely to resemble what its neighbours have shown.
        let mean = |seen: &[f32]| seen.iter().map(|&seen| f64::from(seen)).sum::<f64>() / seen.len() as f64;
        let typical = mean(&seen);
        let unseen = |state| f64::midpoint(mean(&seen[layout.range(state)]), typical) as f32;
        let unseen = layout.states().take(mdp.live_states()).map(unseen).collect();
        Self { unit, seen, unseen }
    }

    /// The variance of each pair's next draw: what was seen, and a prior that fades with the count.
    pub fn variances(&self, counts: &Counts) -> Vec<f32> {
        let (layout, visits) = (counts.mdp().layout(), counts.visits());
        let mut variances = Vec::with_capacity(visits.len());
        for (state, unseen) in layout.states().zip(&self.unseen) {
            variances.extend(
                layout.pairs(state).map(|pair| self.seen[pair] + unseen / visits[pair].max(1.0) as f32),
            );
        }
        variances
    }
}
