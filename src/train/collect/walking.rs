//! The steps of an agent that can only reset and step. A round is the stretch between two looks.

use std::time::Instant;

use tare_agents::{Learner, Stored, Transition, Walker};
use tare_core::random::sobol::half;
use tare_core::text::some_of;
use tare_core::{Error, Objective, PairId, Result, Rng, Start, StateId};
use tare_evidence::{Counts, Design, Evidence};
use tare_sampler::{Resets, Sampler, Strata, is_forbidding};

use super::clock::ClockWatch;
use super::{Collector, Holding, Offer, Reporting, Turn, older};
use crate::observer::Warnings;
use crate::solution::{Details, Stopped};
use crate::train::brief::{Brief, Stream};

/// So many episodes in a row that end as they start show that all do.
const MOST_EMPTY_EPISODES: u64 = 10_000;

#[derive(Default)]
pub(crate) struct Walk {
    samples: u64,
    /// The start distribution, where it is known.
    start: Vec<(f64, StateId)>,
    resets: Resets,
    clock: ClockWatch,
    /// The random streams of the environment and of the walker.
    streams: Option<[Rng; 2]>,
    /// The pairs' stratified sequences, which go by their visits.
    strata: Option<Strata>,
}

tare_core::record!(Walk {
    "samples" => samples: u64,
    "start" => start: Vec<(f64, StateId)>,
    #[serde(default)] "reset_tally" => resets: Resets,
    #[serde(default)] "clock" => clock: ClockWatch,
    #[serde(default)] "strata" => strata: Option<Strata>,
    "walk" => streams: Option<[Rng; 2]>,
});

pub(crate) struct Walking {
    sampler: Box<dyn Sampler>,
    walker: Box<dyn Walker>,
    walk: Walk,
    longest_episode: u64,
    /// The samples at which the open round ends.
    round_ends: u64,
    /// Where the episode stands, and its steps so far. A resumed run starts a new one.
    position: Option<(StateId, u64)>,
}

impl Walking {
    pub fn new(sampler: Box<dyn Sampler>, walker: Box<dyn Walker>, longest_episode: u64) -> Self {
        Self { sampler, walker, walk: Walk::default(), longest_episode, round_ends: 0, position: None }
    }

    /// An environment may have no time limit, and a trap that the walk would never leave. So an episode lasts
    /// ten horizons at most, within these bounds.
    pub fn default_episode(objective: Objective) -> u64 {
        objective
            .horizon()
            .map_or((10.0 / (1.0 - objective.gamma())).clamp(1e3, 1e4) as u64, |steps| steps as u64)
    }

    /// Starts episodes until one has a decision to make.
    fn reset(&mut self, brief: &Brief, world: &mut Rng) -> Result<StateId> {
        for _ in 0..=MOST_EMPTY_EPISODES {
            brief.context.interrupt.check()?;
            let mut stratified = Rng::at(brief.stream(Stream::Starts), self.walk.resets.made(), true);
            let known = self.sampler.state_index().layout().state_count();
            let start = self.sampler.reset(if brief.is_stratified { &mut stratified } else { world })?;
            self.walk.resets.add(start, known);
            if start != StateId::END {
                return Ok(start);
            }
        }
        Err(Error::nothing_to_decide())
    }

    /// Whether a step is the last of a horizon at which a hidden clock ends the episode. It then says nothing of where
    /// its pair leads at any earlier step, and is left out.
    fn is_cut_by_clock(&self, objective: Objective, pair: PairId, age: usize) -> bool {
        let clock = &self.walk.clock;
        objective.is_last_step(age) && clock.strikes_after(age + 1) && clock.was_taken_before(pair, age)
    }

