//! The `hazards` suite: how often each of a result's statements is wrong.

mod bound;
mod branching;
mod endless;
mod tasks;

use std::fmt;
use std::io::{self, Write};

use serde::Serialize;
use tare_core::solve::start_value;
use tare_core::text::{grouped, significant};
use tare_core::{Result, median, mix};
use tare_files::SafeCsv;
use tare_report::Page;

use self::bound::Proofs;
use self::tasks::Hazard;
use super::files;
use crate::commands::train::setup;
use crate::options::Options;
use crate::problem::prepared::PreparedProblem;
use crate::solution::Stopped;
use crate::solution::files::claim_folder;
use crate::text_table::{columns, row};

const SEEDS: u64 = 200;
/// The interval is also tried at a small budget: this many samples a pair, or steps a pair of a walk.
const SMALL_BUDGET: u64 = 32;
/// A run that has not stopped by then counts as unstopped.
const MOST_SAMPLES: u64 = 20_000_000;

/// What one run said, and what was true.
struct Statement {
    samples: u64,
    has_stopped: bool,
    is_wrong: bool,
    unseen_chance: f64,
    interval: [f64; 2],
    true_value: f64,
}

/// How the interval of the start value fared.
#[derive(Debug, Serialize)]
struct Coverage {
    /// The share of the runs in which it held the policy's true value.
    held: f64,
    /// Its median width, over that of the range around 0 which holds 95% of its midpoint's errors.
    width: f64,
}

impl Coverage {
    fn of(runs: &[Statement]) -> Self {
        let holds = |run: &&Statement| (run.interval[0]..=run.interval[1]).contains(&run.true_value);
        let mut errors: Vec<_> = runs
            .iter()
            .map(|run| (f64::midpoint(run.interval[0], run.interval[1]) - run.true_value).abs())
            .collect();
        errors.sort_by(f64::total_cmp);
        let width = median(runs.iter().map(|run| run.interval[1] - run.interval[0])).unwrap_or(0.0);
        Self {
            held: runs.iter().filter(holds).count() as f64 / runs.len() as f64,
            width: width / (2.0 * errors[(runs.len() - 1) * 95 / 100]),
        }
    }
}

/// The runs that stop on the estimate alone, with no minimum of samples to hold them.
#[derive(Debug, Serialize)]
struct Unheld {
    median_samples: u64,
    wrong: usize,
    interval_at_stop: Coverage,
}

