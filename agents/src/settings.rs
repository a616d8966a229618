//! The agents' options. An entry here is all that a new one takes: the driver makes the rest from it.

/// Hands the table of the agents' options to a macro, which makes a struct or setters of it.
#[macro_export]
macro_rules! with_agent_settings {
    ($($make:ident)::+! { $($before:tt)* }) => {
        $($make)::+! {
            $($before)* {
                /// `published`: the samples a pair in each estimate; by default, a share of the budget.
                batch(samples: u64): Option<u64> = None => flag("N", "train").of_agent("published"), at_least_one();
                /// `balancer`: sample every pair equally.
                even(on: bool): bool = false => flag("", "train").of_agent("balancer");
                /// `q-learning`: take the step t^-W; by default, the step is 1/(1 + (1 - gamma)t).
                step_power(power: f64): Option<f64> = None => flag("W", "train").of_agent("q-learning"),
                    Rule("a step rule's power, in (0, 1]", |&power| power > 0.0 && power <= 1.0);
                /// `q-learning`: act on a running mean of the values.
                average(on: bool): bool = false => flag("", "train").of_agent("q-learning");
                /// `q-learning`, walking: the chance of a random action.
                explore(chance: f64): f64 = 0.1 => flag("P", "train").of_agent("q-learning").when_walking(),
                    from_zero_to_one();
                /// `q-learning`, walking: every pair's first value.
                initial_value(value: f64): f64 = 0.0 => flag("Q", "train").of_agent("q-learning").when_walking(),
                    Rule("a finite number", |value: &f64| value.is_finite());
            }
        }
    };
}

with_agent_settings!(tare_core::settings! {
    /// What a user may set. The default agent needs none of it.
    AgentSettings
});
