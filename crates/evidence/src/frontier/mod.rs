//! The states that a search from the start has seen but not expanded, and what they may be worth.
//!
//! A step onto the *frontier* ends the episode with a lump sum. The pooled model pays the floor, so its policy keeps away.
//! The same model at the ceiling shows what the frontier might hide. `docs/method/solvers.md` states the assumption.

mod assumption;
mod leaks;
mod outlook;
mod promise;

use tare_core::solve::{Plan, Solver};
use tare_core::{Error, ErrorKind, Mdp, MdpBuilder, Outcome, Result, StateId, extremes};

pub(crate) use self::assumption::Frontier;
pub use self::outlook::Outlook;
use crate::tuning::FRONTIER;
use crate::{Counts, Known, Scope, Unknown};

impl Counts {
    /// Whether some action of a state waits for the search to come to it.
    pub fn is_on_frontier(&self, state: StateId) -> bool {
        let is_live = self.frontier.is_some() && state.index() < self.mdp().live_states();
        is_live && self.mdp().layout().pairs(state).any(|pair| self.known(pair) == Known::Unexpanded)
    }

    /// The states of the frontier.
    pub fn frontier(&self) -> impl Iterator<Item = StateId> {
        let searched = if self.frontier.is_some() { usize::MAX } else { 0 };
        self.states().take(searched).filter(|&state| self.is_on_frontier(state))
    }

    /// Whether there are any.
    pub fn has_frontier(&self) -> bool {
        self.frontier().next().is_some()
    }

    /// The user's bounds on the values of the first states.
    pub fn bounds(&self) -> &[f64] {
        self.frontier.as_ref().map_or(&[], |frontier| &frontier.bounds)
    }

    pub(crate) fn add_bounds(&mut self, bounds: Vec<f64>) {
        if let Some(frontier) = &mut self.frontier {
            frontier.bounds.extend(bounds);
        }
    }

    pub(crate) fn forget_bounds(&mut self) {
        self.frontier.iter_mut().for_each(|frontier| frontier.bounds.clear());
    }

    /// What a state of the frontier is taken to be worth, where it has no bound.
    pub fn assumed_worth(&self) -> Option<Unknown> {
        self.frontier.as_ref().map(|frontier| Unknown { worst: frontier.floor, best: frontier.ceiling })
    }

    /// Values the frontier by the states that are expanded, and has its pairs pay the floor.
    pub(crate) fn value_frontier(&mut self, scope: &Scope<'_>, guess: &[f64]) -> Result<()> {
        let capped = self.capped();
        let solver = scope.solver(&capped);
        // A slight discount would level the values of long episodes, and so hide that they grow without end.
        let plan = match scope.objective.restarts() {
            true => solver.leaking().solve(Some(guess))?,
            false => solver.solve_leniently(guess)?,
        };
        let Unknown { worst, best } = self.extrapolated(&plan, &solver, scope);
        let floor = self.frontier().map(|state| self.ceiling(state, best, scope)).fold(worst, f64::min);
        self.pay_unexpanded(floor);
        if let Some(frontier) = &mut self.frontier {
            (frontier.floor, frontier.ceiling) = (floor, best);
        }
        Ok(())
    }

    /// The model in which a step onto the frontier stays where it is, as at a cap. Its values rest on no assumption.
    fn capped(&self) -> Mdp {
        self.turned_back(|_| true, |state| state)
    }

    /// The same, but a state that only the last step of a horizon leads to keeps its own closing value.
    pub(crate) fn capped_within_horizon(&self, scope: &Scope<'_>) -> Mdp {
        let (depths, steps) = (self.depths(scope), scope.objective.horizon());
        self.turned_back(|next| steps.is_none_or(|steps| (depths[next] as usize) < steps), |state| state)
    }

    /// Values overflow if a loop pays and only the far frontier ends it. This names that loop in place of such an error.
    pub(crate) fn blame_any_loop(&self, error: Error, scope: &Scope<'_>) -> Error {
        let may_loop = error.kind() == ErrorKind::Input
            && self.has_frontier()
            && scope.objective.counts_loops_for_ever();
        let of_capped = may_loop.then(|| scope.solver(&self.capped()).solve(None).err()).flatten();
        of_capped.filter(|own| own.kind() == ErrorKind::Unbounded).unwrap_or(error)
    }

