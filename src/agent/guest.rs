//! A user's agent as one of ours.

use std::sync::Arc;

use tare_agents::{Learner, Stored, SweepClock, Transition};
use tare_core::samples::{self, Samples};
use tare_core::solve::Plan;
use tare_core::text::grouped;
use tare_core::{Error, PairId, Result, Rng, StateId, codec};
use tare_evidence::Evidence;

use super::{Agent, Request, Sample, Task};

/// A user's agent, by its name and the way to make one.
#[derive(Clone)]
pub(crate) struct OwnAgent {
    pub name: String,
    make: Arc<dyn Fn() -> Box<dyn Agent> + Send + Sync>,
}

impl OwnAgent {
    pub fn new<A: Agent + 'static>(name: &str, make: impl Fn() -> A + Send + Sync + 'static) -> Self {
        Self { name: name.to_owned(), make: Arc::new(move || Box::new(make())) }
    }

    pub fn make(&self) -> Guest {
        Guest {
            place: format!("the agent `{}`", self.name),
            agent: (self.make)(),
            clock: SweepClock::default(),
        }
    }
}

/// A user's agent in the form of ours. It checks whatever that agent returns.
pub(crate) struct Guest {
    place: String,
    agent: Box<dyn Agent>,
    clock: SweepClock,
}

impl Guest {
    pub fn can_walk(&self) -> bool {
        self.agent.can_walk()
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Agent) -> Result<T>) -> Result<T> {
        call(&mut *self.agent).map_err(|error| error.at(&self.place))
    }

    fn fault(&self, message: String) -> Error {
        Error::input(message).at(&self.place)
    }

    fn one_a_pair(&self, what: &str, given: usize, task: Task<'_>) -> Result<()> {
        if given == task.pairs() {
            return Ok(());
        }
        Err(self
            .fault(format!("expected {what} for each of the {} pairs so far, but got {given}", task.pairs())))
    }
}

fn sample(pair: usize, next: StateId, reward: f64, count: u32) -> Sample {
    Sample { pair, next: next.live().map(StateId::index), reward, count }
}

impl tare_agents::Agent for Guest {
    fn request(
        &mut self,
        task: &tare_agents::Task<'_>,
        _: &mut Evidence,
        left: u64,
    ) -> Result<samples::Request> {
        let draws = match self.call(|agent| agent.request(Task(task), left))? {
            Request::Sweeps => return Ok(self.clock.request(task.layout, left)),
            Request::Done => return Ok(samples::Request::Normal),
            Request::Draws(draws) => draws,
        };
        self.one_a_pair("a number of draws", draws.len(), Task(task))?;
        match draws.iter().fold(0, |total: u64, &more| total.saturating_add(more)) {
            0 if left < draws.len() as u64 => Ok(samples::Request::Spent),
            0 => Ok(samples::Request::Normal),
            total if total <= left => Ok(samples::Request::Counts(draws)),
            total => Err(self.fault(format!(
                "it asked for {} draws, but {} are left",
                grouped(total),
                grouped(left)
            ))),
        }
    }

    fn absorb(&mut self, task: &tare_agents::Task<'_>, samples: &Samples) -> Result<()> {
        let mut listed = Vec::new();
        for (next, reward) in samples.sweeps.iter() {
            self.clock.tick();
            listed.extend((0..next.len()).map(|pair| sample(pair, next[pair], reward[pair], 1)));
        }
        for draws in samples.batch.iter() {
            let pair = draws.pair.index();
            listed.extend(
                draws.tallies.iter().map(|tally| sample(pair, tally.next, tally.reward, tally.count)),
            );
        }
        self.call(|agent| agent.learn(Task(task), &listed))
    }
}

impl tare_agents::Walker for Guest {
    fn act(
        &mut self,
        task: &tare_agents::Task<'_>,
        _: &Evidence,
        state: StateId,
        rng: &mut Rng,
    ) -> Result<PairId> {
        let pair = self.call(|agent| agent.act(Task(task), state.index(), rng))?;
        let pairs = task.layout.range(state);
        if pairs.contains(&pair) {
            return Ok(PairId::new(pair));
        }
        Err(self.fault(format!("it chose pair {pair} in state {}, whose pairs are {pairs:?}", state.0)))
    }

    fn observe(&mut self, task: &tare_agents::Task<'_>, _: &Evidence, step: Transition) -> Result<()> {
        self.call(|agent| agent.learn(Task(task), &[sample(step.pair.index(), step.next, step.reward, 1)]))
    }
}

impl Learner for Guest {
    fn plan(&mut self, task: &tare_agents::Task<'_>, _: &mut Evidence) -> Result<Arc<Plan>> {
        let q = self.call(|agent| agent.q_values(Task(task)))?;
        self.one_a_pair("a value", q.len(), Task(task))?;
        if let Some(pair) = q.iter().position(|value| !value.is_finite()) {
            return Err(self.fault(format!("its value of pair {pair} is {}", q[pair])));
        }
        Ok(Arc::new(Plan::greedy(task.layout, &q, task.layout.maxima(&q))))
    }
}

impl Stored for Guest {
    fn save(&self) -> Result<Vec<u8>> {
        codec::encode(&(&self.clock, self.agent.save().map_err(|error| error.at(&self.place))?))
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        let (clock, saved): (SweepClock, Vec<u8>) = codec::decode(bytes)?;
        self.clock = clock;
        self.call(|agent| agent.load(&saved))
    }
}
