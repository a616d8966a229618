//! Finds a hidden clock: a step count at which a walk's episodes end far more often than their states explain.
//!
//! Each step is expected to end its episode as often as its pair has so far. That is summed by the step's place in its
//! episode, and set against the ends that came.

use serde::{Deserialize, Serialize};
use tare_core::PairId;

/// A pair says how often it ends an episode once it has had this many steps.
const FEWEST_STEPS: u64 = 5;
/// The ends at one step count must exceed those expected by this many standard deviations.
const DEVIATIONS: f64 = 6.0;
/// A clock at least doubles the odds of an end, and what it adds is at least twice what is added a step earlier.
const STRIKING: f64 = 2.0;
/// Later steps of an episode are not watched.
const LONGEST_EPISODE: usize = 100_000;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct PairEnds {
    steps: u64,
    ends: u64,
    /// Its earliest place in an episode.
    earliest: u32,
}

/// The steps at one place of their episodes.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct PlaceEnds {
    steps: f64,
    ends: f64,
    expected: f64,
    variance: f64,
}

impl PlaceEnds {
    /// The share of the steps that ended their episodes unexpectedly.
    fn excess(&self) -> f64 {
        (self.ends - self.expected) / self.steps.max(1.0)
    }

    fn is_striking(&self) -> bool {
        let has_doubled_odds =
            self.ends * (self.steps - self.expected) >= STRIKING * self.expected * (self.steps - self.ends);
        has_doubled_odds && self.ends - self.expected > DEVIATIONS * (self.variance + 1.0).sqrt()
    }
}

#[derive(Default)]
pub(super) struct ClockWatch {
    pairs: Vec<PairEnds>,
    places: Vec<PlaceEnds>,
}

impl ClockWatch {
    /// Notes a step that followed `age` others in its episode.
    #[inline]
    pub fn note(&mut self, pair: PairId, age: usize, has_ended: bool) {
        if age >= LONGEST_EPISODE {
            return;
        }
        if self.pairs.len() <= pair.index() {
            self.pairs.resize(pair.index() + 1, PairEnds::default());
        }
        if self.places.len() <= age {
            self.places.resize(age + 1, PlaceEnds::default());
        }
        let (own, place) = (&mut self.pairs[pair], &mut self.places[age]);
        if own.steps >= FEWEST_STEPS {
            let chance = own.ends as f64 / own.steps as f64;
            place.steps += 1.0;
            place.ends += f64::from(has_ended);
            place.expected += chance;
            place.variance += chance * (1.0 - chance);
        }
        own.earliest = if own.steps == 0 { age as u32 } else { own.earliest.min(age as u32) };
        own.steps += 1;
        own.ends += u64::from(has_ended);
    }

    /// Whether a hidden clock ends episodes after so many steps.
    pub fn strikes_after(&self, steps: usize) -> bool {
        let Some([before, place]) = steps.checked_sub(2).and_then(|first| self.places.get(first..steps))
        else {
            return false;
        };
        place.is_striking() && place.excess() >= STRIKING * before.excess()
    }

    /// The steps after which a hidden clock ends episodes, if one does.
    pub fn limit(&self) -> Option<usize> {
        (1..=self.places.len()).rfind(|&steps| self.strikes_after(steps))
    }

    /// Whether a pair has been taken earlier in an episode than after `age` steps.
    pub fn was_taken_before(&self, pair: PairId, age: usize) -> bool {
        self.pairs.get(pair.index()).is_some_and(|own| own.steps > 0 && (own.earliest as usize) < age)
    }
}

tare_core::record!(ClockWatch {
    "pairs" => pairs: Vec<PairEnds>,
    "places" => places: Vec<PlaceEnds>,
});

#[cfg(test)]
mod tests {
    use tare_core::Rng;

    use super::*;

    /// Watches episodes that end by chance, or after 10 steps. `pair_at` is the pair that is taken at each age.
    fn limit(chance: f64, has_clock: bool, pair_at: fn(usize) -> usize) -> Option<usize> {
        let (mut watch, mut rng, mut age) = (ClockWatch::default(), Rng::new(0), 0);
        for _ in 0..100_000 {
            let has_ended = rng.chance(chance) || (has_clock && age == 9);
            watch.note(PairId::new(pair_at(age)), age, has_ended);
            age = if has_ended { 0 } else { age + 1 };
        }
        watch.limit()
    }

    #[test]
    fn only_a_clock_that_the_state_lacks_is_found() {
        for chance in [0.0, 0.02, 0.3] {
            assert_eq!(limit(chance, true, |age| age % 2), Some(10));
            assert_eq!(limit(chance, true, |age| age), None);
            assert_eq!(limit(chance, false, |_| 0), None);
        }
    }
}
