//! A round of samples on its way. It can be stored at any point and finished later with the same result.

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};
use tare_core::random::{Draws, slices};
use tare_core::samples::{Batch, Samples, Sweeps};
use tare_core::{PairId, Result, Rng, StateId, mix};

use crate::{Job, Sampler, Strata, Work};

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Wanted {
    #[serde(rename = "Counts")]
    Counts(Vec<u64>),
    /// `count` sweeps over `width` pairs, after `before` earlier ones.
    #[serde(rename = "Sweeps")]
    Sweeps {
        #[serde(rename = "before")]
        before: u64,
        #[serde(rename = "count")]
        count: u64,
        #[serde(rename = "width")]
        width: usize,
    },
}

/// What an agent asked for, followed by one draw of each pair that those draws find.
#[derive(Clone, Debug)]
pub struct Pending {
    stream: u64,
    wanted: Wanted,
    piece: u32,
    /// The next pair to draw, and how many of its draws are done.
    cursor: (usize, u64),
    drawn: u64,
    samples: Samples,
    /// Where the round's draws stand in the pairs' stratified sequences. Without it they are plain.
    strata: Option<Strata>,
    /// Whether each job is one slice of its pair.
    is_sliced: bool,
    /// The draws of each pair that the round finds, if they are more than one.
    first_draws: Option<u64>,
}

impl Pending {
    /// `counts` draws of the first pairs, and one of each later pair.
    pub fn counts(stream: u64, counts: Vec<u64>, sampler: &dyn Sampler) -> Self {
        Self::new(stream, sampler.piece(counts.iter().sum()), Wanted::Counts(counts))
    }

    /// `count` sweeps over the first `width` pairs, which follow `before` earlier ones of the same stream.
    pub fn sweeps(stream: u64, before: u64, count: u64, width: usize, sampler: &dyn Sampler) -> Self {
        Self::new(stream, sampler.piece(count * width as u64), Wanted::Sweeps { before, count, width })
    }

    fn new(stream: u64, piece: u32, wanted: Wanted) -> Self {
        Self {
            stream,
            wanted,
            piece,
            cursor: (0, 0),
            drawn: 0,
            samples: Samples::default(),
            strata: None,
            is_sliced: false,
            first_draws: None,
        }
    }

    /// The same round, drawn from these sequences if there are any.
    #[must_use]
    pub fn stratified(self, strata: Option<Strata>) -> Self {
        Self { strata, ..self }
    }

    /// The same round with a job a slice. It needs a table, and counts that are [`slices::evened`].
    #[must_use]
    pub fn sliced(self, is_sliced: bool) -> Self {
        Self { is_sliced, ..self }
    }

    /// The same round, with so many draws of each pair that it finds.
    #[must_use]
    pub fn with_first_draws(self, draws: u64) -> Self {
        Self { first_draws: Some(draws), ..self }
    }

    /// The transitions drawn so far.
    pub fn drawn(&self) -> u64 {
        self.drawn
    }

    /// The number of pairs, from the first, that are done.
    pub fn covered(&self) -> usize {
        self.cursor.0
    }

    /// Draws a little more, up to `budget` in all. Returns whether there was anything left to draw.
    ///
    /// It draws only among the first `pairs`, and passes over those that need no draws now.
    pub fn advance(
        &mut self,
        sampler: &mut dyn Sampler,
        pairs: usize,
        is_passed_over: impl Fn(PairId) -> bool,
        budget: u64,
        work: &Work<'_>,
    ) -> Result<bool> {
        if let (&Wanted::Sweeps { before, count, width }, (0, 0)) = (&self.wanted, self.cursor)
            && count * width as u64 <= budget
            && let Some(sweeps) = sampler.sweeps(
                Draws {
                    key: self.stream,
                    first: before,
                    count: count as u32,
                    is_stratified: self.strata.is_some(),
                },
                work.context,
            )
        {
            (self.drawn, self.cursor) = (count * width as u64, (width, 0));
            self.samples.sweeps = sweeps;
            (work.progress)(self.drawn);
            return Ok(true);
        }
        let is_covered = |pair| is_passed_over(PairId::new(pair));
        while self.cursor.0 < pairs && is_covered(self.cursor.0) {
            self.cursor = (self.cursor.0 + 1, 0);
        }
        let jobs = self.jobs(pairs, is_covered, budget.saturating_sub(self.drawn), sampler.most_jobs());
        if jobs.is_empty() {
            return Ok(false);
        }
        let before = self.samples.batch.jobs();
        let outcome = sampler.draw(&jobs, work, &mut self.samples.batch);
        for job in &jobs[..self.samples.batch.jobs() - before] {
            let done = if job.pair.index() == self.cursor.0 { self.cursor.1 } else { 0 }
                + u64::from(job.draws.count);
            let pair = job.pair.index();
            self.cursor = if done == self.wanted(pair) { (pair + 1, 0) } else { (pair, done) };
            self.drawn += u64::from(job.draws.count);
        }
        outcome.map(|()| true)
    }

