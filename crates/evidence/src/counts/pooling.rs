//! Adds fresh calls to the counts.

use std::collections::VecDeque;

use tare_core::samples::{Batch, Enumerated, JobDraws, Tally, hull};
use tare_core::{Context, FirstRows, MdpBuilder, Outcome, PairId, Rng, extremes, mix};

use super::{Counts, Known};
use crate::{Scope, Unknown};

/// The blocks of pairs that each worker pools before any are written back.
const BLOCKS_A_WAVE: usize = 8;
/// If the rows may grow by more than this factor, too few fit into the memory of the old ones, and they get their own.
const MOST_GROWTH: usize = 2;

/// The new rows of a run of pairs, with all that goes with them.
#[derive(Default)]
pub(super) struct Rows {
    model: MdpBuilder,
    leads: Vec<f32>,
    draws: Vec<f64>,
    scatter: Vec<f64>,
    scatter_leads: Vec<f64>,
    reaches: Vec<f32>,
}

impl Rows {
    fn with_room(pairs: usize, transitions: usize) -> Self {
        let model = MdpBuilder::with_capacity(pairs, transitions);
        Self { model, leads: Vec::with_capacity(transitions + 1), ..Self::default() }
    }

    /// Adds a pair. `row` is a buffer, and holds the stand-in if the tally is empty.
    pub fn push(&mut self, tally: &Tally, is_enumerated: bool, row: &mut Vec<Outcome>) {
        row.extend(tally.bins().iter().map(|bin| Outcome {
            next: bin.next,
            probability: bin.rewards.count / tally.weight(),
            reward: bin.rewards.mean,
        }));
        self.model.push(row);
        self.leads.extend(tally.bins().iter().map(|bin| bin.lead));
        self.leads.resize(self.model.transitions(), 0.0);
        self.draws.push(if is_enumerated { 0.0 } else { tally.weight() });
        self.scatter.push(tally.scatter());
        self.scatter_leads.push(tally.lead_of_scatter());
        self.reaches.push(tally.reach() as f32);
        row.clear();
    }

    fn append(&mut self, later: &Self) {
        self.model.append(&later.model);
        self.leads.extend(&later.leads);
        self.draws.extend(&later.draws);
        self.scatter.extend(&later.scatter);
        self.scatter_leads.extend(&later.scatter_leads);
        self.reaches.extend(&later.reaches);
    }
}

impl Counts {
    /// Pools draws, and pairs that were enumerated. The layout may have grown. If only new pairs are touched, their rows
    /// are added, and the others stay as they are.
    pub fn absorb(&mut self, scope: &Scope<'_>, batch: &Batch, enumerated: &Enumerated) {
        self.note_rewards(batch, enumerated);
        let (old_pairs, pairs) = (self.draws.len(), scope.layout.pair_count());
        let touched = batch
            .iter()
            .map(|job| job.pair)
            .take(1)
            .chain(enumerated.pairs().first().map(|branches| branches.pair));
        let only_adds = touched
            .chain(self.pairs().find(|&pair| !self.is_tried(pair)))
            .all(|pair| pair.index() >= old_pairs);
        let (first, reread) = if only_adds { (old_pairs, 0) } else { (0, self.mdp.next().len()) };

        let seed = mix(reread as u64, batch.tallies().len() as u64);
        let unknown = Unknown::by_rewards((self.lowest, 0.0), scope.objective, scope.layout.state_count());
        let mut blocks = (0..pairs).step_by(Context::BLOCK).zip(batch.by_blocks(Context::BLOCK));
        let pool = |counts: &Self, (start, jobs): (usize, _)| {
            let own = (start.max(first)..pairs.min(start + Context::BLOCK)).map(PairId::new);
            let stand_in = |pair| match counts.frontier {
                Some(_) => Outcome { next: tare_core::StateId::END, probability: 1.0, reward: 0.0 },
                None => unknown.stand_in(scope.layout.owner(pair), scope.objective),
            };
            counts.pooled(own, jobs, enumerated, stand_in, Rng::new(mix(seed, start as u64)))
        };
        let mut rows = if only_adds && old_pairs > 0 {
            self.reopened()
        } else if batch.tallies().len() < MOST_GROWTH * reread {
            self.rewritten(&mut blocks, pool, scope.context)
        } else {
            // Room costs nothing until it is used, and spares later rounds a copy.
            Rows::with_room(pairs, MOST_GROWTH * batch.tallies().len() + enumerated.rewards().len() + pairs)
        };
        scope.context.gather(blocks, |block| pool(self, block), |later| rows.append(&later));

        self.take_rows(rows, scope.layout.clone());
        for branches in enumerated.pairs() {
            self.missing.resize(pairs, None);
            self.missing[branches.pair] = Some(branches.missing);
        }
    }

