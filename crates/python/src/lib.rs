//! `tare_rl._core`: the thin native layer under the Python package. `python/tare_rl/_core.pyi` has its types.

mod agent;
mod commands;
mod errors;
mod keywords;
mod law;
mod model;
mod options;
mod remote;
mod simulator;
mod solution;
mod stepper;
mod stream;
mod switch;
mod theory;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::commands::{Problem, bench, builtins, main};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::options::{Options, settings};
    #[pymodule_export]
    use crate::remote::Program;
    #[pymodule_export]
    use crate::solution::{Rule, Solution};
    #[pymodule_export]
    use crate::stepper::answer;
    #[pymodule_export]
    use crate::stream::{Stream, leave_untidy, take_untidy, uniforms};
    #[pymodule_export]
    use crate::switch::{StandIn, Switch};
    #[pymodule_export]
    use crate::theory::{
        Quotient, Rewards, deviation_probability, experiment, input_decay, noise_probability, value_deviation,
    };
}
