//! `streaming`: the model-free balancer. It keeps four numbers a pair, and converges.
//!
//! Sweep t applies the damped input Δ = t^−0.3·y. A pair that is sampled in it, for the N-th time, takes that input
//! with its one sample (r, s'), and is pulled towards a fresh reading of the balanced reward, so that early noise is
//! forgotten:
//!
//! ```text
//! moved = R + γΔ(s') − Δ(s)
//! R     = moved + N^−0.7·(r + γV(s') − V(s) − moved)        V is the sum of the inputs
//! ```
//!
//! The policy is greedy in a running mean of R. A balanced reward is an advantage, so it stays put while values
//! drift. An action that is clearly out can therefore rest through most sweeps, which a Q-value cannot.

use std::sync::Arc;

use tare_core::samples::{Batch, Request, Samples};
use tare_core::solve::Plan;
use tare_core::{PairId, Result, Rng, StateId, median, mix, norm};

use crate::model_free::sweep_clock::{SweepClock, ahead};
use crate::{Agent, Learner, Task};
use tare_core::samples::apportion;
use tare_evidence::Evidence;

/// Sweep t damps its input by t to minus this power. With less damping the reward diverges.
const DAMPING_POWER: f64 = 0.3;
/// A pair's N-th sample pulls towards the fresh reading by N to minus this power.
const PULL_POWER: f64 = 0.7;
/// The running mean gives the N-th sample this many times the weight 1/N, so that early ones fade.
const MEAN_RECENCY: f64 = 3.0;
/// No pair rests before it has had this many samples, and each is sampled in at least this share of the sweeps.
const SAMPLES_BEFORE_REST: f64 = 4.0;
const LEAST_SHARE: f64 = 0.1;
/// A pair is sampled in half of the sweeps when its squared gap is this many times the variance of its mean.
const HALF_REST: f64 = 4.0;
/// A round has at most this many draws, and at most one part in this many of the sweeps so far.
const ROUND_DRAWS: u64 = 1 << 16;
const ROUND_PARTS: u64 = 12;
/// The noise of this many pairs tells what is typical.
const SURVEYED: usize = 1000;

#[derive(Default)]
pub(crate) struct Streaming {
    clock: SweepClock,
    reward: Vec<f64>,
    mean: Vec<f64>,
    /// Each pair's samples, and the root of a running mean of its squared corrections.
    samples: Vec<f64>,
    noise: Vec<f64>,
    values: Vec<f64>,
    output_norm: f64,
}

/// One draw, and the pair that it is for.
type Draw = (PairId, StateId, f64);

impl Streaming {
    fn grow(&mut self, task: &Task<'_>) {
        // A checkpoint from before pairs could rest has no counts, since each was sampled in every sweep.
        for (states, age) in self.clock.ages() {
            let known = task.layout.span(states).end.min(self.reward.len());
            self.samples.resize(known.max(self.samples.len()), age);
        }
        for numbers in [&mut self.reward, &mut self.mean, &mut self.samples, &mut self.noise] {
            numbers.resize(task.layout.pair_count(), 0.0);
        }
        self.values.resize(task.layout.state_count() + 1, 0.0);
        self.clock.enrol(task.layout);
    }

    /// The share of the sweeps in which each pair is to be sampled.
    fn shares(&self, task: &Task<'_>) -> Vec<f64> {
        let surveyed = self.noise.iter().step_by(self.noise.len().div_ceil(SURVEYED)).copied();
        let (middle, count) =
            (median(surveyed.clone().filter(|&noise| noise > 0.0)).unwrap_or(0.0), surveyed.len());
        // A penalty that marks the infeasible says nothing of what is typical.
        let typical =
            surveyed.map(|noise| noise.min(100.0 * middle)).fold(0.0, f64::hypot) / (count as f64).sqrt();
        let mut shares = Vec::with_capacity(self.mean.len());
        for state in task.layout.states() {
            let best = task.layout.max(state, &self.mean);
            shares.extend(task.layout.pairs(state).map(|pair| {
                let gap = (best - self.mean[pair]) / self.noise[pair].hypot(typical);
                let may_rest = self.samples[pair] >= SAMPLES_BEFORE_REST && gap > 0.0;
                if may_rest {
                    (1.0 + gap * gap * self.samples[pair] / HALF_REST).recip().max(LEAST_SHARE)
                } else {
                    1.0
                }
            }));
        }
        shares
    }

