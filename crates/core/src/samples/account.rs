//! The durations and measures of a pair's calls, beside the [`Tally`](super::Tally) of their rewards.
//!
//! An account holds only how they differ from those of a step that has none. So a problem without any has no accounts.

use std::collections::BTreeMap;
use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::{Extras, PairId, Result, StateId};

/// One thing that an account adds up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    /// The duration, less 1.
    Delay,
    /// γ to the power of the duration, less γ. A mean duration would give the wrong discount.
    Discount,
    /// The measure at this position.
    Measure(usize),
    /// The duration itself. Only the branches of a brief pair have it, since a delay near −1 has lost its digits.
    BriefTime,
    /// 1 less γ to the power of the duration. Only those have it too, for the same reason.
    BriefFading,
}

impl Figure {
    const FIRST_MEASURE: usize = 2;

    fn position(self) -> usize {
        match self {
            Self::Delay => 0,
            Self::Discount => 1,
            Self::Measure(position) => Self::FIRST_MEASURE + position,
            Self::BriefTime => Self::FIRST_MEASURE + crate::MOST_MEASURES,
            Self::BriefFading => Self::BriefTime.position() + 1,
        }
    }
}

/// One figure over some calls, each with its weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 4]", into = "[f64; 4]")]
pub struct Sums {
    /// Its sum.
    pub total: f64,
    /// That of its squares.
    pub squares: f64,
    /// Its sum over the first half, less that over the second. It is NaN if some call had no half.
    pub lead: f64,
    /// Its value that is farthest from 0.
    pub largest: f64,
}

impl From<[f64; 4]> for Sums {
    fn from([total, squares, lead, largest]: [f64; 4]) -> Self {
        Self { total, squares, lead, largest }
    }
}

impl From<Sums> for [f64; 4] {
    fn from(sums: Sums) -> Self {
        [sums.total, sums.squares, sums.lead, sums.largest]
    }
}

impl Sums {
    fn merge(&mut self, other: Self) {
        self.total += other.total;
        self.squares += other.squares;
        self.lead += other.lead;
        self.largest = if other.largest.abs() > self.largest.abs() { other.largest } else { self.largest };
    }
}

/// The figures of one pair's calls, by where they led.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Account<Next: Eq + Hash = StateId>(IndexMap<Next, Vec<Sums>, FxBuildHasher>);

/// The accounts of those pairs that have one.
pub type Ledger = BTreeMap<PairId, Account>;

impl<Next: Eq + Hash> Default for Account<Next> {
    fn default() -> Self {
        Self(IndexMap::default())
    }
}

impl<Next: Eq + Hash> Account<Next> {
    /// A pair with a mean duration below this is brief.
    pub const BRIEF: f64 = 1e-4;

    /// Whether no call has had a duration or a measure.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// That of all the branches of a pair, each with where it leads and its chance.
    pub fn of_branches(
        branches: impl Iterator<Item = (Next, f64, Extras)> + Clone,
        gamma: f64,
    ) -> Result<Self> {
        let mut account = Self::default();
        for (next, chance, extras) in branches.clone() {
            account.add(next, &extras, gamma, chance, None)?;
        }
        let time: f64 = branches.clone().map(|(_, chance, extras)| chance * extras.duration).sum();
        for (next, chance, extras) in
            branches.filter(|(.., extras)| time < Self::BRIEF && extras.duration > 0.0)
        {
            let fading = -(extras.duration * gamma.ln()).exp_m1();
            let own =
                [extras.duration, fading].map(|figure| Sums { total: chance * figure, ..Sums::default() });
            account.add_sums(
                next,
                std::iter::repeat_n(Sums::default(), Figure::BriefTime.position()).chain(own),
            );
        }
        Ok(account)
    }

