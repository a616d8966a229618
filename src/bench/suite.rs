//! Suites: TOML files of tasks.

use std::path::Path;

use serde::Deserialize;
use tare_core::text::{parse_count, unknown};
use tare_core::{Error, Result};

use super::contestants::{CONTESTANTS, Contestant};
use crate::options::Warnings;
use crate::{Options, flags};

const SUITES: [(&str, &str); 3] = [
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

pub(super) struct Task {
    pub name: String,
    pub env: String,
    pub epsilon: f64,
    /// The largest budget to try.
    pub most_samples: Option<u64>,
    /// The samples of the model that scores an environment which has no known one.
    pub reference_samples: u64,
    pub options: Options,
}

pub(crate) struct Suite {
    pub(super) seeds: u64,
    pub(super) agents: Vec<Contestant>,
    pub(super) tasks: Vec<Task>,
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
                warnings.read(options, |reading| tare_files::read_text(name.as_ref(), reading))?
            }
            None => {
                return Err(Error::input(unknown("suite", name, &["standard", "quick", "walking", "paper"])));
            }
        };
        Self::parse(&text, Path::new(name).parent().unwrap_or(Path::new("")), options)
            .map_err(|error| error.at(name))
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
        let contestant = |name: &String| {
            let known = CONTESTANTS.iter().find(|known| known.name == name).copied();
            known.ok_or_else(|| Error::input(unknown("agent", name, &CONTESTANTS.map(|known| known.name))))
        };
        let agents = match file.agents {
            Some(names) => names.iter().map(contestant).collect::<Result<_>>()?,
            None => CONTESTANTS[..CONTESTANTS.len() - 1].to_vec(),
        };
        let mut tasks: Vec<Task> = Vec::new();
        for table in &file.task {
            let at = |error: Error| error.at(format_args!("the task at {}", line(table.span().start)));
            let task = Task::new(table.get_ref(), folder, options).map_err(at)?;
            if tasks.iter().any(|earlier| earlier.name == task.name) {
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
        Ok(Self { seeds: file.seeds.map_or(30, u64::from), agents, tasks })
    }
}

impl Task {
    fn new(table: &toml::Table, folder: &Path, shared: &Options) -> Result<Self> {
        const OPTIONS: [&str; 7] =
            ["gamma", "epsilon", "samples", "symmetry", "start", "walk", "episode_steps"];
        let mut options = Options { out: None, observer: None, workers: Some(1), ..shared.clone() };
        let (mut name, mut env, mut reference_samples) = (None, None, 5_000_000);
        let nearby = |value: String| {
            Some(folder.join(&value)).filter(|path| path.is_file()).map_or(value, |p| p.display().to_string())
        };
        for (key, value) in table {
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            match &*key.replace('-', "_") {
                "name" => name = Some(value),
                "env" => env = Some(value),
                "reference_samples" => reference_samples = parse_count(&value).map_err(Error::input)?,
                "symmetry" => flags::set(&mut options, None, key, &nearby(value))?,
                known if OPTIONS.contains(&known) => flags::set(&mut options, None, key, &value)?,
                _ => {
                    return Err(Error::input(unknown(
                        "key",
                        key,
                        &[&["name", "env", "reference_samples"][..], &OPTIONS].concat(),
                    )));
                }
            }
        }
        options.check()?;
        let env = env.ok_or_else(|| Error::input("`env` is missing"))?;
        let epsilon = options.epsilon.take().ok_or_else(|| Error::input("`epsilon` is missing"))?;
        let name = name.unwrap_or_else(|| env.clone());
        Ok(Self {
            name,
            env: nearby(env),
            epsilon,
            most_samples: options.samples.take(),
            reference_samples,
            options,
        })
    }
}
