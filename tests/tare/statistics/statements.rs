//! What a result says of itself is true, and stratified draws make it cheaper.

use std::sync::atomic::{AtomicI64, Ordering};

use tare_rl::{Env, Interrupt, Options, Problem, Rng, Sampling, Step, Stopped, evaluate, train};

use crate::support::{Desk, line, problem, sampled};

#[test]
fn stratified_means_are_unbiased_and_closer() {
    let once = sampled(|_, _, rng| Step::end(rng.poisson(3.0) as f64 + rng.normal(0.0, 1.0)));
    let errors = |sampling| {
        let options = Options::new().samples(256).sampling(sampling).with("even", "true").unwrap();
        let error = |seed| {
            let decision = train(&once, &options.clone().seed(seed)).unwrap().decision("0").unwrap();
            decision.value + decision.advantages[0].1 - 3.0
        };
        (0..100).map(error).collect::<Vec<_>>()
    };
    let square = |errors: &[f64]| errors.iter().map(|error| error * error).sum::<f64>() / 100.0;
    let (stratified, plain) = (errors(Sampling::Stratified), errors(Sampling::Plain));
    assert!(square(&plain) > 20.0 * square(&stratified));
    assert!((stratified.iter().sum::<f64>() / 100.0).abs() < 0.4 * square(&stratified).sqrt());
}

#[test]
fn the_minimum_holds_a_run_unless_the_budget_is_smaller() {
    let run = |options: Options| train(&problem("two-state"), &options.epsilon(0.05)).unwrap();
    assert_eq!(run(Options::new()).samples, 100_000);
    assert!(run(Options::new().min_samples(0)).samples < 2000);
    let short = run(Options::new().samples(5000));
    assert_eq!((short.samples, short.stopped, short.warnings.len()), (5000, Stopped::Epsilon, 0));
}

#[test]
fn the_interval_holds_the_true_value_of_the_policy() {
    let lake = problem("table:frozen-lake-8x8");
    for options in [
        Options::new().samples(2000),
        Options::new().samples(50_000),
        Options::new().samples(30_000).walk(true),
    ] {
        let holds = |&seed: &u64| {
            let solution = train(&lake, &options.clone().seed(seed)).unwrap();
            let [low, high] = solution.start_value_interval.unwrap();
            (low..=high).contains(&evaluate(&lake, &solution, &Options::new()).unwrap().start_value)
        };
        assert!((0..20).filter(holds).count() >= 18);
    }
}

#[test]
fn a_rare_prize_that_shares_its_next_state_widens_the_interval() {
    let lottery = sampled(|_, _, rng| Step::end(if rng.chance(0.002) { 1000.0 } else { 0.0 }));
    let holds = |&seed: &u64| {
        let solution = train(&lottery, &Options::new().samples(60_000).seed(seed)).unwrap();
        solution.start_value_interval.is_some_and(|[low, high]| (low..=high).contains(&2.0))
    };
    assert!((0..20).filter(holds).count() >= 18);
}

#[test]
fn a_disaster_that_the_policy_avoids_does_not_move_the_interval() {
    let gamble = sampled(|_, action, rng| match action {
        1 => Step::end(if rng.chance(0.001) { -10_000.0 } else { 2.0 }),
        _ => Step::end(rng.normal(1.0, 0.1)),
    });
    let options = Options::new().samples(3000).sampling(Sampling::Plain).with("even", "true").unwrap();
    let runs = (0..100).map(|seed| train(&gamble, &options.clone().seed(seed)).unwrap());
    let wary = runs.filter(|solution| solution.decision("0").unwrap().action == "-1");
    let intervals: Vec<_> = wary.map(|solution| solution.start_value_interval.unwrap()).collect();
    let holding = intervals.iter().filter(|&&[low, high]| (low..=high).contains(&1.0)).count();
    assert!(intervals.len() > 50 && holding * 10 >= intervals.len() * 9, "{intervals:?}");
}

#[test]
fn a_proof_finishes_and_is_never_broken() {
    let proven = |problem: &Problem, options: Options| {
        let solution = train(problem, &options.certify(true)).unwrap();
        assert!(solution.loss.bound.unwrap() >= solution.loss.exact.unwrap());
        solution
    };
    for (env, epsilon, most) in
        [("river-swim", 0.1, 2_000_000), ("table:frozen-lake-8x8", 0.02, 1_000_000_000)]
    {
        assert_eq!(
            proven(&problem(env), Options::new().epsilon(epsilon).samples(most)).stopped,
            Stopped::Epsilon
        );
    }
    for seed in 0..30 {
        proven(&problem("table:garnet-100"), Options::new().samples(3000 << (seed % 10)).seed(seed));
    }
    let options = Options::new().gamma(0.5).reward_range(-3.0, 1.0).samples(100_000).certify(true);
    assert!(train(&sampled(line), &options).unwrap().loss.bound.unwrap() < 1.0);
}

