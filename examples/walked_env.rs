//! An environment that can only be reset and stepped: roll a die as often as you dare, and bank the sum.

use tare_rl::{Episodic, Options, Problem, Rng, Step};

#[derive(Default)]
struct Pig {
    sum: u8,
}

impl Episodic for Pig {
    type State = u8;
    type Action = &'static str;

    fn reset(&mut self, _rng: &mut Rng) -> u8 {
        self.sum = 0;
        self.sum
    }

    fn actions(&self, &sum: &u8) -> Vec<&'static str> {
        if sum < 40 { vec!["roll", "bank"] } else { vec!["bank"] }
    }

    fn step(&mut self, &action: &&'static str, rng: &mut Rng) -> Step<u8> {
        match (action, 1 + rng.below(6) as u8) {
            ("bank", _) => Step::end(self.sum.into()),
            (_, 1) => Step::end(0.0),
            (_, roll) => {
                self.sum += roll;
                Step::to(self.sum, 0.0)
            }
        }
    }
}

fn main() -> tare_rl::Result<()> {
    let solution =
        tare_rl::train(&Problem::from_episodic(Pig::default()), &Options::new().gamma(1.0).samples(200_000))?;
    print!("{solution}");
    assert_eq!((solution.choose(&10u8), solution.choose(&28u8)), (Some("roll"), Some("bank")));
    Ok(())
}
