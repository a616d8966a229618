//! Runs one agent's seeds along a √2 grid of budgets, until it is clear where they are within ε.

use std::sync::Arc;
use std::time::Instant;

use tare_core::text::grouped;
use tare_core::{Context, Error, ErrorKind, Result, extremes, mix};

use super::Row;
use super::contestants::{Contestant, Hints, Variant};
use super::statistics::{self, Losses, Stops};
use super::suite::Task;
use crate::options::Warnings;
use crate::problem::Origin;
use crate::referee::Referee;
use crate::train::{Arena, Run};
use crate::{Options, Problem, Stopped};

/// A budget counts as N90 once this many larger ones have passed too.
const CONFIRMATIONS: usize = 3;

/// A task, ready to be raced on.
pub(super) struct Track<'a> {
    pub task: &'a Task,
    pub walks: bool,
    problem: Problem,
    arena: Arena,
    referee: Arc<Referee>,
    seeds: Vec<u64>,
    context: Context,
}

/// One setting of an agent, with a run for each seed.
struct Lane {
    variant: Variant,
    runs: Vec<Option<Run>>,
    losses: Losses,
    /// The mean seconds that a run had taken, at each budget.
    seconds: Vec<f64>,
}

impl<'a> Track<'a> {
    pub fn new(task: &'a Task, seeds: u64, shared: &Options, warnings: &mut Warnings) -> Result<Self> {
        let (options, context) = (&task.options, shared.context());
        let problem =
            Problem::parse(&task.env, &Options { observer: shared.observer.clone(), ..options.clone() })?;
        let walks = options.walk || !problem.source()?.is_generative();
        let mut arena = Arena::new(&problem, options, warnings)?;
        if arena.referee.is_none() {
            let known = match problem.table(&arena.pooling, options, warnings) {
                Err(error) if error.kind() == ErrorKind::Input => None,
                table => table?,
            };
            let table = known.map(Ok).unwrap_or_else(|| {
                let samples = grouped(task.reference_samples);
                warnings.add(format!(
                    "{} has no known model, so it is scored on one made of {samples} samples",
                    task.name
                ));
                let options = Options { even: !walks, workers: shared.workers, ..options.clone() };
                Run::new(&problem, &arena, &options.samples(task.reference_samples).seed(u64::MAX))?
                    .into_table()
            });
            arena.referee = Some(Arc::new(Referee::new(table?, problem.gamma(options), &context)?));
        }
        let referee = Arc::clone(arena.referee.as_ref().expect("it has just been made sure of"));
        let seeds = (0..seeds).map(|number| mix(shared.seed, number)).collect();
        Ok(Self { task, walks, problem, arena, referee, seeds, context })
    }

    fn pairs(&self) -> usize {
        self.referee.table.model.layout().pair_count()
    }

    fn budgets(&self) -> impl Iterator<Item = u64> {
        let (unit, levels) = if self.walks { (100, 1 << 15) } else { (self.pairs() as u64, 1 << 15) };
        let most = self.task.most_samples.unwrap_or(unit * levels).max(2 * unit);
        (2..100)
            .map(move |step| unit.saturating_mul((f64::from(step) / 2.0).exp2().round() as u64))
            .take_while(move |&n| n <= most)
    }

    fn start(&self, options: &Options) -> Result<Run> {
        // A program has one state, so each run needs a copy of its own.
        match self.problem.origin {
            Origin::Builtin(_) | Origin::Model(_) => Run::new(&self.problem, &self.arena, options),
            _ => Run::new(&Problem::parse(&self.task.env, options)?, &self.arena, options),
        }
    }