    fn sweep(&mut self, task: &Task<'_>, draws: &[Draw], input: &mut [f64]) {
        let (layout, gamma) = (task.layout, task.gamma());
        self.clock.tick();
        for (states, age) in self.clock.ages() {
            let damping = age.powf(-DAMPING_POWER);
            for state in states.map(StateId::new) {
                input[state] = damping * layout.max(state, &self.reward);
                self.values[state] += input[state];
            }
        }
        let mut state = StateId(0);
        for &(pair, next, paid) in draws {
            while layout.range(state).end <= pair.index() {
                state.0 += 1;
            }
            self.samples[pair] += 1.0;
            let pull = f64::from((self.samples[pair] as f32).powf(-PULL_POWER as f32));
            let weight = MEAN_RECENCY / (self.samples[pair] + MEAN_RECENCY - 1.0);
            let moved = self.reward[pair] + gamma * ahead(input, next) - input[state];
            let correction = paid + gamma * ahead(&self.values, next) - self.values[state] - moved;
            self.reward[pair] = moved + pull * correction;
            self.mean[pair] += weight * (self.reward[pair] - self.mean[pair]);
            self.noise[pair] = (self.noise[pair] * (1.0 - weight).sqrt()).hypot(correction * weight.sqrt());
        }
    }
}

/// Spreads each pair's draws evenly over as many sweeps as the most drawn pair needs, and its outcomes among those.
fn deal(batch: &Batch, pairs: usize, rng: &mut Rng) -> Vec<Vec<Draw>> {
    let mut counts = vec![0; pairs];
    batch.iter().for_each(|job| {
        counts[job.pair] += job.tallies.iter().map(|tally| tally.count as usize).sum::<usize>()
    });
    let mut sweeps = vec![Vec::new(); counts.iter().copied().max().unwrap_or(0)];
    let mut jobs = batch.iter().peekable();
    let mut deck = Vec::new();
    while let Some(pair) = jobs.peek().map(|job| job.pair) {
        // Steps of the golden ratio, from a random place, keep like draws far apart.
        let mut place = rng.seed() << 11;
        while let Some(job) = jobs.next_if(|job| job.pair == pair) {
            deck.extend(job.singles().map(|draw| {
                place = place.wrapping_add(0x9e37_79b9_7f4a_7c15);
                (place, draw)
            }));
        }
        deck.sort_unstable_by_key(|&(place, _)| place);
        let (length, offset) = (sweeps.len(), rng.below(sweeps.len()));
        for (number, (_, (next, reward))) in deck.drain(..).enumerate() {
            sweeps[(number * length + offset) / counts[pair]].push((pair, next, reward));
        }
    }
    sweeps
}

impl Agent for Streaming {
    fn request(&mut self, task: &Task<'_>, _evidence: &mut Evidence, left: u64) -> Result<Request> {
        self.grow(task);
        let shares = self.shares(task);
        let a_sweep: f64 = shares.iter().sum();
        let sweeps = (ROUND_DRAWS / shares.len() as u64).min(self.clock.sweeps() / ROUND_PARTS).max(1);
        let mut rng = Rng::new(mix(task.seed, self.clock.sweeps()));
        let draws: Vec<_> =
            shares.iter().map(|share| (share * sweeps as f64 + rng.uniform()) as u64).collect();
        Ok(match draws.iter().sum::<u64>() {
            total if total <= left => Request::Counts(draws),
            _ if (left as f64) < a_sweep => Request::Spent,
            _ => Request::Counts(apportion(&shares, left)),
        })
    }

    fn absorb(&mut self, task: &Task<'_>, samples: &Samples) -> Result<()> {
        self.grow(task);
        if samples.requested {
            let mut rng = Rng::new(mix(task.seed, !self.clock.sweeps()));
            let mut input = vec![0.0; self.values.len()];
            for draws in deal(&samples.counted(), self.reward.len(), &mut rng) {
                self.sweep(task, &draws, &mut input);
            }
        }
        Ok(())
    }
}

impl Learner for Streaming {
    fn plan(&mut self, task: &Task<'_>, _evidence: &mut Evidence) -> Result<Arc<Plan>> {
        self.grow(task);
        let output = task.layout.maxima(&self.mean);
        self.output_norm = norm(&output);
        Ok(Arc::new(Plan::greedy(task.layout, &self.mean, self.values[..output.len()].to_vec())))
    }

    fn output_norm(&self, _evidence: &Evidence) -> Option<f64> {
        Some(self.output_norm)
    }
}

tare_core::record!(Streaming {
    "clock" => clock: SweepClock,
    "reward" => reward: Vec<f64>,
    "mean" => mean: Vec<f64>,
    #[serde(default)] "samples" => samples: Vec<f64>,
    #[serde(default)] "noise" => noise: Vec<f64>,
    "values" => values: Vec<f64>,
    "output_norm" => output_norm: f64,
});
