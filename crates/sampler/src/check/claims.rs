//! Tests what a symmetry claims: that a pair and its image turn out alike.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use tare_core::samples::Figure;
use tare_core::symmetry::{Declared, Mapping};
use tare_core::text::grouped;
use tare_core::{Error, Interrupt, Result};

use super::finding::Tested;
use super::setup::CheckSetup;
use super::statistics;
use super::survey::Survey;
use crate::catalog::Catalog;
use crate::simulator::Outcomes;
use crate::{Drawn, Simulator, tabulate};

/// Known outcomes as draws whose counts are their probabilities.
pub(super) fn distribution<S: Eq + Hash>(outcomes: Outcomes<S>) -> Drawn<S> {
    let mut drawn = Drawn::default();
    outcomes.into_iter().for_each(|(probability, step)| drawn.add(step.next, step.reward, probability));
    drawn
}

/// The same outcomes, paying another of their numbers: the reward, the duration, its square, or one of the measures.
fn paying<S>(mut outcomes: Outcomes<S>, number: usize) -> Outcomes<S> {
    for (_, step) in &mut outcomes {
        let mut numbers = [step.reward, step.extras.duration, step.extras.duration.powi(2)]
            .into_iter()
            .chain(step.extras.measures);
        step.reward = numbers.nth(number).unwrap_or(0.0);
    }
    outcomes
}

fn moved<S: Clone + Eq + Hash, A>(drawn: &Drawn<S>, map: &Mapping<S, A>) -> Result<Drawn<S>> {
    drawn.clone().renamed(|next| next.as_ref().map(&map.state).transpose())
}

/// Compares a pair with its image under each map, wherever `look_up` knows both. Returns how often it did.
fn compare<S: Simulator>(
    catalog: &Catalog<S>,
    (state, action): (&S::State, &S::Action),
    look_up: impl Fn(&S::State, &S::Action) -> Result<Option<Drawn<S::State>>>,
    alike: impl Fn(&Drawn<S::State>, &Drawn<S::State>) -> Result<(), String>,
) -> Result<u64> {
    let mut compared = 0;
    for map in catalog.symmetry.maps() {
        let (image_state, image_action) = ((map.state)(state)?, (map.action)(state, action)?);
        let canonical = matches!(catalog.symmetry, Declared::Canonical(..));
        if canonical && (&image_state, &image_action) == (state, action) {
            continue;
        }
        let (Some(own), Some(image)) = (look_up(state, action)?, look_up(&image_state, &image_action)?)
        else {
            continue;
        };
        if [&own, &image].iter().all(|drawn| !drawn.rewards().mean.is_finite()) {
            continue;
        }
        // A generator must carry next states to next states; a canonical form, orbits to the same orbits.
        let image = if canonical { moved(&image, map)? } else { image };
        alike(&moved(&own, map)?, &image).map_err(|difference| {
            let simulator = &catalog.simulator;
            let (own, image) = (simulator.place(state, action), simulator.place(&image_state, &image_action));
            Error::input(format!(
                "the symmetry does not hold: {own} should behave as {image}, but {difference}"
            ))
        })?;
        compared += 1;
    }
    Ok(compared)
}

