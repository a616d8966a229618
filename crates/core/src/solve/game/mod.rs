//! Two players, in turns, of whom the second wants the reward low. Each state's best reward is that of whoever moves.
//!
//! The game is solved component by component, from the end backwards, so one without cycles takes a single pass.

mod replies;
mod strategies;

use self::replies::reply;
use super::ordered::{Part, part};
use super::solver::FLOOR;
use super::{Accuracy, Choices, Components, Plan, Solver, Valued, horizon};
use crate::{PairId, Result, StateId};

/// The optimal plan of both players.
pub(super) fn solve(solver: &Solver<'_>, guess: Option<&[f64]>) -> Result<Plan> {
    let (layout, components) = (solver.layout(), Components::of_model(solver.mdp));
    let (mut values, mut errors) = (solver.starting_values(guess), vec![0.0; layout.state_count()]);
    let mut policy: Vec<_> = layout.states().map(|state| layout.first(state)).collect();
    for members in components.iter().filter(|members| Some(members[0]) != solver.mdp.end()) {
        let inherited = |errors: &[f64], state: StateId| {
            solver.mdp.next_of(state).iter().map(|&next| errors[next]).fold(0.0, f64::max)
        };
        if let &[state] = members
            && !solver.mdp.next_of(state).contains(&state)
        {
            (policy[state], values[state]) = horizon::best(solver, state, &values);
            errors[state] = inherited(&errors, state)
                + FLOOR * (values[state].abs() + solver.reward[policy[state]].abs());
            continue;
        }
        solver.context.interrupt.check()?;
        let Part { mdp, guess } = part(solver, &components, members, &values);
        let own = Solver { tolerance: solver.tolerance, ..Solver::new(&mdp, solver.gamma, solver.context) };
        let plan = strategies::iterate(&own, guess)
            .map_err(|error| error.renumbered(|state| members[state.index().min(members.len() - 1)]))?;
        let inherited = members.iter().map(|&state| inherited(&errors, state)).fold(0.0, f64::max);
        for (own, &state) in (0..).map(StateId).zip(members) {
            policy[state] = PairId(layout.first(state).0 + plan.policy[own].0 - mdp.layout().first(own).0);
            (values[state], errors[state]) = (plan.values[own], inherited + plan.accuracy.overall);
        }
    }
    let advantages = solver.advantages(&values, &values, &[]);
    Ok(Plan { policy, values, advantages, accuracy: Accuracy::by_state(errors), ..Plan::default() })
}

impl Solver<'_> {
    /// What a policy is worth as far as its loss goes, beside the optimal plan. In a game, that is each state's value
    /// less the policy's *exploitability*: the most that a best reply gains against either of its sides.
    pub fn secured(&self, choices: Choices<'_>, best: &Plan) -> Result<Valued> {
        if !self.mdp.is_game() {
            return self.evaluate(choices, Some(&best.values));
        }
        let solver = if best.solves() == super::Solves::Objective { *self } else { self.leaking() };
        let replies = self
            .context
            .map([false, true].into_iter(), |_, is_second| reply(&solver, is_second, choices, &best.values));
        let replies = replies.into_iter().collect::<Result<Vec<_>>>()?;
        let (first, second) = (&replies[0], &replies[1]);
        let secured =
            |state: StateId| second.values[state].min(2.0 * best.values[state] - first.values[state]);
        let live = |state: &StateId| state.index() < self.mdp.live_states();
        let error =
            |state| if live(&state) { first.accuracy.at(state).max(second.accuracy.at(state)) } else { 0.0 };
        Ok(Valued {
            values: self.layout().states().map(secured).collect(),
            accuracy: Accuracy::by_state(self.layout().states().map(error).collect()),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::solve::Solver;
    use crate::{Annotations, Context, Layout, Mdp, MdpBuilder, Outcome, PairId, StateId};

    /// Each player may pass the move to the other, or stop. The first then gets 1, and the second pays 3.
    fn passing() -> Mdp {
        let (mut layout, mut rows) = (Layout::default(), MdpBuilder::default());
        for (other, stopping) in [(1, 1.0), (0, 3.0)] {
            layout.push(2);
            rows.push(&[Outcome { next: StateId(other), probability: 1.0, reward: 0.0 }]);
            rows.push(&[Outcome { next: StateId::END, probability: 1.0, reward: stopping }]);
        }
        rows.finish(layout).annotated(Annotations { opposed: vec![false, true], ..Annotations::default() })
    }

    #[test]
    fn a_cycle_is_solved_for_both_sides() {
        let (mdp, context) = (passing(), Context::default());
        let plan = Solver::new(&mdp, 0.5, &context).solve(None).unwrap();
        assert_eq!(plan.policy[..2], [PairId(1), PairId(2)]);
        assert!(
            (plan.values[0] - 1.0).abs() < 1e-9 && (plan.values[1] - 0.5).abs() < 1e-9,
            "{:?}",
            plan.values
        );
    }

    #[test]
    fn a_strategy_secures_less_by_what_the_best_reply_gains() {
        let (mdp, context) = (passing(), Context::default());
        let solver = Solver::new(&mdp, 0.5, &context);
        let best = solver.solve(None).unwrap();
        let loss = |pairs: [u32; 2]| {
            let secured = solver.secured(pairs.map(PairId)[..].into(), &best).unwrap();
            [0, 1].map(|state| (best.shortfall(&secured, StateId(state)) * 1e6).round() / 1e6)
        };
        assert_eq!(loss([1, 2]), [0.0, 0.0]);
        assert_eq!(loss([0, 2]), [1.0, 0.5]);
        assert_eq!(loss([1, 3]), [0.5, 2.5]);
    }
}