    /// Brings a lane's runs to a budget.
    fn advance(&self, contestant: &Contestant, lane: &mut Lane, budget: u64) -> Result<()> {
        const GROUP: usize = 10;
        let options = self.task.options.clone().agent(contestant.agent).samples(budget);
        let options =
            lane.variant.iter().try_fold(options, |options, (name, value)| options.with(name, value))?;
        let keeps_runs = !contestant.restarts && self.arena.table.is_some();
        let (mut losses, mut seconds) = (Vec::new(), 0.0);
        let group = if keeps_runs { self.seeds.len() } else { GROUP };
        for (seeds, runs) in self.seeds.chunks(group).zip(lane.runs.chunks_mut(group)) {
            for outcome in self.context.map(seeds.iter().zip(runs), |_, (&seed, slot)| {
                let began = Instant::now();
                let mut run = slot.take().map_or_else(|| self.start(&options.clone().seed(seed)), Ok)?;
                let loss = run.loss_at(budget)?;
                *slot = keeps_runs.then_some(run);
                Ok::<_, Error>((loss, began.elapsed().as_secs_f64()))
            }) {
                let (loss, elapsed) = outcome?;
                losses.push(loss);
                seconds += elapsed;
            }
            // Fresh runs are costly, and so many misses settle this budget whatever the other seeds do.
            if 4 * losses.iter().filter(|&&loss| loss > self.task.epsilon).count() > self.seeds.len() {
                break;
            }
        }
        let before = lane.seconds.last().filter(|_| keeps_runs).unwrap_or(&0.0);
        lane.seconds.push(before + seconds / losses.len() as f64);
        lane.losses.push(budget, losses);
        Ok(())
    }

    /// The race goes on to `at_least` samples, since a first guess can be right by luck and wrong later.
    pub fn race(&self, contestant: &Contestant, at_least: u64) -> Result<Row> {
        let gamma = self.problem.gamma(&self.task.options);
        let (horizon, best_value) =
            ((1.0 - gamma).max(0.01).recip(), extremes(self.referee.values.iter().copied()).1);
        let mut lanes: Vec<Lane> = Vec::new();
        for budget in self.budgets() {
            let variants = (contestant.variants)(&Hints {
                walks: self.walks,
                horizon,
                best_value,
                level: budget / self.pairs() as u64,
            });
            lanes.resize_with(variants.len(), || Lane {
                variant: Vec::new(),
                runs: self.seeds.iter().map(|_| None).collect(),
                losses: Losses::new(self.task.epsilon, self.seeds.len()),
                seconds: Vec::new(),
            });
            for (lane, variant) in lanes.iter_mut().zip(variants) {
                lane.variant = variant;
                self.advance(contestant, lane, budget)?;
            }
            if budget >= at_least && lanes.iter().any(|lane| lane.losses.passed_lately() > CONFIRMATIONS) {
                break;
            }
        }
        let merit = |lane: &&Lane| (lane.losses.passed_lately(), lane.losses.successes());
        let best = lanes.iter().max_by_key(merit).expect("there is a budget and a variant");
        let (n90, resampled) = (best.losses.n90(), best.losses.resampled());
        let shown = |(name, value): &(_, String)| {
            if value == "true" { format!("--{name}") } else { format!("--{name} {value}") }
        };
        let curve = best.losses.curve();
        Ok(Row {
            task: self.task.name.clone(),
            agent: contestant.name.to_owned(),
            epsilon: self.task.epsilon,
            pairs: self.pairs(),
            n90_interval: statistics::interval(&resampled),
            tried_up_to: curve.last().map_or(0, |point| point.samples),
            seconds: best.seconds[curve.len() - best.losses.passed_lately().max(1)],
            settings: best
                .variant
                .iter()
                .filter(|_| !contestant.restarts)
                .map(shown)
                .collect::<Vec<_>>()
                .join(" "),
            stops: n90.filter(|_| contestant.name == "balancer").map(|n90| self.stops(n90)).transpose()?,
            gamma,
            n90,
            curve,
            resampled,
        })
    }

    /// Lets every seed stop by its own estimate.
    fn stops(&self, n90: u64) -> Result<Stops> {
        let options = self.task.options.clone().epsilon(self.task.epsilon).samples(1024 * n90);
        let runs = self.context.map(self.seeds.iter(), |_, &seed| {
            let mut run = self.start(&options.clone().seed(seed))?;
            let stopped = run.drive()? == Stopped::Epsilon;
            Ok((run.drawn(), stopped, run.loss()? > self.task.epsilon))
        });
        Ok(Stops::new(runs.into_iter().collect::<Result<_>>()?))
    }
}
