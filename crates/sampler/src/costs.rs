//! A sampler whose numbers are costs. All that comes after it sees rewards.

use std::sync::Arc;

use tare_core::random::path::Affine;
use tare_core::random::script::Script;
use tare_core::samples::Batch;
use tare_core::{Context, PairId, Result, Rng, StateId};

use crate::branches::{Barrier, Leaf, Probe, Report};
use crate::{Drawing, Forbidden, Job, Move, Probing, Sampler, StateIndex, Stepping, Work};

/// Turns the sign of whatever a simulator's sampler draws.
pub(crate) struct Costs(pub Box<dyn Sampler>);

impl Sampler for Costs {
    fn state_index(&self) -> &dyn StateIndex {
        self.0.state_index()
    }

    fn into_state_index(self: Box<Self>) -> Arc<dyn StateIndex> {
        self.0.into_state_index()
    }

    fn closed(&self) -> bool {
        self.0.closed()
    }

    fn clash(&self) -> Option<String> {
        self.0.clash()
    }

    fn value_bound(&self, state: StateId) -> Result<Option<f64>> {
        Ok(self.0.value_bound(state)?.map(|cost| 0.0 - cost))
    }

    fn forbidden(&self) -> &Forbidden {
        self.0.forbidden()
    }

    fn load_forbidden(&mut self, forbidden: Forbidden) {
        self.0.load_forbidden(forbidden);
    }

    fn save(&self) -> Result<Vec<u8>> {
        self.0.save()
    }

    fn load(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.load(bytes)
    }
}

impl Drawing for Costs {
    fn takes_numbers(&self) -> bool {
        self.0.takes_numbers()
    }

    fn carries_numbers_over(&self) -> bool {
        self.0.carries_numbers_over()
    }

    fn piece(&self, total: u64) -> u32 {
        self.0.piece(total)
    }

    fn most_jobs(&self) -> usize {
        self.0.most_jobs()
    }

    fn draw(&mut self, jobs: &[Job], work: &Work<'_>, batch: &mut Batch) -> Result<()> {
        let reward_range = work.reward_range.map(|(low, high)| (0.0 - high, 0.0 - low));
        let mut drawn = Batch::default();
        let outcome = self.0.draw(jobs, &Work { reward_range, ..*work }, &mut drawn);
        drawn.negate();
        batch.append(&drawn);
        outcome
    }
}

impl Probing for Costs {
    fn enumerated_start(
        &mut self,
        key: u64,
        context: &Context,
    ) -> Result<Result<Vec<(f64, StateId)>, Barrier>> {
        self.0.enumerated_start(key, context)
    }

    fn probe(
        &mut self,
        probes: &[(PairId, Probe)],
        work: &Work<'_>,
        reports: &mut Vec<Report<StateId>>,
    ) -> Result<()> {
        let mut probes = probes.to_vec();
        for (_, probe) in &mut probes {
            if let Probe::Replays { leaves, .. } = probe {
                leaves.iter_mut().for_each(Leaf::negate);
            }
        }
        let before = reports.len();
        let outcome = self.0.probe(&probes, work, reports);
        reports[before..]
            .iter_mut()
            .flat_map(|report| report.leaves.iter_mut().flatten())
            .for_each(Leaf::negate);
        outcome
    }

    fn confirm_symmetry(&self, calls: u64, context: &Context) -> Result<u64> {
        self.0.confirm_symmetry(calls, context)
    }
}

impl Stepping for Costs {
    fn known_start(&mut self) -> Result<Option<Vec<(f64, StateId)>>> {
        self.0.known_start()
    }

    fn reset(&mut self, rng: &mut Rng) -> Result<StateId> {
        self.0.reset(rng)
    }

    fn step(&mut self, pair: PairId, rng: &mut Rng) -> Result<Move> {
        let step = self.0.step(pair, rng)?;
        if let Some(trail) = rng.script().map(Script::trail) {
            trail.noise = trail.noise.map(Affine::negated);
        }
        Ok(Move { reward: 0.0 - step.reward, ..step })
    }

    fn member(&self) -> u64 {
        self.0.member()
    }

    fn hidden_generators(&self) -> Result<Option<String>> {
        self.0.hidden_generators()
    }
}
