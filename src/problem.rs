use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tare_core::text::unknown;
use tare_core::{Env, Episodic, Error, Model, Result};
use tare_envs::{BUILTINS, Map, Parameters};
use tare_files::{Log, Transitions};
use tare_process::{Command, Exec};
use tare_sampler::{Generative, Labelled, Pooling, Source, Table, Walked};

use crate::Options;
use crate::gym::GymTable;
use crate::options::{SymmetryChoice, Warnings};

#[derive(Clone)]
pub(crate) enum Origin {
    /// Ours, so its symmetry is trusted, and it is sampled from a table where it has one.
    Builtin(Arc<dyn Source>),
    Model(Model),
    /// The user's own code, which is run for every sample.
    Simulator(Arc<dyn Source>),
    Gym(Arc<Exec>),
    Log(Arc<Log>),
}

/// An environment, a model or a log, ready for [`train`](crate::train) and the other commands.
#[derive(Clone)]
pub struct Problem {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    gamma: f64,
    pub(crate) map: Option<Map>,
    /// What there was to say about its file.
    warnings: Vec<String>,
}

pub(crate) fn command(name: &str, words: Vec<String>, options: &Options) -> Command {
    let (limits, interrupt) = (options.reading.limits, options.reading.interrupt.clone());
    Command {
        words,
        name: name.to_owned(),
        timeout: options.timeout.unwrap_or(Duration::from_secs(60)),
        limits,
        interrupt,
    }
}

/// `a=1,b=2` as names and values. A value, such as a file's name, may hold a comma.
fn split_options(text: &str) -> Result<Vec<(&str, &str)>> {
    let mut options: Vec<(&str, &str)> = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let (name, after) = rest
            .split_once('=')
            .ok_or_else(|| Error::input(format!("an option is name=value, but got `{rest}`")))?;
        let end = after.find('=').map_or(after.len(), |next| after[..next].rfind(',').unwrap_or(after.len()));
        if options.iter().any(|option| option.0 == name.trim()) {
            return Err(Error::input(format!("the option `{}` is given twice", name.trim())));
        }
        options.push((name.trim(), after[..end].trim()));
        rest = after.get(end + 1..).unwrap_or_default();
    }
    Ok(options)
}

impl Problem {
    fn new(name: &str, origin: Origin) -> Self {
        Self { name: name.to_owned(), origin, gamma: 0.99, map: None, warnings: Vec::new() }
    }

    /// A simulator that can be asked about any state.
    pub fn from_env<E: Env>(env: E) -> Self {
        Self::from_source(type_name::<E>(), Arc::new(Generative(env)))
    }

    /// A simulator that can only be reset and stepped.
    pub fn from_episodic<E: Episodic>(env: E) -> Self {
        Self::from_source(type_name::<E>(), Arc::new(Walked::new(env)))
    }

    /// A known model.
    pub fn from_model(model: Model) -> Self {
        Self::new("model", Origin::Model(model))
    }

    #[doc(hidden)]
    pub fn from_source(name: &str, source: Arc<dyn Source>) -> Self {
        Self::new(name, Origin::Simulator(source))
    }

    /// Gives it another name in results. A checkpoint of a simulator is resumed only under the same name,
    /// so let the name show the simulator's parameters.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Anything that the command takes as ENV: `tic-tac-toe`, `corridor:length=15`, `machines.csv`,
    /// `gym:Taxi-v4`, `exec:python3 simulator.py` or `torch:world.pt`.
    pub fn parse(env: &str, options: &Options) -> Result<Self> {
        options.check()?;
        let mut warnings = Warnings::new(options);
        let (kind, rest) = env.split_once(':').unwrap_or((env, ""));
        let origin = match kind {
            "exec" => {
                let command = command(rest, Command::split(rest)?, options);
                Origin::Simulator(Arc::new(Exec::new(command, options.remote.clone())?))
            }
            "gym" => Origin::Gym(Arc::new(crate::gym::open(env, rest, options)?)),
            "torch" => torch(rest, options)?,
            "table" => Origin::Model(crate::tables::load(rest)?),
            _ if BUILTINS.iter().any(|builtin| builtin.name == kind) => {
                return Self::builtin(env, kind, rest, options).map_err(|error| error.at(kind));
            }
            _ if Path::new(env).exists() || kind.contains(['.', '/', '\\']) => {
                match warnings.read(options, |reading| Transitions::read(Path::new(env), reading))? {
                    Transitions::Model(model) => Origin::Model(model),
                    Transitions::Log(log) => Origin::Log(Arc::new(log)),
                }
            }
            _ => {
                let known =
                    [&BUILTINS.map(|builtin| builtin.name)[..], &["gym:", "exec:", "torch:", "table:"]]
                        .concat();
                return Err(Error::input(unknown("environment", kind, &known) + ", or a CSV file"));
            }
        };
        Ok(Self { warnings: warnings.all, ..Self::new(env, origin) })
    }