    pub(super) fn take_rows(&mut self, rows: Rows, layout: tare_core::Layout) {
        Rows { leads: self.leads, draws: self.draws, scatter: self.scatter, .. } = rows;
        (self.scatter_leads, self.reaches) = (rows.scatter_leads, rows.reaches);
        self.mdp = rows.model.finish(layout);
        self.leads.resize(self.mdp.next().len(), 0.0);
    }

    /// Forgets the pairs that were enumerated. They are untried from the next [`absorb`](Self::absorb) on.
    pub fn retract_enumerated(&mut self) {
        self.missing.clear();
    }

    fn note_rewards(&mut self, batch: &Batch, enumerated: &Enumerated) {
        self.range = hull(hull(self.range, batch.range), enumerated.range);
        let means = batch.tallies().iter().map(|counted| counted.reward);
        self.lowest = self.lowest.min(extremes(means.chain(enumerated.rewards())).0);
    }

    /// Gives up the rows so far, so that more can follow them.
    fn reopened(&mut self) -> Rows {
        let model = std::mem::take(&mut self.mdp).reopened();
        self.give_up(model, self.draws.len())
    }

    /// Pools the blocks that have old rows, and gives up the new ones. They are written over the old as soon as those have
    /// been read, so a large model is never held twice.
    fn rewritten<Block: Send>(
        &mut self,
        blocks: &mut (impl Iterator<Item = Block> + Send),
        pool: impl Fn(&Self, Block) -> Rows + Sync,
        context: &Context,
    ) -> Rows {
        let (old_pairs, wave) = (self.draws.len(), BLOCKS_A_WAVE * context.workers.max(1));
        let (mut written, mut waiting, mut read) = (FirstRows::default(), VecDeque::new(), 0);
        while read < old_pairs {
            waiting.extend(context.map(blocks.take(wave), |_, block| pool(self, block)));
            read = old_pairs.min(read + wave * Context::BLOCK);
            while waiting.pop_front_if(|new| self.overwrite(&mut written, new, PairId::new(read))).is_some() {
            }
        }
        let model = std::mem::take(&mut self.mdp).cut_to(written);
        let mut rows = self.give_up(model, written.pairs);
        waiting.into_iter().for_each(|later| rows.append(&later));
        rows
    }

    /// As [`Mdp::overwrite`](tare_core::Mdp::overwrite), with all that goes with the rows.
    fn overwrite(&mut self, written: &mut FirstRows, new: &Rows, unread: PairId) -> bool {
        let before = *written;
        if !self.mdp.overwrite(written, &new.model, unread) {
            return false;
        }
        let pairs = before.pairs..written.pairs;
        self.leads[before.transitions..written.transitions].copy_from_slice(&new.leads);
        self.draws[pairs.clone()].copy_from_slice(&new.draws);
        self.scatter[pairs.clone()].copy_from_slice(&new.scatter);
        self.scatter_leads[pairs.clone()].copy_from_slice(&new.scatter_leads);
        self.reaches[pairs].copy_from_slice(&new.reaches);
        true
    }

    /// Gives up what goes with the rows of the first pairs, which `model` holds.
    fn give_up(&mut self, model: MdpBuilder, pairs: usize) -> Rows {
        fn first<T>(items: &mut Vec<T>, length: usize) -> Vec<T> {
            items.truncate(length);
            std::mem::take(items)
        }
        Rows {
            leads: first(&mut self.leads, model.transitions()),
            draws: first(&mut self.draws, pairs),
            scatter: first(&mut self.scatter, pairs),
            scatter_leads: first(&mut self.scatter_leads, pairs),
            reaches: first(&mut self.reaches, pairs),
            model,
        }
    }

