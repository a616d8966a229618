//! A model's own file. It holds only text and numbers, so reading one runs no code.
//!
//! Its [envelope](crate::envelope) has a header in JSON, and then flat arrays of little-endian numbers:
//!
//! | Section | Has, for each | A number for |
//! |---|---|---|
//! | widths | state | its pairs |
//! | actions | pair | the position of its label |
//! | lengths | pair | its transitions |
//! | next | transition | the next state, or 2³² − 1 for the end |
//! | numbers | transition | the probability, the reward, any duration, and each measure |

mod header;
mod reader;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use indexmap::IndexSet;
use tare_core::{Error, Limits, Model, Result, StateId, intern};

use self::header::Header;
pub use self::reader::decode;
use crate::envelope::{CHECKPOINT, MODEL};
use crate::folder::replace;

/// Whether the file at a path is one of tare's binary ones, by its first bytes or, if it is damaged, by its name.
pub fn is_binary(path: &Path) -> bool {
    const LONGEST_MARK: u64 = 16;
    let mut first = Vec::new();
    // A pipe can be read only once.
    let is_read = path.is_file()
        && File::open(path).and_then(|file| file.take(LONGEST_MARK).read_to_end(&mut first)).is_ok();
    (is_read && (MODEL.begins(&first) || CHECKPOINT.begins(&first)))
        || path.extension().is_some_and(|own| own == "tare")
}

/// The model in a file.
pub fn read(path: &Path, limits: Limits) -> Result<Model> {
    let bytes = std::fs::read(path).map_err(|error| Error::input(format!("cannot be read: {error}")));
    bytes.and_then(|bytes| decode(&bytes, limits)).map_err(|error| error.at(path.display()))
}

/// Writes a model to a file, which appears whole or not at all.
pub fn save(model: &Model, path: &Path) -> Result<()> {
    replace(path, |out| write(model, out))
}

/// Writes the bytes of a model's file.
pub fn write(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let (layout, marks) = (model.layout(), model.marks());
    let mut header = Header {
        states: layout.states().map(|state| model.state_label(state)).chain(model.end_labels()).collect(),
        actions: IndexSet::new(),
        start: model.start().to_vec(),
        has_durations: marks.has_durations(),
        measures: marks.measures.clone(),
        closing: model.mdp().annotations().closing.clone(),
        second_player: model.mdp().annotations().opposed.clone(),
        about: model.about().clone(),
    };
    let [mut widths, mut actions, mut lengths, mut next, mut numbers] = [const { Vec::new() }; 5];
    for state in layout.states() {
        widths.extend((layout.range(state).len() as u32).to_le_bytes());
        for (pair, action) in layout.pairs(state).zip(model.action_labels(state)) {
            actions.extend(intern(&mut header.actions, &action).to_le_bytes());
            lengths.extend((model.steps(pair).count() as u32).to_le_bytes());
            for (probability, step) in model.steps(pair) {
                next.extend(step.next.unwrap_or(StateId::END).0.to_le_bytes());
                let duration = header.has_durations.then_some(step.extras.duration);
                let measures = step.extras.measures.into_iter().take(header.measures.len());
                let own = [probability, step.reward].into_iter().chain(duration).chain(measures);
                numbers.extend(own.flat_map(f64::to_le_bytes));
            }
        }
    }
    MODEL.write(out, &[&serde_json::to_vec(&header)?, &widths, &actions, &lengths, &next, &numbers])
}
