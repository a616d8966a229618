//! Which of the states that a round finds it goes on to expand. It takes them on in *waves*, each of which is what the
//! wave before has found.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use tare_core::{Layout, PairId, StateId};

/// How far a round goes on through the states that it finds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Reach {
    pub states: usize,
    pub waves: u64,
}

impl Reach {
    pub const ALL: Self = Self { states: usize::MAX, waves: u64::MAX };

    /// The same, but for no more than so many steps, if they are limited.
    pub fn within(self, steps: Option<usize>) -> Self {
        Self { waves: steps.map_or(self.waves, |steps| self.waves.min(steps as u64)), ..self }
    }
}

/// How the listing of states stood when its latest wave began. No worker or checkpoint can change that.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Growth {
    /// The calls before the wave, and those that are expected by its end.
    pub calls: u64,
    pub calls_after: u64,
    /// The waves of the first round, each of which is a step further from the start.
    pub first_waves: u64,
    /// The latest round that has found states, and how many in a row have done so.
    pub round: u64,
    pub rounds_in_a_row: u64,
}

#[derive(Default)]
pub(crate) struct Expansion {
    /// The states, from the first, that have been taken on or left waiting.
    seen: usize,
    /// The pairs among those that are left alone for now.
    waiting: BTreeSet<PairId>,
    /// What is left of the open round's reach.
    reach: Reach,
    growth: Growth,
}

tare_core::record!(Expansion {
    "seen" => seen: usize,
    "waiting" => waiting: BTreeSet<PairId>,
    "reach" => reach: Reach,
    "growth" => growth: Growth,
});

impl Expansion {
    /// That of a run which was stored before there were waves, and so has taken on all that it has found.
    pub fn of_all(layout: &Layout) -> Self {
        Self { seen: layout.state_count(), reach: Reach::ALL, ..Self::default() }
    }

    /// The pairs, from the first, that have been taken on or left waiting.
    pub fn pairs(&self, layout: &Layout) -> usize {
        layout.span(0..self.seen).end
    }

    #[inline]
    pub fn is_waiting(&self, pair: PairId) -> bool {
        self.waiting.contains(&pair)
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn growth(&self) -> Growth {
        self.growth
    }

    /// Begins a round in which these pairs wait no longer.
    pub fn begin(&mut self, released: &[PairId], reach: Reach) {
        released.iter().for_each(|pair| _ = self.waiting.remove(pair));
        self.reach = reach;
    }

    /// Takes on as many of the new states as the round may, and returns their pairs. `None` if no state is new.
    ///
    /// Of the `calls` so far, the `shared` ones have found what later pairs can use too.
    pub fn next_wave(
        &mut self,
        layout: &Layout,
        calls: u64,
        shared: u64,
        round: u64,
    ) -> Option<impl Iterator<Item = PairId> + use<>> {
        let (first, found) = (self.seen, layout.state_count());
        if first == found {
            return None;
        }
        let taken = if self.reach.waves > 0 { (found - first).min(self.reach.states) } else { 0 };
        self.reach = Reach { states: self.reach.states - taken, waves: self.reach.waves.saturating_sub(1) };
        self.waiting.extend((first + taken..found).flat_map(|state| layout.pairs(StateId::new(state))));
        self.seen = found;

        let wave = layout.span(first..first + taken);
        let calls_a_pair = (calls.saturating_sub(shared) / wave.start.max(1) as u64).max(1);
        let before = self.growth;
        self.growth = Growth {
            calls,
            calls_after: calls + wave.len() as u64 * if round == 0 { calls_a_pair } else { 1 },
            first_waves: before.first_waves + u64::from(round == 0),
            rounds_in_a_row: match round - before.round {
                0 => before.rounds_in_a_row,
                1 => before.rounds_in_a_row + 1,
                _ => 1,
            },
            round,
        };
        Some(wave.map(PairId::new))
    }
}
