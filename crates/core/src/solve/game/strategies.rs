//! Strategy iteration (Hoffman and Karp, 1966) on one component of a game: the second player makes the best reply, by the
//! ordinary solver, and the first then switches to whatever is better against that.
//!
//! At γ = 1, endless play is worth 0, which no single switch shows. So the first player also looks for a *refuge*: losing
//! states in which play can be kept for ever. Where there is none, the way that the search failed tells the second
//! player how to make progress.

use super::replies::{refuse_endless_rewards, reply};
use crate::solve::graph::Sources;
use crate::solve::iterate::unfinished;
use crate::solve::solver::FLOOR;
use crate::solve::{Accuracy, Plan, Solver, horizon};
use crate::{PairId, Result, StateId, norm};

/// Sweeps of value iteration are cheap, and after so many the first strategy is often the best already.
const FIRST_SWEEPS: usize = 16;
const MOST_ITERATIONS: usize = 10_000;

struct Strategies<'a> {
    solver: &'a Solver<'a>,
    policy: Vec<PairId>,
    values: Vec<f64>,
    /// Values that differ by no more than this are the same.
    slack: f64,
}

/// The policies and the values of a game, from a guess of those.
pub(super) fn iterate(solver: &Solver<'_>, mut values: Vec<f64>) -> Result<Plan> {
    let layout = solver.layout();
    if solver.gamma == 1.0 {
        refuse_endless_rewards(solver)?;
    }
    values.resize(layout.state_count(), 0.0);
    let mut policy: Vec<_> = layout.states().map(|state| layout.first(state)).collect();
    for state in (0..FIRST_SWEEPS).flat_map(|_| layout.states().rev()) {
        (policy[state], values[state]) = horizon::best(solver, state, &values);
    }
    let mut game = Strategies { solver, policy, values, slack: 0.0 };
    for _ in 0..MOST_ITERATIONS {
        let replied = reply(solver, true, (&game.policy[..]).into(), &game.values)?;
        game.slack = 2.0 * replied.accuracy.overall + 8.0 * FLOOR * norm(&replied.values);
        game.values = replied.values;
        if !game.improve() && !game.take_refuge() {
            return Ok(Plan {
                policy: game.policy,
                values: game.values,
                accuracy: Accuracy::uniform(game.slack),
                ..Plan::default()
            });
        }
    }
    Err(unfinished(MOST_ITERATIONS))
}

impl Strategies<'_> {
    /// Has the first player switch wherever that gains, and the second take its best. Returns whether the first did.
    fn improve(&mut self) -> bool {
        let (solver, mut has_switched) = (self.solver, false);
        for state in solver.layout().states() {
            let worth = |pair| solver.q_until_left(state, pair, &self.values);
            let (pair, value) = horizon::best_by(solver, state, worth);
            let gains = value > worth(self.policy[state]) + self.slack;
            if solver.mdp.is_opposed(state) || gains {
                has_switched |= !solver.mdp.is_opposed(state);
                self.policy[state] = pair;
            }
        }
        has_switched
    }

    /// Has the first player stay in a refuge, and returns whether there is one. Everywhere else that the first player
    /// loses, the second gets a move that brings the end nearer.
    fn take_refuge(&mut self) -> bool {
        let (solver, layout) = (self.solver, self.solver.layout());
        let mut is_inside: Vec<_> = self.values.iter().map(|&value| value < -self.slack).collect();
        if solver.gamma < 1.0 || !is_inside.contains(&true) {
            return false;
        }
        let keeps_value = |state: StateId, pair| {
            (solver.q_until_left(state, pair, &self.values) - self.values[state]).abs() <= self.slack
        };
        let mut stays: Vec<_> = layout
            .states()
            .flat_map(|state| layout.pairs(state).map(move |pair| keeps_value(state, pair)))
            .collect();
        let sources = Sources::of(solver);
        let mut left: std::collections::VecDeque<_> =
            layout.states().filter(|&state| !is_inside[state]).collect();
        // Another move of the second player's may lose up to the slack at every step, so it is a last resort.
        let mut other_moves = std::collections::VecDeque::new();
        loop {
            while let Some(outside) = left.pop_front() {
                for &(state, pair) in sources.to(outside) {
                    if !is_inside[state] || !std::mem::take(&mut stays[pair]) {
                        continue;
                    }
                    let is_opposed = solver.mdp.is_opposed(state);
                    if is_opposed && pair != self.policy[state] {
                        other_moves.push_back((state, pair));
                    } else if is_opposed || !stays[layout.range(state)].contains(&true) {
                        is_inside[state] = false;
                        left.push_back(state);
                    }
                }
            }
            let Some((state, pair)) = other_moves.pop_front() else { break };
            if std::mem::take(&mut is_inside[state]) {
                self.policy[state] = pair;
                left.push_back(state);
            }
        }
        let mut has_switched = false;
        for state in layout.states().filter(|&state| is_inside[state] && !solver.mdp.is_opposed(state)) {
            if let Some(pair) =
                layout.pairs(state).find(|&pair| stays[pair]).filter(|_| !stays[self.policy[state]])
            {
                (self.policy[state], has_switched) = (pair, true);
            }
        }
        has_switched
    }
}