    /// The model in which a step from a state onto the `barred` part of the frontier leads to `instead` of that state.
    /// Such a step always takes some time, since it stands for a way that is not known.
    fn turned_back(&self, barred: impl Fn(StateId) -> bool, instead: impl Fn(StateId) -> StateId) -> Mdp {
        let (mdp, mut layout) = (self.mdp(), tare_core::Layout::default());
        let is_beyond: Vec<_> = self.states().map(|state| self.is_on_frontier(state)).collect();
        let leaves =
            |outcome: &Outcome| is_beyond.get(outcome.next.index()) == Some(&true) && barred(outcome.next);
        let (mut builder, mut row, mut annotations) =
            (MdpBuilder::default(), Vec::new(), mdp.annotations().clone());
        for state in self.states() {
            layout.push(mdp.layout().range(state).len());
            for pair in mdp.layout().pairs(state) {
                row.clear();
                if is_beyond[state] {
                    row.push(Outcome { next: StateId::END, probability: 1.0, reward: 0.0 });
                } else {
                    row.extend(mdp.outcomes(pair));
                }
                for outcome in row.iter_mut().filter(|outcome| leaves(outcome)) {
                    outcome.next = instead(state);
                    annotations
                        .durations
                        .get_mut(pair.index())
                        .into_iter()
                        .filter(|time| **time == 0.0)
                        .for_each(|time| *time = 1.0);
                }
                builder.push(&row);
            }
        }
        builder.finish(layout).annotated(annotations)
    }

    /// The range of the expanded states' values, widened on each side by how it grew while their number doubled.
    fn extrapolated(&self, capped: &Plan, solver: &Solver<'_>, scope: &Scope<'_>) -> Unknown {
        let expanded: Vec<_> = self.states().filter(|&state| !self.is_on_frontier(state)).collect();
        let steps = 0..scope.objective.horizon().unwrap_or(1);
        let range = |states: &[StateId]| {
            extremes(
                steps.clone().flat_map(|step| states.iter().map(move |&state| capped.values_at(step)[state])),
            )
        };
        let (worst, best) = if expanded.is_empty() { (0.0, 0.0) } else { range(&expanded) };
        let (earlier_worst, earlier_best) = range(&expanded[..expanded.len().div_ceil(2)]);
        let unit = Some(best.abs().max(solver.finest_reward())).filter(|&unit| unit > 0.0).unwrap_or(1.0);
        let granted = |growth: f64| {
            let growth = if growth.is_finite() { growth } else { 0.0 };
            (FRONTIER.growth * growth).max(FRONTIER.tie_break * unit)
        };
        // In the long run, the step that pays the lump takes time too.
        let gain = scope.start.mean(&capped.gains);
        Unknown {
            worst: gain + worst - granted(earlier_worst - worst),
            best: gain + best + granted(best - earlier_best),
        }
    }

    /// The most that a state of the frontier may be worth.
    fn ceiling(&self, state: StateId, assumed: f64, scope: &Scope<'_>) -> f64 {
        match self.bounds().get(state.index()).filter(|bound| bound.is_finite()) {
            // The bound is for the whole horizon, and with few steps left a state is worth next to nothing.
            Some(&bound) if scope.objective.horizon().is_some() => bound.max(0.0),
            Some(&bound) => bound,
            None => assumed,
        }
    }

    /// These rewards of all pairs, with those of the frontier at its ceiling.
    pub(crate) fn hopeful_rewards(&self, rewards: &[f64], scope: &Scope<'_>) -> Vec<f64> {
        let (mut rewards, assumed) = (rewards.to_vec(), self.assumed_worth().map_or(0.0, |worth| worth.best));
        for state in self.frontier() {
            let unexpanded =
                self.mdp().layout().pairs(state).filter(|&pair| self.known(pair) == Known::Unexpanded);
            unexpanded.for_each(|pair| rewards[pair] = self.ceiling(state, assumed, scope));
        }
        rewards
    }
}
