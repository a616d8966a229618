//! The library of 35c1c62.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tare_rl::theory::ndarray::{Array1, Array2};
use tare_rl::theory::{
    Constraint, Control, Damped, Experiment, Ideal, Law, Mpc, Output, PairId, Quotient, Rewards, Round, Safe,
    Span, StateId, Trajectory, bounds, experiment,
};
use tare_rl::{
    Conformance, Decision, Env, Episodic, Error, ErrorKind, Finding, Interrupt, Limits, Loss, Model, Options,
    Problem, Result, Rng, Size, Solution, State, Step, Stopped, Symmetry, Verdict, check, evaluate, solve,
    train,
};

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
        Options: [Clone + Default + Send + Sync];
        Problem: [Clone + Send + Sync];
        Solution: [Clone + Debug + Display + Serialize + Send + Sync];
        Conformance: [Clone + Debug + Display + Serialize + Send + Sync];
        Decision: [Clone + Debug + PartialEq + Serialize];
        Loss: [Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned];
        Size: [Copy + Debug + Eq + Serialize];
        Stopped: [Copy + Debug + Eq + Serialize];
        Finding: [Clone + Debug + Serialize];
        Verdict: [Copy + Debug + Eq + Serialize];
        Error: [std::error::Error + Send + Sync];
        ErrorKind: [Copy + Debug + Eq];
        Interrupt: [Clone + Debug + Default + Send + Sync];
        Limits: [Copy + Debug + Default + Eq];
        Model: [Clone + Debug + Send + Sync];
        Rng: [Clone + Debug + Serialize + DeserializeOwned + Send + Sync + rand::Rng];
        Step<u8>: [Copy + Debug + PartialEq];
        (u8, String, [i64; 2]): [State];
        StateId: [Copy + Debug + Default + Ord + Hash + Serialize + DeserializeOwned];
        PairId: [Copy + Debug + Default + Ord + Hash + Serialize + DeserializeOwned];
        Rewards: [Clone + Debug + Send + Sync];
        Quotient: [Clone + Debug];
        Experiment: [Clone + Debug + Serialize];
        Constraint: [Clone + Debug + Default + PartialEq];
        Control: [Clone + Debug];
        Trajectory: [Clone + Debug];
        Round<'static>: [Debug];
        Ideal: [Law + Copy + Debug];
        Safe: [Law + Copy + Debug];
        Output: [Law + Copy + Debug];
        Span: [Law + Copy + Debug];
        Damped: [Law + Copy + Debug];
        Mpc: [Law + Copy + Debug];
    }
}

/// Stepping outwards from ±1 ends the episode and pays 1.
struct Line;

impl Env for Line {
    type State = i8;
    type Action = i8;

    fn start(&self, _rng: &mut Rng) -> i8 {
        0
    }

    fn actions(&self, _state: &i8) -> Vec<i8> {
        vec![-1, 1]
    }

    fn step(&self, state: &i8, action: &i8, _rng: &mut Rng) -> Step<i8> {
        if (state + action).abs() > 1 { Step::end(1.0) } else { Step::to(state + action, 0.0) }
    }

    fn outcomes(&self, state: &i8, action: &i8) -> Option<Vec<(f64, Step<i8>)>> {
        Some(vec![(1.0, self.step(state, action, &mut Rng::new(0)))])
    }

    fn starts(&self) -> Option<Vec<(f64, i8)>> {
        Some(vec![(1.0, 0)])
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = i8> + '_>> {
        Some(Box::new(-1..=1))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((0.0, 1.0))
    }

    fn symmetry(&self) -> Symmetry<i8, i8> {
        Symmetry::generated_by([Symmetry::generator(|state: &i8| -state, |_, action: &i8| -action)])
    }

    fn state_label(&self, state: &i8) -> String {
        state.to_string()
    }

    fn action_label(&self, action: &i8) -> String {
        action.to_string()
    }

    fn parse_state(&self, label: &str) -> Option<i8> {
        label.parse().ok()
    }
}

struct WalkedLine(i8);

impl Episodic for WalkedLine {
    type State = i8;
    type Action = i8;

    fn reset(&mut self, _rng: &mut Rng) -> i8 {
        self.0 = 0;
        0
    }

    fn actions(&self, _state: &i8) -> Vec<i8> {
        vec![-1, 1]
    }

    fn step(&mut self, action: &i8, rng: &mut Rng) -> Step<i8> {
        let Step { next, reward, truncated, .. } = Line.step(&self.0, action, rng);
        self.0 = next.unwrap_or(0);
        Step::new(next, reward).truncated(truncated)
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((0.0, 1.0))
    }

