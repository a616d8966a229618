//! The agents. Each says which samples it wants and learns from them; none ever holds an environment.
//!
//! A new agent is a file and a line in [`AGENTS`]. A new option of an agent is an entry in `settings.rs`.

mod agent;
mod allocation;
mod balancer;
mod caution;
pub mod evidence;
mod importance;
mod online_q;
mod optimist;
mod probes;
mod psrl;
mod published;
mod q_learning;
mod registry;
mod replanned;
mod settings;
mod sizes;
mod staged;
mod streaming;
mod sweep_clock;
mod task;
#[cfg(test)]
mod testing;
mod ucbvi;
mod variance_reduced_q;

pub use agent::{Agent, Learner, Stored, Transition, Walker};
pub use registry::{AGENTS, AgentKind};
pub use settings::AgentSettings;
pub use sizes::{HUGE, LARGE};
pub use sweep_clock::SweepClock;
pub use task::Task;
