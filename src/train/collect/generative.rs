//! The rounds of an agent that can ask for any pair.

use tare_agents::evidence::{Counts, Evidence};
use tare_agents::{Agent, HUGE, Learner, Stored};
use tare_core::samples::{Request, Samples};
use tare_core::text::grouped;
use tare_core::{Error, Result, StateId, mix};
use tare_sampler::{Pending, Sampler, Strata};

use super::resets::Resets;
use super::{Collector, Offer, Turn};
use crate::observer::Warnings;
use crate::solution::{Details, Stopped};
use crate::train::brief::{Brief, Stream};

/// A huge model is first looked at after this many samples a pair.
const FIRST_LOOK_IF_HUGE: u64 = 4;

#[derive(Default)]
pub(crate) struct Rounds {
    samples: u64,
    closed: u64,
    sweeps: u64,
    open: Option<Pending>,
    /// A closed round that the agent failed to take. It is offered again when the run goes on.
    undelivered: Option<Samples>,
    start: Vec<(f64, StateId)>,
    resets: Resets,
    /// The pairs' stratified sequences, unless an open round has them.
    strata: Option<Strata>,
}

tare_core::record!(Rounds {
    "samples" => samples: u64,
    "rounds" => closed: u64,
    "sweeps" => sweeps: u64,
    "pending" => open: Option<Pending>,
    #[serde(default)] "undelivered" => undelivered: Option<Samples>,
    #[serde(default)] "strata" => strata: Option<Strata>,
    "start" => start: Vec<(f64, StateId)>,
    #[serde(default)] "resets" => resets: Resets,
});

pub(crate) struct AnyPair {
    sampler: Box<dyn Sampler>,
    agent: Box<dyn Agent>,
    rounds: Rounds,
}

impl AnyPair {
    pub fn new(sampler: Box<dyn Sampler>, agent: Box<dyn Agent>) -> Self {
        Self { sampler, agent, rounds: Rounds::default() }
    }

    fn pairs(&self) -> usize {
        self.sampler.state_index().layout().pair_count()
    }

    /// Whether the states have yet to be found.
    fn is_surveying(&self) -> bool {
        self.rounds.closed == 0 && !self.sampler.closed()
    }

    fn counted(&self, brief: &Brief, draws: Vec<u64>) -> Pending {
        Pending::counts(mix(brief.stream(Stream::Rounds), self.rounds.closed), draws, &*self.sampler)
    }

    fn open(&mut self, brief: &Brief, round: Pending) {
        let mut take =
            || self.rounds.strata.take().unwrap_or_else(|| Strata::new(brief.stream(Stream::Strata)));
        self.rounds.open = Some(round.stratified(brief.is_stratified.then(&mut take)));
    }

    fn survey_is_too_large(&self, budget: u64) -> Error {
        let states = self.sampler.state_index().layout().state_count();
        let [budget, states, pairs] = [budget, states as u64, self.pairs() as u64].map(grouped);
        Error::input(format!(
            "a budget of {budget} samples is too small to try each pair once: there are {pairs} pairs in \
             {states} states so far. Raise --samples, unless the state space keeps growing"
        ))
    }
}

impl Collector for AnyPair {
    fn sampler(&self) -> &dyn Sampler {
        &*self.sampler
    }

    fn learner(&self) -> &dyn Learner {
        &*self.agent
    }

    fn parts(&mut self) -> (&mut dyn Sampler, &mut dyn Learner) {
        (&mut *self.sampler, &mut *self.agent)
    }

    fn into_sampler(self: Box<Self>) -> Box<dyn Sampler> {
        self.sampler
    }

    fn samples(&self) -> u64 {
        self.rounds.samples
    }

    fn drawn(&self) -> u64 {
        self.rounds.samples + self.rounds.open.as_ref().map_or(0, Pending::drawn)
    }

    fn start(&self) -> Vec<(f64, StateId)> {
        self.rounds.start.clone()
    }

    fn start_draws(&self) -> Option<u64> {
        self.rounds.resets.made().filter(|_| !self.sampler.closed())
    }

    fn first_look(&self) -> u64 {
        if self.pairs() > HUGE { FIRST_LOOK_IF_HUGE * self.pairs() as u64 } else { 1 }
    }

