//! From a table's records to transitions: their labels, their ends and their weights.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashSet;

use rustc_hash::FxHashSet;
use tare_core::text::clipped;

use crate::sheet::cell::unescaped;
use crate::sheet::columns::Column;
use crate::sheet::{Record, Sheet};

/// How R, pandas, databases and spreadsheets write that there is no value.
const MISSING: [&str; 9] = ["NA", "N/A", "#N/A", "<NA>", "NaN", "null", "None", "nil", "missing"];

/// Where a row leads.
pub(crate) enum Next<'a> {
    State(Cow<'a, str>),
    /// The episode ends, perhaps in a state that has a name.
    End(Cow<'a, str>),
    /// A time limit cut the episode short, and the row does not say where.
    Unknown,
}

pub(crate) struct Transition<'a> {
    pub state: Cow<'a, str>,
    pub action: Cow<'a, str>,
    pub next: Next<'a>,
    pub reward: f64,
    /// Its duration and measures, if the file has any.
    pub extras: Option<tare_core::Extras>,
}

/// What must be known of a whole file to read one of its rows.
pub(crate) struct Rows<'a> {
    pub sheet: &'a Sheet<'a>,
    /// Whether the user has said that the numbers are costs.
    minimizes: bool,
    /// The columns in which every `1.0` stands for the `1` of another column.
    floated: FxHashSet<usize>,
    /// The words for a missing value that some row has as its state. They are sought once one is a next state.
    named_as_missing: OnceCell<HashSet<String>>,
}