#[derive(Debug, Serialize)]
struct Row {
    task: &'static str,
    median_samples: u64,
    /// The runs that stopped with a true loss above ε, and those that never stopped.
    wrong: usize,
    unstopped: usize,
    /// The median of what the runs reported, and the least chance that any outcome has.
    unseen_chance: f64,
    rarest_chance: f64,
    interval_at_stop: Coverage,
    interval_at_small_budget: Coverage,
    without_minimum: Unheld,
    bound: Option<Proofs>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Hazards {
    format: u32,
    suite: &'static str,
    seed: u64,
    seeds: u64,
    rows: Vec<Row>,
}

fn statement(hazard: &Hazard, prepared: &PreparedProblem, options: &Options) -> Result<Statement> {
    let mut run = setup::run(&hazard.problem, prepared, options)?;
    let stopped = run.drive()?;
    let judgement = run.judgement(stopped, false)?;
    let referee = prepared.referee.as_ref().expect("a hazard has a known model");
    let truth = referee.values_of(run.states(), judgement.plan.choices(), &run.brief.context)?;
    let is_beyond = |epsilon| judgement.loss.exact.is_none_or(|loss| loss > epsilon);
    Ok(Statement {
        samples: run.collector.samples(),
        has_stopped: stopped == Stopped::Epsilon,
        is_wrong: stopped == Stopped::Epsilon && judgement.epsilon.is_some_and(is_beyond),
        unseen_chance: judgement.loss.unseen_chance.unwrap_or(1.0),
        interval: judgement.start_value_interval.unwrap_or([f64::NAN; 2]),
        true_value: start_value(referee.table.model.start(), &truth.values),
    })
}

fn measure(hazard: &Hazard, seeds: u64, shared: &Options) -> Result<Row> {
    let prepared = PreparedProblem::new(&hazard.truth, &hazard.options, &mut shared.warnings())?;
    let mdp = prepared.referee.as_ref().expect("a hazard has a known model").table.model.mdp();
    let runs = |options: Options| {
        let run =
            |_, number| statement(hazard, &prepared, &options.clone().seed(mix(shared.run.seed, number)));
        shared.context().map(0..seeds, run).into_iter().collect::<Result<Vec<_>>>()
    };
    let stopped = runs(hazard.options.clone().samples(MOST_SAMPLES))?;
    let unheld = runs(hazard.options.clone().samples(MOST_SAMPLES).min_samples(0))?;
    let median_samples =
        |runs: &[Statement]| median(runs.iter().map(|run| run.samples as f64)).unwrap_or(0.0) as u64;
    let wrong = |runs: &[Statement]| runs.iter().filter(|run| run.is_wrong).count();
    let mut brief = hazard.options.clone().samples(SMALL_BUDGET * mdp.live_pairs() as u64);
    brief.goal.epsilon = None;
    Ok(Row {
        task: hazard.name,
        median_samples: median_samples(&stopped),
        wrong: wrong(&stopped),
        unstopped: stopped.iter().filter(|run| !run.has_stopped).count(),
        unseen_chance: median(stopped.iter().map(|run| run.unseen_chance)).unwrap_or(1.0),
        rarest_chance: tare_core::extremes(mdp.probability().iter().copied()).0,
        interval_at_stop: Coverage::of(&stopped),
        interval_at_small_budget: Coverage::of(&runs(brief)?),
        without_minimum: Unheld {
            median_samples: median_samples(&unheld),
            wrong: wrong(&unheld),
            interval_at_stop: Coverage::of(&unheld),
        },
        bound: bound::proofs(hazard, seeds, shared)?,
    })
}

pub(crate) fn bench(options: &Options) -> Result<Hazards> {
    options.check()?;
    let folder = claim_folder(&options.saving, &files::FILES)?;
    let seeds = options.bench.seeds.unwrap_or(SEEDS);
    let mut quiet = options.clone().workers(1);
    (quiet.observer, quiet.saving.out) = (None, None);
    let hazards = tasks::all(&quiet)?;
    let mut rows = Vec::new();
    for hazard in &hazards {
        options.show_parts(rows.len(), hazards.len());
        rows.push(measure(hazard, seeds, options).map_err(|error| error.at(hazard.name))?);
    }
    let found = Hazards { format: 1, suite: "hazards", seed: options.run.seed, seeds, rows };
    if let Some(folder) = folder {
        let mut page = Page::new("tare bench hazards");
        page.text(&found.introduction());
        page.table(&found.table());
        files::save(&folder, &found, &page, |out| found.write_csv(out))?;
    }
    Ok(found)
}

impl Hazards {
    fn introduction(&self) -> String {
        let wrong: usize = self.rows.iter().map(|row| row.wrong).sum();
        format!(
            "{wrong} of {} runs stopped with a loss above epsilon. Tasks marked * were kept out of tuning.",
            grouped(self.seeds * self.rows.len() as u64)
        )
    }

    fn table(&self) -> Vec<Vec<String>> {
        let covered = |coverage: &Coverage| {
            format!("{:.0}%, {} wide", 100.0 * coverage.held, significant(coverage.width, 2))
        };
        let proven = |proofs: &Proofs| {
            format!("{} of {}, at {}", proofs.broken, proofs.runs, significant(proofs.closest, 2))
        };
        let cells = |one: &Row| {
            row([
                one.task,
                &grouped(one.median_samples),
                &one.wrong.to_string(),
                &one.unstopped.to_string(),
                &significant(one.unseen_chance, 2),
                &significant(one.rarest_chance, 2),
                &covered(&one.interval_at_stop),
                &covered(&one.interval_at_small_budget),
                &format!(
                    "{}, {} wrong, {:.0}% held",
                    grouped(one.without_minimum.median_samples),
                    one.without_minimum.wrong,
                    100.0 * one.without_minimum.interval_at_stop.held
                ),
                &one.bound.as_ref().map(proven).unwrap_or_default(),
            ])
        };
        let header = [
            "task",
            "median stop",
            "wrong",
            "unstopped",
            "unseen chance",
            "rarest",
            "interval held",
            "at 32 a pair",
            "with --min-samples 0",
            "bound broken, closest",
        ];
        [row(header)].into_iter().chain(self.rows.iter().map(cells)).collect()
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut table =
            SafeCsv::new(out, &["task", "median_samples", "wrong", "unstopped", "interval_held", "format"])?;
        for one in &self.rows {
            let numbers = [
                one.median_samples as f64,
                one.wrong as f64,
                one.unstopped as f64,
                one.interval_at_stop.held,
                1.0,
            ];
            table
                .row(&[one.task], &numbers.map(|number| number.to_string()).each_ref().map(String::as_str))?;
        }
        table.finish()
    }
}

impl fmt::Display for Hazards {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.introduction(), columns(&self.table()))
    }
}
