//! Your own environment, with a symmetry: keep a pole upright, in steps from −4 to 4.

use tare_rl::{Env, Options, Problem, Rng, Step, Symmetry};

struct Pole {
    gust: f64,
}

impl Env for Pole {
    type State = i8;
    type Action = i8;

    fn start(&self, _rng: &mut Rng) -> i8 {
        0
    }

    fn actions(&self, _lean: &i8) -> Vec<i8> {
        vec![-1, 0, 1]
    }

    fn step(&self, lean: &i8, push: &i8, rng: &mut Rng) -> Step<i8> {
        let gust = if rng.chance(self.gust) { [-2, 2][rng.below(2)] } else { 0 };
        let effort = 0.2 * f64::from(push.abs());
        match lean + push + gust {
            next @ -4..=4 => Step::to(next, 1.0 - effort),
            _ => Step::end(-10.0),
        }
    }

    /// Leaning left is the mirror image of leaning right, so their samples are pooled.
    fn symmetry(&self) -> Symmetry<i8, i8> {
        Symmetry::generator(|lean: &i8| -lean, |_lean, push: &i8| -push)
    }
}

fn main() -> tare_rl::Result<()> {
    let problem = Problem::from_env(Pole { gust: 0.3 });
    let options = Options::new().gamma(0.95).epsilon(0.1);
    assert!(tare_rl::check(&problem, &options)?.passed);

    let solution = tare_rl::train(&problem, &options)?;
    print!("{solution}");
    assert_eq!(solution.choose(&-3i8), Some(1i8));
    Ok(())
}
