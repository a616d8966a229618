//! Holds a second description of a simulator against its `step`: the outcomes that it declares, or its symmetry.
//!
//! A pair is compared by its branches where it has few enough, and else by draws.

use tare_core::random::Draws;
use tare_core::symmetry::Declared;
use tare_core::{Context, Error, ErrorKind, Mdp, PairId, Result, Step, mix};

use super::behaviour::{Behaviour, Strictness, compare_with_images};
use super::statistics;
use crate::branches::{Leaf, Probe};
use crate::catalog::Catalog;
use crate::{Answer, Inquiry, Question, Simulator, tabulate};

/// Declared outcomes are worth so many calls, or twice their own number if that is more.
const CALLS: u64 = 200_000;
/// A pair is tried for so many branches at the least and at the most.
const BRANCHES: (usize, usize) = (100, 20_000);
/// One that has more gets so many draws at the least and at the most.
const DRAWS: (u64, u64) = (32, 4096);

/// What may be taken on trust.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// The declared outcomes, and the symmetry too.
    All,
    /// The declared outcomes.
    Outcomes,
    /// Nothing but `step`.
    Step,
}

/// Calls a simulator's pairs, and compares them.
struct Trial<'a, S> {
    simulator: &'a S,
    context: &'a Context,
    /// What each pair may take, and what all have taken.
    calls_a_pair: u64,
    calls: u64,
    strictness: Strictness,
}

impl<'a, S: Simulator> Trial<'a, S> {
    fn new(simulator: &'a S, calls: u64, pairs: usize, context: &'a Context) -> Self {
        let log_odds = statistics::log_odds(pairs.saturating_mul(BRANCHES.1));
        Self {
            simulator,
            context,
            calls_a_pair: calls / pairs.max(1) as u64,
            calls: 0,
            strictness: Strictness::Observed { log_odds },
        }
    }

    fn observe(&mut self, state: &S::State, action: &S::Action) -> Result<Behaviour<S::State>> {
        let placed = |error: Error| error.at(self.simulator.place(state, action));
        if self.simulator.manner().shows_branches {
            let probe = &Probe::checked(
                self.calls,
                Probe::affordable(self.calls_a_pair).clamp(BRANCHES.0, BRANCHES.1),
            );
            let mut reports = Vec::new();
            self.simulator
                .probe(&[Inquiry { state, action, probe }], &self.context.interrupt, &mut reports)
                .map_err(placed)?;
            self.calls += reports[0].calls;
            if let Ok(leaves) = reports.remove(0).leaves {
                let outcome = |leaf: &Leaf<Option<_>>| {
                    (leaf.chance, Step::new(leaf.next.clone(), leaf.reward).with_extras(leaf.extras()))
                };
                return Ok(Behaviour::of_outcomes(&leaves.iter().map(outcome).collect()));
            }
        }
        let draws = Draws::plain(mix(0, self.calls), self.calls_a_pair.clamp(DRAWS.0, DRAWS.1) as u32);
        let mut answers = Vec::new();
        self.simulator
            .sample(0, &[Question { state, action, draws, gamma: 1.0 }], self.context, &mut answers)
            .map_err(placed)?;
        self.calls += u64::from(draws.count);
        let Answer { drawn, account, .. } = answers.remove(0);
        Ok(Behaviour::of_draws(drawn, &account))
    }
}

/// The numbers below `count`, in an order of which any beginning is spread over them all.
fn scattered(count: usize) -> impl Iterator<Item = usize> {
    let bits = count.next_power_of_two().ilog2();
    let reversed = move |number: usize| number.reverse_bits().checked_shr(usize::BITS - bits).unwrap_or(0);
    (0..1usize << bits).map(reversed).filter(move |&number| number < count)
}

/// Holds the declared outcomes of a full catalog against `step`. Returns the calls, and the first difference.
///
/// A `step` that fails at once was never meant to run, and contradicts nothing.
pub(crate) fn outcomes<S: Simulator>(
    catalog: &Catalog<S>,
    declared: &Mdp,
    context: &Context,
) -> Result<(u64, Option<String>)> {
    let (simulator, pairs) = (&*catalog.simulator, catalog.layout.pair_count());
    let calls = CALLS.max(2 * declared.next().len() as u64);
    let mut trial = Trial::new(simulator, calls, pairs, context);
    for pair in scattered(pairs).map(PairId::new) {
        let (state, action) = catalog.own_pair(pair);
        let own = match trial.observe(state, action) {
            Err(error) if trial.calls == 0 && error.kind() == ErrorKind::Failed => break,
            own => own?,
        };
        let said = Behaviour::of_outcomes(&tabulate::outcomes(simulator, state, action)?.unwrap_or_default());
        if let Some(difference) = own.difference(&said, simulator, trial.strictness) {
            let place = simulator.place(state, action);
            return Ok((trial.calls, Some(format!("`step` and `outcomes` differ at {place}: {difference}"))));
        } else if trial.calls >= calls {
            break;
        }
    }
    Ok((trial.calls, None))
}

/// Holds a catalog's symmetry against `step`, with about so many calls. Returns those that it made.
pub(crate) fn symmetry<S: Simulator>(catalog: &Catalog<S>, calls: u64, context: &Context) -> Result<u64> {
    let simulator = &*catalog.simulator;
    if catalog.symmetry.is_none() {
        return Ok(0);
    }
    let maps = catalog.symmetry.maps();
    let is_canonical = matches!(catalog.symmetry, Declared::Canonical(..));
    let mut trial = Trial::new(simulator, calls, 2 * maps.len() * catalog.layout.pair_count(), context);
    let live = catalog.members.iter().filter(|(_, member)| !member.actions.is_empty());
    let listed: Vec<_> = live.map(|(state, _)| state).collect();
    // A canonical form files no state but its own. The others are met as the pairs are played.
    let mut states: indexmap::IndexSet<_> = scattered(listed.len()).map(|at| listed[at].clone()).collect();
    let mut visited = 0;
    while let Some(state) = states.get_index(visited).filter(|_| trial.calls < calls).cloned() {
        visited += 1;
        for action in simulator.actions_of(&state)? {
            if trial.calls >= calls {
                break;
            }
            let own = trial.observe(&state, &action)?;
            for next in own.next_states().filter(|_| is_canonical) {
                let is_filed = catalog.orbit(&*catalog.key(next)?).is_some();
                states.extend(is_filed.then(|| next.clone()));
            }
            compare_with_images(catalog, (&state, &action), &own, trial.strictness, |state, action| {
                trial.observe(state, action).map(Some)
            })?;
        }
    }
    Ok(trial.calls)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattered_numbers_are_all_there_and_spread_from_the_first() {
        assert_eq!(scattered(6).collect::<Vec<_>>(), [0, 4, 2, 1, 5, 3]);
        assert_eq!((scattered(1).count(), scattered(0).count()), (1, 0));
    }
}