    /// The new rows of some pairs. An enumerated pair has no use for draws.
    fn pooled<'a>(
        &self,
        pairs: impl Iterator<Item = PairId>,
        jobs: impl Iterator<Item = JobDraws<'a>>,
        enumerated: &Enumerated,
        stand_in: impl Fn(PairId) -> Outcome,
        mut rng: Rng,
    ) -> Rows {
        let (mut rows, mut jobs, mut pairs) = (Rows::default(), jobs.peekable(), pairs.peekable());
        let mut found = enumerated.pairs_from(pairs.peek().copied().unwrap_or(PairId(0))).iter().peekable();
        let (mut tally, mut unhalved, mut row) = (Tally::default(), Tally::default(), Vec::new());
        for pair in pairs {
            tally.clear();
            let before = if pair.index() < self.draws.len() { self.known(pair) } else { Known::Untried };
            let branches = found.next_if(|branches| branches.pair == pair);
            match branches {
                Some(branches) => enumerated.add_to(branches, &mut tally),
                None if !matches!(before, Known::Untried | Known::Unexpanded) => {
                    self.unpack(pair, &mut tally)
                }
                None => {}
            }
            let is_enumerated = branches.is_some() || matches!(before, Known::Enumerated { .. });
            unhalved.clear();
            for job in std::iter::from_fn(|| jobs.next_if(|job| job.pair == pair)).filter(|_| !is_enumerated)
            {
                job.add_to(if job.halves.is_some() { &mut tally } else { &mut unhalved });
            }
            unhalved.halve(&mut rng);
            tally.merge(&unhalved);
            tally.sort();
            row.extend(tally.bins().is_empty().then(|| stand_in(pair)));
            rows.push(&tally, is_enumerated, &mut row);
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use tare_core::samples::{Account, Counted, Halves};
    use tare_core::{Layout, StateId};

    use super::*;
    use crate::testing::{draws, pooled, with_layout};

    #[test]
    fn draws_reach_their_pairs_in_every_block() {
        let pairs = 3 * Context::BLOCK + 1;
        let drawn = [0, Context::BLOCK - 1, 2 * Context::BLOCK, pairs - 1];
        let mut batch = Batch::default();
        for pair in drawn {
            // Only a later block has rewards that depend on the next state.
            let reward = if pair == 2 * Context::BLOCK { 0.0 } else { pair as f64 };
            batch.push(PairId::new(pair), [Counted { next: StateId(0), count: 1, reward }], 0.0);
            batch.push(
                PairId::new(pair),
                [Counted { next: StateId::END, count: 3, reward: pair as f64 }],
                2.0,
            );
        }
        let counts = pooled(pairs, &batch);
        assert_eq!(counts.draws().iter().sum::<f64>(), 16.0);
        for pair in drawn.map(PairId::new) {
            let row: Vec<_> = counts.mdp().outcomes(pair).collect();
            assert_eq!((row[0].next, row[0].probability), (StateId(0), 0.25));
            assert_eq!((row[1].next, row[1].reward), (StateId::END, pair.index() as f64));
            assert_eq!(
                (counts.known(pair), counts.reward_deviation(pair)),
                (Known::Sampled { draws: 4.0 }, 1.0)
            );
        }
    }

    #[test]
    fn rows_that_grow_in_place_are_those_of_all_the_draws_at_once() {
        let pairs = 2 * BLOCKS_A_WAVE * Context::BLOCK + 5;
        let mut layout = Layout::default();
        layout.push(pairs);
        // Rewards depend on the next state from the start, from the second round on, or never.
        for first_varied in [0, 1, 2] {
            let add = |batch: &mut Batch, round: usize, pair: usize| {
                let ends = pair.is_multiple_of(7 - 4 * round);
                let reward = if round >= first_varied { -1.0 } else { pair as f64 };
                let stay = Counted { next: StateId(0), count: 2, reward: pair as f64 };
                let end = ends.then_some(Counted { next: StateId::END, count: 2, reward });
                let halves = Halves { leads: &[2, 0][..1 + usize::from(ends)], reward_lead: 0.0 };
                batch.push_with(PairId::new(pair), [stay].into_iter().chain(end), 0.0, Some(halves));
            };
            let (mut rounds, mut both) = ([Batch::default(), Batch::default()], Batch::default());
            for (pair, round) in (0..pairs).flat_map(|pair| [(pair, 0), (pair, 1)]) {
                add(&mut rounds[round], round, pair);
                add(&mut both, round, pair);
            }
            let (mut counts, expected) = (pooled(pairs, &rounds[0]), pooled(pairs, &both));
            with_layout(&layout, |scope| counts.absorb(scope, &rounds[1], &Enumerated::default()));
            assert!(
                counts.mdp == expected.mdp
                    && counts.leads == expected.leads
                    && counts.draws == expected.draws
            );
        }
    }

    #[test]
    fn a_pair_is_untried_sampled_or_enumerated_and_rows_are_added_in_place() {
        let mut counts = pooled(1, &draws(&[(-1.0, 0.0)], StateId::END, 4));
        let (mut layout, mut tally) = (Layout::default(), Tally::default());
        layout.push(1);
        layout.push(2);
        tally.add(StateId(1), 2.0, 0.1);
        tally.add(StateId(0), 0.0, 0.9);
        let mut enumerated = Enumerated::default();
        enumerated.insert(PairId(2), &tally, 0.25, Account::default());
        with_layout(&layout, |scope| counts.absorb(scope, &Batch::default(), &enumerated));
        let expected = [Known::Sampled { draws: 4.0 }, Known::Untried, Known::Enumerated { missing: 0.25 }];
        assert_eq!(counts.pairs().map(|pair| counts.known(pair)).collect::<Vec<_>>(), expected);
        // The untried pair has the lowest reward for ever.
        assert_eq!(counts.mdp().reward(), [-1.0, -2.0, 0.2, 0.0]);

        let more = draws(&[(1.0, 0.0); 3], StateId::END, 4);
        with_layout(&layout, |scope| counts.absorb(scope, &more, &Enumerated::default()));
        assert_eq!(
            (counts.mdp().reward(), counts.draws()),
            (&[0.0, 1.0, 0.2, 0.0][..], &[8.0, 4.0, 0.0][..])
        );
    }
}
