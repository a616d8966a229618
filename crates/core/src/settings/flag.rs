//! How a setting is offered to users.

/// What a setting's value must be, in words and as a test.
#[derive(Debug)]
pub struct Rule<T>(pub &'static str, pub fn(&T) -> bool);

/// A finite number above 0.
pub fn above_zero() -> Rule<f64> {
    Rule("a number above 0", |&number| number > 0.0 && number.is_finite())
}

/// A number from 0 to 1.
pub fn from_zero_to_one() -> Rule<f64> {
    Rule("from 0 to 1", |number| (0.0..=1.0).contains(number))
}

/// A count that is not 0.
pub fn at_least_one() -> Rule<u64> {
    Rule("at least 1", |&count| count > 0)
}

/// Where a setting applies.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    /// What stands for its value in the help. A switch has none.
    pub placeholder: &'static str,
    /// The commands that have it, with spaces between them.
    pub commands: &'static str,
    /// The one agent that has it, if the others do not.
    pub agent: Option<&'static str>,
    /// Whether it means nothing unless the run walks.
    pub needs_walk: bool,
    /// Whether a run may be resumed under another value. If not, it is part of the checkpoint's identity.
    pub may_change: bool,
    /// Whether it may be given several times. Its value then has a line for each.
    pub repeats: bool,
}

/// A flag of these commands.
pub const fn flag(placeholder: &'static str, commands: &'static str) -> Flag {
    Flag { placeholder, commands, agent: None, needs_walk: false, may_change: false, repeats: false }
}

impl Flag {
    /// The same, for one agent only.
    #[must_use]
    pub const fn of_agent(self, agent: &'static str) -> Self {
        Self { agent: Some(agent), ..self }
    }

    /// The same, for walks only.
    #[must_use]
    pub const fn when_walking(self) -> Self {
        Self { needs_walk: true, ..self }
    }

    /// The same, for a setting that does not shape the samples, so that a resumed run may change it.
    #[must_use]
    pub const fn may_change(self) -> Self {
        Self { may_change: true, ..self }
    }

    /// The same, for a flag that may be given several times.
    #[must_use]
    pub const fn repeats(self) -> Self {
        Self { repeats: true, ..self }
    }

    /// Whether a command has it.
    pub fn belongs_to(&self, command: &str) -> bool {
        self.commands.split(' ').any(|own| own == command)
    }
}