    fn symmetry(&self) -> Symmetry<i8, i8> {
        let action = |state: &i8, action: &i8| if *state < 0 { -action } else { *action };
        Symmetry::canonical(|state: &i8| state.abs(), action).with_orbit_size(|&state| Some(1 + state as u64))
    }
}

fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() < 1e-6
}

#[test]
fn every_setter_and_every_field_of_a_solution() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mut limits = Limits::default();
    let Limits { states, pairs, transitions, new_states, line_bytes, json_depth, .. } = limits;
    limits.states = [states, pairs, transitions, new_states, line_bytes, json_depth].into_iter().sum();
    let options = Options::new()
        .agent("balancer")
        .gamma(0.5)
        .epsilon(0.1)
        .samples(1_000_000)
        .confidence(0.9)
        .certify(true)
        .reward_range(0.0, 1.0)
        .symmetry(true)
        .seed(7)
        .workers(2)
        .out(folder.path())
        .resume(false)
        .limits(limits)
        .interrupt(Interrupt::on_flag(Arc::new(AtomicBool::new(false))))
        .with("checkpoint-every", "10")?;
    let problem: Problem = Problem::from_env(Line).named("line");
    let solution: Solution = train(&problem, &options)?;

    let Solution { env, agent, gamma, seed, samples, stopped, loss, start_value, size, warnings, .. } =
        solution.clone();
    assert_eq!((env, agent, gamma, seed), ("line".to_owned(), "balancer".to_owned(), 0.5f64, 7u64));
    assert!(samples > 0u64 && is_close(start_value, 0.5) && warnings == Vec::<String>::new());
    assert_eq!(stopped, Stopped::Epsilon);
    assert!(![Stopped::Budget, Stopped::Normal, Stopped::Interrupted].contains(&stopped));
    let Loss { estimate, bound, exact, .. } = loss;
    assert!(estimate.is_some() && bound <= Some(0.1f64) && exact == Some(0.0f64));
    let Size { states, pairs, state_orbits, pair_orbits, .. } = size;
    assert_eq!((states, pairs, state_orbits, pair_orbits), (Some(3u64), Some(6u64), 2u64, 3u64));

    let Decision { state, action, value, advantages, .. } = solution.decision("-1").unwrap();
    assert!(state == "-1" && action == "-1" && is_close(value, 1.0));
    assert_eq!(advantages[0], ("-1".to_owned(), 0.0f64));
    assert_eq!((solution.decisions().count(), solution.action("1")), (3, Some("1".to_owned())));
    assert_eq!(solution.choose::<i8, i8>(&1), Some(1));
    let mut json = Vec::new();
    solution.write_json(&mut json).unwrap();
    assert!(json.starts_with(b"{\"format\":"));

    let (policy, plain): (PathBuf, _) = (folder.path().join("policy.csv"), Options::new().gamma(0.5));
    fn by_any_path(problem: &Problem, path: impl AsRef<Path>, options: &Options) -> Result<Solution> {
        evaluate(problem, path, options)
    }
    for scored in [
        evaluate(&problem, &policy, &plain)?,
        evaluate(&problem, policy.to_str().unwrap(), &plain)?,
        evaluate(&problem, policy.display().to_string(), &plain)?,
        by_any_path(&problem, policy, &plain)?,
    ] {
        assert!(is_close(scored.start_value, 0.5));
    }
    Ok(())
}

#[test]
fn problems_models_checks_and_errors() -> Result<()> {
    let options = Options::default().gamma(0.5);
    let walked = train(&Problem::from_episodic(WalkedLine(0)), &options.clone().samples(2000))?;
    assert_eq!(walked.choose(&-1i8), Some(-1i8));
    let published = options.clone().agent("published").law(Damped::new(0.5)?).batch(2).samples(10_000);
    assert_eq!(train(&Problem::from_env(Line), &published)?.action("1").as_deref(), Some("1"));

    let model: Model = Problem::from_env(Line).model(&options)?.starting_at("1")?;
    let state: StateId = model.find_state("1").unwrap();
    assert_eq!((model.state_label(state), model.action_label(PairId::new(0))), ("1".into(), "-1".into()));
    assert!(is_close(solve(&Problem::from_model(model), &options)?.start_value, 1.0));
    assert_eq!(Problem::parse("two-state", &options)?.gamma(&options), 0.5);

    let Conformance { env, passed, samples, checks, .. } = check(&Problem::from_env(Line), &Options::new())?;
    assert!(env == "Line" && passed && samples > 0u64);
    let Finding { name, verdict, detail, .. } = checks[0].clone();
    let _: (&'static str, String) = (name, detail);
    assert!(verdict == Verdict::Passed && ![Verdict::Failed, Verdict::Skipped].contains(&verdict));

    let errors =
        [Error::input("a"), Error::failed("b"), Error::new(ErrorKind::Unbounded, "c").caused_by("d")];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::Input, ErrorKind::Failed, ErrorKind::Unbounded]);
    assert_eq!(Interrupt::when(|| true).check().unwrap_err().kind(), ErrorKind::Interrupted);
    let _: Symmetry<u8, u8> = Symmetry::none();

    let mut rng = Rng::new(1);
    let _: (f64, bool, usize, u64) = (rng.uniform(), rng.chance(0.5), rng.below(3), rng.seed());
    assert_eq!(rng.pick([(0.0, "never"), (1.0, "always")]), Some("always"));
    Ok(())
}

