//! What a run's result says of its measures, and its policy under constraints.

use tare_core::Result;
use tare_core::text::significant;

use crate::observer::Warnings;
use crate::options::Options;
use crate::solution::{Details, Stopped};
use crate::train::run::{Judgement, Run};

/// Under constraints, puts the best feasible policy in place of the one that is best at their prices. Returns why the
/// run stopped, which is not ε if that policy is in doubt.
pub(super) fn constrain(
    run: &Run,
    judgement: &mut Judgement,
    stopped: Stopped,
    details: &mut Details,
    warnings: &mut Warnings,
) -> Result<Stopped> {
    if run.brief.constraints.is_empty() {
        return Ok(stopped);
    }
    let found =
        run.measuring(|measuring, run| measuring.feasible(&run.brief.constraints, details, warnings))?;
    // The policy was chosen on the noise that the estimate is about, and so may seem that much better than it is.
    let bias = judgement.loss.estimate;
    judgement.start_value_interval = found.interval.zip(bias).map(|([low, high], bias)| [low - bias, high]);
    judgement.loss.estimate = bias.zip(found.shortfall).map(|(noise, shortfall)| noise + shortfall);
    judgement.plan = found.plan;
    if let Some(shortfall) =
        found.shortfall.filter(|&own| judgement.epsilon.is_some_and(|epsilon| own > epsilon))
    {
        warnings.add(format!(
            "this deterministic policy falls {} short of the optimum that tosses a coin, which is more than epsilon; \
             `randomised` has that optimum",
            significant(shortfall, 3)
        ));
    }
    let is_in_doubt = !found.is_sure && !run.evidence.counts().is_exact();
    Ok(match stopped {
        Stopped::Epsilon if found.shortfall.is_none() => Stopped::Time,
        Stopped::Epsilon if is_in_doubt => Stopped::Normal,
        _ => stopped,
    })
}

/// Gives each measure its figure, and makes sure that what the user has named exists.
pub(super) fn report(
    run: &mut Run,
    judgement: &Judgement,
    options: &Options,
    details: &mut Details,
    warnings: &mut Warnings,
) -> Result<()> {
    if run.brief.objective.horizon().is_some() {
        warnings.extend(run.brief.closing.check(run.states())?);
    }
    let names = run.states().measures();
    options.require_measures(&names)?;
    if run.evidence.is_empty() {
        return Ok(());
    }
    if !names.is_empty() {
        run.refresh_evidence();
    }
    run.measuring(|measuring, _| measuring.report(judgement.plan.choices(), details, warnings))
}
