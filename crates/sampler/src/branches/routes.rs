//! Asks an environment that can only be reset and stepped about any pair that it has reached, by going there again.
//!
//! A *route* is the reset's branch, and then actions with their branches. It leads to the same state each time only if
//! the observation is the whole state, which no single route can show. So the replays by chance are whole episodes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tare_core::{Interrupt, PairId, Result, Rng, StateId, Step, mix};

use super::leaf::by_chance;
use super::{Barrier, Leaf, Probe, Report, start};
use crate::Sampler;
use crate::catalog::forbidden::is_forbidding;

/// An episode of replays has at most this many steps.
const LONGEST_REPLAY: u64 = 2000;

/// Where a step or a reset has led.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Spot {
    state: StateId,
    /// Which member of that orbit it is.
    member: u64,
    /// Whether the episode was truncated on arriving. That depends on the way there, so it tells no spots apart.
    is_cut: bool,
}

impl PartialEq for Spot {
    fn eq(&self, other: &Self) -> bool {
        (self.state, self.member) == (other.state, other.member)
    }
}

type Branch = Leaf<Option<Spot>>;

/// The last step of the route to a state.
#[derive(Debug, Serialize, Deserialize)]
struct Arrival {
    /// The pair before it, unless it is a start.
    from: Option<PairId>,
    branch: Branch,
    /// The steps of the whole route.
    length: u64,
}

/// The shortest route to each state that has been reached, if pairs are enumerated in the order of their states.
#[derive(Debug, Default)]
pub(super) struct Routes {
    start: Vec<Branch>,
    arrivals: BTreeMap<StateId, Arrival>,
    /// Those of each enumerated pair, from the member of its orbit that the route leads to.
    branches: BTreeMap<PairId, Vec<Branch>>,
    /// Every step so far.
    steps: u64,
    /// Whether the environment has had its first reset in this process.
    is_seeded: bool,
}

tare_core::record!(Routes {
    "start" => start: Vec<Branch>,
    "arrivals" => arrivals: BTreeMap<StateId, Arrival>,
    "branches" => branches: BTreeMap<PairId, Vec<Branch>>,
    "steps" => steps: u64,
} transient { is_seeded });

/// Takes a pair, or without one resets. The steps that it makes are added to `steps`.
fn call(
    sampler: &mut dyn Sampler,
    pair: Option<PairId>,
    rng: &mut Rng,
    steps: &mut u64,
) -> Result<Step<Spot>> {
    let Some(pair) = pair else {
        let state = sampler.reset(rng)?;
        return Ok(Step::to(Spot { state, member: sampler.member(), is_cut: false }, 0.0));
    };
    *steps += 1;
    let moved = sampler.step(pair, rng)?;
    let next =
        moved.next.live().map(|state| Spot { state, member: sampler.member(), is_cut: moved.truncated });
    Ok(Step::new(next, moved.reward).with_extras(moved.extras.as_deref().copied().unwrap_or_default()))
}

impl Routes {
    /// Every step so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// About what it takes to get to a pair and try it.
    pub fn mean_cost(&self) -> u64 {
        1 + self.arrivals.values().map(|arrival| arrival.length).sum::<u64>()
            / self.arrivals.len().max(1) as u64
    }

    /// The first reset may seed the environment, and only then can it be given our numbers.
    fn seed(&mut self, sampler: &mut dyn Sampler, key: u64) -> Result<()> {
        if !self.is_seeded {
            sampler.reset(&mut Rng::new(key))?;
            self.is_seeded = true;
        }
        Ok(())
    }

    /// Finds the branches of the start.
    pub fn start(
        &mut self,
        sampler: &mut dyn Sampler,
        key: u64,
        interrupt: &Interrupt,
    ) -> Result<Result<Vec<(f64, StateId)>, Barrier>> {
        self.seed(sampler, key)?;
        let reset = |rng: &mut Rng| Ok(call(sampler, None, rng, &mut 0)?.next);
        self.start = match start::leaves(reset, key, interrupt)? {
            Ok(leaves) => leaves,
            Err(barrier) => return Ok(Err(barrier)),
        };
        self.note(None, 0, &self.start.clone());
        Ok(Ok(self.start.iter().filter_map(|leaf| Some((leaf.chance, leaf.next?.state))).collect()))
    }

    /// Notes where some branches lead. A route that is cut short gives way to one that is not.
    fn note(&mut self, from: Option<PairId>, length: u64, branches: &[Branch]) {
        for (branch, spot) in branches.iter().filter_map(|branch| Some((branch, branch.next?))) {
            let known = self.arrivals.get(&spot.state).and_then(|arrival| arrival.branch.next);
            if known.is_none_or(|known| known.is_cut && !spot.is_cut) {
                self.arrivals.insert(spot.state, Arrival { from, branch: branch.clone(), length });
            }
        }
    }

