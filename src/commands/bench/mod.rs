//! [`bench`]: compares agents by the samples that they need.

mod contestants;
mod files;
pub(crate) mod hazards;
pub(crate) mod paper;
mod paper_report;
mod race;
mod reference;
mod report;
pub(crate) mod results;
mod statistics;
pub(crate) mod suite;

use std::time::Instant;

use tare_agents::Abilities;
use tare_core::{Error, Result};

use self::race::Track;
use self::results::{Benchmark, BenchmarkRow};
use self::suite::Suite;
use crate::options::Options;
use crate::solution::files::claim_folder;

/// Races agents on the tasks of a suite: `standard`, `quick`, `walking`, or the path of a TOML file.
///
/// Every [`Options::own_agent`] takes part, after the suite's own unless the suite gives it a place.
pub fn bench(suite: &str, options: &Options) -> Result<Benchmark> {
    options.check()?;
    let began = Instant::now();
    let mut warnings = options.warnings();
    let Suite { seeds, agents, tasks } = Suite::load(suite, options, &mut warnings)?;
    let seeds = options.bench.seeds.unwrap_or(seeds);
    let folder = claim_folder(&options.saving, &files::FILES)?;
    let track = |task| Track::new(task, seeds, options, &mut warnings).map_err(|error| error.at(&task.name));
    let mut rows: Vec<BenchmarkRow> = Vec::new();
    for track in tasks.iter().map(track).collect::<Result<Vec<_>>>()? {
        let first_row = rows.len();
        if track.walks && !agents[0].walks {
            let (task, first) = (&track.task.name, &agents[0].name);
            return Err(Error::input(format!(
                "{task} is walked, which `{first}`, the suite's first agent, cannot do"
            )));
        }
        let is_own = |name: &str| options.own_agents.iter().any(|own| own.name == name);
        for absent in agents.iter().filter(|agent| track.walks && !agent.walks && is_own(&agent.name)) {
            warnings.add(format!("`{}` cannot walk, so it sits out {}", absent.name, track.task.name));
        }
        for contestant in agents.iter().filter(|one| if track.walks { one.walks } else { !one.only_walks }) {
            if !track.is_plain_sum
                && !Abilities::of(&contestant.agent).plans_from_counts_alone
                && rows.len() > first_row
            {
                warnings.add(format!(
                    "`{}` cannot serve the objective of {}, so it sits out",
                    contestant.name, track.task.name
                ));
                continue;
            }
            options.show_parts(rows.len(), tasks.len() * agents.len());
            let first_n90 = rows.get(first_row).and_then(|row| row.n90).unwrap_or(0);
            rows.push(track.race(contestant, 2 * first_n90).map_err(|error| error.at(&track.task.name))?);
        }
    }
    let benchmark = Benchmark {
        format: 1,
        suite: suite.to_owned(),
        seed: options.run.seed,
        seeds,
        ratios: statistics::ratios(&rows),
        seconds: began.elapsed().as_secs_f64(),
        rows,
    };
    if let Some(folder) = folder {
        files::save(&folder, &benchmark, &benchmark.page(), |out| benchmark.write_csv(out))?;
        let chart = benchmark.summary_chart().svg().unwrap_or_default();
        folder.write(files::SUMMARY, |out| out.write_all(chart.as_bytes()))?;
    }
    Ok(benchmark)
}
