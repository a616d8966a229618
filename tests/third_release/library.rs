//! What 63589f5 added to the library.

use std::collections::BTreeMap;
use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tare_rl::{
    Comparison, ComparisonRow, Constraint, Criterion, Decision, LossFrom, Options, PolicySource, Problem,
    Randomised, Result, Sampling, Solution, Step, Toss, compare, evaluate, solve, train,
};

use crate::envs::{Dice, Line, Machine, Sticks};
use crate::runs::library_runs;
use crate::support::{EXACT, SAMPLED, fixture, is_within};

fn average_cost() -> Options {
    Options::new().objective(Criterion::Average).minimize(true)
}

#[test]
fn types_keep_their_traits() {
    fn is_plain<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync>() {}
    is_plain::<Constraint>();
    is_plain::<Randomised>();
    is_plain::<Toss>();
    let _: Step<u8> = Step::to(0, 1.0).lasting(2.0f64).measuring([0.0f64; 8]);
}

#[test]
fn every_setter_has_its_type() {
    let _: Options = Options::new()
        .players(2u64)
        .measure("down")
        .subject_to("down<=1")
        .duration("hours")
        .terminal_values(fixture("inputs/closing.csv").as_path())
        .closing_values([("a", 1.0f64)])
        .closing_values(vec![("a".to_owned(), 1.0)]);
}

#[test]
fn each_kind_of_problem_gets_its_answer() -> Result<()> {
    for run in library_runs() {
        let (solution, (value, state, action)) = (train(&run.problem, &run.options)?, run.answer);
        assert!(is_within(solution.start_value, value, SAMPLED), "{}: {}", run.name, solution.start_value);
        assert_eq!(solution.decision(state).unwrap().action, action, "{}", run.name);
    }
    Ok(())
}

#[test]
fn exact_answers() -> Result<()> {
    let (dice, options) = (Problem::from_env(Dice { is_noisy: false }), Options::new().gamma(0.9));
    for options in [Sampling::Auto, Sampling::Exact].map(|sampling| options.clone().sampling(sampling)) {
        let solution = train(&dice, &options)?;
        let replays: Option<u64> = solution.replays();
        assert!(solution.sampling == Some(Sampling::Exact) && replays.is_some());
        assert!(is_within(solution.start_value, 25.0, EXACT));
    }
    assert!(is_within(solve(&dice, &options)?.start_value, 25.0, EXACT));
    let closed = solve(&Problem::from_env(Machine(0)), &average_cost())?;
    assert!(is_within(closed.start_value, 9.0 / 17.0, EXACT));
    let noisy = Problem::from_env(Dice { is_noisy: true });
    assert_eq!(train(&noisy, &options.epsilon(0.5).min_samples(5000))?.sampling, Some(Sampling::Mixed));
    Ok(())
}

#[test]
fn states_without_end() -> Result<()> {
    let options = Options::new().gamma(1.0).minimize(true).loss_from(LossFrom::Start);
    let solution = train(&Problem::from_env(Line), &options)?;
    let (frontier, loss_from): (u64, LossFrom) = (solution.frontier(), solution.loss_from());
    assert!(frontier > 0 && loss_from == LossFrom::Start);
    assert!(solution.policy::<Line>()?.action(&-1_000_000).is_some());
    Ok(())
}

#[test]
fn measures() -> Result<()> {
    let machine = Problem::from_env(Machine(0));
    let walked = train(&Problem::from_episodic(Machine(0)), &average_cost().samples(50_000))?;
    let measures: &BTreeMap<String, f64> = walked.measures();
    let intervals: &BTreeMap<String, [f64; 2]> = walked.measure_intervals();
    assert!(is_within(measures["down"], 9.0 / 34.0, SAMPLED) && intervals.contains_key("down"));

    let late = || PolicySource::from_fn("late", |wear: &str| Some((wear == "2").to_string()));
    let Comparison { horizon, rows, .. } =
        compare(&machine, [("a", late()), ("b", late())], &average_cost())?;
    let ComparisonRow { measures, measure_intervals, .. } = rows[1].clone();
    let _: (Option<usize>, BTreeMap<String, [f64; 2]>) = (horizon, measure_intervals);
    assert!(is_within(measures["down"], 9.0 / 34.0, EXACT));
    Ok(())
}

#[test]
fn constraints() -> Result<()> {
    let solution = train(&Problem::from_env(Machine(0)), &average_cost().subject_to("down<=0.1"))?;
    let constraints: &[Constraint] = solution.constraints();
    let Constraint { measure, sense, bound, value, price, .. } = constraints[0].clone();
    assert_eq!((measure, sense, bound), ("down".to_owned(), "<=".to_owned(), 0.1f64));
    assert!(value <= bound && is_within(price, (8.0 / 11.0 - 9.0 / 17.0) / (9.0 / 34.0), EXACT));

    let randomised: Option<&Randomised> = solution.randomised();
    let Randomised { start_value, states, elsewhere, .. } = randomised.unwrap().clone();
    assert!(is_within(start_value, 8.0 / 11.0 - bound * price, EXACT));
    let [states, _]: [Vec<Toss>; 2] = [states, elsewhere];
    let Toss { state, step, chances, .. } = states[0].clone();
    let chances: BTreeMap<String, f64> = chances;
    assert_eq!((state, step, chances.len()), ("1".to_owned(), None::<usize>, 2));
    Ok(())
}

#[test]
fn closing_values_by_label() -> Result<()> {
    let options = Options::new().horizon(2).closing_values([("b", 10.0)]);
    let rooms = Problem::parse(fixture("inputs/rooms.csv").to_str().unwrap(), &options)?;
    assert!(is_within(solve(&rooms, &options)?.start_value, 13.0, EXACT));
    Ok(())
}

#[test]
fn games() -> Result<()> {
    let (sticks, options) = (Problem::from_env(Sticks), Options::new().gamma(1.0));
    let solution = solve(&sticks, &options)?;
    let Decision { player, .. } = solution.decision("(5, 1)").unwrap();
    assert!(solution.is_game() && player == Some(1u8));
    let always_one = PolicySource::from_fn("one", |_: &str| Some("1".to_owned()));
    assert_eq!(evaluate(&sticks, always_one, &options)?.loss.exact, Some(2.0));
    Ok(())
}

#[test]
fn a_loaded_solution_answers_in_the_types_of_its_problem() -> Result<()> {
    let dice = Problem::from_env(Dice { is_noisy: false }).named("exact");
    let loaded: Solution = Solution::load(fixture("library/exact/finished"))?.with_problem(&dice)?;
    assert_eq!(loaded.policy::<Dice>()?.action(&3), Some(true));
    Ok(())
}
