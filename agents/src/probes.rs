//! Random solves of (I − γF_π)x = noise and of its transpose, many side by side.
//!
//! Only rough answers are needed, so they are Gauss-Seidel sweeps in single precision, over lanes that
//! the compiler turns into vector instructions.

use rand::Rng as _;
use tare_core::{Mdp, PairId, Rng, StateId, prefetch};

/// A decision that could cost no more than this share of ε is as good as made.
pub(crate) const HARMLESS: f64 = 0.25;

/// How open a decision is: 1 at a tie, and falling as the fourth power of the gap in standard errors.
#[inline]
pub(crate) fn openness(gap: f32, variance: f32) -> f32 {
    (1.0 + gap * gap / variance / 4.0).powi(-2)
}

/// One number for each of several probes.
pub(crate) type Lanes<const N: usize> = [f32; N];

#[inline]
pub(crate) fn add<const N: usize>(sum: &mut Lanes<N>, factor: f32, term: &Lanes<N>) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

#[inline]
pub(crate) fn mean_square<const N: usize>(lanes: &Lanes<N>) -> f32 {
    lanes.iter().map(|x| x * x).sum::<f32>() / N as f32
}

/// `size` with a random sign in each lane.
#[inline]
pub(crate) fn noise<const N: usize>(size: f32, rng: &mut Rng) -> Lanes<N> {
    let signs = rng.next_u32();
    std::array::from_fn(|lane| f32::from_bits(size.to_bits() ^ (signs >> lane << 31)))
}

/// A policy's discounted transitions between live states, with self-loops divided out.
pub(crate) struct ProbeSolver {
    /// The discounted steps spent in a state on each visit.
    stay: Vec<f32>,
    rows: Vec<u32>,
    entries: Vec<(StateId, f32)>,
    sweeps: usize,
}

impl ProbeSolver {
    pub fn new(mdp: &Mdp, policy: &[PairId], gamma: f64) -> Self {
        /// Sweeps stop at about this many operations, or at `FEWEST` of them.
        const WORK: usize = 200_000;
        const FEWEST: usize = 4;
        // A loop that never ends must still have a finite effect.
        let gamma = gamma.min(0.9999);
        let (mut stay, mut rows, mut entries) = (Vec::new(), vec![0], Vec::new());
        for (state, &pair) in mdp.layout().states().zip(policy).take(mdp.live_states()) {
            let stays: f64 = mdp.successors(pair).filter(|&(next, _)| next == state).map(|step| step.1).sum();
            let away = mdp.successors(pair).filter(|&(next, _)| next != state && Some(next) != mdp.end());
            stay.push((1.0 - gamma * stays).recip() as f32);
            entries.extend(away.map(|(next, probability)| (next, (gamma * probability) as f32)));
            rows.push(entries.len() as u32);
        }
        let sweeps =
            (WORK / (entries.len() + stay.len())).min((1.5 / (1.0 - gamma)) as usize).clamp(FEWEST, 200);
        Self { stay, rows, entries, sweeps }
    }

    /// Each state with its row, up and down by turns. `visit` looks up the row's states in `by_state`.
    fn sweep<T>(&self, by_state: &mut [T], mut visit: impl FnMut(usize, &[(StateId, f32)], &mut [T])) {
        let mut visit = |state: usize, ahead: isize| {
            let row = [state, state + 1].map(|state| self.rows[state] as usize);
            let [start, end] = row.map(|at| at.wrapping_add_signed(ahead));
            prefetch::states(by_state, self.entries.get(start..end).unwrap_or_default().iter().map(|e| e.0));
            visit(state, &self.entries[row[0]..row[1]], by_state);
        };
        let (states, ahead) = (0..self.stay.len(), prefetch::AHEAD as isize);
        for sweep in 0..self.sweeps {
            if sweep % 2 == 0 {
                states.clone().rev().for_each(|state| visit(state, -ahead));
            } else {
                states.clone().for_each(|state| visit(state, ahead));
            }
        }
    }

    /// The values of these rewards.
    pub fn values<const N: usize>(&self, rewards: &[Lanes<N>]) -> Vec<Lanes<N>> {
        let mut values = rewards.to_vec();
        self.sweep(&mut values, |state, row, values| {
            let mut value = rewards[state];
            row.iter().for_each(|&(next, weight)| add(&mut value, weight, &values[next]));
            values[state] = value.map(|value| value * self.stay[state]);
        });
        values
    }

    /// The discounted visits to each state of this much mass set down in each.
    pub fn visits<const N: usize>(&self, mut mass: Vec<Lanes<N>>) -> Vec<Lanes<N>> {
        let mut visits = vec![[0.0; N]; mass.len()];
        self.sweep(&mut mass, |state, row, mass| {
            // Mass that has all but died away is dropped, since subnormal numbers are slow.
            let moved = std::mem::replace(&mut mass[state], [0.0; N]);
            let moved = moved.map(|mass| if mass.abs() > 1e-20 { mass * self.stay[state] } else { 0.0 });
            add(&mut visits[state], 1.0, &moved);
            row.iter().for_each(|&(next, weight)| add(&mut mass[next], weight, &moved));
        });
        visits
    }
}
