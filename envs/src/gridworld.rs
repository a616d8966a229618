//! Walking on a text map, with slippery moves.

use tare_core::{Env, Result, Rng, Step, Symmetry, extremes, text};

use crate::map::Cell;
use crate::{Built, Builtin, Map, Parameter, Parameters, Tile};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "gridworld",
    gamma: 0.99,
    summary: "Reach G from S on a text map, around walls (#) and holes (H). Floor is . or F.",
    options: &[
        Parameter::new(
            "map",
            "rooms",
            "a file, or `rooms`, `plaza` (fully symmetric), `lake-4x4` or `lake-8x8`",
        ),
        Parameter::new("slip", "0", "the chance that a move turns to one side or the other"),
        Parameter::new("step_reward", "0", "what a move pays if the episode goes on"),
        Parameter::new("hole_reward", "0", "what falling into a hole pays"),
    ],
    build,
};

/// The two lakes are Gymnasium's (MIT licence).
const MAPS: [(&str, &str); 4] = [
    ("rooms", include_str!("../maps/rooms.txt")),
    ("plaza", include_str!("../maps/plaza.txt")),
    ("lake-4x4", include_str!("../maps/lake-4x4.txt")),
    ("lake-8x8", include_str!("../maps/lake-8x8.txt")),
];

/// A move, in rows and columns.
type Heading = (isize, isize);

const HEADINGS: [(Heading, &str); 4] =
    [((0, -1), "left"), ((1, 0), "down"), ((0, 1), "right"), ((-1, 0), "up")];

fn build(parameters: &Parameters<'_>) -> Result<Built> {
    let name = parameters.text("map");
    let text = match MAPS.iter().find(|map| map.0 == name) {
        Some(map) => map.1.to_owned(),
        None if std::path::Path::new(name).exists() => (parameters.read)(name)?,
        None => {
            let unknown = text::unknown("map or file", name, &MAPS.map(|map| map.0));
            return Err(tare_core::Error::input(unknown));
        }
    };
    let map = Map::parse(&text).map_err(|error| error.at(name))?;
    let world = Gridworld {
        map: map.clone(),
        slip: parameters.probability("slip")?,
        step_reward: parameters.number("step_reward")?,
        hole_reward: parameters.number("hole_reward")?,
    };
    Ok(Built { map: Some(map), ..Built::new(world) })
}

struct Gridworld {
    map: Map,
    slip: f64,
    step_reward: f64,
    hole_reward: f64,
}

impl Gridworld {
    fn landing(&self, cell: Cell, (down, right): Heading) -> Step<Cell> {
        let ahead = (cell.0.wrapping_add_signed(down), cell.1.wrapping_add_signed(right));
        match self.map.tile(ahead) {
            Tile::Floor => Step::to(ahead, self.step_reward),
            Tile::Wall => Step::to(cell, self.step_reward),
            Tile::Goal => Step::end(1.0),
            Tile::Hole => Step::end(self.hole_reward),
        }
    }
}

/// A rotation or a reflection of a rectangle: flips first, then the transposition.
#[derive(Clone, Copy)]
struct Turn {
    flip_rows: bool,
    flip_columns: bool,
    transpose: bool,
}

impl Turn {
    fn cell(self, (height, width): Cell, (row, column): Cell) -> Cell {
        let row = if self.flip_rows { height - 1 - row } else { row };
        let column = if self.flip_columns { width - 1 - column } else { column };
        if self.transpose { (column, row) } else { (row, column) }
    }

    fn heading(self, (down, right): Heading) -> Heading {
        let (down, right) =
            (if self.flip_rows { -down } else { down }, if self.flip_columns { -right } else { right });
        if self.transpose { (right, down) } else { (down, right) }
    }
}

impl Env for Gridworld {
    type State = Cell;
    type Action = Heading;

    fn start(&self, rng: &mut Rng) -> Cell {
        self.map.starts[rng.below(self.map.starts.len())]
    }

    fn actions(&self, _cell: &Cell) -> Vec<Heading> {
        HEADINGS.map(|heading| heading.0).to_vec()
    }

    fn step(&self, cell: &Cell, heading: &Heading, rng: &mut Rng) -> Step<Cell> {
        crate::sample(self.outcomes(cell, heading), rng)
    }

    fn outcomes(&self, &cell: &Cell, &(down, right): &Heading) -> Option<Vec<(f64, Step<Cell>)>> {
        let moves = [
            (1.0 - self.slip, (down, right)),
            (self.slip / 2.0, (right, down)),
            (self.slip / 2.0, (-right, -down)),
        ];
        Some(moves.map(|(probability, heading)| (probability, self.landing(cell, heading))).to_vec())
    }

    fn starts(&self) -> Option<Vec<(f64, Cell)>> {
        Some(self.map.starts.iter().map(|&cell| (1.0 / self.map.starts.len() as f64, cell)).collect())
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = Cell> + '_>> {
        Some(Box::new(self.map.cells().filter(|&cell| self.map.tile(cell) == Tile::Floor)))
    }

    fn reward_range(&self) -> Option<(f64, f64)> {
        Some(extremes([1.0, self.step_reward, self.hole_reward]))
    }

    fn symmetry(&self) -> Symmetry<Cell, Heading> {
        let shape = self.map.shape();
        let turns =
            (1..8).map(|n| Turn { flip_rows: n & 1 > 0, flip_columns: n & 2 > 0, transpose: n & 4 > 0 });
        let fits = |turn: &Turn| {
            (!turn.transpose || shape.0 == shape.1)
                && self.map.cells().all(|cell| self.map.tile(cell) == self.map.tile(turn.cell(shape, cell)))
        };
        Symmetry::generated_by(turns.filter(fits).map(|turn| {
            Symmetry::generator(move |&cell| turn.cell(shape, cell), move |_, &heading| turn.heading(heading))
        }))
    }

    fn state_label(&self, &cell: &Cell) -> String {
        Map::label(cell)
    }

    fn action_label(&self, heading: &Heading) -> String {
        HEADINGS.iter().find(|named| named.0 == *heading).map_or("", |named| named.1).to_owned()
    }
}
