//! What 0505f49 added to the library.

use std::fmt::{Debug, Display};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tare_rl::agent::{Agent, Request, Sample, Task};
use tare_rl::theory::{Law, Output};
use tare_rl::{
    Benchmark, BenchmarkRow, Comparison, ComparisonRow, Conformance, Criterion, DeadEnds, Decision, Env,
    Episodic, Limits, Loss, LossFrom, ModelBuilder, Objective, Observer, Options, Policy, PolicySource,
    Problem, Progress, Result, Rng, Rule, Sampling, Solution, Step, StepDecision, Stopped, bench, check,
    compare, evaluate, solve, train,
};

use crate::support::repository;

/// Compiles only if each type has all of its traits.
macro_rules! implements {
    ($($type:ty: [$($bounds:tt)+];)*) => {$({
        fn has<T: $($bounds)+>() {}
        has::<$type>();
    })*};
}

#[test]
fn types_keep_their_traits() {
    implements! {
        Benchmark: [Clone + Debug + Display + Serialize + Send + Sync];
        BenchmarkRow: [Clone + Debug + Serialize];
        Comparison: [Clone + Debug + Display + Serialize + Send + Sync];
        ComparisonRow: [Clone + Debug + Serialize];
        Criterion: [Copy + Debug + Eq + Serialize + DeserializeOwned];
        DeadEnds: [Copy + Debug + Eq + Serialize + DeserializeOwned];
        Sampling: [Copy + Debug + Eq + Serialize + DeserializeOwned];
        LossFrom: [Copy + Debug + Eq + Serialize + DeserializeOwned];
        Objective: [Copy + Debug + Default + PartialEq];
        Decision: [DeserializeOwned];
        StepDecision: [Clone + Debug + PartialEq + Serialize + DeserializeOwned];
        Stopped: [DeserializeOwned];
        tare_rl::Size: [DeserializeOwned];
        ModelBuilder: [Debug + Default + Send];
        Policy<u8, bool>: [Clone + Debug + Send + Sync];
        PolicySource: [Debug + Send + Sync];
        Progress: [Copy + Debug + Default];
        Rule: [Clone + Debug + Display + Send + Sync];
        Task<'static>: [Copy];
        Sample: [Copy + Debug + PartialEq];
        Request: [Clone + Debug + PartialEq];
    }
}

/// To stay pays 1 in state 0 and 3 in state 1. To move pays nothing.
struct Rooms(u8);

impl Env for Rooms {
    type State = u8;
    type Action = bool;

    fn start(&self, _rng: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, _state: &u8) -> Vec<bool> {
        vec![false, true]
    }

    fn step(&self, &state: &u8, &moves: &bool, _rng: &mut Rng) -> Step<u8> {
        if moves { Step::to(1 - state, 0.0) } else { Step::to(state, f64::from(1 + 2 * state)) }
    }
}

impl Episodic for Rooms {
    type State = u8;
    type Action = bool;

    fn reset(&mut self, _rng: &mut Rng) -> u8 {
        self.0 = 0;
        0
    }

    fn actions(&self, _state: &u8) -> Vec<bool> {
        vec![false, true]
    }

    fn step(&mut self, moves: &bool, rng: &mut Rng) -> Step<u8> {
        let step = Env::step(self, &self.0, moves, rng);
        self.0 = step.next.unwrap_or(0);
        step
    }
}

fn known_rooms() -> Result<Problem> {
    let mut builder = ModelBuilder::with_limits(Limits::default());
    builder.transition("0", "false", "0", 1.0, 1.0)?;
    builder.transition("0", "true", "1", 1.0, 0.0)?;
    builder.transition("1", "false", "1", 1.0, 3.0)?;
    builder.ending("1", "true", 1.0, 0.0)?;
    Ok(Problem::from_model(builder.build()?))
}

fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() < 1e-3
}

#[test]
fn every_setter_has_its_type() -> Result<()> {
    let file = repository("start.csv");
    let _: Options = Options::new()
        .minimize(true)
        .objective(Criterion::Discounted)
        .horizon(3usize)
        .loss_from(LossFrom::All)
        .symmetry_file(&file)
        .start("a")
        .start_weights(file.as_path())
        .start_distribution([("a", 1.0)])
        .goal("done")
        .reward("cost")
        .dead_ends(DeadEnds::Cautious)
        .dead_ends(DeadEnds::End)
        .seconds(Duration::from_secs(1))
        .min_samples(0u64)
        .tolerance(1e-9)
        .max_rounds(9u64)
        .rollouts(9u64)
        .partial(true)
        .seeds(2u64)
        .folder("suites")
        .overwrite(true)
        .checkpoint_every(Duration::from_secs(1))
        .sampling(Sampling::Stratified)
        .walk(true)
        .episode_steps(9u64)
        .single_draws(true)
        .referee(false)
        .law_named("damped")
        .damping(0.5)
        .scenarios(2usize)
        .penalty(1.0)
        .encoding("utf-8")
        .decimal(',')
        .column("state=x,y")
        .timeout(Duration::from_secs(1))
        .python("python3")
        .max_states(9usize)
        .max_pairs(9usize)
        .max_transitions(9usize)
        .max_new_states(9usize)
        .max_line_bytes(9usize)
        .max_json_depth(9usize)
        .even(true)
        .step_power(0.6)
        .step_size(0.1)
        .average(true)
        .explore(0.1)
        .initial_value(1.0)
        .prior_mass(1.0)
        .prior_reward(1.0)
        .period(9u64)
        .bonus(1.0)
        .ceiling(1.0);
    let halves = Options::new().horizon(2).start_distribution([("0", 0.5), ("1", 0.5)]);
    assert!(is_close(solve(&known_rooms()?, &halves)?.start_value, 4.5));
    Ok(())
}

