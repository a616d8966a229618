//! Finds a small rule that loses little.
//!
//! A policy's loss is the sum of its balanced rewards over the states that it visits. So the tree is fitted to those
//! prices, weighted by visits, and never to the policy's labels. It grows leaf by leaf, and is scored as a policy.

mod leaf;
pub(crate) mod rule;
mod scorer;
mod stored;
mod tree;

use std::sync::Arc;

use tare_core::solve::Choices;
use tare_core::{Context, Error, PairId, Result, median};

use self::leaf::{Leaf, available};
use self::rule::Rule;
use self::scorer::Scorer;
use self::tree::{Case, Test, Tree};
use super::Solution;
use super::fields::Field;
use super::listing::Listing;
use crate::features::{Feature, Features};

pub(crate) const MOST_LEAVES: usize = 64;
/// The tree is fitted on at most about this many states and steps.
const MOST_CASES: usize = 10_000;
/// Each size gets this many fits, each on the visits of the one before.
const FITS: usize = 2;
/// Without an ε, a rule may lose this share of a typical value.
const DEFAULT_TOLERANCE: f64 = 0.01;

struct Search<'a> {
    listing: &'a Listing,
    scorer: Scorer<'a>,
    /// The state's fields, and then the step.
    fields: Vec<Field>,
    leaves: Vec<Leaf>,
    /// The policy's own pairs, step after step.
    policy: Vec<PairId>,
    states: usize,
}

impl Search<'_> {
    fn steps(&self) -> usize {
        self.policy.len() / self.states
    }

    fn rank(&self, field: usize, (entry, step): (usize, usize)) -> u32 {
        self.listing.fields.all.get(field).map_or(step as u32, |field| field.ranks[entry])
    }

    /// The pair that a leaf takes in a state at a step, and its price.
    fn take(&self, leaf: &Leaf, place @ (entry, step): (usize, usize)) -> (PairId, f64) {
        let value =
            |field: usize| Some(self.fields[field].numbers.as_ref()?[self.rank(field, place) as usize]);
        let entry = &self.listing.entries[entry];
        let pair = available(entry, &leaf.action(value).unwrap_or_default()).1;
        (pair, self.scorer.price(entry.state, pair, step))
    }

    fn case(&self, place: (usize, usize)) -> Case {
        let ranks = (0..self.fields.len()).map(|field| self.rank(field, place)).collect();
        Case { ranks, prices: self.leaves.iter().map(|leaf| self.take(leaf, place).1).collect(), weight: 0.0 }
    }

    /// The tree as a policy. Where it treats the states of one orbit differently, the dearest stands for all.
    fn pairs(&self, tree: &Tree) -> Vec<PairId> {
        let (mut pairs, mut prices) = (self.policy.clone(), vec![-1.0; self.policy.len()]);
        for step in 0..self.steps() {
            for (position, entry) in self.listing.entries.iter().enumerate() {
                let leaf = tree.leaf(&|test: &Test| test.holds(self.rank(test.field, (position, step))));
                let (pair, price) = self.take(&self.leaves[leaf], (position, step));
                let slot = step * self.states + entry.state.index();
                if price > prices[slot] {
                    (pairs[slot], prices[slot]) = (pair, price);
                }
            }
        }
        pairs
    }

    /// The first tree within the tolerance, or else the best, with its loss.
    fn run(&self, places: &[(usize, usize)], tolerance: f64, most_leaves: usize) -> Result<(Tree, f64)> {
        let mut cases: Vec<_> = places.iter().map(|&place| self.case(place)).collect();
        let weigh = |cases: &mut [Case], pairs: &[PairId]| {
            let visits = self.scorer.visits(Choices::by_step(pairs, self.states));
            for (case, &(entry, step)) in cases.iter_mut().zip(places) {
                case.weight = f64::midpoint(case.weight, visits[step][self.listing.entries[entry].state]);
            }
        };
        weigh(&mut cases, &self.policy);
        let (mut tree, mut best) = (Tree::Leaf(0), None::<(Tree, f64)>);
        loop {
            for _ in 0..FITS {
                tree.refine(&self.fields, &cases.iter().collect::<Vec<_>>());
                let pruned = tree.pruned(&cases.iter().collect::<Vec<_>>());
                let pairs = self.pairs(&pruned);
                let loss = self.scorer.loss(Choices::by_step(&pairs, self.states))?;
                if loss <= tolerance {
                    return Ok((pruned, loss));
                }
                best = best.filter(|best| best.1 <= loss).or(Some((pruned, loss)));
                weigh(&mut cases, &pairs);
            }
            if tree.leaves() >= most_leaves || !tree.grow(&self.fields, &cases.iter().collect::<Vec<_>>()) {
                break;
            }
        }
        Ok(best.unwrap_or((tree, f64::INFINITY)))
    }
}

impl Solution {
    pub(crate) fn rule_within(&self, tolerance: Option<f64>, most_leaves: usize) -> Result<Rule> {
        let typical =
            || median(self.states.plan.worth().iter().map(|value| value.abs()).filter(|&size| size > 0.0));
        let size =
            Some(self.start_value.abs()).filter(|size| size.is_normal()).or_else(typical).unwrap_or(0.0);
        let tolerance = tolerance.or(self.details.epsilon).unwrap_or(DEFAULT_TOLERANCE * size);
        let (listing, context) =
            (self.listing_down_to(super::decisions::Presence::Tail, usize::MAX), Context::default());
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(Error::input(format!("tolerance must be at least 0, but is {tolerance}")));
        } else if listing.entries.is_empty() {
            return Err(Error::input("this result lists no states, so there is no policy to make a rule of"));
        }
        Features::default()
            .with(Feature::Constraints, !self.constraints().is_empty())
            .admit_also(Feature::Rules)?;
        let (steps, count) = (self.details.horizon.unwrap_or(1), listing.entries.len());
        // An odd stride is less likely to fall in with the order of the states.
        let stride = (count * steps).div_ceil(MOST_CASES) | 1;
        let places: Vec<_> =
            (0..count * steps).step_by(stride).map(|place| (place % count, place / count)).collect();
        let action = |&(entry, step): &(usize, usize)| {
            let own = &listing.entries[entry];
            Some((entry, own.action(self.states.choices(step)[own.state])?))
        };
        let search = Search {
            leaves: Leaf::candidates(
                &listing.fields.all,
                &places.iter().filter_map(action).collect::<Vec<_>>(),
            ),
            listing: &listing,
            scorer: Scorer::new(self, &context)?,
            fields: listing.fields.all.iter().cloned().chain([Field::steps(steps)]).collect(),
            policy: (0..steps).flat_map(|step| self.states.choices(step)).copied().collect(),
            states: self.states.choices(0).len(),
        };
        let (tree, loss) = search.run(&places, tolerance, most_leaves)?;
        let Search { leaves, fields, .. } = search;
        let state_index = Arc::clone(&self.states.state_index);
        Ok(Rule {
            loss,
            tolerance,
            tree,
            leaves,
            fields,
            shape: listing.fields.shape,
            is_by_orbits: self.details.listing.is_some(),
            state_index,
        })
    }
}
