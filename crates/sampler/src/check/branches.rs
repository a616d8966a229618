//! Whether a simulator's pairs can be enumerated, and if not, what prevents it. Neither is a fault.

use tare_core::text::grouped;
use tare_core::{ErrorKind, Result, mix};

use super::survey::Survey;
use super::{CheckSetup, Finding, Verdict};
use crate::branches::{Barrier, FEW_BRANCHES, Probe};
use crate::{Inquiry, Simulator};

/// The branches get one part in this many of the samples.
const PARTS: u64 = 16;

/// The calls that are set aside for them.
pub(super) fn share<S: Simulator>(simulator: &S, samples: u64) -> u64 {
    let manner = simulator.manner();
    u64::from(manner.is_generative && manner.shows_branches) * samples / PARTS
}

/// The finding, if the calls were enough for one, and the calls that it took.
pub(super) fn find<S: Simulator>(
    simulator: &S,
    survey: &Survey<S>,
    most_calls: u64,
    setup: &CheckSetup<'_>,
) -> Result<(Option<Finding>, u64)> {
    let finding = |verdict, detail| Some(Finding { name: "branches", verdict, detail });
    let (mut counts, mut calls) = (Vec::new(), 0);
    for (state, action, _) in survey.pairs() {
        let limit = Probe::affordable(most_calls.saturating_sub(calls));
        if limit < FEW_BRANCHES {
            break;
        }
        let probe = Probe::checked(mix(setup.seed, calls), limit).up_to_a_junction();
        let (mut reports, inquiry) = (Vec::new(), Inquiry { state, action, probe: &probe });
        let outcome = simulator.probe(&[inquiry], &setup.context.interrupt, &mut reports);
        let report = match outcome.map(|()| reports.remove(0)) {
            Ok(report) => report,
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => {
                return Ok((
                    finding(Verdict::Failed, error.at(simulator.place(state, action)).to_string()),
                    calls,
                ));
            }
        };
        calls += report.calls;
        match report.leaves {
            Ok(leaves) if leaves.iter().any(|leaf| leaf.way.is_some()) => {
                let detail =
                    "the step has junctions, so its branches were not counted; a run checks their keys";
                return Ok((finding(Verdict::Skipped, detail.to_owned()), calls));
            }
            Ok(leaves) => counts.push(leaves.len() as u64),
            Err(Barrier::TooMany(_)) if counts.iter().any(|&count| count > limit as u64) => break,
            Err(barrier) => {
                let detail = format!("{} must be sampled: {barrier}", simulator.place(state, action));
                return Ok((finding(Verdict::Skipped, detail), calls));
            }
        }
    }
    let Some((&fewest, &most)) = counts.iter().min().zip(counts.iter().max()) else {
        return Ok((None, calls));
    };
    let range =
        if fewest == most { grouped(most) } else { format!("{} to {}", grouped(fewest), grouped(most)) };
    let prospect = if most <= FEW_BRANCHES as u64 {
        "the answer can be exact"
    } else {
        "--sampling exact would visit them all"
    };
    let detail =
        format!("{range} a pair, in the {} pairs tried, so {prospect}", grouped(counts.len() as u64));
    Ok((finding(Verdict::Passed, detail), calls))
}