pub(crate) fn is_missing(cell: &str) -> bool {
    cell.is_empty() || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn is_whole(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// The `1` of a `1.0`.
fn unfloated(cell: &str) -> Option<&str> {
    let (whole, decimals) = cell.split_once(['.', ','])?;
    (is_whole(whole) && matches!(decimals, "0" | "00")).then_some(whole)
}

impl<'a> Rows<'a> {
    pub fn new(sheet: &'a Sheet<'a>, minimizes: bool) -> Self {
        // One missing value makes pandas write a whole column of integers as floats.
        let roles = &sheet.header.roles;
        let parts = roles.all(Column::State).iter().zip(roles.all(Column::Next));
        let mut pairs: Vec<_> = parts.flat_map(|(&state, &next)| [(state, next), (next, state)]).collect();
        let is_no_float = |cell: &str| !is_missing(cell) && unfloated(cell).is_none();
        let all_floats = sheet.columns_without(pairs.iter().map(|&(own, _)| own), is_no_float);
        pairs.retain(|(own, _)| all_floats.contains(own));
        let never_whole = sheet.columns_without(pairs.iter().map(|&(_, other)| other), is_whole);
        pairs.retain(|(_, other)| !never_whole.contains(other));
        let floated = pairs.into_iter().map(|(own, _)| own).collect();
        Self { sheet, minimizes, floated, named_as_missing: OnceCell::new() }
    }

    pub fn has(&self, column: Column) -> bool {
        self.sheet.header.roles.has(column)
    }

    /// A label. One that spans columns reads as a list, such as `[2,"rain"]`.
    pub fn label<'r>(&self, record: &'r Record<'_>, column: Column) -> Result<Cow<'r, str>, String> {
        let part = |&position: &usize| {
            let cell = record.at(position).filter(|cell| !cell.is_empty());
            let cell = cell.ok_or_else(|| format!("the {} is missing", column.name()))?;
            Ok(unfloated(cell)
                .filter(|_| self.floated.contains(&position))
                .unwrap_or_else(|| unescaped(cell)))
        };
        let as_json = |part: &str| match serde_json::from_str::<serde_json::Number>(part) {
            Ok(_) => part.to_owned(),
            Err(_) => serde_json::Value::from(part).to_string(),
        };
        match self.sheet.header.roles.all(column) {
            [only] => part(only).map(Cow::Borrowed),
            several => {
                let parts = several.iter().map(|position| part(position).map(as_json));
                Ok(format!("[{}]", parts.collect::<Result<Vec<_>, String>>()?.join(",")).into())
            }
        }
    }

    /// Whether the row has cells for a label, and they all say that there is no value.
    fn looks_missing(&self, record: &Record<'_>, column: Column) -> bool {
        let positions = self.sheet.header.roles.all(column);
        positions.iter().all(|&position| record.at(position).is_some_and(is_missing))
    }

    /// Whether the row has cells for a next state, and they say that there is none.
    fn lacks_next(&self, record: &Record<'_>) -> bool {
        if !self.looks_missing(record, Column::Next) {
            return false;
        }
        let Ok(word) = self.label(record, Column::Next) else { return true };
        !self.named_as_missing.get_or_init(|| self.states_that_look_missing()).contains(&*word)
    }

    fn states_that_look_missing(&self) -> HashSet<String> {
        let mut states = HashSet::new();
        // A fault found here is found again, and told, by the reading proper.
        let _ = self.sheet.read(|record| {
            if self.looks_missing(record, Column::State) {
                states.extend(self.label(record, Column::State).map(Cow::into_owned));
            }
            Ok(Ok(()))
        });
        states
    }

    /// Whether the row ends its episode, and whether a time limit cuts it short.
    pub fn flags(&self, record: &Record<'_>) -> Result<(bool, bool), String> {
        let terminated = record.flag(Column::Terminated)?;
        let truncated = record.flag(Column::Truncated)?;
        let done = record.flag(Column::Done)?;
        if !self.has(Column::Terminated) {
            return Ok((done && !truncated, truncated));
        }
        if done && !terminated && !truncated && self.has(Column::Truncated) {
            return Err("the row is done, but neither terminated nor truncated".to_owned());
        }
        Ok((terminated, truncated || done))
    }

    pub fn read<'r>(&self, record: &'r Record<'_>) -> Result<Transition<'r>, String> {
        let (ends, is_cut) = self.flags(record)?;
        let state = self.label(record, Column::State)?;
        let action = self.label(record, Column::Action)?;
        let says_goes_on =
            [Column::Terminated, Column::Done].iter().any(|&flag| !record.cell(flag).is_empty());
        let next = match self.lacks_next(record) {
            _ if ends => Next::End(self.label(record, Column::Next).unwrap_or_default()),
            false => Next::State(self.label(record, Column::Next)?),
            true if is_cut => Next::Unknown,
            true if says_goes_on => {
                return Err("the next_state is missing, but the row is not marked as an end".into());
            }
            true => Next::End(Cow::default()),
        };
        Ok(Transition { state, action, next, reward: self.payoff(record)?, extras: self.extras(record)? })
    }

    pub fn extras(&self, record: &Record<'_>) -> Result<Option<tare_core::Extras>, String> {
        (self.has(Column::Duration) || self.has(Column::Measure)).then(|| record.extras()).transpose()
    }

    /// A row's reward or cost. In a model, the infinity that marks an action as unavailable reads as −∞.
    pub fn payoff(&self, record: &Record<'_>) -> Result<f64, String> {
        let column = self.sheet.header.roles.payoff();
        let worst = if column == Column::Cost || self.minimizes { 1.0 } else { -1.0 };
        if self.has(Column::Probability) && record.infinity(column) == Some(worst) {
            return Ok(f64::NEG_INFINITY);
        }
        Ok(record.number(column)?.value)
    }

    /// How often a row of a log was seen.
    pub fn count(&self, record: &Record<'_>) -> Result<f64, String> {
        if !self.has(Column::Count) {
            return Ok(1.0);
        }
        let count = record.number(Column::Count)?.value;
        if (0.0..=f64::from(u32::MAX)).contains(&count) && count.fract() == 0.0 {
            return Ok(count);
        }
        Err(format!(
            "the count `{}` is no whole number from 0 to 4 billion; for probabilities, use --column probability=HEADER",
            clipped(record.cell(Column::Count))
        ))
    }
}
