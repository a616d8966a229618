use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tare_core::law::Law;
use tare_core::{Context, Error, Interrupt, Limits, Result};
use tare_files::Reading;
use tare_process::Remote;

use crate::laws::LawChoice;

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The samples drawn.
    pub samples: u64,
    /// The samples that it will draw, if that is known.
    pub total: Option<u64>,
    /// The latest figure for the loss.
    pub loss: Option<f64>,
}

/// Whoever shows a run to its user. It may be called from any thread.
pub trait Observer: Send + Sync {
    /// Called ten times a second at most.
    fn progress(&self, progress: Progress);
    /// Called as a warning arises.
    fn warn(&self, warning: &str);
}

#[derive(Clone, Debug, Default)]
pub(crate) enum SymmetryChoice {
    #[default]
    Declared,
    Off,
    File(PathBuf),
    Json(String),
}

/// The options of every command. `docs/commands.md` has the defaults.
///
/// ```
/// let options = tare_rl::Options::new().gamma(0.95).samples(100_000).seed(7);
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) agent: Option<String>,
    pub(crate) gamma: Option<f64>,
    pub(crate) epsilon: Option<f64>,
    pub(crate) samples: Option<u64>,
    pub(crate) confidence: Option<f64>,
    pub(crate) certify: bool,
    pub(crate) reward_range: Option<(f64, f64)>,
    pub(crate) symmetry: SymmetryChoice,
    pub(crate) start: Option<String>,
    pub(crate) seed: u64,
    pub(crate) workers: Option<usize>,

    pub(crate) out: Option<PathBuf>,
    pub(crate) resume: bool,
    pub(crate) overwrite: bool,
    pub(crate) checkpoint_every: Option<Duration>,

    pub(crate) law: LawChoice,
    pub(crate) batch: Option<u64>,
    pub(crate) even: bool,
    pub(crate) step_power: Option<f64>,
    pub(crate) average: bool,
    pub(crate) explore: Option<f64>,
    pub(crate) initial_value: Option<f64>,
    pub(crate) walk: bool,
    pub(crate) episode_steps: Option<u64>,
    pub(crate) single_draws: bool,

    pub(crate) tolerance: Option<f64>,
    pub(crate) max_rounds: Option<u64>,
    pub(crate) rollouts: Option<u64>,
    pub(crate) partial: bool,
    pub(crate) seeds: Option<u64>,

    pub(crate) reading: Reading,
    pub(crate) timeout: Option<Duration>,
    pub(crate) python: Option<String>,
    pub(crate) remote: Option<Arc<dyn Remote>>,
    pub(crate) observer: Option<Arc<dyn Observer>>,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $type:ty),*) $($field:ident).+ = $value:expr;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $($argument: $type),*) -> Self {
            self.$($field).+ = $value;
            self
        }
    )*};
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The agent: `balancer`, `streaming`, `published`, `q-learning` or `variance-reduced-q`.
        agent(name: &str) agent = Some(name.to_owned());
        /// The discount, from 0 to 1.
        gamma(gamma: f64) gamma = Some(gamma);
        /// Stop once the loss is at most this.
        epsilon(epsilon: f64) epsilon = Some(epsilon);
        /// Never draw more transitions than this. Without an ε, spend them.
        samples(samples: u64) samples = Some(samples);
        /// How sure the estimate or the bound must be.
        confidence(confidence: f64) confidence = Some(confidence);
        /// Stop on the bound instead of the estimate.
        certify(certify: bool) certify = certify;
        /// The range of the rewards, where the environment declares none.
        reward_range(low: f64, high: f64) reward_range = Some((low, high));
        /// Whether to use the symmetry that the environment declares.
        symmetry(on: bool) symmetry = if on { SymmetryChoice::Declared } else { SymmetryChoice::Off };
        /// The seed. The result depends on it, and never on the workers.
        seed(seed: u64) seed = seed;
        /// The number of threads.
        workers(workers: usize) workers = Some(workers);
        /// The folder for the result, the policy, the report and the checkpoint.
        out(folder: impl Into<PathBuf>) out = Some(folder.into());
        /// Go on from the checkpoint in that folder.
        resume(resume: bool) resume = resume;
        /// The law of `solve` or of the agent `published`.
        law(law: impl Law + 'static) law.given = Some(Arc::new(law));
        /// The samples a pair in each estimate of `published`.
        batch(samples: u64) batch = Some(samples);
        /// How much to take on before refusing.
        limits(limits: Limits) reading.limits = limits;
        /// What stops the run. It then returns what it has learned.
        interrupt(interrupt: Interrupt) reading.interrupt = interrupt;
        #[doc(hidden)]
        observer(observer: Arc<dyn Observer>) observer = Some(observer);
        #[doc(hidden)]
        remote(remote: Arc<dyn Remote>) remote = Some(remote);
    }

    /// Sets any option by its name on the command line, without the dashes. A switch takes `true` or `false`.
    ///
    /// ```
    /// let options = tare_rl::Options::new().with("timeout", "120")?.with("walk", "true")?;
    /// # Ok::<(), tare_rl::Error>(())
    /// ```
    pub fn with(mut self, name: &str, value: &str) -> Result<Self> {
        crate::flags::set(&mut self, None, name, value)?;
        Ok(self)
    }

    pub(crate) fn context(&self) -> Context {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Context::new(self.workers.unwrap_or_else(cores), self.reading.interrupt.clone())
    }

    pub(crate) fn confidence_level(&self) -> f64 {
        self.confidence.unwrap_or(0.95)
    }

    /// Refuses numbers that make no sense, however they were set.
    pub(crate) fn check(&self) -> Result<()> {
        self.gamma.map(tare_core::check_gamma).transpose()?;
        let positive = |number: Option<f64>| number.is_none_or(|number| number > 0.0 && number.is_finite());

        let rules = [
            (positive(self.epsilon), "epsilon must be a number above 0"),
            (positive(self.tolerance), "tolerance must be a number above 0"),
            (
                self.confidence.is_none_or(|level| level > 0.0 && level < 1.0),
                "confidence must be between 0 and 1",
            ),
            (
                self.workers.is_none_or(|workers| (1..=4096).contains(&workers)),
                "workers must be from 1 to 4,096",
            ),
            (self.samples != Some(0), "samples must be at least 1"),
            (self.batch != Some(0), "batch must be at least 1"),
            (self.episode_steps != Some(0), "episode-steps must be at least 1"),
            (self.rollouts != Some(0), "rollouts must be at least 1"),
            (self.seeds != Some(0), "seeds must be at least 1"),
            (self.explore.is_none_or(|chance| (0.0..=1.0).contains(&chance)), "explore must be from 0 to 1"),
            (
                self.step_power.is_none_or(|power| power > 0.0 && power <= 1.0),
                "a step rule's power must be in (0, 1]",
            ),
            (
                self.reward_range.is_none_or(|(low, high)| low <= high && (high - low).is_finite()),
                "reward-range must be two finite numbers, the lower first",
            ),
            (!self.resume || self.out.is_some(), "--resume needs --out, the folder of the checkpoint"),
            (!(self.resume && self.overwrite), "--resume and --overwrite contradict each other"),
        ];
        rules.iter().find(|rule| !rule.0).map_or(Ok(()), |rule| Err(Error::input(rule.1)))
    }
}

/// Collects a run's warnings, and passes each on as it arises.
#[derive(Clone, Default)]
pub(crate) struct Warnings {
    observer: Option<Arc<dyn Observer>>,
    pub all: Vec<String>,
}

impl Warnings {
    pub fn new(options: &Options) -> Self {
        Self { observer: options.observer.clone(), all: Vec::new() }
    }

    pub fn add(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        self.observer.iter().for_each(|observer| observer.warn(&warning));
        self.all.push(warning);
    }

    /// Reads files, and takes over what there was to say about them, even if the reading fails.
    pub fn read<T>(&mut self, options: &Options, read: impl FnOnce(&mut Reading) -> T) -> T {
        let mut reading = options.reading.clone();
        let read = read(&mut reading);
        reading.warnings.into_iter().for_each(|warning| self.add(warning));
        read
    }
}
