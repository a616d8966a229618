//! The rounds of an agent that can ask for any pair.

use tare_core::samples::Request;
use tare_core::text::grouped;
use tare_core::{Error, Result, mix};
use tare_sampler::{Pending, Work};

use super::run::{Mind, Run, Stream};
use crate::Stopped;

impl Run {
    /// Asks what to draw next, unless there is a reason to draw no more.
    pub(super) fn begin_round(&mut self) -> Result<Option<Stopped>> {
        let left = self.budget.saturating_sub(self.state.samples);
        let mut request = match left {
            0 => return Ok(Some(Stopped::Budget)),
            // Such a round is nothing but the one draw that every new pair gets.
            _ if self.is_surveying() => Request::Counts(Vec::new()),
            _ => self.ask_agent(left.min(self.until_trial()))?,
        };
        if self.options.certify && matches!(request, Request::Spent | Request::Normal) {
            request = self.begin_trial(left)?;
        }
        self.state.pending = Some(match request {
            Request::Normal => return Ok(Some(Stopped::Normal)),
            Request::Spent => return Ok(Some(Stopped::Budget)),
            Request::Counts(counts) => Pending::counts(
                mix(self.fixed.stream(Stream::Rounds), self.state.rounds),
                counts,
                &*self.sampler,
            ),
            Request::Sweeps(count) => {
                let (stream, pairs) =
                    (self.fixed.stream(Stream::Sweeps), self.sampler.state_index().layout().pair_count());
                self.state.sweeps += count;
                Pending::sweeps(stream, self.state.sweeps - count, count, pairs, &*self.sampler)
            }
        });
        Ok(None)
    }

    /// Whether the states have yet to be found.
    fn is_surveying(&self) -> bool {
        self.state.rounds == 0 && !self.sampler.closed()
    }

    fn ask_agent(&mut self, left: u64) -> Result<Request> {
        match &mut self.mind {
            Mind::Sampling(agent) if left > 0 => agent.request(&self.fixed.task(&*self.sampler), left),
            _ => Ok(Request::Spent),
        }
    }

    /// Draws what is left of the present round, if there is one, and hands it to the agent.
    pub(super) fn finish_round(&mut self) -> Result<()> {
        let is_surveying = self.is_surveying();
        while let Some(pending) = &mut self.state.pending {
            let work = Work {
                context: &self.fixed.context,
                deadline: self.store.as_ref().map(super::Store::due),
                reward_range: self.reward_range,
                progress: &|samples| self.meter.add(samples),
            };
            if pending.advance(&mut *self.sampler, self.budget.saturating_sub(self.state.samples), &work)? {
                self.checkpoint_if_due()?;
                continue;
            }
            let layout = self.sampler.state_index().layout();
            if is_surveying && pending.covered() < layout.pair_count() {
                let [budget, states, pairs] =
                    [self.budget, layout.state_count() as u64, layout.pair_count() as u64].map(grouped);
                return Err(Error::input(format!(
                    "a budget of {budget} samples is too small to try each pair once: there are {pairs} pairs in \
                     {states} states so far. Raise --samples, unless the state space keeps growing"
                )));
            }
            self.absorb()?;
        }
        Ok(())
    }

    /// Hands over whatever the present round has drawn.
    pub(super) fn absorb(&mut self) -> Result<()> {
        let Some(pending) = self.state.pending.take() else { return Ok(()) };
        self.state.samples += pending.drawn();
        let mut samples = pending.finish();
        let was_trial = self.end_trial(&samples)?;
        samples.requested &= !self.is_surveying() && !was_trial;
        self.state.rounds += 1;
        self.feed_monitor(&samples);
        let Mind::Sampling(agent) = &mut self.mind else { return Ok(()) };
        let absorbed = agent.absorb(&self.fixed.task(&*self.sampler), &samples);
        absorbed.map_err(|error| error.label_state(|state| self.sampler.state_index().label(state)))
    }
}
