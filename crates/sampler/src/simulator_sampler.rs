//! Samples a simulator by running it.

use std::sync::Arc;

use tare_core::samples::{Batch, Halves, Tally, hull};
use tare_core::text::grouped;
use tare_core::{Error, PairId, Result, Rng, StateId};

use crate::catalog::Catalog;
use crate::simulator::check_reward;
use crate::workers::Workers;
use crate::{Drawn, Job, Move, Question, Sampler, Simulator, StateIndex, Work};

/// Stops whatever runs for a simulator when sampling ends, however it ends.
pub(crate) struct Lease<S: Simulator>(pub Arc<S>);

impl<S: Simulator> Drop for Lease<S> {
    fn drop(&mut self) {
        self.0.release();
    }
}

/// The draws of one job.
struct Answer<S> {
    tallies: Vec<Tally>,
    /// The next states that are not in the catalog yet, each with the position of its tally.
    new: Vec<(usize, S)>,
    scatter: f64,
    reach: f64,
    range: (f64, f64),
    leads: Vec<i32>,
    reward_lead: f64,
    took_numbers: [bool; 2],
}

pub(crate) struct SimulatorSampler<S: Simulator> {
    catalog: Catalog<S>,
    workers: Workers,
    /// The member of the catalog that a walk stands in.
    position: usize,
    /// Draws in a row that each led to a new state. One that ends the episode changes nothing.
    novel: usize,
    /// Calls in a row that each found a new state.
    growing: usize,
    /// For each pair, whether any draw took none of its numbers, and whether any took some. A step that is a function
    /// of its state, its action and those numbers cannot do both.
    took_numbers: Vec<[bool; 2]>,
    lease: Lease<S>,
}

impl<S: Simulator> SimulatorSampler<S> {
    pub fn new(catalog: Catalog<S>) -> Self {
        let lease = Lease(Arc::clone(&catalog.simulator));
        Self {
            catalog,
            workers: Workers::default(),
            position: 0,
            novel: 0,
            growing: 0,
            took_numbers: Vec::new(),
            lease,
        }
    }

    fn check_growth(&self) -> Result<()> {
        if self.novel.max(self.growing) <= self.catalog.limits.new_states {
            return Ok(());
        }
        let newest = self.catalog.label(StateId::new(self.catalog.layout.state_count() - 1));
        Err(Error::input(format!(
            "the state space keeps growing: new states have turned up {} times in a row, the last being `{}`. \
             Does a state hold a clock or a real number? If there really are so many, raise --max-new-states",
            grouped(self.catalog.limits.new_states as u64),
            tare_core::text::clipped(&newest),
        )))
    }

    /// Looks up where some draws led. The workers do this, so it changes nothing.
    fn digest(catalog: &Catalog<S>, drawn: Drawn<S::State>) -> Result<Answer<S::State>> {
        let (mean, (lowest, highest)) = (drawn.rewards().mean, drawn.range);
        let reach = if highest - mean > mean - lowest { highest - mean } else { lowest - mean };
        let mut answer = Answer {
            tallies: Vec::with_capacity(drawn.outcomes.len()),
            new: Vec::new(),
            scatter: 0.0,
            reach: 0.0,
            range: drawn.range,
            leads: drawn.leads,
            reward_lead: drawn.reward_lead,
            took_numbers: drawn.took_numbers,
        };
        for (next, rewards) in drawn.outcomes {
            let mut orbit = StateId::END;
            if let Some(key) = next.as_ref().map(|next| catalog.key(next)).transpose()? {
                match catalog.orbit(&key) {
                    Some(known) => orbit = known,
                    None => answer.new.push((answer.tallies.len(), key.into_owned())),
                }
            }
            answer.tallies.push(Tally { next: orbit, count: rewards.count as u32, reward: rewards.mean });
            answer.scatter = answer.scatter.hypot(rewards.scatter);
        }
        answer.reach = reach.clamp(-answer.scatter, answer.scatter);
        Ok(answer)
    }

