//! Suites: TOML files of tasks.

use std::path::Path;

use serde::Deserialize;
use tare_core::text::{parse_count, unknown};
use tare_core::{Error, Result};

use super::contestants::Contestant;
use crate::observer::Warnings;
use crate::options::Options;

const SEEDS: u64 = 30;
const REFERENCE_SAMPLES: u64 = 5_000_000;

const SUITES: [(&str, &str); 4] = [
    ("outside", include_str!("suites/outside.toml")),
    ("standard", include_str!("suites/standard.toml")),
    ("quick", include_str!("suites/quick.toml")),
    ("walking", include_str!("suites/walking.toml")),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: Option<u32>,
    seeds: Option<std::num::NonZeroU64>,
    agents: Option<Vec<String>>,
    #[serde(alias = "tasks")]
    task: Vec<toml::Spanned<toml::Table>>,
}

/// The loss to get within.
#[derive(Clone, Copy)]
pub(super) enum Epsilon {
    Given(f64),
    /// This share of what a policy loses that acts at random.
    OfRandom(f64),
}

pub(super) struct SuiteTask {
    pub name: String,
    pub env: String,
    pub epsilon: Epsilon,
    /// The largest budget to try.
    pub most_samples: Option<u64>,
    /// The samples of the model that scores an environment which has no known one.
    pub reference_samples: u64,
    /// Whether agents sample such a model too, in place of the environment.
    pub has_stand_in: bool,
    pub options: Options,
}

pub(crate) struct Suite {
    pub(super) seeds: u64,
    pub(super) agents: Vec<Contestant>,
    pub(super) tasks: Vec<SuiteTask>,
}

/// Reads a suite and no more. The fuzzer calls this.
pub fn decode_suite(text: &str) -> Result<()> {
    Suite::parse(text, Path::new(""), &Options::new()).map(drop)
}

impl Suite {
    pub(super) fn load(name: &str, options: &Options, warnings: &mut Warnings) -> Result<Self> {
        let text = match SUITES.iter().find(|suite| suite.0 == name) {
            Some(suite) => suite.1.to_owned(),
            None if Path::new(name).exists() || name.contains('.') => {
                warnings.read(options.reading(), |reading| tare_files::read_text(name.as_ref(), reading))?
            }
            None => {
                return Err(Error::input(unknown(
                    "suite",
                    name,
                    &["standard", "quick", "walking", "outside", "hazards", "paper"],
                )));
            }
        };
        let folder = options.bench.folder.as_deref().or(Path::new(name).parent());
        Self::parse(&text, folder.unwrap_or(Path::new("")), options).map_err(|error| error.at(name))
    }

    /// A file that a task names is looked for in `folder` first.
    pub fn parse(text: &str, folder: &Path, options: &Options) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let line = |offset: usize| {
            format!("line {}", text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1)
        };
        let file: File = toml::from_str(&text).map_err(|error| {
            Error::input(error.message()).at(line(error.span().unwrap_or_default().start))
        })?;
        tare_files::json::check_format(file.format)?;
        let agents = contestants(file.agents, options)?;
        let (mut tasks, mut names) = (Vec::new(), std::collections::HashSet::new());
        for table in &file.task {
            let at = |error: Error| error.at(format_args!("the task at {}", line(table.span().start)));
            let task = SuiteTask::new(table.get_ref(), folder, options).map_err(at)?;
            if !names.insert(task.name.clone()) {
                return Err(at(Error::input(format!(
                    "another task is called `{}` too; give each a name",
                    task.name
                ))));
            }
            tasks.push(task);
        }
        if tasks.is_empty() || agents.is_empty() {
            return Err(Error::input("a suite needs at least one [[task]] and one agent"));
        }
        Ok(Self { seeds: file.seeds.map_or(SEEDS, u64::from), agents, tasks })
    }
}

/// The agents that a suite names, or else the usual ones; and then any of the user's that it does not name.
fn contestants(names: Option<Vec<String>>, options: &Options) -> Result<Vec<Contestant>> {
    let mut known = Contestant::all();
    let mut guests = Vec::new();
    for own in &options.own_agents {
        if known.iter().any(|ours| ours.name == own.name) {
            return Err(Error::input(format!(
                "`{}` is one of our agents; give yours another name",
                own.name
            )));
        }
        guests.push(Contestant::untuned(&own.name, own.make().can_walk()));
    }
    known.extend(guests.iter().cloned());
    let find = |name: &String| {
        known.iter().find_map(|known| known.called(name)).ok_or_else(|| {
            let names: Vec<_> = known.iter().map(|known| known.name.as_str()).collect();
            Error::input(unknown("agent", name, &names))
        })
    };
    let mut chosen = names.map_or(Ok(Contestant::usual()), |names| names.iter().map(find).collect())?;
    guests.retain(|guest| chosen.iter().all(|named| named.agent != guest.agent));
    chosen.extend(guests);
    Ok(chosen)
}

impl SuiteTask {
    fn new(table: &toml::Table, folder: &Path, shared: &Options) -> Result<Self> {
        const OPTIONS: [&str; 17] = [
            "gamma",
            "epsilon",
            "samples",
            "symmetry",
            "start",
            "start_weights",
            "walk",
            "episode_steps",
            "min_samples",
            "minimize",
            "objective",
            "horizon",
            "loss_from",
            "goal",
            "reward",
            "column",
            "encoding",
        ];
        let mut options = shared.clone().workers(1);
        // A race measures the estimate alone, unless it is told of a minimum.
        if !shared.given().any(|setting| setting.keyword == "min_samples") {
            options = options.min_samples(0);
        }
        options.saving.out = None;
        options.observer = None;
        let (mut name, mut env, mut is_relative) = (None, None, false);
        let mut reference_samples = REFERENCE_SAMPLES;
        let mut has_stand_in = false;
        let nearby = |value: String| {
            Some(folder.join(&value)).filter(|path| path.is_file()).map_or(value, |p| p.display().to_string())
        };
        for (key, value) in table {
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            match &*key.replace('-', "_") {
                "epsilon" if value.ends_with('%') => {
                    options = options.with(key, value.trim_end_matches('%'))?;
                    is_relative = true;
                }
                "name" => name = Some(value),
                "env" => env = Some(value),
                "reference_samples" => reference_samples = parse_count(&value).map_err(Error::input)?,
                "stand_in" => {
                    let refusal = |_| Error::input(format!("`stand_in` is true or false, not `{value}`"));
                    has_stand_in = value.parse().map_err(refusal)?;
                }
                "symmetry" | "start_weights" => options = options.with(key, &nearby(value))?,
                known if OPTIONS.contains(&known) => options = options.with(key, &value)?,
                _ => {
                    return Err(Error::input(unknown(
                        "key",
                        key,
                        &[&["name", "env", "reference_samples", "stand_in"][..], &OPTIONS].concat(),
                    )));
                }
            }
        }
        options.check()?;
        let env = env.ok_or_else(|| Error::input("`env` is missing"))?;
        let epsilon = options.goal.epsilon.take().ok_or_else(|| Error::input("`epsilon` is missing"))?;
        let name = name.unwrap_or_else(|| env.clone());
        Ok(Self {
            name,
            env: nearby(env),
            epsilon: if is_relative { Epsilon::OfRandom(epsilon / 100.0) } else { Epsilon::Given(epsilon) },
            most_samples: options.goal.samples.take(),
            reference_samples,
            has_stand_in,
            options,
        })
    }
}
