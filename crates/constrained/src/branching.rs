//! The best deterministic policy within the bounds. That problem is NP-hard (Feinberg, 2000), so this is a branch and
//! bound with a limit on its work. On a small model it finishes, and the policy is the best there is.

use std::sync::Arc;

use tare_core::{PairId, Result, StateId, norm};

use crate::{Barred, Column, Constrained, Mixture, ROUNDING};

/// The nodes of the search, times the transitions of the model, are about this many, within these limits.
const WORK: usize = 3_000_000;
const NODES: (usize, usize) = (4, 1000);

impl Constrained<'_> {
    /// The best of the policies found so far that keep within the bounds, or else the one that comes nearest.
    fn best_so_far(&self, bounds: &[f64]) -> Arc<Column> {
        let columns = self.columns.borrow();
        // Passed bounds are compared in units that all policies share.
        let unit =
            |limit: usize| norm(columns.iter().map(|column| &column.usage[limit]).chain([&bounds[limit]]));
        let units: Vec<_> = (0..bounds.len()).map(unit).collect();
        let distance =
            |column: &Column| column.passes(bounds).map(|(limit, by)| by / units[limit]).sum::<f64>();
        let order = |a: &&Arc<Column>, b: &&Arc<Column>| {
            distance(a).total_cmp(&distance(b)).then(b.worth.total_cmp(&a.worth))
        };
        Arc::clone(columns.iter().min_by(order).expect("an optimum has a policy"))
    }

    /// A state that the mixture's two largest parts both come to and part ways in, with the pair of the largest.
    fn fork(&self, mixture: &Mixture) -> Option<(StateId, PairId)> {
        let mut parts: Vec<_> = mixture.parts.iter().collect();
        parts.sort_by(|a, b| b.0.total_cmp(&a.0));
        let [(_, largest), (_, second), ..] = &parts[..] else { return None };
        let state =
            self.reached(largest).into_iter().find(|&state| largest.pairs[state] != second.pairs[state])?;
        Some((state, largest.pairs[state]))
    }

    /// The best deterministic policy that is found within the bounds, or else the one that comes nearest.
    /// The search also ends at the deadline.
    pub fn deterministic(&self, bounds: &[f64]) -> Result<Arc<Column>> {
        let mut open = vec![(self.optimum(bounds)?, Barred::new())];
        for _ in (0..(WORK / self.mdp.next().len()).clamp(NODES.0, NODES.1) - 1).step_by(2) {
            if self.is_late() {
                break;
            }
            let best = self.best_so_far(bounds);
            let to_beat = if best.is_within(bounds) {
                best.worth + ROUNDING * best.worth.abs()
            } else {
                f64::NEG_INFINITY
            };
            open.retain(|(mixture, _)| mixture.is_feasible && mixture.worth > to_beat);
            open.sort_by(|a, b| a.0.worth.total_cmp(&b.0.worth));
            let Some((mixture, barred)) = open.pop() else { break };
            let Some((state, pair)) = self.fork(&mixture) else { continue };
            let others = self.mdp.layout().pairs(state).filter(|&other| other != pair);
            for more in [vec![pair], others.collect()] {
                let barred: Barred = barred.iter().copied().chain(more).collect();
                // At γ = 1, what is left may have no way to end.
                match self.optimum_without(bounds, &barred) {
                    Err(error) if error.kind() == tare_core::ErrorKind::Unbounded => {}
                    mixture => open.push((mixture?, barred)),
                }
            }
        }
        Ok(self.best_so_far(bounds))
    }
}
