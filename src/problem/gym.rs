//! `gym:` without the Python package: a Python that has Gymnasium serves the environment as a program.

use std::process::{Command, Stdio};

use serde::Deserialize;
use tare_core::{Error, Limits, Model, ModelRows, Result, Row};
use tare_process::Exec;

macro_rules! modules {
    ($($name:literal),*) => { [$([$name, include_str!(concat!("../../python/tare_rl/", $name, ".py"))]),*] };
}

/// The package's own adapter, so that both ways in treat an environment alike. Each module follows its imports.
const MODULES: [[&str; 2]; 8] = modules![
    "_errors",
    "_gym/__init__",
    "_gym/spaces",
    "_gym/masks",
    "_gym/episodes",
    "_gym/trial",
    "_gym/table",
    "_gym/server"
];

/// Makes a package of those modules, and serves. An old Python can read this much, and so say what is wrong.
const LOADER: &str = r#"
import sys, types
if sys.version_info < (3, 10):
    sys.exit("tare needs Python 3.10 or later, and this is %d.%d; name another with --python" % sys.version_info[:2])
sys.modules["tare_bridge"] = types.ModuleType("tare_bridge")
for name, source in zip(sys.argv[3::2], sys.argv[4::2]):
    path = ("tare_bridge/" + name).split("/")
    dotted = ".".join(part for part in path if part != "__init__")
    module = sys.modules[dotted] = types.ModuleType(dotted)
    module.__package__ = ".".join(path[:-1])
    exec(compile(source, name + ".py", "exec"), vars(module))
module.Server(sys.argv[1], sys.argv[2]).serve()
"#;

/// The words of the command that serves the environment `spec`.
pub(super) fn bridge(spec: &str, options: &crate::options::Options) -> Result<Vec<String>> {
    let keys = serde_json::json!([options.problem.duration, options.measure_names()]).to_string();
    let pythons = options.input.python.as_deref().map_or(vec!["python3", "python"], |python| vec![python]);
    let has_gymnasium = |python: &&&str| {
        let probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('gymnasium'))";
        let status =
            Command::new(python).args(["-c", probe]).stdin(Stdio::null()).stderr(Stdio::null()).status();
        status.is_ok_and(|status| status.success())
    };
    let python = pythons.iter().find(has_gymnasium).ok_or_else(|| {
        Error::input(format!(
            "`gym:` needs a Python that has Gymnasium, and `{}` is missing or lacks it. \
             Run `pip install gymnasium`, or name another with --python",
            pythons[0]
        ))
    })?;
    Ok([python, "-c", LOADER, spec, keys.as_str()]
        .iter()
        .chain(MODULES.as_flattened())
        .map(|&word| word.to_owned())
        .collect())
}

/// Starts the bridge, and has it make the environment.
pub(super) fn open(bridge: tare_process::Command) -> Result<Exec> {
    let exec = Exec::new(bridge, None)?;
    reply::<serde::de::IgnoredAny>(&exec, "make").map(|_| exec)
}

/// The bridge's reply to a request of its own. What it refuses is the user's input, not a failure.
fn reply<T: serde::de::DeserializeOwned>(exec: &Exec, op: &str) -> Result<T> {
    #[derive(Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Reply<T> {
        Done(T),
        Refused(String),
    }
    match exec.ask(format!(r#"{{"op":"{op}"}}"#))? {
        Reply::Done(reply) => Ok(reply),
        Reply::Refused(why) => Err(Error::input(why)),
    }
}

/// The steps after which the environment cuts an episode short, if it does.
pub(super) fn time_limit(exec: &Exec) -> Result<Option<usize>> {
    reply(exec, "time_limit")
}

/// An environment's `P` and its start, by labels.
#[derive(Debug, Deserialize)]
pub struct GymTable {
    /// The state, the action, the next state, the probability, the reward, and whether the episode ends.
    pub rows: Vec<(String, String, String, f64, f64, bool)>,
    /// Each start state with its probability.
    pub start: Vec<(f64, String)>,
    /// What the table lacks.
    pub warnings: Vec<String>,
    /// The steps that were taken to learn its masks, and to hold it against `step`.
    pub calls: u64,
}

impl GymTable {
    pub(crate) fn exists(exec: &Exec) -> Result<bool> {
        reply(exec, "has_table")
    }

    pub(crate) fn read(exec: &Exec) -> Result<Self> {
        reply(exec, "table")
    }

    /// The model.
    pub fn model(&self, limits: Limits) -> Result<Model> {
        let mut builder = ModelRows::new(limits);
        for &(ref state, ref action, ref next, probability, reward, terminated) in &self.rows {
            builder.add(Row {
                state,
                action,
                next,
                terminated,
                probability,
                rounding: 0.0,
                reward,
                line: 0,
            })?;
        }
        let (model, _) = builder.finish(|_| "the environment's P".to_owned())?;
        let state = |label| model.find_state(label).unwrap_or(tare_core::StateId::END);
        let start: Vec<_> =
            self.start.iter().map(|(probability, label)| (*probability, state(label))).collect();
        Ok(model.with_start(&start))
    }
}
