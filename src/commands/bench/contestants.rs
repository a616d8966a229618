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
    /// The size of the largest mean reward that the best policy collects.
    pub reward_size: f64,
    /// The budget, in samples a pair.
    pub level: u64,
}

#[derive(Clone)]
pub(super) struct Contestant {
    pub name: String,
    pub agent: String,
    /// Whether it can learn by walking.
    pub walks: bool,
    /// Whether it can learn in no other way.
    pub only_walks: bool,
    /// Whether its settings depend on the budget, so that each budget takes a run of its own.
    pub restarts: bool,
    /// Whether it is also run until it stops by its own estimate.
    pub reports_stops: bool,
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
            only_walks: false,
            restarts: false,
            reports_stops: false,
            variants: |_| vec![Vec::new()],
            sampling: Sampling::Stratified,
        }
    }

    /// One of the field's agents, which draws plain numbers unless a suite says otherwise.
    fn baseline(agent: &str, walks: bool) -> Self {
        Self { sampling: Sampling::Plain, ..Self::untuned(agent, walks) }
    }

    /// This one, if a name is its own, perhaps with `-auto`, `-plain` or `-stratified` after it.
    pub fn called(&self, name: &str) -> Option<Self> {
        let sampling = match name.strip_prefix(&self.name)? {
            "" => self.sampling,
            "-auto" => Sampling::Auto,
            "-plain" => Sampling::Plain,
            "-stratified" => Sampling::Stratified,
            _ => return None,
        };
        // What is enumerated depends on the budget, so such a run cannot go on to a larger one.
        let restarts = self.restarts || sampling == Sampling::Auto;
        Some(Self { name: name.to_owned(), sampling, restarts, ..self.clone() })
    }

    fn variant(self, name: &str, variants: fn(&Hints) -> Vec<Variant>) -> Self {
        Self { name: name.to_owned(), variants, ..self }
    }

    /// Those of a suite that names none.
    pub fn usual() -> Vec<Self> {
        vec![
            Self { reports_stops: true, ..Self::untuned("balancer", true) },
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
        let walker = |agent| Self { only_walks: true, ..Self::baseline(agent, true) };
        let rivals = [
            walker("psrl").variant("psrl-tuned", tuned_psrl),
            walker("ucbvi").variant("ucbvi-tuned", tuned_ucbvi),
        ];
        [Self::usual(), vec![even, plug_in], rivals.to_vec()].concat()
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

/// Each of some variants with each of some others.
fn crossed(first: &[Variant], second: &[Variant]) -> Vec<Variant> {
    first.iter().flat_map(|one| second.iter().map(|other| [&one[..], other].concat())).collect()
}

fn tuned_q(hints: &Hints) -> Vec<Variant> {
    let best = significant(hints.best_value, 3);
    let (start, average) = (("initial-value", &["", &best][..]), ("average", &["", "true"][..]));
    let (powers, others): (&[_], _) = if hints.walks {
        (&["", "0.2", "0.3", "0.5", "0.65"], grid(&[("explore", &["0.02", "0.2", "1"]), start, average]))
    } else {
        (&["", "0.3", "0.5", "0.65", "0.8"], grid(&[start, average]))
    };
    crossed(&[grid(&[("step-power", powers)]), grid(&[("step-size", &["0.1", "0.5"])])].concat(), &others)
}

fn tuned_psrl(hints: &Hints) -> Vec<Variant> {
    let deviations = [0.01, 0.1, 1.0].map(|share| significant(share * hints.reward_size, 3));
    let deviations = deviations.each_ref().map(String::as_str);
    grid(&[("prior-mass", &["0.1", "1"]), ("prior-reward", &deviations), ("period", &["5", "50"])])
}

fn tuned_ucbvi(hints: &Hints) -> Vec<Variant> {
    let ceilings = [0.0, 1.0].map(|more| significant(hints.best_value + more * hints.best_value.abs(), 3));
    grid(&[
        ("bonus", &["0.03", "0.1", "0.3", "1", "2"]),
        ("ceiling", &ceilings.each_ref().map(String::as_str)),
    ])
}

/// Its own default batch; and the budget split over a few rounds, or over a half, one or two horizons of them, with
/// one batch for the rewards. Each with the paper's law and with `damped`.
fn published(hints: &Hints) -> Vec<Variant> {
    const FEW_ROUNDS: f64 = 4.0;
    let rounds = [FEW_ROUNDS, 0.5 * hints.horizon, hints.horizon, 2.0 * hints.horizon];
    let [few, half, one, two] =
        rounds.map(|rounds| (hints.level / (rounds.round() as u64 + 1)).max(1).to_string());
    grid(&[("batch", &["", &few, &half, &one, &two]), ("law", &["", "damped"])])
}
