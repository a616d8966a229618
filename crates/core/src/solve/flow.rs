//! The one routine for visits: how mass flows through a chain, and the values that flow back.
//!
//! For a chain F, `visits` solves (I − γFᵀ)x = mass and `values` solves (I − γF)x = rewards. Only two digits or so are
//! needed, so these are Gauss-Seidel sweeps in single precision, over lanes that become vector instructions.

use crate::{StateId, prefetch};

/// The transitions that one solve may visit, and the fewest and the most sweeps that it makes all the same.
const WORK: usize = 1_000_000;
const SWEEPS: (usize, usize) = (4, 200);
/// Mass below this is dropped, since subnormal numbers are slow.
const NO_MASS: f32 = 1e-20;

/// One number for each of several problems on the same chain.
pub type Lanes<const N: usize> = [f32; N];

/// Adds a multiple of `term` to `sum`.
#[inline]
pub fn add_lanes<const N: usize>(sum: &mut Lanes<N>, factor: f32, term: &Lanes<N>) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// A chain's discounted transitions, with its self-loops divided out.
pub struct Flow {
    /// The discounted steps spent in a state on each visit.
    stay: Vec<f32>,
    rows: Vec<u32>,
    entries: Vec<(StateId, f32)>,
    gamma: f64,
    sweeps: usize,
}

impl Flow {
    /// The chain on so many states. Any later next state is an end. `gamma` must be below 1.
    pub fn new<Row: IntoIterator<Item = (StateId, f64)>>(
        states: usize,
        gamma: f64,
        mut successors: impl FnMut(StateId) -> Row,
    ) -> Self {
        let (mut stay, mut rows, mut entries) = (Vec::with_capacity(states), vec![0], Vec::new());
        for state in (0..states).map(StateId::new) {
            let mut stays = 0.0;
            for (next, chance) in successors(state).into_iter().filter(|(next, _)| next.index() < states) {
                if next == state {
                    stays += chance;
                } else {
                    entries.push((next, (gamma * chance) as f32));
                }
            }
            stay.push((1.0 - gamma * stays.min(1.0)).recip() as f32);
            rows.push(entries.len() as u32);
        }
        // A sweep goes at least one step, and few steps beyond 1/(1 − γ) count.
        let sweeps = (WORK / (entries.len() + states).max(1)).min((1.0 - gamma).recip() as usize + SWEEPS.0);
        Self { stay, rows, entries, gamma, sweeps: sweeps.clamp(SWEEPS.0, SWEEPS.1) }
    }

    /// One sweep, up or down by its number. `visit` gets each state with its row, which it looks up in `by_state`.
    fn sweep<T>(
        &self,
        number: usize,
        by_state: &mut [T],
        mut visit: impl FnMut(usize, &[(StateId, f32)], &mut [T]),
    ) {
        let mut visit = |state: usize, ahead: isize| {
            let row = [state, state + 1].map(|state| self.rows[state] as usize);
            let [start, end] = row.map(|at| at.wrapping_add_signed(ahead));
            prefetch::states(by_state, self.entries.get(start..end).unwrap_or_default().iter().map(|e| e.0));
            visit(state, &self.entries[row[0]..row[1]], by_state);
        };
        let (states, ahead) = (0..self.stay.len(), prefetch::AHEAD as isize);
        if number.is_multiple_of(2) {
            states.rev().for_each(|state| visit(state, -ahead));
        } else {
            states.for_each(|state| visit(state, ahead));
        }
    }

    /// The values of these rewards.
    pub fn values<const N: usize>(&self, rewards: &[Lanes<N>]) -> Vec<Lanes<N>> {
        let mut values = rewards.to_vec();
        for number in 0..self.sweeps {
            self.sweep(number, &mut values, |state, row, values| {
                let mut value = rewards[state];
                row.iter().for_each(|&(next, weight)| add_lanes(&mut value, weight, &values[next]));
                values[state] = value.map(|value| value * self.stay[state]);
            });
        }
        values
    }

    /// Moves `mass` on through some sweeps, and returns the visits that it paid.
    fn spread<const N: usize>(&self, mass: &mut [Lanes<N>], sweeps: usize) -> Vec<Lanes<N>> {
        let mut visits = vec![[0.0; N]; mass.len()];
        for number in 0..sweeps {
            self.sweep(number, mass, |state, row, mass| {
                let moved = std::mem::replace(&mut mass[state], [0.0; N]);
                let moved =
                    moved.map(|mass| if mass.abs() > NO_MASS { mass * self.stay[state] } else { 0.0 });
                add_lanes(&mut visits[state], 1.0, &moved);
                row.iter().for_each(|&(next, weight)| add_lanes(&mut mass[next], weight, &moved));
            });
        }
        visits
    }

    /// The discounted visits to each state of this much mass set down in each, as far as the sweeps go.
    pub fn visits<const N: usize>(&self, mut mass: Vec<Lanes<N>>) -> Vec<Lanes<N>> {
        self.spread(&mut mass, self.sweeps)
    }

    /// The same for one positive mass, with what the sweeps leave. By then each pair of sweeps looks like the last, and is
    /// smaller by the same factor.
    pub fn all_visits(&self, mass: &[f64]) -> Vec<f64> {
        let mut mass: Vec<_> = mass[..self.stay.len()].iter().map(|&mass| [mass as f32]).collect();
        let left = |mass: &[Lanes<1>]| mass.iter().map(|&[mass]| f64::from(mass)).sum::<f64>();
        let early = self.spread(&mut mass, 2 * self.sweeps);
        let before = left(&mass);
        let late = self.spread(&mut mass, 2);
        let factor = if before > 0.0 { (left(&mass) / before).min(self.gamma) } else { 0.0 };
        let both = early.into_iter().zip(late);
        both.map(|([early], [late])| f64::from(early) + f64::from(late) / (1.0 - factor)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STATES: usize = 7;

    fn successors(state: StateId) -> [(StateId, f64); 3] {
        let (up, far) = ((state.index() + 1) % STATES, (3 * state.index() + 2) % STATES);
        [(state, 0.2), (StateId::new(up), 0.5), (StateId::new(far), 0.3)]
    }

    /// The visits from state 0, step by step.
    fn by_steps(gamma: f64) -> Vec<f64> {
        let (mut mass, mut visits) = (vec![0.0; STATES], vec![0.0; STATES]);
        mass[0] = 1.0;
        for _ in 0..100_000 {
            for (state, now) in std::mem::replace(&mut mass, vec![0.0; STATES]).into_iter().enumerate() {
                visits[state] += now;
                successors(StateId::new(state)).iter().for_each(|&(next, p)| mass[next] += gamma * p * now);
            }
        }
        visits
    }

    #[test]
    fn visits_agree_with_stepping_even_where_the_sweeps_leave_most() {
        for gamma in [0.5, 0.95, 0.9999] {
            let found = Flow::new(STATES, gamma, successors).all_visits(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
            for (found, expected) in found.into_iter().zip(by_steps(gamma)) {
                assert!((found / expected - 1.0).abs() < 0.02, "{gamma}: {found} against {expected}");
            }
        }
    }

    #[test]
    fn a_value_is_the_sum_of_the_rewards_over_the_visits() {
        let rewards: Vec<_> = (0..STATES).map(|state| [state as f32]).collect();
        let expected: f64 =
            by_steps(0.8).iter().zip(0..).map(|(visits, reward)| visits * f64::from(reward)).sum();
        let [found] = Flow::new(STATES, 0.8, successors).values(&rewards)[0];
        assert!((f64::from(found) / expected - 1.0).abs() < 0.03, "{found} against {expected}");
    }
}