#[test]
fn a_program_that_asks_for_uniforms_gets_stratified_ones() {
    let desk = Desk::new();
    let program = r#"
import json, sys
for request in map(json.loads, sys.stdin):
    numbers = request["uniforms"] if request["op"] == "sample" else []
    outcomes = [{"next": None, "reward": u + v} for u, v in numbers]
    replies = {
        "hello": {"protocol": 1, "mode": "generative", "uniforms": 2},
        "reset": {"state": 0},
        "actions": {"actions": [0]},
    }
    print(json.dumps(replies.get(request["op"], {"outcomes": outcomes})), flush=True)
"#;
    desk.write("sum.py", program);
    let result = desk.json("train exec:python3~sum.py --samples 1024");
    assert_eq!(result["sampling"], "stratified");
    assert!((result["start_value"].as_f64().unwrap() - 1.0).abs() < 2e-4);
}

#[test]
fn a_loop_that_only_one_half_closes_does_not_widen_the_interval() {
    // Each of 40 rooms repeats itself half the time, so with few draws some half of some room has seen nothing else.
    let rooms = sampled(|room, _, rng| match rng.chance(0.5) {
        true => Step::to(room, 0.0),
        false if room < 40 => Step::to(room + 1, 0.0),
        false => Step::end(1.0),
    });
    let options = Options::new().gamma(1.0).samples(4000).sampling(Sampling::Plain).walk(true);
    for seed in 0..10 {
        let solution = train(&rooms, &options.clone().seed(seed)).unwrap();
        let [low, high] = solution.start_value_interval.unwrap();
        assert!(low > 0.9 && high >= 1.0 - 1e-6, "{low} to {high}");
    }
}

#[test]
fn the_interval_of_a_short_walk_allows_for_states_that_it_never_left() {
    let taxi = problem("table:taxi-rainy");
    let holds = |&seed: &u64| {
        let solution = train(&taxi, &Options::new().walk(true).samples(5000).seed(seed)).unwrap();
        let [low, high] = solution.start_value_interval.unwrap();
        (low..=high).contains(&evaluate(&taxi, &solution, &Options::new()).unwrap().start_value)
    };
    assert!((0..20).filter(holds).count() >= 18);
}

#[test]
fn no_estimate_exceeds_what_the_rewards_allow() {
    // An episode pays 1 or -1 once, so no policy loses more than 2.
    let ward = sampled(|bed, action, rng| match rng.uniform() {
        _ if action != 1 => Step::to(bed, 0.0),
        luck if luck < 0.05 => Step::end(1.0),
        luck if luck < 0.2 => Step::end(-1.0),
        luck => Step::to((bed + (luck * 1000.0) as i64) % 20, 0.0),
    });
    for seed in 0..10 {
        let solution = train(&ward, &Options::new().gamma(0.99).samples(2000).seed(seed)).unwrap();
        assert!(solution.loss.estimate.unwrap() <= 2.0, "{:?}", solution.loss);
    }
}

/// An episode is one decision. Staying pays 0.5. Going pays the start's number, and ends the episode.
struct Starting(fn(&mut Rng) -> i64);

impl Env for Starting {
    type State = i64;
    type Action = &'static str;

    fn start(&self, rng: &mut Rng) -> i64 {
        self.0(rng)
    }

    fn actions(&self, &worth: &i64) -> Vec<&'static str> {
        if worth == 1 { vec!["stay", "go"] } else { vec!["go"] }
    }

    fn step(&self, &worth: &i64, &action: &&'static str, _: &mut Rng) -> Step<i64> {
        if action == "stay" { Step::to(worth, 0.5) } else { Step::end(worth as f64) }
    }
}

fn rarely_jammed() -> Problem {
    Problem::from_env(Starting(|rng| if rng.chance(0.0003) { -10_000 } else { 1 }))
}

fn in_the_long_run() -> Options {
    Options::new().with("objective", "average").unwrap()
}

#[test]
fn a_rare_start_is_found_as_a_rare_outcome_is() {
    for seed in 0..5 {
        let solution = train(&rarely_jammed(), &in_the_long_run().epsilon(0.1).seed(seed)).unwrap();
        assert_eq!(solution.decision("1").unwrap().action, "stay");
    }
}

#[test]
fn a_start_that_is_found_late_still_gets_its_draws() {
    let tail = Problem::from_env(Starting(|rng| 2 + rng.geometric(0.7) as i64));
    for (seed, samples) in (0..20).zip((20_000..).step_by(4000)) {
        let solution = train(&tail, &Options::new().samples(samples).seed(seed)).unwrap();
        assert!(solution.loss.estimate.is_some() && solution.warnings.is_empty(), "{solution}");
    }
}

