//! Models and logs: CSV files with one transition a row.

use std::io::{self, Write};
use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use tare_core::samples::Moments;
use tare_core::text::{clipped, grouped, some_of};
use tare_core::{Error, Model, ModelRows, Result, Row, StateId, intern};

use crate::columns::Column;
use crate::decode::Text;
use crate::labels::lookalikes;
use crate::number::Number;
use crate::rows::{Next, Rows, Transition};
use crate::sheet::{Record, Sheet};
use crate::{Reading, SafeCsv};

/// What a CSV file of transitions holds.
#[derive(Debug)]
pub enum Transitions {
    /// It has probabilities.
    Model(Model),
    /// It has none, so each row was observed once.
    Log(Log),
}

/// Observed transitions, counted. Memory follows the distinct ones, not the rows.
#[derive(Debug, Default)]
pub struct Log {
    /// The label of each state. The first is the first row's.
    pub states: IndexSet<String>,
    /// The label of each action.
    pub actions: IndexSet<String>,
    /// The rewards seen from a state, by an action, to a next state or the end.
    pub seen: IndexMap<(StateId, u32, StateId), Moments, FxBuildHasher>,
}

impl Transitions {
    /// Reads a model or a log, as its header says.
    pub fn read(path: &Path, reading: &mut Reading) -> Result<Self> {
        Self::from_text(&Text::open(path, reading)?, reading)
    }

    /// The same, from bytes in memory.
    pub fn parse(name: &str, bytes: &[u8], reading: &mut Reading) -> Result<Self> {
        Self::from_text(&Text::from_bytes(name, bytes, reading)?, reading)
    }

    /// The model, unless this is a log.
    pub fn into_model(self) -> Result<Model> {
        match self {
            Self::Model(model) => Ok(model),
            Self::Log(_) => Err(Error::input("the column `probability` is missing")),
        }
    }

    fn from_text(text: &Text, reading: &mut Reading) -> Result<Self> {
        let sheet =
            Sheet::open(text, &[Column::State, Column::Action, Column::Next, Column::Reward], reading)?;
        let mut warnings = Vec::new();
        let transitions = match sheet.header.position(Column::Probability) {
            Some(_) => Self::Model(model(&sheet, reading, &mut warnings)?),
            None => Self::Log(log(&sheet, reading, &mut warnings)?),
        };
        reading.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", text.name)));
        Ok(transitions)
    }

    /// Writes a model, with the state that it most often starts in first.
    pub fn write(model: &Model, out: impl Write) -> io::Result<()> {
        let mut table =
            SafeCsv::new(out, &["state", "action", "next_state", "probability", "reward", "terminated"])?;
        let start =
            model.start().iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).and_then(|start| start.1.live());
        for state in start.into_iter().chain(model.layout().states().filter(|&state| Some(state) != start)) {
            let label = model.state_label(state);
            for (pair, action) in model.layout().pairs(state).zip(model.action_labels(state)) {
                for outcome in model.mdp().outcomes(pair) {
                    let [probability, reward] =
                        [outcome.probability, outcome.reward].map(|x| format!("{x:?}"));
                    let terminated = if outcome.next == StateId::END { "true" } else { "false" };
                    table.row(
                        &[&label, &action, &model.state_label(outcome.next)],
                        &[&probability, &reward, terminated],
                    )?;
                }
            }
        }
        table.finish()
    }
}

/// A row's probability, and how far that may be from what was meant.
fn probability(record: &Record<'_>) -> Result<(f64, f64), String> {
    /// A probability with a single decimal is meant exactly, or as good as that.
    const SINGLE_DECIMAL: f64 = 0.01;
    const NEARLY_EXACT: f64 = 5e-4;
    let Number { value, rounding } = record.number(Column::Probability)?;
    if !(-1e-12..=1.0 + 1e-5).contains(&value) {
        let fault = if value < 0.0 { "negative" } else { "above 1" };
        return Err(format!("the probability `{}` is {fault}", clipped(record.cell(Column::Probability))));
    }
    Ok((value, if rounding > SINGLE_DECIMAL { NEARLY_EXACT } else { rounding }))
}

fn model(sheet: &Sheet<'_>, reading: &Reading, warnings: &mut Vec<String>) -> Result<Model> {
    let rows = Rows::new(sheet);
    let mut builder = ModelRows::new(reading.limits);
    let mut first_model = None;
    sheet.read(|record| {
        reading.interrupt.check()?;
        let model = record.cell(Column::Model);
        if model != first_model.get_or_insert_with(|| model.to_owned()) {
            return Err(Error::input(
                "the file holds more than one model (column `idoutcome`); keep the rows of one",
            ));
        }
        let (row, (probability, rounding)) =
            match rows.read(record).and_then(|row| Ok((row, probability(record)?))) {
                Ok(read) => read,
                Err(fault) => return Ok(Err(fault)),
            };
        let (Next::State(next) | Next::End(next)) = &row.next else {
            return Ok(Err("the next_state is missing, and a truncated row is no end".to_owned()));
        };
        let terminated = matches!(row.next, Next::End(_));
        let Transition { state, action, reward, .. } = &row;
        builder
            .add(Row {
                state,
                action,
                next,
                terminated,
                probability,
                rounding,
                reward: *reward,
                line: record.line,
            })
            .map(Ok)
    })?;
    let [states, actions] = builder.labels();
    warnings.extend(lookalikes("states", states).into_iter().chain(lookalikes("actions", actions)));
    let (model, ends) = builder.finish(|line| sheet.place(line))?;
    if !ends.is_empty() {
        warnings.push(format!(
            "taken as end states, since they have no rows (a typing slip?): {}",
            some_of(&ends)
        ));
    }
    Ok(model)
}

fn log(sheet: &Sheet<'_>, reading: &Reading, warnings: &mut Vec<String>) -> Result<Log> {
    let rows = Rows::new(sheet);
    let mut log = Log::default();
    let mut unknown = 0;
    sheet.read(|record| {
        reading.interrupt.check()?;
        let (row, count) = match rows.read(record).and_then(|row| Ok((row, rows.count(record)?))) {
            Ok(read) => read,
            Err(fault) => return Ok(Err(fault)),
        };
        if count == 0.0 || matches!(row.next, Next::Unknown) {
            unknown += count as u64;
            return Ok(Ok(()));
        }
        let state = StateId(intern(&mut log.states, &row.state));
        let action = intern(&mut log.actions, &row.action);
        let next = if let Next::State(next) = &row.next {
            StateId(intern(&mut log.states, next))
        } else {
            StateId::END
        };
        let seen = log.seen.entry((state, action, next)).or_default();
        seen.add(row.reward, count);
        if seen.count > f64::from(u32::MAX) {
            return Err(Error::input(
                "one transition has a count of over 4 billion; give probabilities instead",
            ));
        }
        reading.limits.admit(log.states.len(), log.actions.len(), log.seen.len()).map(Ok)
    })?;
    if log.seen.is_empty() {
        return Err(Error::input("there are no transitions").at(sheet.place(sheet.header.line)));
    }
    if unknown > 0 {
        warnings.push(format!("{} truncated rows have no next state, and are left out", grouped(unknown)));
    }
    warnings.extend(lookalikes("states", &log.states).into_iter().chain(lookalikes("actions", &log.actions)));
    Ok(log)
}
