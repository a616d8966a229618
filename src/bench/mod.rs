//! Compares agents by the samples that they need.

mod contestants;
pub(crate) mod paper;
mod paper_report;
mod race;
mod report;
mod statistics;
pub(crate) mod suite;

use std::io::{self, Write};
use std::time::Instant;

use serde::Serialize;
use tare_core::Result;
use tare_files::Folder;
use tare_report::Page;

use self::race::Track;
use self::statistics::{Point, Ratio, Stops};
use self::suite::Suite;
use crate::Options;
use crate::options::{Progress, Warnings};
use crate::saving::claim_folder;

const FILES: [&str; 4] = ["bench.json", "bench.csv", "report.html", "summary.svg"];

/// How one agent did on one task.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Row {
    task: String,
    agent: String,
    gamma: f64,
    epsilon: f64,
    pairs: usize,
    /// The first budget from which 90% of the seeds are within ε; `None` if none that was tried is.
    n90: Option<u64>,
    /// Its 95% bootstrap interval over seeds.
    n90_interval: [Option<u64>; 2],
    tried_up_to: u64,
    /// The mean time of one run, up to N90 or else as far as was tried.
    seconds: f64,
    /// The options that did best, for an agent that is tuned.
    settings: String,
    stops: Option<Stops>,
    curve: Vec<Point>,
    #[serde(skip)]
    resampled: Vec<Option<u64>>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    format: u32,
    suite: String,
    seed: u64,
    seeds: u64,
    seconds: f64,
    rows: Vec<Row>,
    ratios: Vec<Ratio>,
}

pub(crate) fn run(name: &str, options: &Options) -> Result<Comparison> {
    options.check()?;
    let (began, mut warnings) = (Instant::now(), Warnings::new(options));
    let suite = Suite::load(name, options, &mut warnings)?;
    let folder = claim_folder(options, &FILES)?;
    let seeds = options.seeds.unwrap_or(suite.seeds);
    let tracks = suite
        .tasks
        .iter()
        .map(|task| Track::new(task, seeds, options, &mut warnings).map_err(|e| e.at(&task.name)));
    let mut rows = Vec::new();
    for track in tracks.collect::<Result<Vec<_>>>()? {
        for contestant in suite.agents.iter().filter(|contestant| contestant.walks || !track.walks) {
            let total = Some((suite.tasks.len() * suite.agents.len()) as u64);
            options
                .observer
                .iter()
                .for_each(|o| o.progress(Progress { samples: rows.len() as u64, total, loss: None }));
            let first = rows.iter().find(|row: &&Row| row.task == track.task.name).and_then(|row| row.n90);
            rows.push(
                track.race(contestant, 2 * first.unwrap_or(0)).map_err(|error| error.at(&track.task.name))?,
            );
        }
    }
    let (ratios, seconds) = (statistics::ratios(&rows), began.elapsed().as_secs_f64());
    let comparison =
        Comparison { format: 1, suite: name.to_owned(), seed: options.seed, seeds, seconds, rows, ratios };
    if let Some(folder) = folder {
        save(&folder, &comparison, &comparison.page(), |out| comparison.write_csv(out))?;
        folder.write(FILES[3], |out| {
            out.write_all(comparison.summary_chart().svg().unwrap_or_default().as_bytes())
        })?;
    }
    Ok(comparison)
}

fn save(
    folder: &Folder,
    json: &impl Serialize,
    page: &Page,
    csv: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    folder.write(FILES[0], |out| Ok(serde_json::to_writer(out, json)?))?;
    folder.write(FILES[1], csv)?;
    folder.write(FILES[2], |out| out.write_all(page.html().as_bytes()))
}
