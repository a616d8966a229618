use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use proptest::prelude::*;
use serde_json::Value;
use tare_rl::{Env, Model, Options, Problem, Rng, Solution, Step, Symmetry};
use tempfile::TempDir;

pub const HEADER: &str = "state,action,next_state,probability,reward,terminated\n";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn problem(env: &str) -> Problem {
    Problem::parse(env, &Options::new()).unwrap()
}

pub fn value(solution: &Solution, state: &str) -> f64 {
    solution.decision(state).unwrap().value
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// An empty folder to run the command in.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name).display().to_string()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Words are split at spaces, and `~` stands for a space within one.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tare"));
        command.args(line.split_whitespace().map(|word| word.replace('~', " "))).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// The result of a command that succeeds, and its warnings.
    #[track_caller]
    pub fn told(&self, line: &str) -> (Value, String) {
        let output = self.run(&format!("{line} --json"));
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{line}: {errors}");
        (serde_json::from_slice(&output.stdout).unwrap(), errors)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.told(line).0
    }

    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) {
        let output = self.run(line);
        let said = String::from_utf8_lossy(&output.stderr) + String::from_utf8_lossy(&output.stdout);
        assert_eq!(output.status.code(), Some(status), "{line}: {said}");
        words.iter().for_each(|word| assert!(said.contains(word), "{line}: no `{word}` in: {said}"));
    }
}

/// A dense random model. With `mirrored`, reversing its states and its actions is a symmetry.
#[derive(Clone, Copy, Debug)]
pub struct RandomEnv {
    pub states: usize,
    pub actions: usize,
    pub reward_seed: u64,
    pub transition_seed: u64,
    pub mirrored: bool,
    pub ends: bool,
}

impl RandomEnv {
    pub fn any(mirrored: bool) -> impl Strategy<Value = Self> {
        (1..6usize, 1..4usize, 0..1000u64, any::<bool>()).prop_map(move |(states, actions, seed, ends)| {
            Self { states, actions, reward_seed: seed, transition_seed: seed + 1, mirrored, ends }
        })
    }

    pub fn model(self) -> Model {
        Problem::from_env(self).model(&Options::new()).unwrap()
    }

    /// The same rewards, with other transitions.
    pub fn estimate(self, seed: u64) -> Self {
        Self { transition_seed: 2000 + seed, ..self }
    }

    fn number(&self, seed: u64, state: usize, action: usize, next: usize) -> f64 {
        let own = (state, action, next);
        let image = (self.states - 1 - state, self.actions - 1 - action, self.states - 1 - next);
        let (state, action, next) = if self.mirrored { own.min(image) } else { own };
        Rng::new(seed * 1000 + (state * 100 + action * 10 + next) as u64).uniform()
    }
}

impl Env for RandomEnv {
    type State = usize;
    type Action = usize;

    fn start(&self, _rng: &mut Rng) -> usize {
        0
    }

    fn actions(&self, _state: &usize) -> Vec<usize> {
        (0..self.actions).collect()
    }

    fn step(&self, state: &usize, action: &usize, rng: &mut Rng) -> Step<usize> {
        rng.pick(self.outcomes(state, action).unwrap()).unwrap()
    }

    fn outcomes(&self, &state: &usize, &action: &usize) -> Option<Vec<(f64, Step<usize>)>> {
        let reward = 2.0 * self.number(self.reward_seed, state, action, state) - 1.0;
        let weight = |next| self.number(self.transition_seed, state, action, next).powi(3) + 1e-3;
        let mut outcomes: Vec<_> =
            (0..self.states).map(|next| (weight(next), Step::to(next, reward))).collect();
        outcomes.extend(self.ends.then(|| (weight(state), Step::end(reward))));
        let total: f64 = outcomes.iter().map(|outcome| outcome.0).sum();
        Some(outcomes.into_iter().map(|(weight, step)| (weight / total, step)).collect())
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = usize> + '_>> {
        Some(Box::new(0..self.states))
    }

    fn symmetry(&self) -> Symmetry<usize, usize> {
        let Self { states, actions, mirrored, .. } = *self;
        let mirror =
            Symmetry::generator(move |state| states - 1 - state, move |_, action| actions - 1 - action);
        if mirrored { mirror } else { Symmetry::none() }
    }
}

/// An environment from a step function, with two actions, and a symmetry if `mirror` says how actions go.
pub struct Sampled<F> {
    pub step: F,
    pub mirror: Option<fn(&i64, &i64) -> i64>,
}

pub fn sampled(step: impl Fn(i64, i64, &mut Rng) -> Step<i64> + Send + Sync + 'static) -> Problem {
    Problem::from_env(Sampled { step, mirror: None })
}

impl<F: Fn(i64, i64, &mut Rng) -> Step<i64> + Send + Sync + 'static> Env for Sampled<F> {
    type State = i64;
    type Action = i64;

    fn start(&self, _rng: &mut Rng) -> i64 {
        0
    }

    fn actions(&self, _state: &i64) -> Vec<i64> {
        vec![-1, 1]
    }

    fn step(&self, state: &i64, action: &i64, rng: &mut Rng) -> Step<i64> {
        (self.step)(*state, *action, rng)
    }

    fn symmetry(&self) -> Symmetry<i64, i64> {
        self.mirror.map_or(Symmetry::none(), |action| Symmetry::generator(|state: &i64| -state, action))
    }
}

/// A slippery line from −3 to 3, with noisy rewards that favour its middle.
pub fn line(state: i64, action: i64, rng: &mut Rng) -> Step<i64> {
    let next = (state + if rng.chance(0.8) { action } else { -action }).clamp(-3, 3);
    Step::to(next, rng.uniform() - next.abs() as f64)
}
