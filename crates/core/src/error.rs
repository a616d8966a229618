use std::fmt;

use crate::StateId;

/// The result of anything in tare that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, an option or a model is wrong, or past a limit.
    Input,
    /// At γ = 1 some state has no finite value.
    Unbounded,
    /// The environment, a solver or the disk failed during the run.
    Failed,
    /// The user asked to stop.
    Interrupted,
}

/// What went wrong, with the place and the cause.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The numerical code knows states by position only; whoever has the labels puts one in.
    state: Option<StateId>,
    cause: Option<Cause>,
    is_about_size: bool,
}

impl Error {
    /// Says that a problem is larger than a limit allows, and has no other fault.
    #[doc(hidden)]
    pub fn too_large(message: String) -> Self {
        Self { is_about_size: true, ..Self::input(message) }
    }

    #[doc(hidden)]
    pub fn is_about_size(&self) -> bool {
        self.is_about_size
    }

    /// The error of a problem whose episodes all end as they start.
    #[doc(hidden)]
    pub fn nothing_to_decide() -> Self {
        Self::input("no start state has an action, so there is nothing to decide")
    }

    #[doc(hidden)]
    pub fn timeless_loop(state: StateId) -> Self {
        Self::input("a policy can go on from here for ever and take no time; give some step of that loop a duration above 0").at_state(state)
    }

    /// An error of this kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), state: None, cause: None, is_about_size: false }
    }

    /// An [`ErrorKind::Input`].
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An [`ErrorKind::Failed`].
    pub fn failed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Keeps the error behind this one, as its `source`.
    #[must_use]
    pub fn caused_by(mut self, cause: impl Into<Cause>) -> Self {
        self.cause = Some(cause.into());
        self
    }

    #[doc(hidden)]
    pub fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    #[doc(hidden)]
    #[must_use]
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        if self.kind != ErrorKind::Interrupted {
            self.message = format!("{place}: {self}");
            self.state = None;
        }
        self
    }

    #[doc(hidden)]
    #[must_use]
    pub fn at_state(mut self, state: StateId) -> Self {
        self.state = Some(state);
        self
    }

    pub(crate) fn renumbered(self, number: impl FnOnce(StateId) -> StateId) -> Self {
        Self { state: self.state.map(number), ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn label_state(mut self, label: impl FnOnce(StateId) -> String) -> Self {
        match self.state.take() {
            Some(state) => self.at(format_args!("state `{}`", label(state))),
            None => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(state) = self.state {
            write!(f, "state number {}: ", state.0)?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}

/// Collects what is wrong with one input, so that the first several faults are told at once.
#[derive(Debug, Default)]
pub struct Faults {
    told: Vec<String>,
    count: usize,
}

impl Faults {
    const TOLD: usize = 10;

    /// Notes a fault.
    pub fn add(&mut self, fault: impl fmt::Display) {
        self.count += 1;
        if self.told.len() < Self::TOLD {
            self.told.push(fault.to_string());
        }
    }

    /// An error if there was any fault.
    pub fn finish(self) -> Result<()> {
        let list = self.told.join("\n  ");
        match self.count {
            0 => Ok(()),
            1 => Err(Error::input(list)),
            count @ ..=Self::TOLD => Err(Error::input(format!("{count} faults:\n  {list}"))),
            count => {
                Err(Error::input(format!("{count} faults, of which the first {}:\n  {list}", Self::TOLD)))
            }
        }
    }
}

/// Passes on a discount between 0 and 1, and refuses any other.
pub fn check_gamma(gamma: f64) -> Result<f64> {
    if (0.0..=1.0).contains(&gamma) {
        Ok(gamma)
    } else {
        Err(Error::input(format!("gamma must be between 0 and 1, but is {gamma}")))
    }
}