    /// Files the states that the answers found, and adds the answers to the batch.
    fn record(&mut self, jobs: &[Job], answers: Vec<Answer<S::State>>, batch: &mut Batch) -> Result<()> {
        let mut unseen = self.catalog.layout.state_count();
        self.catalog.admit(answers.iter().flat_map(|answer| &answer.new).map(|(_, key)| key))?;
        self.growing = if self.catalog.layout.state_count() > unseen { self.growing + 1 } else { 0 };
        self.took_numbers.resize(self.catalog.layout.pair_count(), [false; 2]);
        for (job, answer) in jobs.iter().zip(answers) {
            let Answer { mut tallies, new, scatter, reach, range, leads, reward_lead, took_numbers } = answer;
            let before = self.took_numbers[job.pair];
            self.took_numbers[job.pair] = [0, 1].map(|kind| before[kind] || took_numbers[kind]);
            for (at, key) in new {
                tallies[at].next = self.catalog.orbit(&key).unwrap_or(StateId::END);
            }
            for tally in tallies.iter().filter(|tally| tally.next != StateId::END) {
                let is_first = tally.next.index() == unseen;
                unseen += usize::from(is_first);
                self.novel = if is_first && tally.count == 1 { self.novel + 1 } else { 0 };
            }
            let halves = (leads.len() == tallies.len()).then_some(Halves { leads: &leads, reward_lead });
            batch.push_with(job.pair, tallies, scatter, halves);
            batch.set_reach(reach);
            batch.range = hull(batch.range, Some(range));
        }
        self.check_growth()
    }
}

impl<S: Simulator> Sampler for SimulatorSampler<S> {
    fn state_index(&self) -> &dyn StateIndex {
        &self.catalog
    }

    fn into_state_index(self: Box<Self>) -> Arc<dyn StateIndex> {
        Arc::new(self.catalog)
    }

    fn closed(&self) -> bool {
        false
    }

    fn takes_numbers(&self) -> bool {
        self.lease.0.takes_numbers()
    }

    fn clash(&self) -> Option<String> {
        self.catalog.clash()
    }

    fn carries_numbers_over(&self) -> bool {
        self.took_numbers.contains(&[true, true])
    }

    fn known_start(&mut self) -> Result<Option<Vec<(f64, StateId)>>> {
        self.catalog.declared_start()
    }

    /// Enough jobs to keep a cluster busy, and few enough that seeding them costs little.
    fn piece(&self, total: u64) -> u32 {
        (total / 512).clamp(1, 1 << 16) as u32
    }

    fn draw(&mut self, jobs: &[Job], work: &Work<'_>, batch: &mut Batch) -> Result<()> {
        // New states are held as the user's own until they are filed, so not too many at once.
        const MOST_JOBS: usize = 1 << 13;
        let simulator = &*self.lease.0;
        let question = |job: &Job| {
            let (state, action) = self.catalog.pair(job.pair);
            Question { state, action, draws: job.draws }
        };
        let questions: Vec<_> = jobs.iter().take(MOST_JOBS).map(question).collect();
        let digest = |drawn: Drawn<_>| {
            drawn.check(work.reward_range)?;
            Self::digest(&self.catalog, drawn)
        };
        let (answers, error) = self.workers.ask(simulator, &questions, work, digest);
        let recorded = self.record(jobs, answers, batch);
        error.map_or(recorded, Err)
    }

    fn reset(&mut self, rng: &mut Rng) -> Result<StateId> {
        self.position = self.catalog.reset(rng)?;
        Ok(self.catalog.members[self.position].orbit)
    }

    fn step(&mut self, pair: PairId, rng: &mut Rng) -> Result<Move> {
        let simulator = &*self.lease.0;
        let (state, member) =
            self.catalog.members.get_index(self.position).expect("a walk starts with a reset");
        let action = member.action(pair).expect("the pair is one of the current state's");
        let step = simulator
            .step(state, action, rng)
            .and_then(|step| check_reward(step.reward, None).map(|()| step));
        let step = step.map_err(|error| error.at(simulator.place(state, action)))?;
        let mut next = StateId::END;
        if let Some(state) = &step.next {
            let new;
            (self.position, new) = self.catalog.meet(state)?;
            next = self.catalog.members[self.position].orbit;
            self.novel = if new { self.novel + 1 } else { 0 };
            self.check_growth()?;
        }
        Ok(Move { next, reward: step.reward, truncated: step.truncated })
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.lease.0.store(&self.catalog.stored())
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        self.catalog.restore(self.lease.0.restore(bytes)?)
    }
}
