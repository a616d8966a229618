//! The text map of a gridworld.

use tare_core::text::printable;
use tare_core::{Error, Faults, Result};

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tile {
    /// Can be stood on.
    Floor,
    /// Cannot be entered.
    Wall,
    /// Ends the episode, and pays 1.
    Goal,
    /// Ends the episode.
    Hole,
}

/// A row and a column.
pub(crate) type Cell = (usize, usize);

/// A rectangle of tiles.
#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    /// The tiles, row by row.
    pub rows: Vec<Vec<Tile>>,
    /// The cells that an episode may start in.
    pub starts: Vec<Cell>,
}

impl Map {
    /// Reads a map. Blank lines, and blanks, commas or semicolons between cells, do not count.
    pub fn parse(text: &str) -> Result<Self> {
        let mut map = Self { rows: Vec::new(), starts: Vec::new() };
        let mut faults = Faults::default();
        for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
            let mut row = Vec::new();
            for symbol in text.chars().filter(|&c| !c.is_whitespace() && !matches!(c, ',' | ';' | '"')) {
                map.starts.extend(symbol.eq_ignore_ascii_case(&'S').then_some((map.rows.len(), row.len())));
                row.push(match symbol.to_ascii_uppercase() {
                    'S' | 'F' | '.' => Tile::Floor,
                    '#' => Tile::Wall,
                    'G' => Tile::Goal,
                    'H' => Tile::Hole,
                    _ => {
                        let (symbol, column) = (printable(&symbol.to_string()), row.len() + 1);
                        faults.add(format_args!(
                            "line {line}, cell {column}: `{symbol}` is not one of S G H # . F"
                        ));
                        Tile::Wall
                    }
                });
            }
            let width = map.rows.first().map_or(row.len(), Vec::len);
            if !row.is_empty() && row.len() != width {
                faults.add(format_args!("line {line}: {} cells, but the first row has {width}", row.len()));
            }
            map.rows.extend((!row.is_empty()).then_some(row));
        }
        faults.finish()?;
        match (map.rows.len(), map.starts.len()) {
            (0, _) => Err(Error::input("the map is empty")),
            (_, 0) => Err(Error::input("the map has no start, `S`")),
            _ => Ok(map),
        }
    }

    /// The label of the state in a cell.
    pub fn label((row, column): Cell) -> String {
        format!("r{row}c{column}")
    }

    /// The arrow of an action's label.
    pub fn arrow(action: &str) -> char {
        let arrows = [("left", '←'), ("down", '↓'), ("right", '→'), ("up", '↑')];
        arrows.iter().find(|arrow| arrow.0 == action).map_or('·', |arrow| arrow.1)
    }

    pub(crate) fn shape(&self) -> Cell {
        (self.rows.len(), self.rows[0].len())
    }

    /// Beyond the edge is wall.
    pub(crate) fn tile(&self, (row, column): Cell) -> Tile {
        self.rows.get(row).and_then(|row| row.get(column)).copied().unwrap_or(Tile::Wall)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        let (height, width) = self.shape();
        (0..height).flat_map(move |row| (0..width).map(move |column| (row, column)))
    }
}
