//! Symmetry files: generators that rename states and actions.

use std::collections::HashSet;
use std::fmt;
use std::path::Path;

use indexmap::IndexMap;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use tare_core::symmetry::Renaming;
use tare_core::text::clipped;
use tare_core::{Faults, Result};

use crate::{Reading, json, read_text};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: Option<u32>,
    generators: Vec<Generator>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
struct Generator {
    states: Moves,
    actions: Moves,
}

/// A JSON object with any repeated key kept, since that is a fault to tell.
#[derive(Default)]
struct Moves(Vec<(String, String)>);

impl<'de> Deserialize<'de> for Moves {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Moves {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object that maps labels to labels")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some((from, to)) = map.next_entry()? {
            self.0.push((from, json::label(&to)));
        }
        Ok(self)
    }
}

impl Moves {
    fn permutation(self, mut fault: impl FnMut(&str, &str)) -> IndexMap<String, String> {
        let mut moves = IndexMap::new();
        for (from, to) in self.0 {
            if moves.insert(from.clone(), to).is_some() {
                fault(&from, "is moved twice");
            }
        }
        let mut taken = HashSet::new();
        for to in moves.values() {
            if !taken.insert(to) {
                fault(to, "is where two labels go");
            } else if !moves.contains_key(to) {
                fault(to, "is where another label goes, but it stays put itself");
            }
        }
        moves
    }
}

fn first_line_with(label: &str, text: &str) -> usize {
    let quoted = serde_json::Value::from(label).to_string();
    text.lines().position(|line| line.contains(&quoted)).map_or(1, |line| line + 1)
}

/// The generators of a symmetry file.
pub fn read(path: &Path, reading: &mut Reading) -> Result<Vec<Renaming>> {
    parse(&read_text(path, reading)?, reading).map_err(|error| error.at(path.display()))
}

/// The generators in the text of a symmetry file.
pub fn parse(text: &str, reading: &Reading) -> Result<Vec<Renaming>> {
    let file: File = json::parse(text, &reading.limits)?;
    json::check_format(file.format)?;
    let mut faults = Faults::default();
    let mut renamings = Vec::new();
    for (number, generator) in (1..).zip(file.generators) {
        let mut check = |what: &str, moves: Moves| {
            moves.permutation(|label, why| {
                // The text is searched only for the few faults that are told.
                let line = fmt::from_fn(|f| write!(f, "{}", first_line_with(label, text)));
                let label = clipped(label);
                faults.add(format_args!(
                    "generator {number} is no permutation: the {what} `{label}` (first on line {line}) {why}"
                ));
            })
        };
        renamings.push(Renaming {
            states: check("state", generator.states),
            actions: check("action", generator.actions),
        });
    }
    faults.finish().map(|()| renamings)
}
