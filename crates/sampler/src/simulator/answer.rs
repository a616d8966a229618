//! What calls of one pair have shown, in the simulator's own states.

use std::hash::Hash;

use serde::{Deserialize, Serialize};
use tare_core::random::Draws;
use tare_core::samples::Account;
use tare_core::samples::Tally;
use tare_core::{Error, Extras, Result, Rng, Step};

/// A tally by next state, where `None` is the end.
pub type Drawn<S> = Tally<Option<S>>;

/// Whether a pair's stratified draws took any of their numbers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct NumbersTaken {
    by_some: bool,
    not_by_some: bool,
}

impl NumbersTaken {
    /// The same over further draws.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self { by_some: self.by_some || other.by_some, not_by_some: self.not_by_some || other.not_by_some }
    }

    /// A step that is a function of its state, its action and its numbers takes some always, or never.
    pub fn shows_carrying_over(self) -> bool {
        self.by_some && self.not_by_some
    }
}

/// The answer to a request for draws.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer<S: Eq + Hash> {
    /// Where they led, and what they paid.
    pub drawn: Drawn<S>,
    /// Whether they took their numbers, if that can be seen.
    pub numbers_taken: NumbersTaken,
    /// Their durations and measures.
    pub account: Account<Option<S>>,
}

impl<S: Eq + Hash> From<Drawn<S>> for Answer<S> {
    fn from(drawn: Drawn<S>) -> Self {
        Self { drawn, numbers_taken: NumbersTaken::default(), account: Account::default() }
    }
}

impl<S: Clone + Eq + Hash> Answer<S> {
    /// Makes the draws, with one `call` each. Any durations are discounted at `gamma`.
    #[inline]
    pub fn of_calls(
        draws: Draws,
        gamma: f64,
        mut call: impl FnMut(&mut Rng) -> Result<Step<S>>,
    ) -> Result<Self> {
        let mut answer = Self::from(Drawn::default());
        for (mut rng, half) in draws.iter() {
            let step = call(&mut rng)?;
            answer.add(step, gamma, 1, Some(half))?;
            answer.numbers_taken.by_some |= rng.has_given_strata();
            answer.numbers_taken.not_by_some |= !rng.has_given_strata();
        }
        Ok(answer)
    }

    /// Adds so many draws that turned out the same, in a half if they have one.
    #[inline]
    pub fn add(&mut self, step: Step<S>, gamma: f64, count: u32, half: Option<i32>) -> Result<()> {
        if step.extras != Extras::NONE {
            self.account.add(step.next.clone(), &step.extras, gamma, count.into(), half)?;
        }
        match half {
            Some(half) => self.drawn.add_to_half(step.next, step.reward, count, half),
            None => self.drawn.add(step.next, step.reward, count.into()),
        }
        Ok(())
    }

    /// The same, under other names for the states.
    pub fn renamed<New: Eq + Hash>(self, mut rename: impl FnMut(S) -> Result<New>) -> Result<Answer<New>> {
        let drawn = self.drawn.renamed(|next| next.map(&mut rename).transpose())?;
        let account = self.account.renamed(|next| next.map(&mut rename).transpose())?;
        Ok(Answer { drawn, account, numbers_taken: self.numbers_taken })
    }
}

/// The first of some rewards that is infinite, and so may forbid its action.
pub(crate) fn infinite_among(rewards: impl IntoIterator<Item = f64>) -> Option<f64> {
    rewards.into_iter().find(|reward| reward.is_infinite())
}

/// The same among the rewards of some draws.
pub(crate) fn infinite_reward<Next>(drawn: &Tally<Next>) -> Option<f64> {
    infinite_among(drawn.range().into_iter().flat_map(<[f64; 2]>::from))
}

/// Refuses any reward that is not finite, or is outside `range`.
pub(crate) fn check_rewards<Next>(drawn: &Tally<Next>, range: Option<(f64, f64)>) -> Result<()> {
    let means = drawn.bins().iter().map(|bin| bin.rewards.mean).filter(|mean| mean.is_nan());
    let extremes = drawn.range().into_iter().flat_map(<[f64; 2]>::from);
    extremes.chain(means).try_for_each(|reward| check_reward(reward, range))
}

pub(crate) fn check_reward(reward: f64, range: Option<(f64, f64)>) -> Result<()> {
    match range {
        _ if !reward.is_finite() => Err(Error::input(format!("the reward {reward} is not finite"))),
        Some((low, high)) if reward < low || reward > high => {
            Err(Error::input(format!("the reward {reward} is outside the declared range, {low} to {high}")))
        }
        _ => Ok(()),
    }
}
