//! An agent of your own, trained and then raced against ours: `cargo run --release --example own_agent`.

use tare_rl::agent::{Agent, Sample, Task};
use tare_rl::{Options, Problem, Result};

/// Q-learning, with a step that falls as a power of each pair's visits.
#[derive(Default)]
struct PolynomialQ {
    q: Vec<f64>,
    visits: Vec<f64>,
}

impl Agent for PolynomialQ {
    fn learn(&mut self, task: Task<'_>, samples: &[Sample]) -> Result<()> {
        self.q.resize(task.pairs(), 0.0);
        self.visits.resize(task.pairs(), 0.0);
        for sample in samples {
            let best = |state| self.q[task.pairs_of(state)].iter().copied().fold(f64::MIN, f64::max);
            let target = sample.reward + task.gamma() * sample.next.map_or(0.0, best);
            self.visits[sample.pair] += 1.0;
            self.q[sample.pair] += self.visits[sample.pair].powf(-0.6) * (target - self.q[sample.pair]);
        }
        Ok(())
    }

    fn q_values(&mut self, task: Task<'_>) -> Result<Vec<f64>> {
        self.q.resize(task.pairs(), 0.0);
        Ok(self.q.clone())
    }
}

fn main() -> Result<()> {
    let options = Options::new().own_agent("polynomial-q", PolynomialQ::default);
    let problem = Problem::parse("river-swim", &options)?;
    println!("{}", tare_rl::train(&problem, &options.clone().samples(100_000))?);
    println!("{}", tare_rl::bench("quick", &options.seeds(10))?);
    Ok(())
}
