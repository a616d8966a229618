//! What `eval` and `compare` say, and what a loaded result can be asked.

use std::sync::atomic::{AtomicU64, Ordering};

use tare_rl::{
    Criterion, Env, Episodic, ModelBuilder, Options, PolicySource, Problem, Rng, Solution, Step, Symmetry,
    evaluate, train,
};

use crate::support::{Desk, assert_close, problem};

#[test]
fn a_comparison_states_its_objective() {
    let desk = Desk::new();
    desk.write("p.csv", "state,action\nx1,u1\nx2,u1\n");
    let compared = |flags| desk.json(&format!("compare two-state --policy p.csv --policy p.csv {flags}"));
    assert_eq!(compared("--horizon 3")["horizon"], 3);
    assert_eq!(compared("--objective average")["objective"], "average");
}

#[test]
fn a_coin_is_found_in_a_model_too_large_to_ask_every_state_twice() {
    let mut builder = ModelBuilder::new();
    builder.ending("start", "heads", 1.0, 1.0).unwrap();
    builder.ending("start", "tails", 1.0, 0.0).unwrap();
    (0..260_000).for_each(|far| builder.ending(&far.to_string(), "tails", 1.0, 0.0).unwrap());
    let tosses = AtomicU64::new(0);
    let policy = PolicySource::from_fn("coin", move |state| {
        let is_heads = state == "start" && Rng::new(tosses.fetch_add(1, Ordering::Relaxed)).chance(0.5);
        Some(if is_heads { "heads" } else { "tails" }.to_owned())
    });
    let scored = evaluate(&Problem::from_model(builder.build().unwrap()), policy, &Options::new()).unwrap();
    assert_close(scored.start_value, 0.5, 0.03);
}

/// It cuts every episode short after three steps.
struct Hurried(u8);

impl Episodic for Hurried {
    type State = u8;
    type Action = u8;

    fn reset(&mut self, _rng: &mut Rng) -> u8 {
        self.0 = 0;
        0
    }

    fn actions(&self, _state: &u8) -> Vec<u8> {
        vec![0]
    }

    fn step(&mut self, _action: &u8, _rng: &mut Rng) -> Step<u8> {
        self.0 += 1;
        Step::to(1, f64::from(self.0 > 1)).truncated(self.0 == 3)
    }
}

#[test]
fn a_time_limit_in_the_long_run_is_named() {
    let policy = PolicySource::from_fn("only", |_| Some("0".to_owned()));
    let options = Options::new().objective(Criterion::Average).rollouts(2);
    let scored = evaluate(&Problem::from_episodic(Hurried(0)), policy, &options).unwrap();
    assert!(
        scored.warnings.concat().contains("a time limit started the episode again"),
        "{:?}",
        scored.warnings
    );
}

#[test]
fn states_have_their_own_gains_only_where_those_differ() {
    let desk = Desk::new();
    let mut queue = "state,action,next_state,probability,cost\n".to_owned();
    for jobs in 0..=150u32 {
        let (more, fewer) = ((jobs + 1).min(150), jobs.saturating_sub(1));
        queue += &format!("{jobs},serve,{more},0.25,{jobs}\n{jobs},serve,{fewer},0.75,{jobs}\n");
    }
    desk.write("queue.csv", &queue);
    desk.write("trap.csv", queue + "trap,stay,trap,1,9\n");
    let last_gain = |file| {
        let result = desk.json(&format!("train {file} --objective average --samples 1e6"));
        result["states"].as_array().unwrap().last().unwrap()["gain"].as_f64()
    };
    assert_eq!(last_gain("queue.csv"), None);
    assert_close(last_gain("trap.csv").unwrap(), 9.0, 1e-3);
}

/// Two interchangeable counters. Raising the lower one pays 1.
struct Counters;

impl Env for Counters {
    type State = [u8; 2];
    type Action = usize;

    fn start(&self, _rng: &mut Rng) -> [u8; 2] {
        [0, 0]
    }

    fn actions(&self, _state: &[u8; 2]) -> Vec<usize> {
        vec![0, 1]
    }

    fn step(&self, state: &[u8; 2], &which: &usize, _rng: &mut Rng) -> Step<[u8; 2]> {
        let mut next = *state;
        next[which] = (next[which] + 1) % 3;
        Step::to(next, f64::from(state[which] <= state[1 - which]))
    }

    fn symmetry(&self) -> Symmetry<[u8; 2], usize> {
        let action = |&[a, b]: &[u8; 2], &which: &usize| if a == b { 1 } else { which ^ usize::from(a > b) };
        Symmetry::canonical(|&[a, b]: &[u8; 2]| [a.min(b), a.max(b)], action)
    }
}

#[test]
fn a_loaded_result_with_its_problem_answers_for_any_state() {
    let (desk, counters) = (Desk::new(), Problem::from_env(Counters));
    let made = train(&counters, &Options::new().samples(1000).out(desk.path("run"))).unwrap();
    let loaded = Solution::load(desk.path("run")).unwrap();
    assert!(loaded.clone().with_problem(&problem("fleet")).unwrap_err().to_string().contains("`Counters`"));
    let policy = loaded.with_problem(&counters).unwrap().policy::<Counters>().unwrap();
    for state in (0..9).map(|number| [number / 3, number % 3]) {
        assert_eq!(policy.action(&state), Some(made.choose(&state).unwrap()), "{state:?}");
    }
    assert_eq!((policy.action(&[2, 0]), policy.action(&[7, 0])), (Some(1), None));
}
