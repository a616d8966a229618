//! What only Rust users have: typed policies, built models, observers and agents of their own.

use std::sync::{Arc, Mutex};

use serde_json::to_value;
use tare_rl::agent::{Agent, Request, Sample, Task};
use tare_rl::{
    Env, Error, ModelBuilder, Observer, Options, Problem, Result, Rng, Step, Stopped, bench, evaluate, solve,
    train,
};

use crate::support::{Desk, RandomEnv, assert_close, problem};

const DENSE: RandomEnv =
    RandomEnv { states: 5, actions: 3, reward_seed: 1, transition_seed: 2, mirrored: true, ends: false };

/// It offers outcomes, but listing them is a mistake.
struct Vast;

impl Env for Vast {
    type State = u8;
    type Action = bool;

    fn start(&self, _rng: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, _state: &u8) -> Vec<bool> {
        vec![false, true]
    }

    fn step(&self, _state: &u8, action: &bool, _rng: &mut Rng) -> Step<u8> {
        Step::end(f64::from(*action))
    }

    fn outcomes(&self, _state: &u8, _action: &bool) -> Option<Vec<(f64, Step<u8>)>> {
        panic!("the model was tabulated")
    }
}

#[test]
fn without_the_referee_no_outcome_is_listed() {
    let solution = train(&Problem::from_env(Vast), &Options::new().referee(false).samples(100)).unwrap();
    assert_eq!((solution.policy::<Vast>().unwrap().action(&0), solution.loss.exact), (Some(true), None));
    let [with, without] =
        [true, false].map(|on| train(&problem("fleet"), &Options::new().referee(on)).unwrap());
    assert!(
        with.decisions().eq(without.decisions()) && with.loss.exact.is_some() && without.loss.exact.is_none()
    );
}

#[test]
fn a_typed_policy_acts_and_is_scored_like_its_file() {
    let (desk, problem) = (Desk::new(), Problem::from_env(DENSE));
    let solution = train(&problem, &Options::new().gamma(0.8).samples(100).out(desk.path("run"))).unwrap();
    let policy = solution.policy::<RandomEnv>().unwrap();
    assert_eq!(policy.action(&4).map(|action| action.to_string()), solution.action("4"));
    assert!(solution.policy::<Vast>().unwrap_err().to_string().contains("`u8` and `bool`"));

    let from_file =
        to_value(evaluate(&problem, desk.path("run/result.json"), &Options::new()).unwrap()).unwrap();
    assert_eq!(to_value(evaluate(&problem, &policy, &Options::new()).unwrap()).unwrap(), from_file);
    assert_eq!(from_file["gamma"], 0.8);
}

#[test]
fn a_built_model_is_checked() {
    let built = |next: &str, probability| {
        let mut builder = ModelBuilder::new();
        builder.transition("a", "go", next, probability, 1.0)?;
        builder.ending("a", "go", 0.5, 0.0)?;
        builder.build()
    };
    let solution = solve(&Problem::from_model(built("a", 0.5).unwrap()), &Options::new().gamma(1.0)).unwrap();
    assert_close(solution.start_value, 1.0, 1e-9);
    assert!(built("a", 0.4).unwrap_err().to_string().contains("transition 1: state `a`, action `go`"));
    assert!(built("typo", 0.5).unwrap_err().to_string().contains("typo"));
}

#[test]
fn an_observer_hears_the_warnings() {
    #[derive(Default)]
    struct Ear(Mutex<Vec<String>>);
    impl Observer for Ear {
        fn warn(&self, warning: &str) {
            self.0.lock().unwrap().push(warning.to_owned());
        }
    }
    let ear = Arc::new(Ear::default());
    let solution =
        train(&problem("garnet"), &Options::new().epsilon(1e-9).samples(5000).observer(ear.clone())).unwrap();
    assert!(!solution.warnings.is_empty() && *ear.0.lock().unwrap() == solution.warnings);
}

#[test]
fn typed_setters_are_validated_like_flags() {
    let refusal = |options: Options| train(&problem("corridor"), &options).unwrap_err().to_string();
    assert!(refusal(Options::new().agent("q-learning").step_power(2.0)).contains("step-power must be"));
    assert!(refusal(Options::new().average(true)).contains("belongs to --agent q-learning"));
    assert!(refusal(Options::new().agent("published").damping(0.1)).contains("belongs to --law damped"));
    assert!(refusal(Options::new().episode_steps(5)).contains("needs --walk"));
    assert!(refusal(Options::new().decimal('x')).contains("decimal must be"));
}

/// Our own synchronous Q-learning, written against the public trait.
#[derive(Default)]
struct Twin {
    q: Vec<f64>,
    sweeps: f64,
}

