//! Durations, measures and constraints, in Rust.

use tare_rl::{
    Criterion, Env, Options, Problem, Rng, Sampling, Solution, Step, Stopped, Symmetry, solve, train,
};

use crate::support::{assert_close, repository};

const ROOM: u8 = 6;

/// A queue in continuous time. Each step lasts until a job arrives or leaves, and costs by its length.
struct Queue;

fn rate(jobs: u8, is_fast: bool) -> f64 {
    1.0 + f64::from(jobs > 0) * if is_fast { 2.5 } else { 1.0 }
}

impl Env for Queue {
    type State = u8;
    type Action = bool;

    fn start(&self, _rng: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, _jobs: &u8) -> Vec<bool> {
        vec![false, true]
    }

    fn step(&self, &jobs: &u8, &is_fast: &bool, rng: &mut Rng) -> Step<u8> {
        let time = -(1.0 - rng.uniform()).ln() / rate(jobs, is_fast);
        let arrives = rng.chance(rate(jobs, is_fast).recip());
        let next = if arrives { ROOM.min(jobs + 1) } else { jobs - 1 };
        let cost = (f64::from(jobs) + 4.0 * f64::from(is_fast)) * time;
        Step::to(next, cost)
            .lasting(time)
            .measuring([f64::from(jobs) * time, f64::from(arrives && jobs == ROOM)])
    }

    fn measures(&self) -> &[&str] {
        &["waiting", "lost"]
    }
}

/// A policy's cost, waiting and lost jobs: from an empty queue at a discount, or else for each unit of time.
fn closed_form(is_fast: impl Fn(u8) -> bool, gamma: Option<f64>) -> [f64; 3] {
    let per_time =
        |jobs: u8| [f64::from(jobs) + 4.0 * f64::from(is_fast(jobs)), jobs.into(), f64::from(jobs == ROOM)];
    let Some(gamma) = gamma else {
        let shares: Vec<f64> = (0..=ROOM)
            .map(|jobs| (1..=jobs).map(|up| (rate(up, is_fast(up)) - 1.0).recip()).product())
            .collect();
        let mean = |figure: usize| {
            (0..=ROOM).zip(&shares).map(|(jobs, share)| share * per_time(jobs)[figure]).sum::<f64>()
        };
        return [0, 1, 2].map(|figure| mean(figure) / shares.iter().sum::<f64>());
    };
    [0, 1, 2].map(|figure| {
        let mut values = [0.0; ROOM as usize + 1];
        for jobs in (0..=ROOM).cycle().take(20_000) {
            let (rate, at) = (rate(jobs, is_fast(jobs)), usize::from(jobs));
            let onward = values[usize::from(ROOM).min(at + 1)] + (rate - 1.0) * values[at.saturating_sub(1)];
            values[at] = per_time(jobs)[figure] / rate + onward / (rate - gamma.ln());
        }
        values[0]
    })
}

/// How many of so many runs have an interval that holds the truth, for the cost and each measure.
fn held(gamma: Option<f64>, sampling: Sampling, seeds: u64) -> [u64; 3] {
    let options = Options::new().minimize(true).sampling(sampling).workers(1);
    let options = gamma.map_or(options.clone().objective(Criterion::Average), |gamma| options.gamma(gamma));
    let best =
        (0..=ROOM + 1).map(|from| closed_form(|jobs| jobs >= from, gamma)[0]).fold(f64::INFINITY, f64::min);
    let mut held = [0; 3];
    for seed in 0..seeds {
        let found = train(&Problem::from_env(Queue), &options.clone().seed(seed)).unwrap();
        let truth = closed_form(|jobs| found.choose(&jobs).unwrap(), gamma);
        assert!(found.stopped == Stopped::Epsilon && truth[0] <= 1.01 * best, "{found}");
        if sampling != Sampling::Plain {
            assert_close(found.start_value, best, 0.01 * best);
        }
        let intervals = [
            found.start_value_interval.unwrap(),
            found.measure_intervals()["waiting"],
            found.measure_intervals()["lost"],
        ];
        for ((held, [low, high]), truth) in held.iter_mut().zip(intervals).zip(truth) {
            *held += u64::from((low..=high).contains(&truth));
        }
    }
    held
}

#[test]
fn a_queue_in_continuous_time_is_learned_with_intervals_that_hold() {
    for gamma in [Some(0.95), None] {
        assert!(held(gamma, Sampling::Auto, 20).iter().all(|&held| held >= 17));
    }
}

#[test]
#[ignore = "200 seeds take minutes"]
fn slow_the_intervals_hold_in_nine_of_ten_runs() {
    let runs = [Sampling::Auto, Sampling::Plain]
        .map(|sampling| [Some(0.95), None].map(|gamma| held(gamma, sampling, 200)));
    println!("{runs:?}");
    assert!(runs.iter().flatten().flatten().all(|&held| held >= 180));
}

#[test]
fn tijms_maintenance_has_its_published_cost() {
    let options = Options::new().objective(Criterion::Average).column("duration=duration");
    let problem =
        Problem::parse(repository("tests/tare/fixtures/maintenance.csv").to_str().unwrap(), &options)
            .unwrap();
    let found = solve(&problem, &options).unwrap();
    assert_close(found.start_value, 0.4337899543, 1e-10);
    assert!(
        Solution::from_json(&serde_json::to_string(&found).unwrap())
            .unwrap()
            .to_string()
            .contains("cost per unit of time")
    );
    let learned = train(&problem, &options).unwrap();
    assert!(learned.loss.exact < Some(1e-9) && (learned.start_value - 0.43379).abs() < 0.002, "{learned}");
}

/// Two places that pay alike. A stay in the second takes this long, and that place closes at this.
struct Twins(f64, f64);

impl Env for Twins {
    type State = bool;
    type Action = ();

    fn start(&self, _rng: &mut Rng) -> bool {
        false
    }

    fn actions(&self, _place: &bool) -> Vec<()> {
        vec![()]
    }

    fn step(&self, &place: &bool, _action: &(), _rng: &mut Rng) -> Step<bool> {
        Step::to(!place, 1.0).lasting(if place { self.0 } else { 1.0 }).measuring([2.0])
    }

    fn outcomes(&self, place: &bool, action: &()) -> Option<Vec<(f64, Step<bool>)>> {
        Some(vec![(1.0, self.step(place, action, &mut Rng::new(0)))])
    }

    fn measures(&self) -> &[&str] {
        &["stays"]
    }

    fn terminal_value(&self, &place: &bool) -> f64 {
        if place { self.1 } else { 0.0 }
    }

    fn symmetry(&self) -> Symmetry<bool, ()> {
        Symmetry::generated_by([Symmetry::generator(|place: &bool| !place, |_, (): &()| ())])
    }
}

#[test]
fn a_symmetry_must_keep_durations_and_closing_values() {
    let found = solve(&Problem::from_env(Twins(1.0, 0.0)), &Options::new().horizon(3)).unwrap();
    assert_eq!((found.size.state_orbits, found.measures()["stays"]), (1, 6.0));
    let refusal = |env, options| solve(&Problem::from_env(env), &options).unwrap_err().to_string();
    assert!(refusal(Twins(2.0, 0.0), Options::new()).contains("the mean of the duration"));
    assert!(refusal(Twins(1.0, 5.0), Options::new().horizon(3)).contains("another terminal value"));
}