#[test]
fn objectives_and_the_fields_of_a_solution() -> Result<()> {
    let finite = Objective::finite(3, 1.0)?.minimizing(false);
    assert_eq!((finite.gamma(), finite.horizon()), (1.0, Some(3usize)));
    assert!(!finite.is_average() && !finite.minimizes() && Objective::discounted(2.0).is_err());
    let problem = Problem::from_env(Rooms(0)).with_objective(finite).with_fields(["room"]);
    let options = Options::new().samples(2000).sampling(Sampling::Plain).loss_from(LossFrom::Start);
    let solution = train(&problem, &options)?;
    assert!(problem.objective(&options)? == finite && solution.objective() == finite);
    let Solution { start_value_interval, sampling, gain, loss, stopped, .. } = solution.clone();
    let Loss { unseen_chance, .. } = loss;
    let _: (Option<[f64; 2]>, Option<f64>) = (start_value_interval, unseen_chance);
    assert!(sampling == Some(Sampling::Plain) && gain.is_none() && stopped != Stopped::Time);
    assert!(!solution.is_by_orbits());

    let Decision { tied, steps, gain, unvouched, .. } = solution.decision("0").unwrap();
    let _: (Vec<String>, Option<f64>, bool) = (tied, gain, unvouched);
    assert_eq!(solution.decision_at("0", 2).as_ref(), steps.last());
    let StepDecision { action, value, .. } = steps[0].clone();
    assert!(action == "true" && is_close(value, 6.0));
    assert_eq!(solution.choose_at::<u8, bool>(&0, 2), Some(false));
    let policy: Policy<u8, bool> = solution.policy::<Rooms>()?;
    assert_eq!((policy.action(&0), policy.action_at(&0, 3)), (Some(true), None));

    let rule: Rule = solution.rules(Some(0.01))?;
    let Rule { loss, tolerance, .. } = rule.clone();
    assert!(loss <= tolerance && rule.lines().join("\n") == rule.to_string());
    assert_eq!(rule.action("0", 0usize), Some("true".to_owned()));

    let folder = tempfile::tempdir().unwrap();
    solution.save(folder.path(), false)?;
    let text = std::fs::read_to_string(folder.path().join("result.json")).unwrap();
    for loaded in [Solution::load(folder.path())?, Solution::from_json(&text)?] {
        assert_eq!(loaded.decision("0"), solution.decision("0"));
    }
    let long_run = known_rooms()?.with_objective(Objective::average());
    assert!(is_close(solve(&long_run, &Options::new())?.gain.unwrap(), 3.0));
    let by_option = solve(&known_rooms()?, &Options::new().objective(Criterion::Average))?;
    assert!(by_option.objective().is_average());
    Ok(())
}

#[test]
fn policies_are_scored_and_compared() -> Result<()> {
    let (problem, options) = (known_rooms()?, Options::new().gamma(0.5));
    let walked = train(&Problem::from_episodic(Rooms(0)), &options.clone().samples(2000))?;
    let policy: Policy<u8, bool> = walked.episodic_policy::<Rooms>()?;
    for scored in [evaluate(&problem, &walked, &options)?, evaluate(&problem, &policy, &options)?] {
        assert!(is_close(scored.start_value, 3.0));
    }
    let stay = PolicySource::from_fn("stay", |_: &str| Some("false".to_owned()));
    let once = PolicySource::from_fn_by_step("once", |_: &str, step: usize| Some((step == 0).to_string()));
    let compared: Comparison =
        compare(&problem, [("stay", stay), ("once", once)], &Options::new().horizon(3))?;
    let Comparison { env, gamma, minimize, confidence, samples, episodes, rows, warnings, .. } = compared;
    assert_eq!((env, gamma, minimize, confidence), ("model".to_owned(), 1.0f64, false, 0.95f64));
    assert_eq!((samples, episodes, warnings), (0u64, 0u64, Vec::<String>::new()));
    let ComparisonRow { name, value, difference, difference_interval: [low, high], .. } = rows[1].clone();
    assert!(name == "once" && is_close(value, 6.0) && is_close(difference, 3.0) && low <= high);
    assert!(ModelBuilder::new().build().is_err());
    Ok(())
}

