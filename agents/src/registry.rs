//! The agents by name.

use crate::{
    Agent, Walker, balancer, online_q, optimist, published, q_learning, streaming, variance_reduced_q,
};

/// Every agent. The first is the default.
pub const AGENTS: [AgentKind; 5] = [
    AgentKind::sampling::<balancer::Balancer>("balancer").walking::<optimist::Optimist>(),
    AgentKind::sampling::<streaming::Streaming>("streaming"),
    AgentKind::sampling::<published::Published>("published"),
    AgentKind::sampling::<q_learning::QLearning>("q-learning").walking::<online_q::OnlineQ>(),
    AgentKind::sampling::<variance_reduced_q::VarianceReducedQ>("variance-reduced-q"),
];

/// How to make an agent.
#[derive(Clone, Copy, Debug)]
pub struct AgentKind {
    /// Its name.
    pub name: &'static str,
    /// Its form for environments that can be asked about any pair.
    pub agent: fn() -> Box<dyn Agent>,
    /// Its form for environments that only reset and step, if it has one.
    pub walker: Option<fn() -> Box<dyn Walker>>,
}

impl AgentKind {
    const fn sampling<A: Agent + Default + 'static>(name: &'static str) -> Self {
        Self { name, agent: || Box::new(A::default()), walker: None }
    }

    const fn walking<W: Walker + Default + 'static>(self) -> Self {
        Self { walker: Some(|| Box::new(W::default())), ..self }
    }
}
