//! How a catalog takes an infinite reward: it forbids the action, or is an error.

use tare_core::text::clipped;
use tare_core::{Error, PairId, Result};

use super::Catalog;
use super::forbidden::Forbidding;
use crate::Simulator;

impl<S: Simulator> Catalog<S> {
    /// Takes note of an infinite reward that a pair's own action has paid. Unless that forbids the action, it is an error.
    pub fn forbid(&mut self, pair: PairId, reward: f64) -> Result<()> {
        if self.forbidden.contains(pair) {
            return Ok(());
        }
        let ((state, action), word) = (self.pair(pair), if self.minimizes { "cost" } else { "reward" });
        let refuse = |why: String| Err(Error::input(why).at(self.simulator.place(state, action)));
        let is_opposed = self.simulator.is_game()? && self.simulator.player(state)? == 1;
        let forbidding = if self.minimizes == is_opposed { f64::NEG_INFINITY } else { f64::INFINITY };
        if reward != forbidding {
            return refuse(format!(
                "the {word} {reward} is not finite; only {forbidding} may be, which forbids the action"
            ));
        } else if self.forbidden.has_paid.get(pair.index()) == Some(&true) {
            return refuse(format!(
                "the {word} is {reward} in only some of its samples; to forbid the action, return that in every call, or leave \
                 the action out"
            ));
        }
        let pairs = self.layout.pairs(self.layout.owner(pair));
        let Some(stand_in) = pairs.clone().find(|&other| other != pair && !self.forbidden.contains(other))
        else {
            return Err(Error::input(format!(
                "state `{}`: every action has the {word} {reward}, which forbids it; allow one, or forbid the actions that \
                 lead here",
                clipped(&self.simulator.state_label(state))
            )));
        };
        let replaced: Vec<_> = pairs.filter(|&other| self.forbidden.taken_for(other) == pair).collect();
        self.forbidden.stand_ins.extend(replaced.into_iter().map(|other| (other, stand_in)));
        Ok(())
    }

    /// The error of a step whose action has just been forbidden.
    pub fn forbidding(&self, state: &S::State, action: &S::Action, reward: f64) -> Error {
        let message = format!("the action is forbidden, since its step gives {reward}");
        Error::input(message).at(self.simulator.place(state, action)).caused_by(Forbidding)
    }
}
