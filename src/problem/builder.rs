use tare_core::text::some_of;
use tare_core::{Error, Limits, Model, ModelRows, Result, Row};

/// Builds a [`Model`] from labelled transitions, in any order. It starts in the first state that is given.
///
/// ```
/// use tare_rl::{ModelBuilder, Options, Problem};
///
/// let mut builder = ModelBuilder::new();
/// builder.transition("playing", "roll", "playing", 2.0 / 3.0, 4.0)?;
/// builder.ending("playing", "roll", 1.0 / 3.0, 4.0)?;
/// builder.ending("playing", "quit", 1.0, 10.0)?;
/// let solution = tare_rl::solve(&Problem::from_model(builder.build()?), &Options::new().gamma(1.0))?;
/// assert_eq!(solution.action("playing").as_deref(), Some("roll"));
/// # Ok::<(), tare_rl::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct ModelBuilder {
    rows: ModelRows,
    added: u64,
}

impl ModelBuilder {
    /// An empty builder.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty builder, under other limits than the default ones.
    pub fn with_limits(limits: Limits) -> Self {
        Self { rows: ModelRows::new(limits), added: 0 }
    }

    /// Adds an outcome of taking `action` in `state`. It fails only past a limit.
    pub fn transition(
        &mut self,
        state: &str,
        action: &str,
        next: &str,
        probability: f64,
        reward: f64,
    ) -> Result<()> {
        self.add(state, action, Some(next), probability, reward)
    }

    /// Adds an outcome that ends the episode.
    pub fn ending(&mut self, state: &str, action: &str, probability: f64, reward: f64) -> Result<()> {
        self.add(state, action, None, probability, reward)
    }

    fn add(
        &mut self,
        state: &str,
        action: &str,
        next: Option<&str>,
        probability: f64,
        reward: f64,
    ) -> Result<()> {
        self.added += 1;
        self.rows.add(Row {
            state,
            action,
            next: next.unwrap_or(state),
            terminated: next.is_none(),
            probability,
            rounding: 0.0,
            reward,
            line: self.added,
        })
    }

    /// The model. Each pair's probabilities must sum to 1, and each next state must have an action.
    pub fn build(self) -> Result<Model> {
        let (model, dead_ends) = self.rows.finish(|number| format!("transition {number}"))?;
        if dead_ends.is_empty() {
            return Ok(model);
        }
        Err(Error::input(format!(
            "these states are reached but have no action: {}. If the episode ends there, use `ending`",
            some_of(&dead_ends)
        )))
    }
}