    /// Takes a branch on real numbers, from a pair or from a reset. Returns where it led, if it agrees with the branch.
    fn take(
        sampler: &mut dyn Sampler,
        pair: Option<PairId>,
        branch: &Branch,
        steps: &mut u64,
    ) -> Result<Option<Option<Spot>>> {
        let step =
            branch.replay(mix(*steps, u64::from(pair.is_some())), |rng| call(sampler, pair, rng, steps))?;
        Ok(step.map(|step| step.next).filter(|next| *next == branch.next))
    }

    /// Resets the environment and leads it to a state, or says why it did not get there with its episode still going.
    fn go_to(&mut self, sampler: &mut dyn Sampler, state: StateId) -> Result<Option<Barrier>> {
        let layout = sampler.state_index().layout();
        let before = |arrival: &&Arrival| self.arrivals.get(&layout.owner(arrival.from?));
        let route: Vec<_> =
            std::iter::successors(self.arrivals.get(&state), before).take(self.arrivals.len()).collect();
        for arrival in route.iter().rev() {
            match Self::take(sampler, arrival.from, &arrival.branch, &mut self.steps)?.flatten() {
                None => return Ok(Some(Barrier::Disagreement)),
                Some(spot) if spot.is_cut => return Ok(Some(Barrier::Truncated)),
                Some(_) => {}
            }
        }
        Ok(route.is_empty().then_some(Barrier::Disagreement))
    }

    /// Does a probe within about so many steps. Its report counts those along the routes too.
    pub fn probe(
        &mut self,
        sampler: &mut dyn Sampler,
        (pair, probe): &(PairId, Probe),
        steps: u64,
        interrupt: &Interrupt,
    ) -> Result<Report<StateId>> {
        self.seed(sampler, probe.key())?;
        let (state, before) = (sampler.state_index().layout().owner(*pair), self.steps);
        let (mut barrier, mut was_forbidden) = (None, false);
        let mut report = probe.run(|rng| {
            interrupt.check()?;
            if barrier.is_none() && !was_forbidden {
                barrier = if self.steps - before >= steps {
                    Some(Barrier::Unaffordable)
                } else {
                    self.go_to(sampler, state)?
                };
            }
            if barrier.is_some() || was_forbidden {
                return Ok(Step::end(0.0));
            }
            let step = call(sampler, Some(*pair), rng, &mut self.steps);
            was_forbidden = step.as_ref().is_err_and(is_forbidding);
            if was_forbidden { Ok(Step::end(0.0)) } else { step }
        })?;
        if was_forbidden {
            // Another action stands in for it from now on.
            let left = steps.saturating_sub(self.steps - before);
            return self.probe(sampler, &(*pair, probe.clone()), left, interrupt);
        }
        if let Some(barrier) = barrier.or(sampler.hidden_generators()?.map(Barrier::Hidden)) {
            report.leaves = Err(barrier);
        }
        if let (Probe::Branches { .. }, Ok(branches)) = (probe, &report.leaves) {
            self.note(
                Some(*pair),
                self.arrivals.get(&state).map_or(0, |arrival| arrival.length) + 1,
                branches,
            );
            self.branches.insert(*pair, branches.clone());
        }
        report.renamed(|next| Ok(next.map_or(StateId::END, |spot| spot.state)))
    }

    /// Plays episodes of random actions for so many steps. Returns whether every step agreed with its branch.
    ///
    /// Every other episode avoids ending for as long as it can, so that a hidden clock shows.
    pub fn play(
        &mut self,
        sampler: &mut dyn Sampler,
        steps: u64,
        key: u64,
        interrupt: &Interrupt,
    ) -> Result<bool> {
        self.seed(sampler, key)?;
        let (mut rng, end) = (Rng::new(key), self.steps + steps);
        for episode in 0..steps {
            let (mut branch, mut pair) = (by_chance(&self.start, key, episode), None);
            for _ in 0..=LONGEST_REPLAY.min(steps / 2).min(end - self.steps) {
                interrupt.check()?;
                let Some(next) = Self::take(sampler, pair, branch, &mut self.steps)? else {
                    return Ok(false);
                };
                let Some(spot) = next.filter(|&spot| !spot.is_cut && self.has_branches(Some(spot))) else {
                    break;
                };
                let pairs = sampler.state_index().layout().pairs(spot.state);
                let onward = pairs.flat_map(|pair| {
                    self.branches.get(&pair).into_iter().flatten().map(move |branch| (pair, branch))
                });
                let lingers = episode % 2 == 1;
                let weight =
                    |branch: &Branch| branch.chance * f64::from(!lingers || self.has_branches(branch.next));
                let total: f64 = onward.clone().map(|(_, branch)| weight(branch)).sum();
                let Some((taken, next)) = rng.pick(onward.map(|own| (weight(own.1) / total, own))) else {
                    break;
                };
                (branch, pair) = (next, Some(taken));
            }
            if self.steps >= end {
                break;
            }
        }
        Ok(true)
    }

    /// Whether a spot is the one from which its state's pairs were enumerated.
    fn has_branches(&self, spot: Option<Spot>) -> bool {
        let arrival = spot.and_then(|spot| self.arrivals.get(&spot.state.live()?));
        arrival.is_some_and(|arrival| arrival.branch.next == spot)
    }
}
