//! The whole model of a sampler, by the branches of its every pair.

use tare_core::samples::Tally;
use tare_core::{Context, MdpBuilder, Outcome, PairId, Result, Start};

use super::{Explorer, REPLAYS, Spent};
use crate::tabulate::{FEWEST_RESETS, labelled_model};
use crate::{Resets, Sampler, Table, Work};

/// A symmetry is held against the step with as many calls again as the branches took, and at least with so many.
pub const SYMMETRY_CALLS: u64 = 200_000;

/// What an attempt at a whole model may spend.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    /// The name of its plain numbers.
    pub key: u64,
    /// The most calls for the branches.
    pub calls: u64,
    /// The most branches of one pair.
    pub width: usize,
    /// Whether it may only reset and step.
    pub goes_by_routes: bool,
}

/// The table of all that can be reached from the start; or what stopped that, and the calls that it took.
pub fn whole_model(
    mut sampler: Box<dyn Sampler>,
    attempt: Attempt,
    context: &Context,
) -> Result<Result<Table, Spent>> {
    let mut explorer = Explorer::new(attempt.key, REPLAYS).by_routes(attempt.goes_by_routes);
    let mut known = if attempt.goes_by_routes { None } else { sampler.known_start()? };
    if known.is_none() {
        known = match explorer.start(&mut *sampler, attempt.key, context)? {
            Err(barrier) if attempt.goes_by_routes => {
                return Ok(Err(Spent {
                    barrier: Some(("the start".to_owned(), barrier)),
                    ..Spent::default()
                }));
            }
            start => start.ok(),
        };
    }
    let (mut resets, mut taken_on) = (Resets::new(), 0);
    loop {
        while known.is_none() && resets.are_due() {
            context.interrupt.check()?;
            resets.make_one(0, sampler.state_index().layout().state_count(), |rng| sampler.reset(rng))?;
        }
        let pairs = sampler.state_index().layout().pair_count();
        explorer.add((std::mem::replace(&mut taken_on, pairs)..pairs).map(PairId::new), attempt.width);
        let calls = attempt.calls.saturating_sub(explorer.calls());
        let goes_on = explorer.advance(&mut *sampler, calls, &Work::new(context))?
            || (known.is_none() && resets.double(FEWEST_RESETS))
            || explorer.check(u64::MAX);
        if explorer.has_barrier() {
            return Ok(Err(explorer.spent(sampler.state_index())));
        } else if !goes_on {
            break;
        }
    }
    explorer.confirm_symmetry(&*sampler, explorer.calls().max(SYMMETRY_CALLS), context)?;
    let mut spent = explorer.spent(sampler.state_index());
    spent.calls += sampler.forbidden().calls;

    let (found, mut builder, mut tally) = (explorer.take_found(), MdpBuilder::default(), Tally::default());
    for branches in found.pairs() {
        tally.clear();
        found.add_to(branches, &mut tally);
        let outcome = |bin: &tare_core::samples::Bin| Outcome {
            next: bin.next,
            probability: bin.rewards.count,
            reward: bin.rewards.mean,
        };
        builder.push_weighted(&mut tally.bins().iter().map(outcome).collect::<Vec<_>>());
    }
    let start = known.map_or_else(|| resets.start(), Start::known);
    let states = sampler.into_state_index();
    let model = labelled_model(&*states, builder, explorer.take_marks(), &start)?;
    let mut table = Table::new(model, states).with_estimate(start);
    table.enumerated = Some(spent.into());
    Ok(Ok(table))
}
