//! The agents. Each says which samples it wants and absorbs them; none ever holds an environment.
//!
//! A new agent is a file and a line in [`AGENTS`].

mod agent;
mod allocation;
mod balancer;
pub mod evidence;
mod online_q;
mod optimist;
mod probes;
mod published;
mod q_learning;
mod streaming;
mod sweep_clock;
mod variance_reduced_q;

pub use agent::{Agent, Learner, Settings, Task, Walker};

/// Past this many pairs a model is *large*: sampling noise dwarfs the digits that would cost most of the time.
pub const LARGE: usize = 100_000;
/// Past this many pairs a model is *huge*: it is solved as seldom as the learning allows.
pub const HUGE: usize = 200_000;

/// Every agent. The first is the default.
pub const AGENTS: [Kind; 5] = [
    Kind::sampling::<balancer::Balancer>("balancer").walking::<optimist::Optimist>(),
    Kind::sampling::<streaming::Streaming>("streaming"),
    Kind::sampling::<published::Published>("published"),
    Kind::sampling::<q_learning::QLearning>("q-learning").walking::<online_q::OnlineQ>(),
    Kind::sampling::<variance_reduced_q::VarianceReducedQ>("variance-reduced-q"),
];

/// How to make an agent.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// Its name.
    pub name: &'static str,
    /// Its form for environments that can be asked about any pair.
    pub agent: fn() -> Box<dyn Agent>,
    /// Its form for environments that only reset and step, if it has one.
    pub walker: Option<fn() -> Box<dyn Walker>>,
}

impl Kind {
    const fn sampling<A: Agent + Default + 'static>(name: &'static str) -> Self {
        Self { name, agent: || Box::new(A::default()), walker: None }
    }

    const fn walking<W: Walker + Default + 'static>(self) -> Self {
        Self { walker: Some(|| Box::new(W::default())), ..self }
    }
}