#[test]
fn a_run_that_is_stopped_among_its_resets_resumes_to_the_same_result() {
    static RESETS_LEFT: AtomicI64 = AtomicI64::new(i64::MAX);
    let problem = Problem::from_env(Starting(|rng| {
        RESETS_LEFT.fetch_sub(1, Ordering::Relaxed);
        2 + rng.geometric(0.7) as i64
    }));
    let (desk, options) = (Desk::new(), in_the_long_run().samples(100_000));
    let whole = train(&problem, &options).unwrap();
    let options = options.out(desk.path("run")).resume(true);
    RESETS_LEFT.store(3000, Ordering::Relaxed);
    let stop = Interrupt::when(|| RESETS_LEFT.load(Ordering::Relaxed) < 0);
    assert_eq!(train(&problem, &options.clone().interrupt(stop)).unwrap().stopped, Stopped::Interrupted);
    let resumed = train(&problem, &options).unwrap();
    assert!(resumed.decisions().eq(whole.decisions()));
    assert_eq!(resumed.start_value_interval, whole.start_value_interval);
}

#[test]
fn the_interval_of_a_gain_allows_for_an_estimated_start() {
    let jobs = Problem::from_env(Starting(|rng| 2 + Rng::new(rng.seed()).below(10) as i64));
    let holds = |&seed: &u64| {
        let solution = train(&jobs, &in_the_long_run().samples(5000).seed(seed)).unwrap();
        solution.start_value_interval.is_some_and(|[low, high]| low < 6.5 && 6.5 < high && high - low < 0.5)
    };
    assert!((0..20).filter(holds).count() >= 18);
}

#[test]
fn the_interval_of_a_log_allows_for_its_start() {
    let desk = Desk::new();
    let holds = |&seed: &u64| {
        let mut rng = Rng::new(seed);
        let row = |episode| format!("{episode},s{0},go,{0},true\n", rng.below(3));
        let rows: String = (0..300).map(row).collect();
        let log = desk.write("log.csv", "episode,state,action,reward,terminated\n".to_owned() + &rows);
        let [low, high] = train(&problem(&log), &Options::new()).unwrap().start_value_interval.unwrap();
        let [from, to] =
            train(&problem(&log), &Options::new().start("s1")).unwrap().start_value_interval.unwrap();
        assert!(to - from < 0.01);
        (low..=high).contains(&1.0)
    };
    assert!((0..20).filter(holds).count() >= 18);
}

/// Quitting pays 0.1. Going on through all the rounds is worth 1.7, and is paid at the end.
fn quiz(rounds: i32, chance: f64) -> Problem {
    sampled(move |round, action, rng| match action {
        -1 => Step::end(0.1),
        _ if !rng.chance(chance) => Step::end(0.0),
        _ if round + 1 < rounds.into() => Step::to(round + 1, 0.0),
        _ => Step::end(1.7 / chance.powi(rounds)),
    })
}

#[test]
fn a_loss_from_the_start_allows_for_a_prize_far_from_it() {
    let options = Options::new().gamma(1.0).epsilon(0.5).min_samples(0).with("loss-from", "start").unwrap();
    let goes_on = |&seed: &u64| {
        train(&quiz(5, 0.3), &options.clone().seed(seed)).unwrap().decision("0").unwrap().action == "1"
    };
    assert!((0..40).filter(goes_on).count() >= 38);
}

#[test]
fn a_walk_finds_a_far_prize_or_says_where_it_has_not_looked() {
    let options = Options::new().gamma(1.0).epsilon(0.5).walk(true);
    let goes_on = |&seed: &u64| {
        let solution = train(&quiz(15, 0.6), &options.clone().samples(100_000).seed(seed)).unwrap();
        solution.decision("0").unwrap().action == "1"
    };
    assert!((0..10).filter(goes_on).count() >= 9);
    let hasty = train(&quiz(40, 0.6), &options.min_samples(0)).unwrap();
    assert!(hasty.warnings.iter().any(|warning| warning.contains("tried fewer than 3 times")), "{hasty}");
}

#[test]
fn a_reward_outside_the_declared_range_is_a_warning() {
    let wide = sampled(|_, action, rng| Step::end(5.0 * f64::from(rng.chance(0.5) && action == 1)));
    for options in [Options::new(), Options::new().walk(true), Options::new().minimize(true)] {
        let warnings =
            |high| train(&wide, &options.clone().samples(500).reward_range(0.0, high)).unwrap().warnings;
        assert!(warnings(1.0).iter().any(|warning| warning.contains("outside the declared range, 0 to 1")));
        assert!(warnings(5.0).is_empty());
    }
}
