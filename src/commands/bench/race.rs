//! Runs one agent's seeds along a √2 grid of budgets, until it is clear where they are within ε.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use tare_core::{Context, Error, LossFrom, Result, extremes, mix, norm};

use super::contestants::{Contestant, Hints, Variant};
use super::reference;
use super::results::{BenchmarkRow, Stops};
use super::statistics::{self, Losses};
use super::suite::{Epsilon, SuiteTask};
use crate::commands::train::setup;
use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::prepared::PreparedProblem;
use crate::referee::Referee;
use crate::solution::Stopped;
use crate::train::budget::Budget;
use crate::train::run::Run;

/// A budget counts as N90 once this many larger ones have passed too.
const CONFIRMATIONS: usize = 3;
/// Budgets are multiples of the pairs, or for a walk of this many steps, up to this multiple.
const WALKING_UNIT: u64 = 100;
const MOST_UNITS: u64 = 1 << 15;
/// A budget has failed, in any resample of the seeds that matters, once more than one seed in this many has missed.
const DECISIVE_PARTS: usize = 4;
/// A run that is to stop by itself gets this many times N90.
const PATIENCE: u64 = 1024;

/// A task, ready to be raced on.
pub(super) struct Track<'a> {
    pub task: &'a SuiteTask,
    pub walks: bool,
    /// Whether every agent can serve its objective.
    pub is_plain_sum: bool,
    epsilon: f64,
    problem: Problem,
    options: Options,
    prepared: PreparedProblem,
    referee: Arc<Referee>,
    seeds: Vec<u64>,
    context: Context,
}

/// One setting of an agent, with a run for each seed.
struct Lane {
    /// Each budget so far, with the setting for it.
    variants: Vec<(u64, Variant)>,
    runs: Vec<Option<Run>>,
    losses: Losses,
    /// The mean seconds that a run had taken, at each budget.
    seconds: Vec<f64>,
}

impl<'a> Track<'a> {
    pub fn new(task: &'a SuiteTask, seeds: u64, shared: &Options, warnings: &mut Warnings) -> Result<Self> {
        let mut watched = task.options.clone();
        watched.observer.clone_from(&shared.observer);
        let is_lost = task.env.ends_with(".umb") && !Path::new(&task.env).exists();
        let problem = Problem::parse(&task.env, &watched).map_err(|error| {
            if is_lost { error.at("say where the models are with --folder") } else { error }
        })?;
        let context = shared.context();
        let (problem, options) = if task.has_stand_in {
            reference::stand_in(task, &problem, context.workers, warnings)?
        } else {
            (problem, task.options.clone())
        };
        let mut prepared = PreparedProblem::new(&problem, &options, warnings)?;
        let referee = match prepared.referee.clone() {
            Some(referee) => referee,
            None => {
                let table = reference::table(task, &problem, &prepared, context.workers, warnings)?;
                Arc::new(Referee::new(table, problem.objective(&options)?, &context)?)
            }
        };
        let epsilon = match task.epsilon {
            Epsilon::Given(epsilon) => epsilon,
            Epsilon::OfRandom(share) => {
                let usual = if setup::walks(&problem, &options)? { LossFrom::Start } else { LossFrom::All };
                let loss = referee.random_loss(options.problem.loss_from.unwrap_or(usual), &context)?;
                share
                    * loss.filter(|loss| loss.is_normal()).ok_or_else(|| {
                        Error::input(
                            "a random policy loses nothing, or without end; give epsilon as a number",
                        )
                    })?
            }
        };
        prepared.referee = Some(Arc::clone(&referee));
        Ok(Self {
            task,
            epsilon,
            walks: setup::walks(&problem, &options)?,
            is_plain_sum: problem.objective(&options)?.is_plain_sum(),
            problem,
            options,
            prepared,
            referee,
            seeds: (0..seeds).map(|number| mix(shared.run.seed, number)).collect(),
            context,
        })
    }

    fn pairs(&self) -> usize {
        self.referee.table.model.layout().pair_count()
    }

    fn budgets(&self) -> impl Iterator<Item = u64> {
        let unit = if self.walks { WALKING_UNIT } else { self.pairs() as u64 };
        let most = self.task.most_samples.unwrap_or(unit * MOST_UNITS).max(2 * unit);
        (2..100)
            .map(move |step| unit.saturating_mul((f64::from(step) / 2.0).exp2().round() as u64))
            .take_while(move |&n| n <= most)
    }

    fn start(&self, options: &Options) -> Result<Run> {
        // A program has one state, so each run needs a copy of its own.
        if self.problem.is_tabular() {
            setup::run(&self.problem, &self.prepared, options)
        } else {
            setup::run(&Problem::parse(&self.task.env, options)?, &self.prepared, options)
        }
    }

    fn lane(&self) -> Lane {
        Lane {
            variants: Vec::new(),
            runs: self.seeds.iter().map(|_| None).collect(),
            losses: Losses::new(self.epsilon, self.seeds.len()),
            seconds: Vec::new(),
        }
    }

