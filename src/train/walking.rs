//! The steps of an agent that can only reset and step.

use tare_core::samples::{Batch, Samples, Tally};
use tare_core::{Error, PairId, Result, Rng, StateId};

use super::run::{Mind, Run, Stream};
use crate::Stopped;

impl Run {
    /// Walks a short stretch, unless the budget is spent.
    pub(super) fn walk(&mut self) -> Result<Option<Stopped>> {
        let (before, goal) = (self.state.samples, self.budget.min(self.next_look()));
        if before >= self.budget {
            return Ok(Some(Stopped::Budget));
        }
        let mut steps = Vec::new();
        let outcome = self.take_steps(goal, &mut steps);
        steps.sort_by_key(|step| step.0);
        let mut batch = Batch::default();
        steps.into_iter().for_each(|(pair, tally)| batch.push(pair, [tally], 0.0));
        self.feed_monitor(&Samples { batch, ..Samples::default() });
        outcome.map(|()| None)
    }

    /// Steps until `goal` samples, or until a checkpoint is due. `steps` keeps them if a monitor needs them.
    fn take_steps(&mut self, goal: u64, steps: &mut Vec<(PairId, Tally)>) -> Result<()> {
        const MOST_EMPTY_EPISODES: u64 = 10_000;
        const MOST_KEPT: usize = 1 << 20;
        let keeps_steps = self.needs_monitor();
        // An environment may have no time limit, and a trap that the walk would never leave.
        let longest =
            self.options.episode_steps.unwrap_or((10.0 / (1.0 - self.fixed.gamma)).clamp(1e3, 1e4) as u64);
        let streams = [Stream::World, Stream::Choices].map(|stream| Rng::new(self.fixed.stream(stream)));
        let [world, choices] = self.state.walk.get_or_insert(streams);
        let Mind::Walking(walker) = &mut self.mind else { return Ok(()) };
        let mut empty_episodes = 0;
        while self.state.samples < goal && steps.len() < MOST_KEPT {
            self.fixed.context.interrupt.check()?;
            let Some((state, age)) = self.position.take() else {
                let start = self.sampler.reset(world)?;
                *self.state.starts.entry(start).or_default() += 1;
                self.position = start.live().map(|start| (start, 0));
                empty_episodes = if start == StateId::END { empty_episodes + 1 } else { 0 };
                if empty_episodes > MOST_EMPTY_EPISODES {
                    return Err(Error::input("no start state has an action, so there is nothing to decide"));
                }
                continue;
            };
            let pair = walker.act(&self.fixed.task(&*self.sampler), state, choices);
            let step = self.sampler.step(pair, world)?;
            walker.observe(&self.fixed.task(&*self.sampler), state, pair, step.next, step.reward);
            self.state.samples += 1;
            self.position =
                step.next.live().filter(|_| !step.truncated && age + 1 < longest).map(|next| (next, age + 1));
            steps.extend(
                keeps_steps.then_some((pair, Tally { next: step.next, count: 1, reward: step.reward })),
            );
            self.meter.add(1);
            if self.store.as_ref().is_some_and(super::Store::is_due) {
                break;
            }
        }
        Ok(())
    }
}
