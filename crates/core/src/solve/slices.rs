//! A policy's rows, laid out for sweeps: eight states side by side, and column after column.
//!
//! Short rows are padded with zeros, so the inner loop has no branch and becomes vector instructions.

use std::array;
use std::ops::{Add, Mul, Sub};

use super::Solver;
use crate::{PairId, StateId, extremes, prefetch};

pub(super) const LANES: usize = 8;

/// The numbers that an input is reckoned in. Any input keeps the advantages, so a rough one costs no accuracy.
pub(super) trait Precision:
    Copy
    + Default
    + PartialOrd
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Send
    + Sync
{
    /// How far one input can shrink the outputs before its own rounding shows.
    const REACH: f64;

    fn rounded(number: f64) -> Self;
}

impl Precision for f32 {
    const REACH: f64 = 1e-5;

    #[inline]
    fn rounded(number: f64) -> Self {
        number as Self
    }
}

impl Precision for f64 {
    const REACH: f64 = 1e-13;

    #[inline]
    fn rounded(number: f64) -> Self {
        number
    }
}

/// Eight items from the start of a slice. Its last stands in for any that are missing.
pub(super) fn lanes<T: Copy>(items: &[T]) -> [T; LANES] {
    array::from_fn(|lane| items[lane.min(items.len() - 1)])
}

#[derive(Clone, Copy, Default)]
struct Column<T> {
    next: [StateId; LANES],
    /// The discount times the probability.
    weight: [T; LANES],
}

/// The rows of one block of states.
#[derive(Default)]
pub(super) struct Slices<T> {
    /// The pairs of each slice, and its number of columns.
    slices: Vec<([PairId; LANES], u32)>,
    columns: Vec<Column<T>>,
}

impl<T: Precision> Slices<T> {
    /// Takes the rows of a policy. Only those that have changed are copied, if they fit.
    pub fn follow(&mut self, solver: &Solver<'_>, policy: &[PairId]) {
        let wanted = || policy.chunks(LANES).map(lanes);
        let width = |pairs: [PairId; LANES]| pairs.iter().map(|&k| solver.mdp.row(k).len() as u32).max();
        let fits = |(&(held, columns), pairs): (&_, _)| held == pairs || width(pairs) <= Some(columns);
        if self.slices.is_empty() || !self.slices.iter().zip(wanted()).all(fits) {
            self.slices =
                wanted().map(|pairs| ([PairId(u32::MAX); LANES], width(pairs).unwrap_or(0))).collect();
            self.columns.resize(self.slices.iter().map(|slice| slice.1 as usize).sum(), Column::default());
        }
        let mut rest = &mut self.columns[..];
        for ((held, width), pairs) in self.slices.iter_mut().zip(wanted()) {
            let columns = rest.split_off_mut(..*width as usize).unwrap_or_default();
            for lane in (0..LANES).filter(|&lane| held[lane] != pairs[lane]) {
                let mut row = solver.successors(pairs[lane]);
                for column in &mut *columns {
                    let (next, probability) = row.next().unwrap_or_default();
                    (column.next[lane], column.weight[lane]) = (next, T::rounded(solver.gamma * probability));
                }
            }
            *held = pairs;
        }
    }

    /// Writes `output − drift + γ·E[input]` to `new`, and returns the range of its differences from `old`.
    pub fn sweep(
        &self,
        input: &[T],
        drift: T,
        [output, old]: [&[[T; LANES]]; 2],
        new: &mut [[T; LANES]],
    ) -> (f64, f64) {
        let (mut low, mut high) =
            ([T::rounded(f64::INFINITY); LANES], [T::rounded(f64::NEG_INFINITY); LANES]);
        let (mut rest, mut coming) = (&self.columns[..], self.columns.iter().skip(prefetch::AHEAD / LANES));
        for (((new, output), old), &(_, width)) in new.iter_mut().zip(output).zip(old).zip(&self.slices) {
            let mut sum = output.map(|output| output - drift);
            for column in rest.split_off(..width as usize).unwrap_or_default() {
                prefetch::states(input, coming.next().unwrap_or(column).next);
                let ahead = column.next.map(|next| input[next]);
                sum = array::from_fn(|lane| sum[lane] + column.weight[lane] * ahead[lane]);
            }
            let change: [T; LANES] = array::from_fn(|lane| sum[lane] - old[lane]);
            low = array::from_fn(|lane| if change[lane] < low[lane] { change[lane] } else { low[lane] });
            high = array::from_fn(|lane| if change[lane] > high[lane] { change[lane] } else { high[lane] });
            *new = sum;
        }
        extremes(low.into_iter().chain(high).map(Into::into))
    }
}
