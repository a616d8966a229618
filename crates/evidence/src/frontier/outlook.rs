//! How much the frontier could still change the answer from the start.

use tare_core::solve::{Plan, Solver};
use tare_core::{Result, StateId};

use super::promise;
use crate::{Counts, Scope};

/// What a plan leaves to the frontier.
#[derive(Clone, Debug)]
pub struct Outlook {
    /// What the plan is worth at the start, with the frontier at its floor.
    pub worth: f64,
    /// How much more the start is worth with the frontier at its ceiling.
    pub gap: f64,
    /// The optimal plan at the ceiling.
    hopeful: Plan,
    /// Whether that plan seldom comes to the frontier, and what the other leaks into it comes back.
    is_contained: bool,
}

impl Outlook {
    /// `plan` is the optimal plan of the counts.
    pub(crate) fn new(counts: &Counts, plan: &Plan, scope: &Scope<'_>) -> Result<Self> {
        let reward = counts.hopeful_rewards(counts.mdp().reward(), scope);
        let hopeful = Solver { reward: &reward, ..counts.solver(scope) }.solve_leniently(&plan.values)?;
        let worth = scope.start.mean(plan.worth());
        Ok(Self {
            gap: (scope.start.mean(hopeful.worth()) - worth).max(0.0),
            is_contained: counts.contains(hopeful.choices(), scope)?
                && !counts.drifts_away(plan.choices(), scope)?,
            worth,
            hopeful,
        })
    }

    /// Whether the frontier is seldom reached, and can move the start's value by no more than `tolerance`.
    pub fn is_settled(&self, tolerance: f64) -> bool {
        // The least numbers stop shrinking under a discount.
        self.is_contained && self.gap <= tolerance.max(f64::MIN_POSITIVE)
    }

    /// Whether a state's value at a step of the horizon owes anything to what is assumed of the frontier.
    pub fn is_assumed(&self, plan: &Plan, state: StateId, step: usize) -> bool {
        self.hopeful.values_at(step)[state] != plan.values_at(step)[state]
    }

    /// What each state is worth with the frontier at its ceiling.
    pub fn hopeful_worth(&self) -> &[f64] {
        self.hopeful.worth()
    }

    /// The states of the frontier that are worth expanding, the most promising first.
    pub fn promising(&self, counts: &Counts, scope: &Scope<'_>) -> Vec<StateId> {
        promise::ranked(counts, &self.hopeful, scope)
    }
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Account, Samples, Tally};
    use tare_core::{Context, Layout, LossFrom, Objective, PairId, Start, StateId};

    use crate::{Counts, Evidence, Outlook, Scope};

    /// Judges a queue with one action, whose first `expanded` states are known. Each job costs 1 a step.
    fn queue<T>(
        expanded: u32,
        up: f64,
        objective: Objective,
        bounds: &[f64],
        read: impl Fn(&Counts, &Outlook) -> T,
    ) -> T {
        let (mut layout, mut round) =
            (Layout::default(), Samples { leaves_frontier: true, ..Samples::default() });
        for jobs in 0..expanded {
            let mut tally = Tally::default();
            tally.add(StateId(jobs.saturating_sub(1)), -f64::from(jobs), 1.0 - up);
            tally.add(StateId(jobs + 1), -f64::from(jobs), up);
            round.enumerated.insert(PairId(jobs), &tally, 0.0, Account::default());
            layout.push(1);
        }
        layout.push(1);
        let (start, context) = (&Start::known(vec![(1.0, StateId(0))]), &Context::default());
        let scope = Scope {
            layout: &layout,
            objective,
            loss_from: LossFrom::Start,
            start,
            is_stratified: false,
            context,
        };
        let mut evidence = Evidence::default();
        evidence.absorb(&scope, &round);
        evidence.add_bounds(bounds.to_vec());
        let outlook = evidence.outlook(&scope).unwrap();
        read(evidence.counts(), &outlook)
    }

    fn discounted() -> Objective {
        Objective::discounted(0.9).unwrap()
    }

    #[test]
    fn the_true_value_lies_between_the_two_ends_and_they_close_in() {
        let ends =
            |expanded| queue(expanded, 0.5, discounted(), &[], |_, own| (own.worth, own.worth + own.gap));
        let ((low, high), (truth, nearly)) = (ends(6), ends(200));
        assert!(low < truth && truth < high && nearly - truth < 1e-9, "{low} {truth} {high}");
    }

    #[test]
    fn a_bound_replaces_the_good_end() {
        let gap = |bounds: &[f64]| queue(6, 0.5, discounted(), bounds, |_, outlook| outlook.gap);
        assert!(gap(&[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -40.0]) < gap(&[]) / 1.5);
    }

    #[test]
    fn only_a_stable_queue_settles_its_average() {
        let is_settled = |up| queue(60, up, Objective::average(), &[], |_, outlook| outlook.is_settled(1e-3));
        assert_eq!([0.3, 0.5, 0.7].map(is_settled), [true, false, false]);
    }

    #[test]
    fn a_frontier_beyond_the_horizon_changes_nothing() {
        let gap =
            |steps| queue(6, 0.5, Objective::finite(steps, 1.0).unwrap(), &[], |_, outlook| outlook.gap);
        assert!(gap(6) == 0.0 && gap(7) > 0.0);
        assert_eq!(
            queue(6, 0.5, discounted(), &[], |counts, _| counts.frontier().collect::<Vec<_>>()),
            [StateId(6)]
        );
    }
}
