use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::to_string;
use tare_rl::{ErrorKind, Limits, Options, Problem, Step, Stopped, solve, train};

use crate::support::{Desk, HEADER, Sampled, line, problem, sampled};

const AGENTS: [&str; 5] = ["balancer", "streaming", "published", "q-learning", "variance-reduced-q"];

fn seeds_within(env: &str, options: &Options, epsilon: f64) -> usize {
    let problem = problem(env);
    (0..20)
        .filter(|&seed| train(&problem, &options.clone().seed(seed)).unwrap().loss.exact.unwrap() <= epsilon)
        .count()
}

#[test]
fn real_tables_are_learned() {
    assert!(seeds_within("table:taxi-rainy", &Options::new().gamma(0.95).samples(3_000_000), 0.2) >= 18);
    assert!(seeds_within("table:frozen-lake-8x8", &Options::new().samples(400_000), 0.02) >= 18);
}

#[test]
fn every_agent_learns() {
    for agent in AGENTS {
        assert!(
            seeds_within("two-state", &Options::new().agent(agent).samples(200_000), 0.05) >= 18,
            "{agent}"
        );
        let solution =
            train(&sampled(line), &Options::new().agent(agent).gamma(0.8).samples(100_000)).unwrap();
        assert_eq!([-2i64, 2].map(|state| solution.choose(&state)), [Some(1i64), Some(-1)], "{agent}");
    }
}

#[test]
fn walking_learns_from_the_start() {
    let walk = Options::new().with("walk", "true").unwrap();
    assert!(seeds_within("table:frozen-lake-8x8", &walk.clone().samples(100_000), 0.02) >= 18);
    assert!(seeds_within("river-swim", &walk.clone().epsilon(0.1), 0.1) >= 18);
    assert!(seeds_within("two-state", &walk.agent("q-learning").samples(100_000), 0.05) >= 18);
}

#[test]
fn the_rivals_learn_by_walking_alone() {
    for (agent, setting, value) in [("psrl", "prior-reward", "0.3"), ("ucbvi", "ceiling", "6")] {
        let options = Options::new().agent(agent).with(setting, value).unwrap().samples(3000);
        assert!(seeds_within("river-swim", &options.clone().walk(true), 0.1) >= 18, "{agent}");
        assert!(train(&problem("river-swim"), &options).unwrap_err().to_string().contains("--walk"));
    }
}

#[test]
fn workers_never_change_the_result() {
    let mirrored = Problem::from_env(Sampled { step: line, mirror: Some(|_, action| -action) });
    for (problem, samples) in
        [(problem("tic-tac-toe"), 100_000), (problem("garnet:states=20000"), 1_000_000), (mirrored, 100_000)]
    {
        for agent in AGENTS {
            let options = Options::new().agent(agent).samples(samples).seed(3);
            let [one, two, five] =
                [1, 2, 5].map(|n| to_string(&train(&problem, &options.clone().workers(n)).unwrap()).unwrap());
            assert!(one == two && one == five, "{agent}");
        }
    }
}

#[test]
fn every_transition_is_counted() {
    let certify = Options::new().certify(true).reward_range(-3.0, 1.0).samples(30_000);
    let each_agent = AGENTS.map(|agent| Options::new().agent(agent).samples(30_001));
    for options in each_agent.into_iter().chain([certify, Options::new().epsilon(0.5).min_samples(0)]) {
        let drawn = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&drawn);
        let counting = sampled(move |state, action, rng| {
            counter.fetch_add(1, Ordering::Relaxed);
            line(state, action, rng)
        });
        let solution = train(&counting, &options.gamma(0.9)).unwrap();
        assert_eq!(solution.samples, drawn.load(Ordering::Relaxed));
        assert!(solution.samples <= 30_001);
    }
}

#[test]
fn the_units_of_reward_do_not_matter() {
    let run = |unit: f64| {
        let scaled = sampled(move |state, action, rng| {
            let step = line(state, action, rng);
            Step::new(step.next, unit * step.reward)
        });
        train(&scaled, &Options::new().gamma(0.9).epsilon(0.02 * unit)).unwrap().samples
    };
    assert_eq!([run(2f64.powi(-40)), run(2f64.powi(40))], [run(1.0); 2]);
}

#[test]
fn stopping_on_the_estimate_is_seldom_wrong() {
    for (env, epsilon) in
        [("two-state", 0.05), ("table:garnet-100", 0.05), ("gridworld:map=lake-4x4,slip=2/3", 0.02)]
    {
        assert!(seeds_within(env, &Options::new().gamma(0.9).epsilon(epsilon), epsilon) >= 19, "{env}");
    }
}

#[test]
fn the_bound_sees_a_rare_disaster() {
    let rows = "a,safe,a,1,0.5,0\na,risky,a,0.999,1,0\na,risky,pit,0.001,-1,0\npit,rot,pit,1,-100,0\n";
    let problem = problem(&Desk::new().write("m.csv", HEADER.to_owned() + rows));
    let mut fooled = 0;
    for (seed, samples) in (0..100).zip([10, 100, 1000, 10_000, 1_000_000].into_iter().cycle()) {
        let loss = train(&problem, &Options::new().gamma(0.9).certify(true).samples(samples).seed(seed))
            .unwrap()
            .loss;
        assert!(loss.bound.unwrap() >= loss.exact.unwrap());
        fooled += usize::from(loss.exact.unwrap() > 0.0);
    }
    assert!(fooled > 10, "the model must fool some runs for this to be a test");
}

