//! From a problem and some options to a run, or to the reason why there can be none.

use std::sync::Arc;

use tare_agents::{AGENTS, Kind, Settings};
use tare_core::text::{grouped, unknown};
use tare_core::{Error, Result};
use tare_sampler::{Pooling, Sampler, Table};

use super::meter::Meter;
use super::run::{Fixed, Mind, Run, State};
use crate::options::Warnings;
use crate::problem::Origin;
use crate::referee::Referee;
use crate::{Options, Problem};

/// What all runs on one problem can share.
pub(crate) struct Arena {
    pub pooling: Pooling,
    /// The table to draw from, where that stands in for the environment.
    pub table: Option<Table>,
    pub referee: Option<Arc<Referee>>,
}

impl Arena {
    pub fn new(problem: &Problem, options: &Options, warnings: &mut Warnings) -> Result<Self> {
        kind(options)?;
        let pooling = Problem::pooling(options, warnings)?;
        let known = match problem.origin {
            Origin::Gym(_) => None,
            _ => problem.table(&pooling, options, warnings)?,
        };
        let table = known.clone().filter(|_| matches!(problem.origin, Origin::Builtin(_) | Origin::Model(_)));
        if options.start.is_some() && table.is_none() {
            return Err(Error::input(
                "--start needs a built-in, a model or a log; this environment makes its own start",
            ));
        }
        let referee = known.map(|table| Referee::new(table, problem.gamma(options), &options.context()));
        Ok(Self { pooling, table, referee: referee.transpose()?.map(Arc::new) })
    }
}

/// The agent, once it is clear that every option given is one of its own.
pub(super) fn kind(options: &Options) -> Result<Kind> {
    let name = options.agent.as_deref().unwrap_or(AGENTS[0].name);
    let kind = AGENTS.iter().find(|kind| kind.name == name);
    let kind = kind.ok_or_else(|| Error::input(unknown("agent", name, &AGENTS.map(|kind| kind.name))))?;
    let owners = [
        ("law", options.law.law()?.is_some(), "published"),
        ("batch", options.batch.is_some(), "published"),
        ("even", options.even, "balancer"),
        ("step-power", options.step_power.is_some(), "q-learning"),
        ("average", options.average, "q-learning"),
        ("explore", options.explore.is_some(), "q-learning"),
        ("initial-value", options.initial_value.is_some(), "q-learning"),
    ];
    match owners.iter().find(|&&(_, given, owner)| given && owner != name) {
        Some((option, _, owner)) => {
            Err(Error::input(format!("--{option} belongs to --agent {owner}, not to {name}")))
        }
        None => Ok(*kind),
    }
}

fn mind(kind: Kind, walks: bool, options: &Options) -> Result<Mind> {
    let only_walking = options.explore.or(options.initial_value).is_some() || options.episode_steps.is_some();
    let cannot = |what: &str| {
        Err(Error::input(format!(
            "{what} needs to sample any pair at will, and cannot work by walking (reset and step)"
        )))
    };
    match kind.walker {
        _ if !walks && only_walking => {
            Err(Error::input("--explore, --initial-value and --episode-steps need --walk"))
        }
        _ if !walks => Ok(Mind::Sampling((kind.agent)())),
        None => cannot(&format!("unlike `balancer` and `q-learning`, the agent `{}`", kind.name)),
        _ if options.certify => cannot("--certify"),
        _ if options.even => cannot("--even"),
        _ if options.remote.is_some() => cannot("an executor"),
        Some(walker) => Ok(Mind::Walking(walker())),
    }
}

/// The range that a bound rests on.
fn certified_range(problem: &Problem, arena: &Arena, options: &Options) -> Result<(f64, f64)> {
    if problem.gamma(options) == 1.0 {
        return Err(Error::input(
            "--certify needs gamma below 1: at 1, no number of samples rules out an endless loss",
        ));
    }
    let listed = arena.table.as_ref().map(|table| table.model.mdp().reward_range());
    let range = options.reward_range.or(problem.source()?.declared_range()).or(listed);
    match (range, listed) {
        (None, _) => Err(Error::input("--certify needs the range of the rewards; give --reward-range LO,HI")),
        (Some((low, high)), Some((least, most))) if least < low || most > high => Err(Error::input(format!(
            "the rewards run from {least} to {most}, outside the reward range of {low} to {high}"
        ))),
        (Some(range), _) => Ok(range),
    }
}

impl Run {
    pub fn new(problem: &Problem, arena: &Arena, options: &Options) -> Result<Self> {
        let (kind, source) = (kind(options)?, problem.source()?);
        let walks = options.walk || !source.is_generative();
        let mind = mind(kind, walks, options)?;
        let reward_range = options.certify.then(|| certified_range(problem, arena, options)).transpose()?;
        let sampler: Box<dyn Sampler> = match &arena.table {
            Some(table) => Box::new(table.clone()),
            None => source.sampler(&arena.pooling, options.reading.limits)?,
        };
        let layout = sampler.state_index().layout();
        let pairs = layout.pair_count() as u64;
        let budget = options.samples.unwrap_or(match (options.epsilon, walks) {
            (None, true) => 2_000_000,
            (None, false) => 10_000_000.max(100 * pairs),
            (Some(_), true) => 100_000_000,
            (Some(_), false) => 1_000_000_000,
        });
        if budget < pairs && !walks {
            let (budget, pairs) = (grouped(budget), grouped(pairs));
            return Err(Error::input(format!(
                "a budget of {budget} samples is too small to try each of the {pairs} pairs once; raise --samples"
            )));
        }
        let defaults = Settings::new(options.law.law_or_output()?);
        let settings = Settings {
            epsilon: options.epsilon,
            batch: options.batch,
            even: options.even,
            step_power: options.step_power,
            average: options.average,
            explore: options.explore.unwrap_or(defaults.explore),
            initial_value: options.initial_value.unwrap_or(defaults.initial_value),
            ..defaults
        };
        let gamma = problem.gamma(options);
        settings.law.accepts(gamma, layout.state_count(), layout.pair_count())?;
        Ok(Self {
            agent: kind.name,
            fixed: Fixed { gamma, seed: options.seed, settings, context: options.context() },
            meter: Meter::new(options),
            referee: arena.referee.clone(),
            options: options.clone(),
            state: State::default(),
            position: None,
            store: None,
            sampler,
            mind,
            budget,
            reward_range,
        })
    }
}
