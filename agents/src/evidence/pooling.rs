//! Adds fresh draws to what some pairs have shown before.

use tare_core::samples::{Moments, Tallied, Tally};
use tare_core::{Mdp, MdpBuilder, Outcome, PairId, Rng, StateId};

use super::halves;

/// The part of the counts that belongs to the pairs from `first` on.
pub(super) struct Block<'a> {
    pub first: usize,
    pub visits: &'a mut [f64],
    pub scatter: &'a mut [f64],
    pub scatter_leads: &'a mut [f64],
    pub reaches: &'a mut [f32],
}

/// Draws of one pair that led to one place.
struct Seen {
    next: StateId,
    lead: i32,
    count: f64,
    reward: f64,
}

/// What pooling keeps from one pair to the next.
struct Buffers {
    row: Vec<Outcome>,
    leads: Vec<i32>,
    seen: Vec<Seen>,
    rng: Rng,
}

impl Block<'_> {
    /// The new rows of its pairs and their leads, from the old ones and the jobs. `untried` stands in for an empty row.
    pub fn pool<'a>(
        mut self,
        (old, old_leads): (&Mdp, &[i32]),
        jobs: impl Iterator<Item = Tallied<'a>>,
        untried: impl Fn(PairId) -> Outcome,
        seed: u64,
    ) -> (MdpBuilder, Vec<i32>) {
        let rng = Rng::new(seed.wrapping_add(self.first as u64));
        let mut buffers = Buffers { row: Vec::new(), leads: Vec::new(), seen: Vec::new(), rng };
        let (mut rows, mut leads) = (MdpBuilder::default(), Vec::new());
        let mut jobs = jobs.peekable();
        for place in 0..self.visits.len() {
            let pair = PairId::new(self.first + place);
            buffers.row.clear();
            buffers.leads.clear();
            if self.visits[place] > 0.0 {
                buffers.row.extend(old.outcomes(pair));
                buffers.leads.extend(&old_leads[old.row(pair)]);
            }
            if jobs.peek().is_some_and(|draws| draws.pair == pair) {
                let own = std::iter::from_fn(|| jobs.next_if(|draws| draws.pair == pair));
                self.pool_pair(place, own, &mut buffers);
            }
            if buffers.row.is_empty() {
                buffers.row.push(untried(pair));
            }
            rows.push(&buffers.row);
            leads.extend(if buffers.leads.is_empty() { &[0] } else { &buffers.leads[..] });
        }
        (rows, leads)
    }

    /// Adds draws to the pair's row in the buffers, which stays in the order of its next states.
    fn pool_pair<'a>(
        &mut self,
        place: usize,
        jobs: impl Iterator<Item = Tallied<'a>>,
        buffers: &mut Buffers,
    ) {
        let Buffers { row, leads, seen, rng } = buffers;
        let (visits, scatter) = (&mut self.visits[place], &mut self.scatter[place]);
        let mut widen = |more: f64| *scatter = if more > 0.0 { scatter.hypot(more) } else { *scatter };
        let reach = &mut self.reaches[place];
        let mut extend = |further: f32| *reach = if further.abs() > reach.abs() { further } else { *reach };
        let mut reward_lead = self.scatter_leads[place];
        seen.clear();
        for (old, &lead) in row.drain(..).zip(&*leads) {
            let count = (old.probability * *visits + 0.5) as u64 as f64;
            seen.push(Seen { next: old.next, lead, count, reward: old.reward });
            reward_lead += f64::from(lead) * old.reward;
        }
        for draws in jobs {
            reward_lead += match draws.halves {
                Some(halves) => halves.reward_lead,
                None => halves::split(draws.tallies, draws.scatter, rng, leads),
            };
            let own = draws.tallies.iter().zip(draws.halves.map_or(&leads[..], |halves| halves.leads));
            seen.extend(own.map(|(&Tally { next, count, reward }, &lead)| Seen {
                next,
                lead,
                count: count.into(),
                reward,
            }));
            widen(draws.scatter);
            extend(draws.reach);
        }
        seen.sort_by_key(|seen| seen.next);
        *visits = seen.iter().map(|seen| seen.count).sum();
        leads.clear();
        for same in seen.chunk_by(|a, b| a.next == b.next) {
            let mut rewards = Moments::default();
            same.iter().for_each(|seen| rewards.add(seen.reward, seen.count));
            widen(rewards.scatter);
            if rewards.scatter > 0.0 {
                same.iter().for_each(|seen| extend((seen.reward - rewards.mean) as f32));
            }
            let lead = same.iter().fold(0, |lead: i32, seen| lead.saturating_add(seen.lead));
            reward_lead -= f64::from(lead) * rewards.mean;
            leads.push(lead);
            row.push(Outcome {
                next: same[0].next,
                probability: rewards.count / *visits,
                reward: rewards.mean,
            });
        }
        self.scatter_leads[place] = if *scatter > 0.0 { reward_lead } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use tare_core::Context;
    use tare_core::samples::Batch;

    use super::*;
    use crate::testing::pooled;

    #[test]
    fn draws_reach_their_pairs_in_every_block() {
        let pairs = 3 * Context::BLOCK + 1;
        let drawn = [0, Context::BLOCK - 1, 2 * Context::BLOCK, pairs - 1];
        let mut batch = Batch::default();
        for pair in drawn {
            // Only a later block has rewards that depend on the next state.
            let reward = if pair == 2 * Context::BLOCK { 0.0 } else { pair as f64 };
            batch.push(PairId::new(pair), [Tally { next: StateId(0), count: 1, reward }], 0.0);
            batch.push(PairId::new(pair), [Tally { next: StateId::END, count: 3, reward: pair as f64 }], 2.0);
        }
        let counts = pooled(pairs, &batch);
        assert_eq!(counts.visits().iter().sum::<f64>(), 16.0);
        for pair in drawn {
            let row: Vec<_> = counts.mdp().outcomes(PairId::new(pair)).collect();
            assert_eq!((row[0].next, row[0].probability), (StateId(0), 0.25));
            assert_eq!((row[1].next, row[1].reward), (StateId::END, pair as f64));
            assert_eq!((counts.visits()[pair], counts.scatter()[pair]), (4.0, 2.0));
        }
    }
}
