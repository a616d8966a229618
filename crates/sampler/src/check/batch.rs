//! Whether a simulator's two ways to step agree. Training uses its batches, and episodes its single steps.

use tare_core::text::grouped;
use tare_core::{Error, Result, Rng, mix};

use super::finding::Tested;
use super::survey::Survey;
use super::{CheckSetup, statistics};
use crate::{Drawn, Simulator};

/// Keeps these numbers apart from the survey's.
const STREAM: u64 = 0xBA7C;

/// Takes as many single steps of each pair as the survey drew in batches, and adds them to `samples`.
pub(super) fn test<S: Simulator>(
    simulator: &S,
    survey: &Survey<S>,
    setup: &CheckSetup<'_>,
    samples: &mut u64,
) -> Tested {
    let log_odds = statistics::log_odds(2 * survey.comparisons());
    let compare = |batched: &Drawn<S::State>, single: &Drawn<S::State>| {
        statistics::alike(simulator, batched, single, log_odds)
            .map_err(|difference| Error::failed(format!("`step_batch` and `step` differ: {difference}")))
    };
    let mut rng = Rng::new(mix(setup.seed, STREAM));
    let (mut all_batched, mut all_single) = (Drawn::default(), Drawn::default());
    let mut compared = 0;
    for (state, action, batched) in survey.pairs() {
        setup.context.interrupt.check()?;
        let at_pair = |error: Error| error.at(simulator.place(state, action));
        let count = batched.rewards().count as u64;
        let single = steps(simulator, (state, action), count, &mut rng, samples).map_err(at_pair)?;
        compare(batched, &single).map_err(at_pair)?;
        all_batched.merge(batched.clone());
        all_single.merge(single);
        compared += 1;
    }
    if compared == 0 {
        return Ok(None);
    }
    // A difference that is too small to show in one pair may show in all.
    compare(&all_batched, &all_single).map_err(|error| error.at("over all pairs"))?;
    Ok(Some(format!("`step_batch` agrees with `step` in {} pairs", grouped(compared))))
}

fn steps<S: Simulator>(
    simulator: &S,
    (state, action): (&S::State, &S::Action),
    count: u64,
    rng: &mut Rng,
    samples: &mut u64,
) -> Result<Drawn<S::State>> {
    let mut drawn = Drawn::default();
    for _ in 0..count {
        let step = simulator.step(state, action, rng)?;
        drawn.add(step.next, step.reward, 1.0);
        *samples += 1;
    }
    drawn.check(None)?;
    Ok(drawn)
}
