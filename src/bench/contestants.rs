//! The agents of a benchmark. A baseline enters with many settings, and its best on each task counts.

use tare_core::text::significant;

use crate::settings::Sampling;

/// Options by name, as on the command line.
pub(super) type Variant = Vec<(&'static str, String)>;

/// What a baseline may know of a task in order to be tuned for it.
pub(super) struct Hints {
    pub walks: bool,
    pub horizon: f64,
    pub best_value: f64,
    /// The budget, in samples a pair.
    pub level: u64,
}

#[derive(Clone)]
pub(super) struct Contestant {
    pub name: String,
    pub agent: String,
    /// Whether it can learn by walking.
    pub walks: bool,
    /// Whether its settings depend on the budget, so that each budget takes a run of its own.
    pub restarts: bool,
    pub variants: fn(&Hints) -> Vec<Variant>,
    pub sampling: Sampling,
}

impl Contestant {
    /// An agent with its default settings.
    pub fn untuned(agent: &str, walks: bool) -> Self {
        Self {
            name: agent.to_owned(),
            agent: agent.to_owned(),
            walks,
            restarts: false,
            variants: |_| vec![Vec::new()],
            sampling: Sampling::Stratified,
        }
    }

    /// One of the field's agents, which draws plain numbers unless a suite says otherwise.
    fn baseline(agent: &str, walks: bool) -> Self {
        Self { sampling: Sampling::Plain, ..Self::untuned(agent, walks) }
    }

    /// This one, if a name is its own, perhaps with `-plain` or `-stratified` after it.
    pub fn called(&self, name: &str) -> Option<Self> {
        let sampling = match name.strip_prefix(&self.name)? {
            "" => self.sampling,
            "-plain" => Sampling::Plain,
            "-stratified" => Sampling::Stratified,
            _ => return None,
        };
        Some(Self { name: name.to_owned(), sampling, ..self.clone() })
    }

    fn variant(self, name: &str, variants: fn(&Hints) -> Vec<Variant>) -> Self {
        Self { name: name.to_owned(), variants, ..self }
    }

    /// Those of a suite that names none.
    pub fn usual() -> Vec<Self> {
        vec![
            Self::untuned("balancer", true),
            Self::baseline("q-learning", true).variant("q-learning-tuned", tuned_q),
            Self::baseline("q-learning", true),
            Self::untuned("streaming", false),
            Self::baseline("variance-reduced-q", false),
            Self { restarts: true, variants: published, ..Self::untuned("published", false) },
        ]
    }

    /// All that a suite can name.
    pub fn all() -> Vec<Self> {
        let even = Self::untuned("balancer", false)
            .variant("balancer-even", |_| vec![vec![("even", "true".into())]]);
        let plug_in = Self { name: "plug-in".to_owned(), sampling: Sampling::Plain, ..even.clone() };
        [Self::usual(), vec![even, plug_in]].concat()
    }
}

/// Every combination of the choices. An empty value leaves its option unset.
fn grid(choices: &[(&'static str, &[&str])]) -> Vec<Variant> {
    choices.iter().fold(vec![Vec::new()], |variants, &(name, values)| {
        let with = |variant: &Variant, value: &str| {
            variant.iter().cloned().chain((!value.is_empty()).then(|| (name, value.to_owned()))).collect()
        };
        variants.iter().flat_map(|variant| values.iter().map(move |value| with(variant, value))).collect()
    })
}

fn tuned_q(hints: &Hints) -> Vec<Variant> {
    let average = ("average", &["", "true"][..]);
    if !hints.walks {
        return grid(&[("step-power", &["", "0.5", "0.65", "0.8"]), average]);
    }
    grid(&[
        ("step-power", &["0.2", "0.35", "0.5", "0.65"]),
        ("explore", &["0.02", "0.2", "1"]),
        ("initial-value", &["", &significant(hints.best_value, 3)]),
        average,
    ])
}

/// The budget, split over about a half, one and two horizons of rounds, and one batch for the rewards.
fn published(hints: &Hints) -> Vec<Variant> {
    let batch = |horizons: f64| (hints.level / ((horizons * hints.horizon).round() as u64 + 1)).max(1);
    [0.5, 1.0, 2.0].map(|horizons| vec![("batch", batch(horizons).to_string())]).to_vec()
}