    fn builtin(env: &str, name: &str, given: &str, options: &Options) -> Result<Self> {
        let builtin = BUILTINS.iter().find(|builtin| builtin.name == name).expect("the caller found it");
        let warnings = RefCell::new(Warnings::new(options));
        let read = |path: &str| {
            warnings.borrow_mut().read(options, |reading| tare_files::read_text(path.as_ref(), reading))
        };
        let built = (builtin.build)(&Parameters::new(
            builtin.options,
            &split_options(given)?,
            options.reading.limits,
            &read,
        )?)?;
        let problem = Self::new(env, Origin::Builtin(built.source));
        Ok(Self { gamma: builtin.gamma, map: built.map, warnings: warnings.into_inner().all, ..problem })
    }

    /// The discount: that of the options, or else the problem's own.
    pub fn gamma(&self, options: &Options) -> f64 {
        options.gamma.unwrap_or(self.gamma)
    }

    /// Its known model, with every original state.
    pub fn model(&self, options: &Options) -> Result<Model> {
        Ok(self.known(&Pooling::Off, options, &mut self.begin(options)?)?.model)
    }

    /// Checks the options, and starts the list of a command's warnings.
    pub(crate) fn begin(&self, options: &Options) -> Result<Warnings> {
        options.check()?;
        let mut warnings = Warnings::new(options);
        warnings.all.clone_from(&self.warnings);
        Ok(warnings)
    }

    pub(crate) fn pooling(options: &Options, warnings: &mut Warnings) -> Result<Pooling> {
        Ok(Pooling::Renamed(match &options.symmetry {
            SymmetryChoice::Declared => return Ok(Pooling::Declared),
            SymmetryChoice::Off => return Ok(Pooling::Off),
            SymmetryChoice::File(path) => {
                warnings.read(options, |reading| tare_files::symmetry::read(path, reading))?
            }
            SymmetryChoice::Json(text) => tare_files::symmetry::parse(text, &options.reading)?,
        }))
    }

    pub(crate) fn source(&self) -> Result<Arc<dyn Source>> {
        match &self.origin {
            Origin::Builtin(source) | Origin::Simulator(source) => Ok(Arc::clone(source)),
            Origin::Model(model) => Ok(Arc::new(Labelled(model.clone()))),
            Origin::Gym(exec) => Ok(Arc::clone(exec) as _),
            Origin::Log(_) => Err(Error::input(format!(
                "{} has no `probability` column, so it is a log and no model; `tare train` learns from it",
                self.name
            ))),
        }
    }

    /// The quotient, if the model is known. For Gymnasium, this reads `P`.
    pub(crate) fn table(
        &self,
        pooling: &Pooling,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Option<Table>> {
        let (limits, context) = (options.reading.limits, options.context());
        let mut source = self.source()?;
        if let Origin::Gym(exec) = &self.origin {
            let table = GymTable::read(exec)?;
            source = Arc::new(Labelled(table.model(limits)?));
            table.warnings.into_iter().for_each(|warning| warnings.add(warning));
        }
        let trusted = matches!((&self.origin, pooling), (Origin::Builtin(_), Pooling::Declared));
        let table = source.table(pooling, !trusted, limits, &context)?;
        table.map(|table| starting(table, options)).transpose()
    }

    /// As [`table`](Self::table), for a command that cannot do without one.
    pub(crate) fn known(
        &self,
        pooling: &Pooling,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Table> {
        self.table(pooling, options, warnings)?.ok_or_else(|| {
            Error::input(format!(
                "{} gives samples only, and this needs a known model; use `tare train`",
                self.name
            ))
        })
    }
}

/// The table, with the start that the user has named, if any.
pub(crate) fn starting(mut table: Table, options: &Options) -> Result<Table> {
    if let Some(label) = &options.start {
        table.model = match table.state_index.find(label)? {
            Some(entry) => table.model.with_start(&[(1.0, entry.state)]),
            None => table.model.starting_at(label)?,
        };
    }
    table.single_draws = options.single_draws;
    Ok(table)
}

fn type_name<T>() -> &'static str {
    let name = std::any::type_name::<T>();
    &name[name.split('<').next().and_then(|path| path.rfind(':')).map_or(0, |colon| colon + 1)..]
}

#[cfg(feature = "torch")]
fn torch(path: &str, options: &Options) -> Result<Origin> {
    Ok(Origin::Simulator(Arc::new(tare_torch::Module::load(path.as_ref(), &options.reading.limits)?)))
}

#[cfg(not(feature = "torch"))]
fn torch(_path: &str, _options: &Options) -> Result<Origin> {
    Err(Error::input(
        "this build cannot load `torch:` modules. Install libtorch as docs/torch.md shows, and build with \
         `--features torch`",
    ))
}
