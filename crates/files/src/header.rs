//! Finds a table's header, and with it the delimiter, among the first lines of a file.

use tare_core::text::{clipped, is_slip, some_of};
use tare_core::{Error, Result};

use crate::cell::trimmed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    State,
    Action,
    Next,
    Probability,
    Reward,
    Terminated,
    Truncated,
    Value,
    /// CRAAM's number of the model, in a file that holds several.
    Model,
}

/// The names of each column, the usual one first.
const NAMES: [(Column, &[&str]); 9] = [
    (Column::State, &["state", "idstatefrom"]),
    (Column::Action, &["action", "idaction"]),
    (Column::Next, &["next_state", "idstateto"]),
    (Column::Probability, &["probability", "prob"]),
    (Column::Reward, &["reward"]),
    (Column::Terminated, &["terminated", "done", "terminal"]),
    (Column::Truncated, &["truncated"]),
    (Column::Value, &["value"]),
    (Column::Model, &["idoutcome"]),
];

fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Column {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1[0]
    }

    fn matching(cell: &str, matches: impl Fn(&str, &str) -> bool) -> Option<Self> {
        let cell = squeezed(cell);
        NAMES
            .iter()
            .find(|(_, names)| names.iter().any(|name| matches(&cell, &squeezed(name))))
            .map(|named| named.0)
    }
}

#[derive(Debug)]
pub(crate) struct Header {
    pub delimiter: u8,
    /// Its line, from 1, and the bytes before that.
    pub line: u64,
    pub offset: usize,
    pub cells: Vec<String>,
    positions: [Option<usize>; NAMES.len()],
}

impl Header {
    /// The first line that names every `required` column, or else the one that names the most.
    pub fn find(head: &str, required: &[Column]) -> Option<Self> {
        let (mut best, mut offset, mut line) = (None::<Self>, 0, 1);
        let mut delimiters = b",;\t|".to_vec();
        for text in head.split_inclusive(['\n', '\r']).take(400) {
            let hint = text.trim_matches(['"', '\n', '\r']).to_ascii_lowercase();
            delimiters
                .extend(hint.strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii));
            for &delimiter in delimiters.iter().rev() {
                let found = Self::new(text, delimiter, line, offset);
                if best
                    .as_ref()
                    .is_none_or(|best| found.score() >= best.score() + usize::from(best.line < line))
                {
                    best = Some(found);
                }
            }
            if best
                .as_ref()
                .is_some_and(|best| required.iter().all(|&column| best.position(column).is_some()))
            {
                break;
            }
            offset += text.len();
            line += u64::from(!(text.ends_with('\r') && head[offset..].starts_with('\n')));
        }
        best
    }

    fn new(text: &str, delimiter: u8, line: u64, offset: usize) -> Self {
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(text.as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        let cells: Vec<_> = record.iter().map(|cell| trimmed(cell).to_owned()).collect();
        let mut positions = [None; NAMES.len()];
        for (position, cell) in cells.iter().enumerate().rev() {
            if let Some(column) = Column::matching(cell, str::eq) {
                positions[column as usize] = Some(position);
            }
        }
        Self { delimiter, line, offset, cells, positions }
    }

    fn score(&self) -> usize {
        self.positions.iter().flatten().count()
    }

    pub fn position(&self, column: Column) -> Option<usize> {
        self.positions[column as usize]
    }

    /// Refuses a column that is missing, doubled or misspelt. Returns the names of those that mean nothing.
    pub fn check(&self, required: &[Column]) -> Result<Vec<&str>> {
        let mut ignored = Vec::new();
        for (position, cell) in
            self.cells.iter().enumerate().filter(|cell| !self.positions.contains(&Some(cell.0)))
        {
            if let Some(column) = Column::matching(cell, str::eq) {
                return Err(Error::input(format!("two columns both give `{}`", column.name())));
            }

            if let Some(column) =
                Column::matching(cell, is_slip).filter(|&column| self.position(column).is_none())
            {
                return Err(Error::input(format!(
                    "unknown column `{}`. Did you mean `{}`?",
                    clipped(cell),
                    column.name()
                )));
            }
            let is_index =
                position == 0 && matches!(&*squeezed(cell), "unnamed0" | "index" | "x" | "id" | "row");
            ignored.extend((!cell.is_empty() && !is_index).then_some(cell.as_str()));
        }
        let missing: Vec<_> =
            required.iter().filter(|&&c| self.position(c).is_none()).map(|c| c.name()).collect();
        if missing.is_empty() {
            return Ok(ignored);
        }
        Err(Error::input(format!(
            "the header lacks the column {}; it has {}",
            some_of(&missing),
            some_of(&self.cells)
        )))
    }
}