/// Takes the action that paid most when it was last tried.
#[derive(Default)]
struct Myopic(Vec<f64>);

impl Agent for Myopic {
    fn learn(&mut self, task: Task<'_>, samples: &[Sample]) -> Result<()> {
        let _: (usize, f64, Option<f64>, u64) = (task.states(), task.gamma(), task.epsilon(), task.seed());
        self.0.resize(task.pairs(), 0.0);
        for &Sample { pair, next, reward, count, .. } in samples {
            let _: (Option<usize>, u32) = (next, count);
            self.0[pair] = reward;
        }
        Ok(())
    }

    fn q_values(&mut self, task: Task<'_>) -> Result<Vec<f64>> {
        self.0.resize(task.pairs(), 0.0);
        Ok(self.0.clone())
    }

    fn request(&mut self, task: Task<'_>, left: u64) -> Result<Request> {
        Ok(match left {
            0..100 => Request::Done,
            100..500 => Request::Draws(vec![1u64; task.pairs()]),
            _ => Request::Sweeps,
        })
    }

    fn can_walk(&self) -> bool {
        true
    }

    fn act(&mut self, task: Task<'_>, state: usize, rng: &mut Rng) -> Result<usize> {
        let pairs: Range<usize> = task.pairs_of(state);
        Ok(pairs.start + rng.below(pairs.len()))
    }

    fn save(&self) -> Result<Vec<u8>> {
        Ok(serde_json::to_vec(&self.0).unwrap())
    }

    fn load(&mut self, saved: &[u8]) -> Result<()> {
        self.0 = serde_json::from_slice(saved).unwrap();
        Ok(())
    }
}

#[test]
fn an_agent_of_ones_own_trains_and_races() -> Result<()> {
    let options = Options::new().own_agent("myopic", Myopic::default);
    for walks in [false, true] {
        let solution = train(&Problem::from_env(Rooms(0)), &options.clone().samples(1000).walk(walks))?;
        assert_eq!((solution.agent.as_str(), solution.choose(&0u8)), ("myopic", Some(false)));
    }
    let folder = tempfile::tempdir().unwrap();
    let suite = folder.path().join("suite.toml");
    let text = "agents = [\"balancer\"]\n[[task]]\nenv = \"two-state\"\nepsilon = 0.5\nsamples = 500\n";
    std::fs::write(&suite, text).unwrap();
    let Benchmark { suite, seed, seeds, seconds, rows, .. } =
        bench(suite.to_str().unwrap(), &options.seeds(2))?;
    let _: (String, u64, f64) = (suite, seed, seconds);
    let BenchmarkRow { task, agent, gamma, epsilon, pairs, n90, n90_interval, .. } = rows[1].clone();
    let _: (f64, usize, Option<u64>, [Option<u64>; 2]) = (gamma, pairs, n90, n90_interval);
    let BenchmarkRow { tried_up_to, seconds, settings, .. } = rows[1].clone();
    let _: (u64, f64, String) = (tried_up_to, seconds, settings);
    assert_eq!((seeds, task.as_str(), agent.as_str(), epsilon), (2u64, "two-state", "myopic", 0.5f64));
    Ok(())
}

#[derive(Default)]
struct Listener(Mutex<Vec<String>>);

impl Observer for Listener {
    fn progress(&self, progress: Progress) {
        let Progress { samples, total, loss, epsilon, minimum, .. } = progress;
        let _: (u64, Option<u64>, Option<f64>, Option<f64>, Option<u64>) =
            (samples, total, loss, epsilon, minimum);
    }

    fn warn(&self, warning: &str) {
        self.0.lock().unwrap().push(warning.to_owned());
    }
}

#[test]
fn observers_checks_and_distributions() -> Result<()> {
    let listener = Arc::new(Listener::default());
    let options = Options::new().observer(listener.clone()).epsilon(1e-9).samples(100);
    let solution = train(&Problem::parse("garnet", &options)?, &options.samples(5000))?;
    assert!(!solution.warnings.is_empty() && *listener.0.lock().unwrap() == solution.warnings);

    let Conformance { gain, passed, .. } =
        check(&Problem::from_env(Rooms(0)), &Options::new().samples(2000))?;
    let _: (Option<f64>, String) = (gain, Output.parameters());
    assert!(passed);

    let mut rng = Rng::new(1);
    let sizes: [f64; 4] =
        [rng.lognormal(0.0, 1.0), rng.exponential(1.0), rng.gamma(2.0, 1.0), rng.weibull(2.0, 1.0)];
    assert!(sizes.iter().all(|&size| size > 0.0) && rng.normal(100.0, 1.0) > 90.0);
    let counts: [u64; 4] =
        [rng.poisson(0.0), rng.binomial(3u64, 1.0), rng.negative_binomial(2.0, 1.0), rng.geometric(1.0)];
    assert_eq!(counts, [0, 3, 0, 1]);
    Ok(())
}
