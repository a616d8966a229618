//! The conformance test that every environment should pass.

mod claims;
mod evidence;
mod statistics;

use std::sync::Arc;

use serde::Serialize;
use tare_core::text::{clipped, grouped};
use tare_core::{Context, Error, ErrorKind, Limits, Result};

pub(crate) use self::claims::exactly;
use self::evidence::Evidence;
use crate::catalog::Catalog;
use crate::live::Lease;
use crate::{Pooling, Simulator, source, tabulate};

/// How much to test, and with what.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a> {
    /// The most transitions to draw.
    pub samples: u64,
    /// The seed.
    pub seed: u64,
    /// The range that rewards must keep to, if not the declared one.
    pub reward_range: Option<(f64, f64)>,
    /// The limits.
    pub limits: Limits,
    /// The workers and the interrupt.
    pub context: &'a Context,
}

/// How one test went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing was found.
    Passed,
    /// The environment is at fault.
    Failed,
    /// The test does not apply.
    Skipped,
}

/// One test of an environment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was tested: `seeds`, `actions`, `rewards`, `outcomes` or `symmetry`.
    pub name: &'static str,
    /// How it went.
    pub verdict: Verdict,
    /// What was seen. For a failure, it names the pair.
    pub detail: String,
}

/// `Ok(None)` is a test that does not apply.
type Tested = Result<Option<String>>;

pub(crate) fn run<S: Simulator>(
    simulator: &Arc<S>,
    pooling: &Pooling,
    plan: &Plan<'_>,
) -> Result<(Vec<Finding>, u64)> {
    let _lease = Lease(Arc::clone(simulator));
    let catalog = source::symmetry(simulator, pooling).and_then(|symmetry| {
        let mut catalog = Catalog::new(Arc::clone(simulator), symmetry, plan.limits)?;
        let known = simulator.knows_outcomes()? && !catalog.symmetry.is_none();
        let known = known && tabulate::model(&mut catalog, &plan.context.interrupt)?.is_some();
        Ok((catalog, known))
    });
    let symmetry = catalog.as_ref().ok().map(|(catalog, _)| &catalog.symmetry);
    let evidence = Evidence::gather(&**simulator, symmetry, plan)?;
    let tests = [
        ("seeds", "", seeds(&evidence)),
        ("actions", "", actions(&**simulator, &evidence)),
        ("rewards", "", rewards(&**simulator, &evidence, plan.reward_range.or(simulator.reward_range()))),
        ("outcomes", "none are declared", outcomes(&**simulator, &evidence)),
        ("symmetry", "none is declared", catalog.and_then(|found| claims::test(found, &evidence, plan))),
    ];
    let finding = |(name, skipped, tested): (_, &str, Tested)| {
        let (verdict, detail) = match tested {
            Ok(Some(detail)) => (Verdict::Passed, detail),
            Ok(None) => (Verdict::Skipped, skipped.to_owned()),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => (Verdict::Failed, error.to_string()),
        };
        Ok(Finding { name, verdict, detail })
    };
    Ok((tests.into_iter().map(finding).collect::<Result<_>>()?, evidence.samples))
}

fn seeds<S: Simulator>(evidence: &Evidence<S>) -> Tested {
    match &evidence.unrepeatable {
        None => Ok(Some("the same seed gave the same samples".to_owned())),
        Some(place) => Err(Error::failed(
            "the same seed gave different samples; all randomness must come from the given seed or generator",
        )
        .at(place)),
    }
}

fn actions<S: Simulator>(simulator: &S, evidence: &Evidence<S>) -> Tested {
    let states: Vec<_> = evidence.states.keys().cloned().collect();
    for ((state, seen), again) in evidence.states.iter().zip(simulator.actions(&states)?) {
        let twice = again.iter().enumerate().any(|(at, action)| again[..at].contains(action));
        if twice || seen.unstable || !seen.pairs.iter().map(|pair| &pair.0).eq(&again) {
            let fault =
                if twice { "an action is listed twice" } else { "its actions changed between two calls" };
            return Err(Error::failed(format!(
                "state `{}`: {fault}",
                clipped(&simulator.state_label(state))
            )));
        }
    }
    Ok(Some(format!("stable in {} states", grouped(states.len() as u64))))
}

fn rewards<S: Simulator>(simulator: &S, evidence: &Evidence<S>, range: Option<(f64, f64)>) -> Tested {
    for (state, action, drawn) in evidence.pairs() {
        drawn.check(range).map_err(|error| error.at(simulator.place(state, action)))?;
    }
    Ok(Some(range.map_or("finite; no range is declared".to_owned(), |(low, high)| {
        format!("finite, and within {low} to {high}")
    })))
}

fn outcomes<S: Simulator>(simulator: &S, evidence: &Evidence<S>) -> Tested {
    let mut compared = 0;
    let surprise = statistics::surprise(evidence.comparisons());
    for (state, action, drawn) in evidence.pairs() {
        let Some(declared) = tabulate::outcomes(simulator, state, action)? else { continue };
        statistics::fits(simulator, drawn, &claims::distribution(declared), surprise).map_err(
            |difference| {
                Error::failed(format!("samples and declared outcomes differ: {difference}"))
                    .at(simulator.place(state, action))
            },
        )?;
        compared += 1;
    }
    Ok((compared > 0).then(|| format!("samples agree with them in {} pairs", grouped(compared))))
}
