//! Draws how the values of all of `two-state`'s policies move under balancing.
//!
//! With the right model the set only slides, until its best corner is at 0. With a wrong one it bends too,
//! and another corner may come out on top. Writes `value-polytope.html`.

use tare_report::{Axis, Chart, Page, Series};
use tare_rl::theory::{PairId, Rewards};
use tare_rl::{Env, Model, Options, Problem, Result, Rng, Step};

/// `two-state` with an error in each pair's chance of reaching the first state.
struct Mistaken(Model);

impl Env for Mistaken {
    type State = u32;
    type Action = u32;

    fn start(&self, _rng: &mut Rng) -> u32 {
        0
    }

    fn actions(&self, _state: &u32) -> Vec<u32> {
        (0..5).collect()
    }

    fn step(&self, state: &u32, action: &u32, rng: &mut Rng) -> Step<u32> {
        rng.pick(self.outcomes(state, action).unwrap_or_default()).unwrap_or(Step::end(0.0))
    }

    fn outcomes(&self, state: &u32, action: &u32) -> Option<Vec<(f64, Step<u32>)>> {
        let error = if action.is_multiple_of(2) { -0.2 } else { 0.2 };
        let outcomes = self.0.mdp().outcomes(PairId(5 * state + action)).zip([error, -error]);
        Some(outcomes.map(|(to, error)| (to.probability + error, Step::to(to.next.0, to.reward))).collect())
    }
}

/// The outline of the 25 deterministic policies' values, by Andrew's monotone chain.
fn outline(rewards: &Rewards) -> Result<Vec<(f64, f64)>> {
    let values =
        |n: u32| rewards.values(&[PairId(n / 5), PairId(5 + n % 5)]).map(|values| (values[0], values[1]));
    let mut points = (0..25).map(values).collect::<Result<Vec<_>>>()?;
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let half = |mut hull: Vec<(f64, f64)>, &c: &(f64, f64)| {
        while matches!(hull[..], [.., a, b] if (b.0 - a.0) * (c.1 - a.1) <= (b.1 - a.1) * (c.0 - a.0)) {
            hull.pop();
        }
        hull.push(c);
        hull
    };
    Ok([points.iter().fold(Vec::new(), half), points.iter().rev().fold(Vec::new(), half)].concat())
}

fn chart(title: &str, truth: &Rewards, mut believed: Rewards) -> Result<Chart> {
    let mut series = Vec::new();
    for round in 0..=30 {
        if [0, 2, 5, 30].contains(&round) {
            series.push(Series::new(
                &format!("round {round}"),
                outline(&truth.with_reward(believed.reward())?)?,
            ));
        }
        believed = believed.apply(believed.output().view())?;
    }
    Ok(Chart {
        title: title.to_owned(),
        axes: [Axis::Linear("V(x1)"), Axis::Linear("V(x2)")],
        series,
        level: None,
    })
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let options = Options::new();
    let model = Problem::parse("two-state", &options)?.model(&options)?;
    let truth = Rewards::new(&model, 0.8)?;
    let mistaken = Rewards::new(&Problem::from_env(Mistaken(model)).model(&options)?, 0.8)?;

    let mut page = Page::new("The policies' true values under balancing");
    page.charts(&[
        chart("With the right model", &truth, truth.clone())?,
        chart("With a wrong one", &truth, mistaken)?,
    ]);
    std::fs::write("value-polytope.html", page.html())?;
    println!("wrote value-polytope.html");
    Ok(())
}