/// Holds the symmetry of a full catalog against the known outcomes. Returns the comparisons made.
pub(crate) fn exactly<S: Simulator>(catalog: &Catalog<S>, interrupt: &Interrupt) -> Result<u64> {
    /// A canonical form's unlisted states are tested only until this many outcomes have been looked at.
    const MOST_OUTCOMES: usize = 2_000_000;
    let simulator = &*catalog.simulator;
    if catalog.symmetry.is_none() {
        return Ok(0);
    }
    let mut states: IndexSet<_, FxBuildHasher> = catalog.members.keys().cloned().collect();
    let look_up = |number: usize| {
        move |state: &_, action: &_| {
            Ok(tabulate::outcomes(simulator, state, action)?.map(|all| distribution(paying(all, number))))
        }
    };
    let has_extras = |state: &_, action: &_| {
        let outcomes = simulator.outcomes(state, action)?.unwrap_or_default();
        Ok::<_, Error>(outcomes.iter().any(|(_, step)| step.extras != tare_core::Extras::NONE))
    };
    let (mut visited, mut compared, mut looked_at) = (0, 0, 0);
    while visited < states.len() && (visited < catalog.members.len() || looked_at < MOST_OUTCOMES) {
        interrupt.check()?;
        let state = states[visited].clone();
        for action in simulator.actions_of(&state)? {
            let same = |number| {
                compare(catalog, (&state, &action), look_up(number), |a, b| {
                    statistics::equal(simulator, a, b)
                })
            };
            compared += same(0)?;
            if simulator.model().is_none_or(|model| !model.marks().is_empty()) && has_extras(&state, &action)?
            {
                (1..=2 + simulator.measures().len())
                    .try_for_each(|number| same(number).map(drop))
                    .map_err(|error| error.at("in a duration or a measure"))?;
            }
            if looked_at < MOST_OUTCOMES {
                let outcomes = simulator.outcomes(&state, &action)?.unwrap_or_default();
                looked_at += outcomes.len();
                states.extend(
                    outcomes.into_iter().filter(|outcome| outcome.0 > 0.0).filter_map(|(_, s)| s.next),
                );
            }
        }
        visited += 1;
    }
    Ok(compared)
}

/// Compares each pair's mean duration and measures with those of its images.
fn compare_figures<S: Simulator>(catalog: &Catalog<S>, survey: &Survey<S>, log_odds: f64) -> Result<()> {
    let measures = catalog.simulator.measures().into_iter().enumerate();
    let measures =
        measures.map(|(position, name)| (Figure::Measure(position), format!("the measure `{name}`")));
    for (figure, name) in measures.chain([(Figure::Delay, "the duration".to_owned())]) {
        let look_up = |state: &_, action: &_| {
            let found = survey.account(state, action).filter(|&(_, draws)| draws > 0.0);
            Ok(found.map(|(account, draws)| {
                statistics::as_rewards(account.overall(figure), draws, f64::from(figure == Figure::Delay))
            }))
        };
        let alike = |own: &_, image: &_| {
            let found = statistics::alike(&*catalog.simulator, own, image, log_odds);
            found.map_err(|difference| difference.replace("the mean reward", &format!("the mean of {name}")))
        };
        for (state, action, _) in survey.pairs() {
            compare(catalog, (state, action), look_up, alike)?;
        }
    }
    Ok(())
}

pub(super) fn test<S: Simulator>(
    (mut catalog, known): (Catalog<S>, bool),
    survey: &Survey<S>,
    setup: &CheckSetup<'_>,
) -> Tested {
    if catalog.symmetry.is_none() {
        return Ok(None);
    }
    catalog.enrol(&survey.states.keys().cloned().collect::<Vec<_>>())?;
    if known {
        let compared = exactly(&catalog, &setup.context.interrupt)?;
        return Ok(Some(format!(
            "holds exactly in {} comparisons of a pair with its image",
            grouped(compared)
        )));
    }
    let log_odds = statistics::log_odds(survey.comparisons() * catalog.symmetry.maps().len());
    let look_up = |state: &_, action: &_| Ok(survey.drawn(state, action).cloned());
    let alike = |own: &_, image: &_| statistics::alike(&*catalog.simulator, own, image, log_odds);
    let compared =
        survey.pairs().map(|(state, action, _)| compare(&catalog, (state, action), look_up, alike));
    let compared = compared.sum::<Result<u64>>()?;
    compare_figures(&catalog, survey, log_odds)?;
    Ok(Some(format!(
        "samples show no difference in {} comparisons of a pair with its image",
        grouped(compared)
    )))
}