    fn wanted(&self, pair: usize) -> u64 {
        match &self.wanted {
            Wanted::Counts(counts) => counts.get(pair).copied().or(self.first_draws).unwrap_or(1),
            &Wanted::Sweeps { count, width, .. } if pair < width => count,
            Wanted::Sweeps { .. } => 1,
        }
    }

    fn asked_pairs(&self) -> usize {
        match &self.wanted {
            Wanted::Counts(counts) => counts.len(),
            Wanted::Sweeps { width, .. } => *width,
        }
    }

    /// The stream of the jobs. Sweeps share theirs among rounds, so the round is mixed in.
    fn job_stream(&self) -> u64 {
        match self.wanted {
            Wanted::Counts(_) => self.stream,
            Wanted::Sweeps { before, .. } => mix(self.stream, !before),
        }
    }

    fn jobs(
        &self,
        pairs: usize,
        is_covered: impl Fn(usize) -> bool,
        mut budget: u64,
        most: usize,
    ) -> Vec<Job> {
        let (stream, (mut pair, mut done)) = (self.job_stream(), self.cursor);
        let mut jobs = Vec::new();
        while pair < pairs && jobs.len() < most {
            let slices = self.is_sliced.then(|| slices::count(self.wanted(pair), self.asked_pairs()));
            let piece = slices.map_or(self.piece.into(), |slices| self.wanted(pair) / slices);
            let count = (self.wanted(pair) - done).min(piece);
            if count == 0 || is_covered(pair) {
                (pair, done) = (pair + 1, 0);
                continue;
            }
            let Some(left) = budget.checked_sub(count) else { break };
            let draws = match &self.strata {
                Some(strata) => strata.next(PairId::new(pair), done, count as u32),
                None => Draws::plain(mix(stream, ((done / piece) << 32) | pair as u64), count as u32)
                    .in_any_half(),
            };
            let slice = slices.map(|slices| ((done / piece) as u32, slices as u32));
            jobs.push(Job { pair: PairId::new(pair), draws, slice });
            (budget, done) = (left, done + count);
        }
        jobs
    }

    /// What has been drawn, whether or not that is all; and the sequences, to go on from.
    pub fn finish(mut self) -> (Samples, Option<Strata>) {
        if let Some(strata) = &mut self.strata {
            for job in self.samples.batch.iter() {
                strata.advance(job.pair, job.tallies.iter().map(|tally| u64::from(tally.count)).sum());
            }
        }
        self.samples.requested = (self.cursor.0..self.asked_pairs()).all(|pair| self.wanted(pair) == 0);
        if let Wanted::Sweeps { count, width, .. } = self.wanted
            && self.samples.requested
            && self.samples.sweeps.width == 0
        {
            let rng = Rng::new(mix(self.job_stream(), u64::MAX));
            let undealt = std::mem::take(&mut self.samples.batch);
            (self.samples.sweeps, self.samples.batch) = deal(&undealt, count as usize, width, rng);
            self.samples.undealt = Some(undealt);
        }
        (self.samples, self.strata)
    }
}

/// Deals counted draws out as sweeps. The order of a pair's draws means nothing, so they are shuffled.
/// Also returns the draws of the later pairs.
fn deal(batch: &Batch, count: usize, width: usize, mut rng: Rng) -> (Sweeps, Batch) {
    let mut sweeps = Sweeps {
        width,
        next: vec![StateId::END; count * width],
        reward: vec![0.0; count * width],
        first: None,
    };
    let (mut later, mut deck) = (Batch::default(), Vec::with_capacity(count));
    for draws in batch.iter() {
        if draws.pair.index() >= width {
            later.push(draws.pair, draws.tallies.iter().copied(), draws.scatter);
            continue;
        }
        deck.extend(draws.singles());
        if deck.len() == count {
            deck.shuffle(&mut rng);
            for (slot, (next, reward)) in (draws.pair.index()..).step_by(width).zip(deck.drain(..)) {
                (sweeps.next[slot], sweeps.reward[slot]) = (next, reward);
            }
        }
    }
    (sweeps, later)
}

tare_core::record!(Pending {
    "stream" => stream: u64,
    "wanted" => wanted: Wanted,
    "piece" => piece: u32,
    "cursor" => cursor: (usize, u64),
    "drawn" => drawn: u64,
    "samples" => samples: Samples,
    #[serde(default)] "strata" => strata: Option<Strata>,
    #[serde(default)] "sliced" => is_sliced: bool,
    #[serde(default)]
    "first_draws" => first_draws: Option<u64>,
});
