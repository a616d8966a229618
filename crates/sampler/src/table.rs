//! Samples a known model: flat arrays, and no allocation, hashing or dispatch for a draw.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rand::Rng as _;
use rand_distr::{Binomial, Distribution};
use tare_core::samples::{Batch, Sweeps, Tally};
use tare_core::{Context, Mdp, Model, Outcome, PairId, Result, Rng, StateId, mix};

use crate::alias::{self, Column};
use crate::{Job, Move, Sampler, StateIndex, Work, workers};

/// From this many draws an outcome on, one multinomial draw is the cheaper.
const MULTINOMIAL_FROM: usize = 32;

/// A known model on the quotient, and the way back to the original states. Cloning one is cheap.
#[derive(Clone)]
pub struct Table {
    /// The quotient, labelled by its representatives.
    pub model: Model,
    /// The way back.
    pub state_index: Arc<dyn StateIndex>,
    /// Whether to draw every transition singly, where one multinomial draw would do.
    pub single_draws: bool,
    columns: Arc<OnceLock<Vec<Column>>>,
}

impl Table {
    /// A model with the state index that it was tabulated from.
    pub fn new(model: Model, state_index: Arc<dyn StateIndex>) -> Self {
        Self { model, state_index, single_draws: false, columns: Arc::default() }
    }

    /// A model with no symmetry.
    pub fn plain(model: &Model) -> Self {
        Self::new(model.clone(), Arc::new(model.clone()))
    }

    /// The alias tables of all pairs. Only sweeps and walks need them kept.
    fn columns(&self) -> &[Column] {
        self.columns.get_or_init(|| {
            let mdp = self.model.mdp();
            let (mut builder, mut columns) =
                (alias::Builder::default(), Vec::with_capacity(mdp.next().len()));
            mdp.layout()
                .all_pairs()
                .for_each(|pair| builder.append(&mdp.probability()[mdp.row(pair)], &mut columns));
            columns
        })
    }

    fn at_once(&self, job: &Job, width: usize) -> bool {
        !self.single_draws && (width == 1 || job.count as usize >= MULTINOMIAL_FROM * width)
    }

    fn draw_chunk(&self, jobs: &[Job]) -> Batch {
        let mdp = self.model.mdp();
        let (mut batch, mut builder) = (Batch::default(), alias::Builder::default());
        let (mut columns, mut counts) = (Vec::new(), Vec::new());
        for job in jobs {
            let row = mdp.row(job.pair);
            let probabilities = &mdp.probability()[row.clone()];
            counts.clear();
            counts.resize(row.len(), 0);
            if self.at_once(job, row.len()) {
                multinomial(probabilities, job.count, &mut Rng::new(job.seed), &mut counts);
            } else {
                columns.clear();
                builder.append(probabilities, &mut columns);
                alias::count(&columns, job.count, job.seed, &mut counts);
            }
            let tallies = row.zip(&counts).filter(|&(_, &count)| count > 0).map(|(position, &count)| {
                let Outcome { next, reward, .. } = mdp.outcome(job.pair, position);
                Tally { next, count, reward }
            });
            batch.push(job.pair, tallies, 0.0);
        }
        batch
    }
}

fn multinomial(probabilities: &[f64], mut left: u32, rng: &mut Rng, counts: &mut [u32]) {
    let mut mass = 1.0;
    for (probability, count) in probabilities[1..].iter().zip(&mut counts[1..]) {
        let share = Binomial::new(left.into(), (probability / mass).clamp(0.0, 1.0));
        *count = share.map_or(left, |share| share.sample(rng) as u32);
        left -= *count;
        mass -= probability;
    }
    counts[0] = left;
}

/// One draw of each pair from `first` on.
fn sweep(
    mdp: &Mdp,
    columns: &[Column],
    first: usize,
    mut rng: Rng,
    next: &mut [StateId],
    reward: &mut [f64],
) {
    let rows = mdp.rows()[first..].windows(2);
    let mut position = |row: &[u32]| {
        row[0] as usize + alias::draw(&columns[row[0] as usize..row[1] as usize], rng.next_u64())
    };
    let successors = mdp.next();
    if let Some(payoff) = mdp.payoff() {
        for ((next, reward), row) in next.iter_mut().zip(reward).zip(rows) {
            let position = position(row);
            (*next, *reward) = (successors[position], payoff[position]);
        }
    } else {
        next.iter_mut().zip(rows).for_each(|(next, row)| *next = successors[position(row)]);
        reward.copy_from_slice(&mdp.reward()[first..first + reward.len()]);
    }
    if let Some(end) = mdp.end() {
        next.iter_mut().for_each(|next| *next = if *next == end { StateId::END } else { *next });
    }
}

impl Sampler for Table {
    fn state_index(&self) -> &dyn StateIndex {
        &*self.state_index
    }

    fn into_state_index(self: Box<Self>) -> Arc<dyn StateIndex> {
        self.state_index
    }

    fn closed(&self) -> bool {
        true
    }

    fn starts(&mut self, _seed: u64) -> Result<Vec<(f64, StateId)>> {
        Ok(self.model.start().to_vec())
    }

    fn piece(&self, _total: u64) -> u32 {
        if self.single_draws { 1 << 20 } else { 1 << 30 }
    }

    fn draw(&mut self, jobs: &[Job], work: &Work<'_>, batch: &mut Batch) -> Result<()> {
        /// About a millisecond, counted in single draws.
        const CHUNK: f64 = 5e5;
        work.context.interrupt.check()?;
        let cost = |job: &Job| {
            let width = self.model.mdp().row(job.pair).len();
            (10 * width
                + if self.at_once(job, width) { MULTINOMIAL_FROM * width } else { job.count as usize })
                as f64
        };
        let chunks =
            workers::chunks(jobs, (1..).map(|chunks| f64::from(chunks) * CHUNK), cost).into_iter().take(256);
        for drawn in work.context.map(chunks, |_, jobs| self.draw_chunk(jobs)) {
            (work.progress)(drawn.tallies().iter().map(|tally| u64::from(tally.count)).sum());
            batch.append(&drawn);
        }
        Ok(())
    }

    fn sweeps(&self, stream: u64, sweeps: Range<u64>, context: &Context) -> Option<Sweeps> {
        let (mdp, columns) = (self.model.mdp(), self.columns());
        let width = mdp.live_pairs();
        let total = width * (sweeps.end - sweeps.start) as usize;
        let (mut next, mut reward) = (vec![StateId::END; total], vec![0.0; total]);
        for ((next, reward), number) in next.chunks_mut(width).zip(reward.chunks_mut(width)).zip(sweeps) {
            let blocks = next.chunks_mut(4 * Context::BLOCK).zip(reward.chunks_mut(4 * Context::BLOCK));
            context.map(blocks.enumerate(), |_, (block, (next, reward))| {
                let rng = Rng::new(mix(stream + block as u64, number));
                sweep(mdp, columns, block * 4 * Context::BLOCK, rng, next, reward);
            });
        }
        Some(Sweeps { width, next, reward })
    }

    fn reset(&mut self, rng: &mut Rng) -> Result<StateId> {
        Ok(rng.pick(self.model.start().iter().copied()).unwrap_or_default())
    }

    fn step(&mut self, pair: PairId, rng: &mut Rng) -> Result<Move> {
        let row = self.model.mdp().row(pair);
        let position = row.start + alias::draw(&self.columns()[row], rng.next_u64());
        let Outcome { next, reward, .. } = self.model.mdp().outcome(pair, position);
        Ok(Move { next, reward, truncated: false })
    }

    fn save(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    fn load(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
}