    fn plans_steer(&self) -> bool {
        true
    }

    fn begin(&mut self, brief: &Brief) -> Result<()> {
        if self.rounds.start.is_empty() {
            let start = self.sampler.starts(brief.stream(Stream::Starts))?;
            self.rounds.resets = Resets::of(&start);
            self.rounds.start = start.chances;
        }
        self.rounds.undelivered.take().map_or(Ok(()), |samples| self.learn(brief, &samples))
    }

    fn open_round(
        &mut self,
        brief: &Brief,
        evidence: &mut Evidence,
        offer: Offer,
    ) -> Result<Option<Stopped>> {
        let request = match offer.samples {
            // Such a round is nothing but the one draw that every new pair gets.
            _ if self.is_surveying() => Request::Counts(Vec::new()),
            0 => Request::Spent,
            left => self.agent.request(&brief.task(self.sampler.state_index().layout()), evidence, left)?,
        };
        let pairs = self.pairs() as u64;
        let asked = match request {
            Request::Normal => return Ok(Some(Stopped::Normal)),
            Request::Spent => return Ok(Some(Stopped::Budget)),
            Request::Counts(draws) => {
                let asked = draws.iter().sum();
                self.open(brief, self.counted(brief, draws));
                asked
            }
            Request::Sweeps(count) => {
                let stream = brief.stream(Stream::Sweeps);
                self.open(
                    brief,
                    Pending::sweeps(stream, self.rounds.sweeps, count, self.pairs(), &*self.sampler),
                );
                self.rounds.sweeps += count;
                count.saturating_mul(pairs)
            }
        };
        // A state that the last round found would be left with too few draws for an estimate.
        if asked <= offer.samples / 2 {
            self.rounds.resets.keep_ahead_of((self.rounds.samples + asked) / pairs.max(1));
        }
        Ok(None)
    }

    fn open_fixed_round(&mut self, brief: &Brief, draws: Vec<u64>) -> Result<()> {
        self.rounds.open = Some(self.counted(brief, draws).sliced(self.sampler.closed()));
        Ok(())
    }

    fn advance(&mut self, turn: Turn<'_>) -> Result<bool> {
        let Some(round) = &mut self.rounds.open else { return Ok(false) };
        // Within a round, so that the states which they find are drawn too.
        let (seed, interrupt) = (turn.brief.stream(Stream::Starts), &turn.brief.context.interrupt);
        self.rounds.resets.make(&mut self.rounds.start, &mut *self.sampler, seed, interrupt)?;
        if round.advance(&mut *self.sampler, turn.budget.saturating_sub(self.rounds.samples), &turn.work)? {
            return Ok(true);
        }
        if round.covered() < self.pairs() && self.is_surveying() {
            return Err(self.survey_is_too_large(turn.budget));
        }
        Ok(false)
    }

    fn close_round(&mut self) -> Option<Samples> {
        let round = self.rounds.open.take()?;
        self.rounds.samples += round.drawn();
        let (mut samples, strata) = round.finish();
        self.rounds.strata = strata.or(self.rounds.strata.take());
        samples.requested &= !self.is_surveying();
        self.rounds.closed += 1;
        Some(samples)
    }

    fn learn(&mut self, brief: &Brief, samples: &Samples) -> Result<()> {
        let states = self.sampler.state_index();
        let absorbed = self.agent.absorb(&brief.task(states.layout()), samples);
        self.rounds.undelivered = absorbed.is_err().then(|| samples.clone());
        absorbed.map_err(|error| error.label_state(|state| states.label(state)))
    }

    fn report(&self, counts: &Counts, _details: &mut Details, warnings: &mut Warnings) {
        if self.rounds.closed == 1 && !self.sampler.closed() && !self.agent.is_model_based() {
            warnings.add(
                "the agent had no round of its own, so its policy is no more than a guess; raise --samples",
            );
        }
        let untried = counts.untried().count() as u64;
        if untried > 0 {
            warnings.add(format!("{} pairs were never tried, and count as the worst", grouped(untried)));
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.rounds.save()
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        self.rounds.load(bytes)
    }
}
