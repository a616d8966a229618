//! The agents. Each says which samples it wants and learns from them; none ever holds an environment.
//!
//! A new agent is a file and a line in [`AGENTS`]. A new option of an agent is an entry in `settings.rs`.

mod agent;
mod balancer;
mod baselines;
mod greedy;
mod model_free;
mod registry;
mod settings;
mod task;

pub use agent::{Agent, Learner, Stored, Transition, Walker};
pub use model_free::sweep_clock::SweepClock;
pub use registry::{AGENTS, Abilities, AgentKind};
pub use settings::AgentSettings;
pub use task::Task;