    /// Adds calls of this weight that turned out the same. `half` is 1 or −1, if they have one.
    pub fn add(
        &mut self,
        next: Next,
        extras: &Extras,
        gamma: f64,
        weight: f64,
        half: Option<i32>,
    ) -> Result<()> {
        extras.check()?;
        let of_time = [extras.duration - 1.0, gamma.powf(extras.duration) - gamma];
        let used = extras.measures.iter().rposition(|&measure| measure != 0.0).map_or(0, |last| last + 1);
        let sign = half.map_or(f64::NAN, f64::from);
        let sums = |&figure: &f64| {
            let total = weight * figure;
            Sums { total, squares: total * figure, lead: sign * total, largest: figure }
        };
        if *extras != Extras::NONE {
            self.add_sums(next, of_time.iter().chain(&extras.measures[..used]).map(sums));
        }
        Ok(())
    }

    fn add_sums(&mut self, next: Next, more: impl Iterator<Item = Sums>) {
        let own = self.0.entry(next).or_default();
        for (position, sums) in more.enumerate() {
            own.resize(own.len().max(position + 1), Sums::default());
            own[position].merge(sums);
        }
    }

    /// Adds other calls of the same pair.
    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(next, sums)| self.add_sums(next, sums.into_iter()));
    }

    /// The same calls, under new names for where they led.
    pub fn renamed<New: Eq + Hash, E>(
        self,
        mut rename: impl FnMut(Next) -> Result<New, E>,
    ) -> Result<Account<New>, E> {
        let mut renamed = Account::default();
        for (next, sums) in self.0 {
            renamed.add_sums(rename(next)?, sums.into_iter());
        }
        Ok(renamed)
    }

    /// Moves the measure that stood at each position to `positions` of that.
    pub fn reorder(&mut self, positions: &[usize]) {
        for sums in self.0.values_mut() {
            for (&position, measure) in positions.iter().zip(sums.split_off(Figure::FIRST_MEASURE)) {
                let position = Figure::Measure(position).position();
                sums.resize(sums.len().max(position + 1), Sums::default());
                sums[position] = measure;
            }
        }
    }

    /// A figure over the calls that led to one place.
    pub fn sums(&self, next: &Next, figure: Figure) -> Sums {
        self.0.get(next).and_then(|sums| sums.get(figure.position())).copied().unwrap_or_default()
    }

    /// A figure over all the calls.
    pub fn overall(&self, figure: Figure) -> Sums {
        let mut all = Sums::default();
        self.0.values().filter_map(|sums| sums.get(figure.position())).for_each(|&sums| all.merge(sums));
        all
    }

    /// A figure's sum over all the calls.
    pub fn total(&self, figure: Figure) -> f64 {
        self.overall(figure).total
    }

    /// Whether that total is only what rounding has left of terms that cancel.
    pub fn cancels(&self, figure: Figure) -> bool {
        const CANCELLED: f64 = 8.0 * f64::EPSILON;
        let terms =
            self.0.values().filter_map(|sums| sums.get(figure.position())).map(|sums| sums.total.abs());
        self.total(figure).abs() <= CANCELLED * terms.sum::<f64>()
    }

    /// Whether a figure was other than 0 in any call.
    pub fn shows(&self, figure: Figure) -> bool {
        self.0.values().filter_map(|sums| sums.get(figure.position())).any(|sums| sums.largest != 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_discount_is_tallied_call_by_call() {
        let mut account = Account::default();
        for (duration, half) in [(0.0, 1), (2.0, -1)] {
            account
                .add('a', &Extras::new(duration, &[0.0, duration]).unwrap(), 0.5, 1.0, Some(half))
                .unwrap();
        }
        assert_eq!([Figure::Delay, Figure::Discount].map(|figure| account.total(figure)), [0.0, 0.25]);
        account.reorder(&[1, 0]);
        assert_eq!(account.sums(&'a', Figure::Measure(0)), [2.0, 4.0, -2.0, 2.0].into());
        assert!(!account.shows(Figure::Measure(1)));
    }
}