struct Halved;

impl Law for Halved {
    fn input(&self, round: &mut Round<'_>) -> Result<Array1<f64>> {
        let _: (u64, f64, Vec<StateId>) = (round.number(), round.gamma(), round.owners());
        assert!(round.reward().len() > round.output().len());
        Ok(&round.output() / 2.0)
    }

    fn name(&self) -> String {
        "halved".to_owned()
    }
}

#[test]
fn the_theory() -> Result<()> {
    let options = Options::new();
    let problem = Problem::parse("two-state", &options)?;
    let rewards: Rewards = Rewards::new(&problem.model(&options)?, 0.9)?.shifted();
    let _: (&Model, f64, Vec<String>, Vec<(StateId, String)>) =
        (rewards.model(), rewards.gamma(), rewards.states(), rewards.pairs());
    let values: Array1<f64> = rewards.optimal_values()?;
    let balanced = rewards.with_reward(rewards.reward())?.apply(values.view())?;
    let policy: Vec<PairId> = balanced.greedy();
    assert!(balanced.is_normal(1e-9) && is_close(balanced.output()[0], 0.0));
    assert!(is_close(rewards.values(&policy)?[0], values[0]));
    assert!(is_close(rewards.advantages(&policy)?[policy[0].index()], 0.0));
    let laws: [&dyn Law; 5] = [&Ideal, &Safe, &Output, &Span, &Halved];
    for law in laws {
        let input = rewards.input(law)?;
        let _: (bool, bool, Option<f64>) = (
            rewards.is_admissible(input.view())?,
            rewards.is_model_invariant(input.view())?,
            rewards.robust_rate(input.view())?,
        );
    }
    assert_eq!(solve(&problem, &options.clone().law(Halved))?.agent, "halved");
    solve(&problem, &options.clone().law(|round: &Round<'_>| round.output().to_owned()))?;

    let (p, q) = (Array2::zeros((1, rewards.reward().len())), Array2::zeros((1, 2)));
    let constraints = [
        vec![Constraint::new(vec![(PairId(0), 0.0)], vec![(StateId(0), 0.0)])],
        Constraint::from_matrices(p.view(), q.view())?,
        Constraint::admissible(&rewards),
        Constraint::symmetric(&[0, 1]),
    ];
    let control = Control::new(3).penalty(0.1).subject_to(constraints.concat());
    let Trajectory { inputs, reward, cost, .. } = control.solve(&rewards)?;
    let _: (Array2<f64>, Array1<f64>, f64) = (inputs, reward, cost);

    let row: Experiment = experiment(2, &options.clone().law(Mpc::new(1, 2, 2.0)?))?;
    let _: (String, u64, f64, [f64; 2]) =
        (row.agent, row.runs, row.optimal_share, row.optimal_share_interval);
    let _: (f64, f64, u64, Vec<f64>) =
        (row.mean_rounds, row.mean_estimates, row.fallbacks, row.average_policy);

    let line = Problem::from_env(Line);
    let quotient = Quotient::of(&line, &options)?;
    let _: (&Model, &[usize]) = (quotient.model(), quotient.orbits());
    assert!(Quotient::exists(&line, &options)? && quotient.is_invariant(Array1::zeros(4).view())?);

    let _: fn(f64, usize, f64, f64) -> f64 = bounds::value_deviation;
    let _: fn(f64, f64, f64, u32) -> f64 = bounds::input_decay;
    let _: fn(f64, usize, f64, f64, f64) -> f64 = bounds::noise_probability;
    let _: fn(f64, usize, f64, f64, f64, f64) -> f64 = bounds::deviation_probability;
    assert_eq!((StateId::END.live(), StateId::new(1).index(), vec![5][StateId(0)]), (None, 1, 5));
    Ok(())
}
