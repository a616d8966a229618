//! The agents by name.

use crate::{
    Agent, Walker, balancer, online_q, optimist, psrl, published, q_learning, streaming, ucbvi,
    variance_reduced_q,
};

/// Every agent. The first is the default.
pub const AGENTS: [AgentKind; 7] = [
    AgentKind::sampling::<balancer::Balancer>("balancer").walking::<optimist::Optimist>(),
    AgentKind::sampling::<streaming::Streaming>("streaming"),
    AgentKind::sampling::<published::Published>("published"),
    AgentKind::sampling::<q_learning::QLearning>("q-learning").walking::<online_q::OnlineQ>(),
    AgentKind::sampling::<variance_reduced_q::VarianceReducedQ>("variance-reduced-q"),
    AgentKind::named("psrl").walking::<psrl::Psrl>(),
    AgentKind::named("ucbvi").walking::<ucbvi::Ucbvi>(),
];

/// How to make an agent.
#[derive(Clone, Copy, Debug)]
pub struct AgentKind {
    /// Its name.
    pub name: &'static str,
    /// Its form for environments that can be asked about any pair, if it has one.
    pub agent: Option<fn() -> Box<dyn Agent>>,
    /// Its form for environments that only reset and step, if it has one.
    pub walker: Option<fn() -> Box<dyn Walker>>,
}

impl AgentKind {
    const fn named(name: &'static str) -> Self {
        Self { name, agent: None, walker: None }
    }

    const fn sampling<A: Agent + Default + 'static>(name: &'static str) -> Self {
        Self { agent: Some(|| Box::new(A::default())), ..Self::named(name) }
    }

    const fn walking<W: Walker + Default + 'static>(self) -> Self {
        Self { walker: Some(|| Box::new(W::default())), ..self }
    }
}
