//! A law of your own, in `solve` and in the paper's experiment: a step that shrinks as the rounds go by.

use tare_rl::theory::{self, Round};
use tare_rl::{Options, Problem};

fn main() -> tare_rl::Result<()> {
    let cooling = |round: &Round<'_>| &round.output() * (round.number() as f64).powf(-0.5);
    let options = Options::new().law(cooling);
    print!("{}", tare_rl::solve(&Problem::parse("two-state", &options)?, &options)?);

    let experiment = theory::experiment(200, &options)?;
    println!("\noptimal in {:.0}% of noisy runs", 100.0 * experiment.optimal_share);
    Ok(())
}
