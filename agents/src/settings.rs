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
                /// `q-learning`: take this constant step instead.
                step_size(step: f64): Option<f64> = None => flag("A", "train").of_agent("q-learning"),
                    Rule("a step in (0, 1]", |&step| step > 0.0 && step <= 1.0);
                /// `q-learning`: act on a running mean of the values.
                average(on: bool): bool = false => flag("", "train").of_agent("q-learning");
                /// `q-learning`, walking: the chance of a random action.
                explore(chance: f64): f64 = 0.1 => flag("P", "train").of_agent("q-learning").when_walking(),
                    from_zero_to_one();
                /// `q-learning`: every pair's first value.
                initial_value(value: f64): f64 = 0.0 => flag("Q", "train").of_agent("q-learning"),
                    Rule("a finite number", |value: &f64| value.is_finite());
                /// `psrl`: how many draws the prior of a pair's next state is worth.
                prior_mass(draws: f64): f64 = 0.3 => flag("M", "train").of_agent("psrl"), above_zero();
                /// `psrl`: the deviation of the prior of a pair's reward.
                prior_reward(deviation: f64): f64 = 1.0 => flag("D", "train").of_agent("psrl"), above_zero();
                /// `psrl`: the steps that one drawn model is followed for, at first.
                period(steps: u64): u64 = 20 => flag("N", "train").of_agent("psrl"), at_least_one();
                /// `ucbvi`: the scale of the bonus.
                bonus(scale: f64): f64 = 1.0 => flag("B", "train").of_agent("ucbvi"), above_zero();
                /// `ucbvi`: the best value that any state may have.
                ceiling(value: f64): f64 = 1.0 => flag("V", "train").of_agent("ucbvi"),
                    Rule("a finite number", |value: &f64| value.is_finite());
            }
        }
    };
}

with_agent_settings!(tare_core::settings! {
    /// What a user may set. The default agent needs none of it.
    AgentSettings
});