impl Agent for Twin {
    fn learn(&mut self, task: Task<'_>, samples: &[Sample]) -> Result<()> {
        self.q.resize(task.pairs(), 0.0);
        for sweep in samples.chunks(task.pairs()) {
            self.sweeps += 1.0;
            let before = self.q.clone();
            let best = |state| before[task.pairs_of(state)].iter().copied().fold(f64::MIN, f64::max);
            for Sample { pair, next, reward, .. } in sweep {
                let step = 1.0 / (1.0 + (1.0 - task.gamma()) * self.sweeps);
                self.q[*pair] += step * (reward + task.gamma() * next.map_or(0.0, best) - self.q[*pair]);
            }
        }
        Ok(())
    }

    fn q_values(&mut self, _task: Task<'_>) -> Result<Vec<f64>> {
        Ok(self.q.clone())
    }

    fn save(&self) -> Result<Vec<u8>> {
        Ok(serde_json::to_vec(&(&self.q, self.sweeps)).unwrap())
    }

    fn load(&mut self, saved: &[u8]) -> Result<()> {
        (self.q, self.sweeps) = serde_json::from_slice(saved).unwrap();
        Ok(())
    }
}

#[test]
fn an_own_agent_gets_the_samples_and_the_statistics_of_ours() {
    let desk = Desk::new();
    let twin = Options::new().own_agent("twin", Twin::default).out(desk.path("run")).resume(true);
    let ours = Options::new().agent("q-learning").out(desk.path("ours")).resume(true);
    for samples in [3000, 9000] {
        let [own, ours] = [&twin, &ours]
            .map(|options| train(&problem("fleet"), &options.clone().samples(samples)).unwrap());
        assert!(own.decisions().eq(ours.decisions()) && own.loss == ours.loss && own.agent == "twin");
    }
    let suite = desk
        .write("s.toml", "agents = ['q-learning-stratified']\n[[task]]\nenv = 'river-swim'\nepsilon = 0.1");
    let rows = bench(&suite, &Options::new().own_agent("twin", Twin::default).seeds(10)).unwrap().rows;
    assert_eq!((rows[1].agent.as_str(), rows[1].n90_interval), ("twin", rows[0].n90_interval));
    assert!(rows[0].n90.is_some() && rows[1].n90 == rows[0].n90);
}

/// It says what it is told to.
#[derive(Clone)]
struct Parrot(Request, Vec<f64>);

impl Agent for Parrot {
    fn learn(&mut self, _task: Task<'_>, _samples: &[Sample]) -> Result<()> {
        Ok(())
    }

    fn q_values(&mut self, _task: Task<'_>) -> Result<Vec<f64>> {
        Ok(self.1.clone())
    }

    fn request(&mut self, _task: Task<'_>, _left: u64) -> Result<Request> {
        Ok(self.0.clone())
    }

    fn can_walk(&self) -> bool {
        true
    }

    fn act(&mut self, _task: Task<'_>, _state: usize, _rng: &mut Rng) -> Result<usize> {
        Ok(99)
    }
}

#[test]
fn an_own_agents_mistakes_are_errors() {
    let run = |parrot: Parrot, options: Options| {
        train(
            &problem("corridor:length=7"),
            &options.symmetry(false).samples(1000).own_agent("parrot", move || parrot.clone()),
        )
    };
    let fine = Parrot(Request::Sweeps, vec![0.0; 14]);
    assert_eq!(run(fine.clone(), Options::new()).unwrap().stopped, Stopped::Budget);
    let desk = Desk::new();
    run(fine.clone(), Options::new().out(desk.path("run"))).unwrap();
    let refusals: [(Error, &str); 6] = [
        (Parrot(Request::Sweeps, vec![0.0; 3]), Options::new(), "each of the 14 pairs"),
        (Parrot(Request::Sweeps, vec![f64::NAN; 14]), Options::new(), "pair 0 is NaN"),
        (Parrot(Request::Draws(vec![u64::MAX; 14]), vec![0.0; 14]), Options::new(), "are left"),
        (Parrot(Request::Draws(vec![1]), vec![0.0; 14]), Options::new(), "but got 1"),
        (fine.clone(), Options::new().walk(true), "pair 99"),
        (fine, Options::new().out(desk.path("run")).resume(true), "no `load`"),
    ]
    .map(|(parrot, options, words)| (run(parrot, options).unwrap_err(), words));
    for (error, words) in refusals {
        assert!(
            error.to_string().contains("the agent `parrot`") && error.to_string().contains(words),
            "{error}"
        );
    }
}