#[test]
fn two_state_is_certified() {
    for agent in ["balancer", "q-learning"] {
        let solution =
            train(&problem("two-state"), &Options::new().agent(agent).certify(true).epsilon(0.05)).unwrap();
        assert!(solution.stopped == Stopped::Epsilon && solution.samples <= 10_000_000, "{solution}");
        assert!(solution.loss.bound.unwrap() <= 0.05);
    }
}

#[test]
fn a_huge_fleet_answers_for_any_state() {
    let (fleet, state) = (problem("fleet:machines=12"), "[0,0,0,0,0,0,0,3,0,0,0,0]");
    let trained = train(&fleet, &Options::new().samples(1_000_000)).unwrap();
    assert_eq!(trained.action(state).unwrap(), "repair-8");
    assert_eq!(solve(&fleet, &Options::new()).unwrap().action(state), trained.action(state));
    assert_eq!(serde_json::to_value(&trained).unwrap()["listing"], "orbits");
}

#[test]
fn a_faulty_environment_ends_the_run_with_an_error() {
    let fails = |problem: Problem, kind: ErrorKind, words: &str| {
        let mut limits = Limits::default();
        limits.new_states = 1000;
        let error = train(&problem, &Options::new().workers(3).limits(limits)).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    };
    let panics =
        sampled(|state, action, rng| if state == 2 { panic!("boom") } else { line(state, action, rng) });
    fails(panics, ErrorKind::Failed, "state `2`, action `-1`: the environment panicked in `step`: boom");
    fails(sampled(|_, _, _| Step::to(0, f64::NAN)), ErrorKind::Input, "not finite");
    fails(sampled(|state, _, _| Step::to(state + 1, 0.0)), ErrorKind::Input, "keeps growing");
    fails(sampled(|_, _, rng| Step::to(rng.seed() as i64, 0.0)), ErrorKind::Input, "keeps growing");
}

#[test]
fn a_log_is_cautious_about_states_that_it_never_leaves() {
    let desk = Desk::new();
    let rows = "a,stay,a,-1,false\n".repeat(50) + "a,jump,unknown,-0.9,false\na,trip,a,-2,true\n";
    desk.write("log.csv", "state,action,next_state,reward,truncated\n".to_owned() + &rows);
    let (result, warnings) = desk.told("train log.csv --gamma 0.9");
    assert_eq!((&result["states"][0]["action"], &result["samples"]), (&"stay".into(), &52.into()));
    assert_eq!((&result["unexplored"][0], &result["thin"][0]["action"]), (&"unknown".into(), &"jump".into()));
    assert!(warnings.contains("never left") && result["stopped"] == "normal");

    desk.write("halves.csv", "state,action,next_state,reward,done\nl,in,x,1,1\nr,in,x,3,1\nr,out,x,0,1\n");
    desk.write("mirror.json", r#"{"generators": [{"states": {"l": "r", "r": "l"}}]}"#);
    let pooled = desk.json("train halves.csv --symmetry mirror.json");
    assert_eq!([&pooled["states"][0]["value"], &pooled["states"][1]["value"]], [2.0, 2.0]);
}

#[test]
fn a_walk_claims_nothing_about_states_that_a_time_limit_hides() {
    let desk = Desk::new();
    desk.write(
        "m.csv",
        HEADER.to_owned() + "a,stay,a,1,0.1\na,go,b,1,0\nb,back,a,1,0\nb,go,c,1,0\nc,stay,c,1,1\n",
    );
    let (result, warnings) = desk.told("train m.csv --walk --episode-steps 2 --epsilon 0.01 --samples 2e4");
    assert!(
        result["stopped"] == "budget" && result["loss"]["estimate"].is_null() && warnings.contains("`c`")
    );
}

#[test]
fn the_estimate_expects_outcomes_that_few_draws_have_missed() {
    // Many of these pairs have a rare second outcome, and show only their first in a dozen draws.
    assert!(seeds_within("garnet:states=500,branch=2", &Options::new().gamma(0.95).epsilon(0.1), 0.1) >= 18);
}

/// The samples a pair at the stop, on a road of 200 places. Each has a sure step, and a coin that may skip the next place.
fn stop_on_a_road(cost_of_walking: f64) -> u64 {
    const PLACES: usize = 200;
    let row = |from: usize, action: &str, to: usize, chance: f64, cost: f64| {
        format!("{from},{action},{to},{chance},{},{}\n", -cost, to >= PLACES)
    };
    let rows = (0..PLACES).flat_map(|place| {
        let toss = |steps| row(place, "toss", place + steps, 0.5, 1.0);
        [row(place, "walk", place + 1, 1.0, cost_of_walking), toss(1), toss(2)]
    });
    let desk = Desk::new();
    let road = problem(&desk.write("road.csv", HEADER.to_owned() + &rows.collect::<String>()));
    let solution = train(&road, &Options::new().gamma(1.0).epsilon(0.5).min_samples(0)).unwrap();
    assert_eq!(solution.loss.exact, Some(0.0));
    solution.samples / (2 * PLACES as u64)
}

#[test]
fn a_long_road_of_coins_and_sure_steps_stops_early() {
    assert!(stop_on_a_road(0.7) <= 12);
}

#[test]
fn rewards_that_are_all_alike_are_ruled_out_in_every_pair_soon() {
    assert!((100..=300).contains(&stop_on_a_road(1.0)));
}
