//! Barto, Bradtke and Singh's racetrack: a car that is steered by its acceleration, round one bend.

use serde::{Deserialize, Serialize};
use tare_core::{Env, Rng, Step};

use crate::{Built, Builtin, Parameter};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "racetrack",
    gamma: 0.95,
    summary: "Drive round a bend in few steps. A car that leaves the track starts again.",
    options: &[Parameter::new("slip", "0.1", "chance that an acceleration fails")],
    build: |parameters| Ok(Built::new(Racetrack { slip: parameters.probability("slip")? })),
};

/// From the top down. The car starts on the bottom row, and finishes on an `F`.
const TRACK: [&str; 16] = [
    "###..........F",
    "##...........F",
    "#............F",
    "#............F",
    "........######",
    ".......#######",
    ".......#######",
    ".......#######",
    ".......#######",
    ".......#######",
    "#......#######",
    "#......#######",
    "#......#######",
    "##.....#######",
    "##.....#######",
    "##.....#######",
];
const TOP_SPEED: i8 = 4;

/// Its place from the bottom left, and its speed rightwards and upwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Car {
    x: i8,
    y: i8,
    right: i8,
    up: i8,
}

struct Racetrack {
    slip: f64,
}

fn tile(x: i8, y: i8) -> u8 {
    let row = TRACK.iter().rev().nth(y as usize);
    row.and_then(|row| row.as_bytes().get(x as usize)).copied().unwrap_or(b'#')
}

fn start_line() -> Vec<(f64, Car)> {
    let places: Vec<_> = (0..TRACK[0].len() as i8).filter(|&x| tile(x, 0) != b'#').collect();
    places.iter().map(|&x| (1.0 / places.len() as f64, Car { x, y: 0, right: 0, up: 0 })).collect()
}

/// Where a car gets to at this speed, each way with its chance.
fn drive(car: Car, right: i8, up: i8) -> Vec<(f64, Option<Car>)> {
    let moves = right.max(up);
    for part in 1..=moves {
        let along = |speed: i8| (2 * speed * part + moves) / (2 * moves);
        match tile(car.x + along(right), car.y + along(up)) {
            b'F' => return vec![(1.0, None)],
            b'#' => return start_line().into_iter().map(|(chance, car)| (chance, Some(car))).collect(),
            _ => {}
        }
    }
    vec![(1.0, Some(Car { x: car.x + right, y: car.y + up, right, up }))]
}

impl Env for Racetrack {
    type State = Car;
    type Action = (i8, i8);

    fn start(&self, rng: &mut Rng) -> Car {
        rng.pick(start_line()).expect("the track has a start")
    }

    fn starts(&self) -> Option<Vec<(f64, Car)>> {
        Some(start_line())
    }

    fn actions(&self, car: &Car) -> Vec<(i8, i8)> {
        let changes = |speed: i8| (-1..=1).filter(move |change| (0..=TOP_SPEED).contains(&(speed + change)));
        let all = changes(car.right).flat_map(|right| changes(car.up).map(move |up| (right, up)));
        all.filter(|&(right, up)| car.right + right + car.up + up > 0).collect()
    }

    fn step(&self, car: &Car, action: &(i8, i8), rng: &mut Rng) -> Step<Car> {
        crate::sample(self.outcomes(car, action), rng)
    }

    fn outcomes(&self, &car: &Car, &(right, up): &(i8, i8)) -> Option<Vec<(f64, Step<Car>)>> {
        let ways = [
            (1.0 - self.slip, drive(car, car.right + right, car.up + up)),
            (self.slip, drive(car, car.right, car.up)),
        ];
        let steps = |(share, ends): (f64, Vec<(f64, _)>)| {
            ends.into_iter().map(move |(chance, next)| (share * chance, Step::new(next, -1.0)))
        };
        Some(ways.into_iter().flat_map(steps).collect())
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some((-1.0, -1.0))
    }
}