    /// Brings a lane's runs to a budget. A lane that is only being screened leaves out the seeds that come after
    /// so many misses that the budget has failed whatever they do.
    fn advance(
        &self,
        contestant: &Contestant,
        lane: &mut Lane,
        (budget, variant): (u64, Variant),
        is_screened: bool,
    ) -> Result<()> {
        let options =
            self.options.clone().agent(&contestant.agent).sampling(contestant.sampling).samples(budget);
        let options = variant.iter().try_fold(options, |options, (name, value)| options.with(name, value))?;
        let keeps_runs = self.keeps_runs(contestant);
        let decisive = self.seeds.len() / DECISIVE_PARTS + 1;
        let group = if is_screened { decisive.next_multiple_of(2) } else { self.seeds.len() };
        let (mut losses, mut seconds) = (Vec::new(), 0.0);
        for (seeds, runs) in self.seeds.chunks(group).zip(lane.runs.chunks_mut(group)) {
            for outcome in self.context.map(seeds.iter().zip(runs), |_, (&seed, slot)| {
                let began = Instant::now();
                let mut run = slot.take().map_or_else(|| self.start(&options.clone().seed(seed)), Ok)?;
                run.rule.budget = Budget::fixed(budget).less(run.wasted_calls());
                run.drive()?;
                let loss = exact_loss(&mut run)?;
                *slot = keeps_runs.then_some(run);
                Ok::<_, Error>((loss, began.elapsed().as_secs_f64()))
            }) {
                let (loss, elapsed) = outcome?;
                losses.push(loss);
                seconds += elapsed;
            }
            if losses.iter().filter(|&&loss| loss > self.epsilon).count() >= decisive {
                break;
            }
        }
        let before = lane.seconds.last().filter(|_| keeps_runs).unwrap_or(&0.0);
        lane.seconds.push(before + seconds / losses.len() as f64);
        lane.losses.push(budget, losses);
        lane.variants.push((budget, variant));
        Ok(())
    }

    /// Whether a run can go on from one budget to the next.
    fn keeps_runs(&self, contestant: &Contestant) -> bool {
        !contestant.restarts && self.prepared.table.is_some()
    }

    /// A lane that has been screened, again with every seed at every budget.
    fn in_full(&self, contestant: &Contestant, screened: Lane) -> Result<Lane> {
        let mut lane = self.lane();
        for step in screened.variants {
            self.advance(contestant, &mut lane, step, false)?;
        }
        Ok(lane)
    }

    /// The race goes on to `at_least` samples, since a first guess can be right by luck and wrong later.
    pub fn race(&self, contestant: &Contestant, at_least: u64) -> Result<BenchmarkRow> {
        let gamma = self.problem.gamma(&self.options);
        let horizon = (1.0 - gamma).max(0.01).recip();
        let (_, best_value) = extremes(self.referee.best.values.iter().copied());
        let best_value = self.problem.objective(&self.options)?.signed(best_value);
        let rewards = self.referee.table.model.mdp().reward();
        let reward_size =
            norm(self.referee.best.policy.iter().map(|&pair| &rewards[pair])).max(f64::MIN_POSITIVE);
        let mut lanes: Vec<Lane> = Vec::new();
        for budget in self.budgets() {
            let variants = (contestant.variants)(&Hints {
                walks: self.walks,
                horizon,
                best_value,
                reward_size,
                level: budget / self.pairs() as u64,
            });
            let is_screened = variants.len() > 1 || !self.keeps_runs(contestant);
            lanes.resize_with(variants.len(), || self.lane());
            for (lane, variant) in lanes.iter_mut().zip(variants) {
                self.advance(contestant, lane, (budget, variant), is_screened)?;
            }
            if budget >= at_least && lanes.iter().any(|lane| lane.losses.passed_lately() > CONFIRMATIONS) {
                break;
            }
        }
        let had_choice = lanes.len() > 1;
        let merit = |lane: &Lane| (lane.losses.passed_lately(), lane.losses.successes());
        let mut best = lanes.into_iter().max_by_key(merit).expect("there is a budget and a variant");
        if had_choice && self.keeps_runs(contestant) {
            best = self.in_full(contestant, best)?;
        }
        let (n90, resampled) = (best.losses.n90(), best.losses.resampled());
        let shown = |(name, value): &(_, String)| {
            if value == "true" { format!("--{name}") } else { format!("--{name} {value}") }
        };
        let curve = best.losses.curve();
        Ok(BenchmarkRow {
            task: self.task.name.clone(),
            agent: contestant.name.clone(),
            epsilon: self.epsilon,
            pairs: self.pairs(),
            n90_interval: statistics::interval(&resampled),
            tried_up_to: curve.last().map_or(0, |point| point.samples),
            seconds: best.seconds[curve.len() - best.losses.passed_lately().max(1)],
            settings: best.variants[0]
                .1
                .iter()
                .filter(|_| !contestant.restarts)
                .map(shown)
                .collect::<Vec<_>>()
                .join(" "),
            stops: n90
                .filter(|_| contestant.reports_stops)
                .map(|n90| self.stops(contestant, n90))
                .transpose()?,
            gamma,
            n90,
            curve,
            resampled,
        })
    }

    /// Lets every seed stop by its own estimate.
    fn stops(&self, contestant: &Contestant, n90: u64) -> Result<Stops> {
        let options = self
            .options
            .clone()
            .agent(&contestant.agent)
            .sampling(contestant.sampling)
            .epsilon(self.epsilon)
            .samples(PATIENCE * n90 + self.options.goal.fewest_samples());
        let runs = self.context.map(self.seeds.iter(), |_, &seed| {
            let mut run = self.start(&options.clone().seed(seed))?;
            let stopped = run.drive()? == Stopped::Epsilon;
            Ok((run.collector.drawn() + run.wasted_calls(), stopped, exact_loss(&mut run)? > self.epsilon))
        });
        Ok(Stops::new(runs.into_iter().collect::<Result<_>>()?))
    }
}

fn exact_loss(run: &mut Run) -> Result<f64> {
    let plan = run.plan()?;
    run.exact_loss(&plan)?
        .ok_or_else(|| Error::input("its exact loss is lost in rounding, so it cannot be raced on"))
}
