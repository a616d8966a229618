//! Identical machines that wear out. Any permutation of them is a symmetry, so it has a canonical form.

use tare_core::{Env, Rng, Step, Symmetry};

use crate::{Built, Builtin, Parameter};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "fleet",
    gamma: 0.95,
    summary: "Identical machines earn less as they wear. Wait, or repair one.",
    options: &[
        Parameter::new("machines", "4", "machines"),
        Parameter::new("levels", "4", "levels of wear, from new to broken"),
        Parameter::new("cost", "0.5", "the price of a repair"),
        Parameter::new("wear", "0.15", "the chance that a machine wears one level in a step"),
    ],
    build: |parameters| {
        Ok(Built::new(Fleet {
            machines: parameters.count("machines", 1..=255)?,
            broken: (parameters.count("levels", 2..=256)? - 1) as u8,
            cost: parameters.number("cost")?,
            wear: parameters.probability("wear")?,
        }))
    },
};

/// A pair has up to 2^machines outcomes, so beyond this many they are only sampled.
const MOST_MACHINES_KNOWN: usize = 14;

/// The wear of each machine.
type Wear = Vec<u8>;
/// The machine to repair, if any.
type Repair = Option<usize>;

struct Fleet {
    machines: usize,
    broken: u8,
    cost: f64,
    wear: f64,
}

impl Fleet {
    /// The step in which nothing wears, and the machines that might.
    fn unworn(&self, wear: &Wear, repair: Repair) -> (Wear, f64, Vec<usize>) {
        let running: Vec<_> =
            (0..self.machines).filter(|&m| Some(m) != repair && wear[m] < self.broken).collect();
        let health: u32 = running.iter().map(|&machine| u32::from(self.broken - wear[machine])).sum();
        let mut next = wear.clone();
        if let Some(machine) = repair {
            next[machine] = 0;
        }
        (next, f64::from(health) / f64::from(self.broken) - repair.map_or(0.0, |_| self.cost), running)
    }
}

fn sorted(wear: &Wear) -> Wear {
    let mut sorted = wear.clone();
    sorted.sort_unstable();
    sorted
}

/// The multinomial coefficient of a sorted list.
fn orderings(wear: &Wear) -> Option<u64> {
    let repeats = wear.chunk_by(u8::eq).flat_map(|same| 1..=same.len() as u128);
    (1..)
        .zip(repeats)
        .try_fold(1, |count: u64, (n, k): (u128, _)| (u128::from(count) * n / k).try_into().ok())
}

impl Env for Fleet {
    type State = Wear;
    type Action = Repair;

    fn start(&self, _rng: &mut Rng) -> Wear {
        vec![0; self.machines]
    }

    fn actions(&self, _wear: &Wear) -> Vec<Repair> {
        [None].into_iter().chain((0..self.machines).map(Some)).collect()
    }

    fn step(&self, wear: &Wear, &repair: &Repair, rng: &mut Rng) -> Step<Wear> {
        let (mut next, reward, running) = self.unworn(wear, repair);
        running.into_iter().for_each(|machine| next[machine] += u8::from(rng.chance(self.wear)));
        Step::to(next, reward)
    }

    fn outcomes(&self, wear: &Wear, &repair: &Repair) -> Option<Vec<(f64, Step<Wear>)>> {
        let (unworn, reward, running) = self.unworn(wear, repair);
        let outcome = |worn: u32| {
            let mut next = unworn.clone();
            running.iter().enumerate().for_each(|(bit, &machine)| next[machine] += (worn >> bit & 1) as u8);
            let (worn, spared) = (worn.count_ones() as i32, running.len() as i32 - worn.count_ones() as i32);
            (self.wear.powi(worn) * (1.0 - self.wear).powi(spared), Step::to(next, reward))
        };
        (self.machines <= MOST_MACHINES_KNOWN).then(|| (0..1 << running.len()).map(outcome).collect())
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = Wear> + '_>> {
        let (levels, machines) = (usize::from(self.broken) + 1, self.machines as u32);
        let digits = move |number: usize| {
            (0..machines).rev().map(|place| (number / levels.saturating_pow(place) % levels) as u8).collect()
        };
        Some(Box::new((0..levels.saturating_pow(machines)).map(digits)))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        let machines = self.machines as f64;
        Some((0f64.min(-self.cost), machines.max(machines - 1.0 - self.cost)))
    }

    fn symmetry(&self) -> Symmetry<Wear, Repair> {
        let first_alike =
            |wear: &Wear, machine: usize| wear.iter().filter(|&&level| level < wear[machine]).count();
        Symmetry::canonical(sorted, move |wear, repair: &Repair| {
            repair.map(|machine| first_alike(wear, machine))
        })
        .with_orbit_size(orderings)
    }

    fn state_label(&self, wear: &Wear) -> String {
        format!("{wear:?}").replace(' ', "")
    }

    fn action_label(&self, repair: &Repair) -> String {
        repair.map_or("wait".to_owned(), |machine| format!("repair-{}", machine + 1))
    }

    fn parse_state(&self, label: &str) -> Option<Wear> {
        let levels = label.strip_prefix(['[', '('])?.strip_suffix([']', ')'])?.split(',');
        let wear = levels.map(|level| level.trim().parse().ok().filter(|&level| level <= self.broken));
        wear.collect::<Option<Wear>>().filter(|wear| wear.len() == self.machines)
    }
}
