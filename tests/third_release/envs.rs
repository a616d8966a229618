//! The environments that the library's fixtures were made with.

use tare_rl::{Env, Episodic, Rng, Step};

pub const SQUARES: u8 = 12;
pub const GOAL: i32 = 5;

/// A ring of squares. To say whether the square is odd pays the roll, 2.5 on average.
pub struct Dice {
    /// Whether a wrong call pays a number that has no branches.
    pub is_noisy: bool,
}

impl Env for Dice {
    type State = u8;
    type Action = bool;

    fn start(&self, _rng: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, _square: &u8) -> Vec<bool> {
        vec![false, true]
    }

    fn step(&self, &square: &u8, &says_odd: &bool, rng: &mut Rng) -> Step<u8> {
        let roll = rng.below(6) as u8;
        let paid = match says_odd == (square % 2 == 1) {
            true => f64::from(roll),
            false if self.is_noisy => rng.uniform().sin(),
            false => 0.0,
        };
        Step::to((square + roll) % SQUARES, paid)
    }

    fn terminal_value(&self, _square: &u8) -> f64 {
        10.0
    }
}

/// It has no end on the left. A move costs 1 and works 4 times in 5, so the goal costs 6.25.
pub struct Line;

impl Env for Line {
    type State = i32;
    type Action = i32;

    fn start(&self, _rng: &mut Rng) -> i32 {
        0
    }

    fn actions(&self, _place: &i32) -> Vec<i32> {
        vec![-1, 1]
    }

    fn step(&self, &place: &i32, &way: &i32, rng: &mut Rng) -> Step<i32> {
        let next = if rng.chance(0.8) { place + way } else { place };
        Step::new((next != GOAL).then_some(next), 1.0)
    }

    fn value_bound(&self, &place: &i32) -> Option<f64> {
        // It also holds for a horizon of 6 steps.
        Some(f64::from((GOAL - place).min(6)))
    }
}

/// It is new at 0, worn at 1 and broken at 2, and the action is whether to mend it. A day costs 9/17 if it is run until
/// it breaks, and 8/11 if it is mended when worn. The field is its wear in an episode.
pub struct Machine(pub u8);

impl Env for Machine {
    type State = u8;
    type Action = bool;

    fn start(&self, _rng: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, wear: &u8) -> Vec<bool> {
        match wear {
            0 => vec![false],
            1 => vec![false, true],
            _ => vec![true],
        }
    }

    fn step(&self, &wear: &u8, &mends: &bool, rng: &mut Rng) -> Step<u8> {
        match (wear, mends) {
            (0, _) => Step::to(u8::from(rng.chance(0.2)), 0.0),
            (1, false) => Step::to(1 + u8::from(rng.chance(0.3)), 0.0),
            (1, true) => Step::to(0, 4.0).lasting(0.5),
            _ => Step::to(0, 6.0).lasting(3.0).measuring([3.0]),
        }
    }

    fn measures(&self) -> &[&str] {
        &["down"]
    }
}

impl Episodic for Machine {
    type State = u8;
    type Action = bool;

    fn reset(&mut self, _rng: &mut Rng) -> u8 {
        self.0 = 0;
        0
    }

    fn actions(&self, wear: &u8) -> Vec<bool> {
        Env::actions(self, wear)
    }

    fn step(&mut self, mends: &bool, rng: &mut Rng) -> Step<u8> {
        let step = Env::step(self, &self.0, mends, rng);
        self.0 = step.next.unwrap_or(0);
        step
    }

    fn measures(&self) -> &[&str] {
        &["down"]
    }

    fn terminal_value(&self, _wear: &u8) -> f64 {
        0.0
    }
}

/// Take 1 or 2 sticks. Whoever takes the last one wins, so whoever moves at a multiple of 3 loses.
pub struct Sticks;

impl Env for Sticks {
    type State = (u8, u8);
    type Action = u8;

    fn start(&self, _rng: &mut Rng) -> (u8, u8) {
        (6, 0)
    }

    fn actions(&self, &(sticks, _): &(u8, u8)) -> Vec<u8> {
        (1..=sticks.min(2)).collect()
    }

    fn step(&self, &(sticks, player): &(u8, u8), &take: &u8, _rng: &mut Rng) -> Step<(u8, u8)> {
        if take == sticks {
            return Step::end(if player == 0 { 1.0 } else { -1.0 });
        }
        Step::to((sticks - take, 1 - player), 0.0)
    }

    fn player(&self, &(_, player): &(u8, u8)) -> Option<u8> {
        Some(player)
    }
}
