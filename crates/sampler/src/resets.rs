//! The tally of resets, from which a start that is not declared is estimated. A reset is no transition.
//!
//! A simulator's resets are made in doublings. They go on for as long as they add states to the model.

use std::collections::BTreeMap;

use tare_core::{Result, Rng, Start, StateId, mix};

/// A start that is the same this often, and takes none of our numbers, is taken to be certain.
const CERTAIN: u64 = 128;
/// Any other start is first estimated from this many resets.
pub const FIRST_RESETS: u64 = 1024;
/// Resets go on until they are this many times as many as when they last found a state. Equally likely starts are
/// then all found in all but about one run in a thousand.
const PATIENCE: u64 = 4;
/// A start with an endless tail finds states for ever, so the resets end at the larger of these.
const MOST_RESETS: u64 = 1 << 16;
const MOST_RESETS_A_FIND: u64 = 64;

/// What some resets have shown.
#[derive(Clone, Debug, Default)]
pub struct Resets {
    counts: BTreeMap<StateId, u64>,
    made: u64,
    /// The number that [`make_one`](Self::make_one) is to reach.
    due: u64,
    /// Each state that a reset added to the model, after the number of resets before that one.
    finds: Vec<(u64, StateId)>,
    is_certain: bool,
}

impl Resets {
    /// None yet. The first are due.
    pub fn new() -> Self {
        Self { due: CERTAIN, is_certain: true, ..Self::default() }
    }

    /// Resets that were counted elsewhere.
    pub fn counted(counts: BTreeMap<StateId, u64>) -> Self {
        Self { made: counts.values().sum(), counts, ..Self::default() }
    }

    /// How many there have been.
    pub fn made(&self) -> u64 {
        self.made
    }

    /// Counts a reset that led to `state`, when the model had so many `known` states before it.
    pub fn add(&mut self, state: StateId, known: usize) {
        if state.live().is_some_and(|state| state.index() >= known) {
            self.finds.push((self.made, state));
        }
        *self.counts.entry(state).or_default() += 1;
        self.made += 1;
    }

    /// Whether more are to be made.
    pub fn are_due(&self) -> bool {
        self.made < self.due
    }

    /// Makes the next one, on the stratified numbers that `seed` names. A failure changes nothing.
    pub fn make_one(
        &mut self,
        seed: u64,
        known: usize,
        reset: impl FnOnce(&mut Rng) -> Result<StateId>,
    ) -> Result<()> {
        let mut rng = Rng::at(mix(seed, 0), self.made, true);
        let state = reset(&mut rng)?;
        self.add(state, known);
        if self.is_certain && (self.counts.len() > 1 || rng.has_given_strata()) {
            (self.is_certain, self.due) = (false, FIRST_RESETS);
        }
        Ok(())
    }

    /// Makes as many again due, if they are fewer than `wanted` or are still finding states. Returns whether it did.
    pub fn double(&mut self, wanted: u64) -> bool {
        let last_find = self.finds.last().map_or(0, |&(before, _)| before + 1);
        let most = MOST_RESETS.max(MOST_RESETS_A_FIND * self.finds.len() as u64);
        let needed = wanted.min(MOST_RESETS).max(most.min(PATIENCE * last_find));
        if !self.is_certain && self.made < needed {
            self.due = 2 * self.made;
        }
        self.are_due()
    }

    /// The start that they show.
    pub fn start(&self) -> Start {
        let chance = |(&state, &count): (&StateId, &u64)| (count as f64 / self.made as f64, state);
        let late = &self.finds[self.finds.partition_point(|&(before, _)| before < self.made / 2)..];
        Start {
            chances: self.counts.iter().map(chance).collect(),
            resets: (!self.is_certain).then_some(self.made),
            late_finds: late.iter().map(|&(_, state)| state).collect(),
        }
    }
}

tare_core::record!(Resets {
    "counts" => counts: BTreeMap<StateId, u64>,
    "made" => made: u64,
    "due" => due: u64,
    "finds" => finds: Vec<(u64, StateId)>,
    "certain" => is_certain: bool,
});

#[cfg(test)]
mod tests {
    use indexmap::IndexSet;

    use super::*;

    /// All the resets of a start that gives these numbers.
    fn finished(seed: u64, start: impl Fn(&mut Rng) -> u64) -> Start {
        let (mut resets, mut states) = (Resets::new(), IndexSet::new());
        while resets.are_due() || resets.double(0) {
            let known = states.len();
            resets.make_one(seed, known, |rng| Ok(StateId::new(states.insert_full(start(rng)).0))).unwrap();
        }
        resets.start()
    }

    #[test]
    fn a_fixed_start_is_certain() {
        let start = finished(0, |_| 7);
        assert_eq!((start.chances, start.resets), (vec![(1.0, StateId(0))], None));
    }

    #[test]
    fn equal_starts_are_all_found_even_on_plain_numbers() {
        for seed in 0..20 {
            let start = finished(seed, |rng| rng.seed() % 2000);
            assert_eq!((start.chances.len(), start.unseen_share()), (2000, 0.0));
        }
    }

    #[test]
    fn an_endless_tail_ends_with_the_share_that_it_leaves() {
        // The chance of a number above n is 1/n, so about √resets states are found, and 1/√resets is left.
        let start = finished(0, |rng| rng.uniform().recip() as u64);
        assert_eq!(start.resets, Some(MOST_RESETS));
        assert!((0.5..2.0).contains(&(start.unseen_share() * 256.0)), "{}", start.unseen_share());
    }
}
