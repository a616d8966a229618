//! The agents by name.

use crate::balancer::Balancer;
use crate::balancer::walk::Optimist;
use crate::baselines::{online_q, psrl, q_learning, ucbvi, variance_reduced_q};
use crate::model_free::{published, streaming};
use crate::{Agent, Walker};

/// Every agent. The first is the default.
pub const AGENTS: [AgentKind; 7] = [
    AgentKind::sampling::<Balancer>("balancer")
        .walking::<Optimist>()
        .able(Abilities { plans_from_counts_alone: true, ..Abilities::NONE }),
    AgentKind::sampling::<streaming::Streaming>("streaming"),
    AgentKind::sampling::<published::Published>("published")
        .able(Abilities { applies_a_law: true, ..Abilities::NONE }),
    AgentKind::sampling::<q_learning::QLearning>("q-learning").walking::<online_q::OnlineQ>(),
    AgentKind::sampling::<variance_reduced_q::VarianceReducedQ>("variance-reduced-q"),
    AgentKind::named("psrl").walking::<psrl::Psrl>(),
    AgentKind::named("ucbvi").walking::<ucbvi::Ucbvi>(),
];

/// What an agent can do besides learning a discounted sum from the samples that it asks for.
#[derive(Clone, Copy, Debug)]
pub struct Abilities {
    /// Whether its answer is the optimum of the pooled counts, however those were come by, as from a log.
    pub plans_from_counts_alone: bool,
    /// Whether it balances by the `--law`.
    pub applies_a_law: bool,
}

impl Abilities {
    /// None of them.
    pub const NONE: Self = Self { plans_from_counts_alone: false, applies_a_law: false };

    /// Those of the agent of ours with this name. Any other has none.
    pub fn of(name: &str) -> Self {
        AGENTS.iter().find(|kind| kind.name == name).map_or(Self::NONE, |kind| kind.abilities)
    }
}

/// How to make an agent.
#[derive(Clone, Copy, Debug)]
pub struct AgentKind {
    /// Its name.
    pub name: &'static str,
    /// Its form for environments that can be asked about any pair, if it has one.
    pub agent: Option<fn() -> Box<dyn Agent>>,
    /// Its form for environments that only reset and step, if it has one.
    pub walker: Option<fn() -> Box<dyn Walker>>,
    /// What else it can do.
    pub abilities: Abilities,
}

impl AgentKind {
    const fn named(name: &'static str) -> Self {
        Self { name, agent: None, walker: None, abilities: Abilities::NONE }
    }

    const fn able(self, abilities: Abilities) -> Self {
        Self { abilities, ..self }
    }

    const fn sampling<A: Agent + Default + 'static>(name: &'static str) -> Self {
        Self { agent: Some(|| Box::new(A::default())), ..Self::named(name) }
    }

    const fn walking<W: Walker + Default + 'static>(self) -> Self {
        Self { walker: Some(|| Box::new(W::default())), ..self }
    }
}