    fn step(&mut self, turn: &mut Turn<'_>, [world, choices]: &mut [Rng; 2]) -> Result<()> {
        let brief = turn.brief;
        brief.context.interrupt.check()?;
        let (state, age) = match self.position.take() {
            Some(position) => position,
            None => (self.reset(brief, world)?, 0),
        };
        let pair = self.walker.act(
            &brief.task(self.sampler.state_index().layout()),
            turn.evidence,
            state,
            choices,
        )?;
        let draw = self.walk.strata.as_ref().map(|strata| strata.next(pair, 0, 1));
        let step = match draw {
            Some(draw) => self.sampler.step(pair, &mut draw.rng(draw.first)),
            None => self.sampler.step(pair, world),
        };
        if step.as_ref().is_err_and(is_forbidding) {
            // That is no sample of anything, and the episode may have gone anywhere.
            self.walk.samples += 1;
            return Ok(());
        }
        let (step, half) = (step?, draw.map(|draw| half(draw.first)));
        self.walk.strata.iter_mut().for_each(|strata| strata.advance(pair, 1));
        self.walk.samples += 1;
        let goes_on = !step.truncated && age + 1 < self.longest_episode;
        self.position = step.next.live().filter(|_| goes_on).map(|next| (next, age + 1));
        (turn.work.progress)(1);
        if self.is_cut_by_clock(brief.objective, pair, age as usize) {
            return Ok(());
        }
        self.walk.clock.note(pair, age as usize, step.next == StateId::END);

        let layout = self.sampler.state_index().layout();
        if let Some(extras) = &step.extras {
            turn.evidence.observe_extras(pair, step.next, extras, brief.objective.gamma(), half)?;
            turn.keeps_evidence = true;
        }
        if turn.keeps_evidence {
            turn.evidence.observe(layout, pair, step.next, step.reward, half);
        }
        let transition = Transition { state, pair, next: step.next, reward: step.reward };
        self.walker.observe(&brief.task(layout), turn.evidence, transition)
    }

    fn steps(&mut self, turn: &mut Turn<'_>, streams: &mut [Rng; 2]) -> Result<()> {
        while self.walk.samples < self.round_ends {
            self.step(turn, streams)?;
            if turn.work.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
        Ok(())
    }
}

impl Collector for Walking {
    fn begin(&mut self, brief: &Brief) -> Result<()> {
        if brief.is_stratified && self.walk.strata.is_none() {
            self.walk.strata = Some(Strata::new(brief.stream(Stream::Strata)));
        }
        if self.sampler.closed() {
            self.walk.start = self.sampler.known_start()?.unwrap_or_default();
        }
        Ok(())
    }

    fn open_round(
        &mut self,
        _brief: &Brief,
        _evidence: &mut Evidence,
        offer: Offer,
    ) -> Result<Option<Stopped>> {
        self.round_ends = offer.next_look.min(self.walk.samples.saturating_add(offer.samples));
        Ok(None)
    }

    fn advance(&mut self, mut turn: Turn<'_>) -> Result<bool> {
        let fresh = || [Stream::World, Stream::Choices].map(|stream| Rng::new(turn.brief.stream(stream)));
        let mut streams = self.walk.streams.take().unwrap_or_else(fresh);
        let outcome = self.steps(&mut turn, &mut streams);
        self.walk.streams = Some(streams);
        outcome.map(|()| self.walk.samples < self.round_ends)
    }
}

impl Holding for Walking {
    fn sampler(&self) -> &dyn Sampler {
        &*self.sampler
    }

    fn learner(&self) -> &dyn Learner {
        &*self.walker
    }

    fn parts(&mut self) -> (&mut dyn Sampler, &mut dyn Learner) {
        (&mut *self.sampler, &mut *self.walker)
    }

    fn into_sampler(self: Box<Self>) -> Box<dyn Sampler> {
        self.sampler
    }
}

impl Reporting for Walking {
    fn samples(&self) -> u64 {
        self.walk.samples
    }

    fn start(&self) -> Start {
        if self.walk.start.is_empty() {
            self.walk.resets.start()
        } else {
            Start::known(self.walk.start.clone())
        }
    }

    fn design(&self) -> Design {
        Design::Walk
    }

    fn report(&self, brief: &Brief, counts: &Counts, details: &mut Details, warnings: &mut Warnings) {
        details.episodes = Some(self.walk.resets.made());
        if let Some(steps) = self.walk.clock.limit().filter(|&steps| brief.objective.horizon() != Some(steps))
        {
            warnings.add(format!(
                "episodes end after {steps} steps far more often than their states explain, so a step limit was \
                 taken for a chance of ending, and the answer may be wrong. If the limit is part of the problem, \
                 give --horizon {steps}; if not, have the environment report it as truncated"
            ));
        }
        let states = self.sampler.state_index();
        let unexplored: Vec<_> = counts.unexplored().into_iter().map(|state| states.label(state)).collect();
        if !unexplored.is_empty() {
            let labels = some_of(&unexplored);
            warnings
                .add(format!("reached only as an episode was cut short, so valued with caution: {labels}"));
        }
    }
}

impl Stored for Walking {
    fn save(&self) -> Result<Vec<u8>> {
        self.walk.save()
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        self.walk.load(bytes)?;
        if self.walk.resets.made() == 0 && self.walk.samples > 0 {
            self.walk.resets = older::resets_of_walk(bytes)?;
        }
        Ok(())
    }
}
