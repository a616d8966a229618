//! Which columns of a header have which role.

use std::collections::HashMap;

use tare_core::text::{clipped, is_slip, some_of, unknown};
use tare_core::{Error, Result};

use crate::sheet::columns::{Column, NAMES, NamedColumns, is_among, squeezed};

/// What may stand between a role's name and the name of a part, as in `state.x`.
const JOINTS: [char; 4] = ['_', '.', ' ', '['];
/// A role's name is looked for in so many bytes at the start of a part's header. Without a limit, a header with many
/// joints takes quadratic time.
const LONGEST_STEM: usize = 64;

/// The positions of each role's columns.
#[derive(Debug, Default)]
pub(crate) struct Roles {
    positions: [Vec<usize>; NAMES.len()],
    /// For each column, whether it has a role.
    taken: Vec<bool>,
    /// The roles that were found under a name that is not their plain one.
    inferred: Vec<Column>,
    /// Why the header cannot be read, if it cannot.
    fault: Option<String>,
}

/// For each name, the first of the positions that have it.
fn first_positions(named: impl DoubleEndedIterator<Item = (String, usize)>) -> HashMap<String, usize> {
    named.rev().collect()
}

impl Roles {
    /// The user's names come first, then the plain ones, then the others.
    pub fn of(cells: &[String], named: &NamedColumns) -> Self {
        let mut roles = Self { taken: vec![false; cells.len()], ..Self::default() };
        for (column, headers) in &named.0 {
            roles.take_named(cells, *column, headers);
        }
        let is_ending_named = named.of(Column::Terminated).is_some();
        let open = NAMES.iter().filter(|names| named.of(names.column).is_none());
        let open: Vec<_> = open.filter(|names| !(names.column == Column::Done && is_ending_named)).collect();
        for names in &open {
            roles.take(cells, names.column, names.plain);
        }
        for names in &open {
            if !roles.is_served(names.column) {
                roles.take(cells, names.column, names.others);
                roles.inferred.push(names.column);
            }
        }
        if [Column::Reward, Column::Cost]
            .iter()
            .all(|&column| named.of(column).is_some_and(|headers| !headers.is_empty()))
        {
            roles.fault.get_or_insert("--column names both a reward and a cost; name one".to_owned());
        }
        roles.take_numbered(cells, named);
        roles
    }

    pub fn all(&self, column: Column) -> &[usize] {
        &self.positions[column as usize]
    }

    pub fn has(&self, column: Column) -> bool {
        !self.all(column).is_empty()
    }

    /// The number of roles that were found.
    pub fn count(&self) -> usize {
        self.positions.iter().filter(|positions| !positions.is_empty()).count()
    }

    /// The column of the rewards, or of the costs. A cost beside a reward is taken only if the user has named it.
    pub fn payoff(&self) -> Column {
        if self.has(Column::Cost) { Column::Cost } else { Column::Reward }
    }

    /// Whether this role, or one that does its job, has been found.
    pub fn is_served(&self, column: Column) -> bool {
        self.has(column)
            || match column {
                Column::Probability => self.has(Column::Count) && !self.inferred.contains(&Column::Count),
                Column::Count => self.has(Column::Probability),
                Column::Reward => self.has(Column::Cost),
                Column::Cost => self.has(Column::Reward),
                Column::Done => self.has(Column::Terminated),
                _ => false,
            }
    }

    fn is_free(&self, position: usize) -> bool {
        !self.taken[position]
    }

    fn assign(&mut self, column: Column, positions: Vec<usize>) {
        for &position in &positions {
            self.taken[position] = true;
        }
        self.positions[column as usize] = positions;
    }

    fn take_named(&mut self, cells: &[String], column: Column, headers: &[String]) {
        let exact = first_positions(cells.iter().cloned().zip(0..cells.len()));
        let loose = first_positions(cells.iter().map(|cell| squeezed(cell)).zip(0..cells.len()));
        let find = |header: &String| exact.get(header).or_else(|| loose.get(&squeezed(header))).copied();
        self.assign(column, headers.iter().filter_map(find).collect());
        if let Some(header) = headers.iter().find(|header| find(header).is_none()) {
            let known: Vec<_> = cells.iter().map(String::as_str).collect();
            let flag = if column == Column::Measure {
                "--measure".to_owned()
            } else {
                format!("--column {}", column.name())
            };
            self.fault.get_or_insert(format!("{flag}: {}", unknown("column", header, &known)));
        }
    }

    fn take(&mut self, cells: &[String], column: Column, names: &str) {
        let mut found: Vec<_> =
            (0..cells.len()).filter(|&at| self.is_free(at) && is_among(&cells[at], names)).collect();
        // A log that has its next states needs no order, so it may have a clock and a counter side by side.
        let is_idle = matches!(column, Column::Episode | Column::Step) && self.has(Column::Next);
        if found.len() > 1 && !is_idle {
            let rivals = some_of(&found.iter().map(|&at| &cells[at]).collect::<Vec<_>>());
            let role = if column == Column::Done { Column::Terminated.name() } else { column.name() };
            self.fault.get_or_insert(format!(
                "two columns both give `{role}`: {rivals}; say which with --column {role}=HEADER"
            ));
        }
        found.truncate(1);
        self.assign(column, found);
    }

    /// Finds labels that span columns such as `State_1`, `State_2`, or `state.x`, `state.y`.
    fn take_numbered(&mut self, cells: &[String], named: &NamedColumns) {
        for column in [Column::Next, Column::State, Column::Action] {
            if self.has(column) || named.of(column).is_some() {
                continue;
            }
            let names = &NAMES[column as usize];
            let is_part = |cell: &str| {
                let start = &cell[..cell.floor_char_boundary(LONGEST_STEM)];
                let mut stems = start.match_indices(JOINTS).map(|(at, _)| &cell[..at]);
                let is_name = |stem: &str| {
                    stem.len() > 2 && (is_among(stem, names.plain) || is_among(stem, names.others))
                };
                stems.any(|stem| is_name(stem) && squeezed(stem) != "next")
                    || is_name(cell.trim_end_matches(|c: char| c.is_ascii_digit()))
            };
            let parts: Vec<_> =
                (0..cells.len()).filter(|&at| self.is_free(at) && is_part(&cells[at])).collect();
            if parts.len() > 1 {
                self.assign(column, parts);
            }
        }
        // The parts of the next state may stand in another order than the state's.
        let suffix = |at: usize| squeezed(cells[at].rsplit(JOINTS).next().unwrap_or_default());
        let (state, next) = (self.all(Column::State), self.all(Column::Next));
        let by_suffix = first_positions(next.iter().map(|&at| (suffix(at), at)));
        let matched = state.iter().map(|&part| by_suffix.get(&suffix(part)).copied());
        if let Some(matched) = matched.collect::<Option<indexmap::IndexSet<_>>>()
            && matched.len() == next.len()
            && named.of(Column::Next).is_none()
        {
            self.positions[Column::Next as usize] = matched.into_iter().collect();
        }
    }

    /// Refuses a header that is doubled, misspelt, lacking or open to two readings. Returns what to say of it.
    pub fn check(&self, cells: &[String], required: &[Column], named: &NamedColumns) -> Result<Vec<String>> {
        if let Some(fault) = &self.fault {
            return Err(Error::input(fault));
        }
        let is_of_transitions = required.contains(&Column::Reward);
        let mut ignored = Vec::new();
        for (position, cell) in
            cells.iter().enumerate().filter(|&(at, cell)| self.is_free(at) && !cell.is_empty())
        {
            let is_open = |column| !self.is_served(column) && named.of(column).is_none();
            let slipped =
                |names: &str| names.split_whitespace().any(|name| is_slip(&squeezed(cell), &squeezed(name)));
            if let Some(names) = NAMES.iter().find(|names| is_open(names.column) && slipped(names.plain)) {
                return Err(Error::input(format!(
                    "unknown column `{}`. Did you mean `{}`?",
                    clipped(cell),
                    names.column.name()
                )));
            }
            if let Some(column) =
                Column::suspected(cell).filter(|&column| is_of_transitions && self.lacks(column, named))
            {
                let (cell, role) = (clipped(cell), column.name());
                return Err(Error::input(format!(
                    "the column `{cell}` may give `{role}`, and to ignore it would change the answer. \
                     If it does, say --column '{role}={cell}'; if not, say --column {role}="
                )));
            }
            // In a log with no next state, `id` may well be the episode.
            let indices = if is_of_transitions && !self.has(Column::Next) {
                "unnamed0 index row"
            } else {
                "unnamed0 index x id row"
            };
            if !(position == 0 && is_among(cell, indices)) {
                ignored.push(cell);
            }
        }
        self.check_required(cells, required)?;
        // The next row can stand for the next state only if nothing else may be that.
        let is_in_order = self.has(Column::Episode)
            || (ignored.is_empty()
                && [Column::Step, Column::Terminated, Column::Done].iter().any(|&column| self.has(column)));
        if is_of_transitions && (!is_in_order || self.has(Column::Probability) || self.has(Column::Count)) {
            let advice =
                if is_in_order { "" } else { ", or if each row leads to the next, --column episode=HEADER" };
            self.check_required(cells, &[Column::Next])
                .map_err(|error| Error::input(format!("{error}{advice}")))?;
        }
        if is_of_transitions {
            ignored.extend(self.unused(cells, named));
        }
        let mut notes = Vec::from_iter(self.inferences(cells));
        if !ignored.is_empty() {
            let likely = [
                ("time duration durations sojourn", "is how long a step takes", "duration"),
                ("player mover", "says who moves", "player"),
            ];
            let advice =
                likely.into_iter().filter(|_| is_of_transitions).find_map(|(names, meaning, role)| {
                    let cell = clipped(ignored.iter().find(|cell| is_among(cell, names))?);
                    Some(format!("; if it {meaning}, say --column '{role}={cell}'"))
                });
            notes.push(format!("ignoring the column {}{}", some_of(&ignored), advice.unwrap_or_default()));
        }
        Ok(notes)
    }

    /// The headers that have a role by their name, but one that these transitions have no use for.
    ///
    /// A log that has its next states often counts its episodes and steps too, which is not worth a word. But its
    /// `time` may be how long a step takes.
    fn unused<'a>(&self, cells: &'a [String], named: &NamedColumns) -> Vec<&'a String> {
        let is_model = self.has(Column::Probability) || self.has(Column::Count);
        let is_unused = |column, cell: &str| match column {
            Column::Episode | Column::Step => self.has(Column::Next) && (is_model || is_among(cell, "time")),
            Column::Model => !self.has(Column::Probability),
            _ => column == Column::Value,
        };
        let unnamed = NAMES.iter().map(|names| names.column).filter(|&column| named.of(column).is_none());
        let headers = unnamed.flat_map(|column| self.all(column).iter().map(move |&at| (column, &cells[at])));
        headers.filter(|(column, cell)| is_unused(*column, cell)).map(|(_, cell)| cell).collect()
    }

    /// Whether nothing has settled the rows' weights, or their ends.
    fn lacks(&self, column: Column, named: &NamedColumns) -> bool {
        let kin = match column {
            Column::Terminated => [Column::Terminated, Column::Done],
            _ => [Column::Probability, Column::Count],
        };
        kin.into_iter().all(|role| !self.has(role) && named.of(role).is_none())
    }

    fn check_required(&self, cells: &[String], required: &[Column]) -> Result<()> {
        let missing: Vec<_> =
            required.iter().filter(|&&column| !self.is_served(column)).map(|column| column.name()).collect();
        if let Some(role) = missing.first() {
            return Err(Error::input(format!(
                "the header lacks the column {}; it has {}. --column {role}=HEADER names one",
                some_of(&missing),
                some_of(cells)
            )));
        }
        let [state, next] = [Column::State, Column::Next].map(|column| self.all(column).len());
        if next > 0 && next != state {
            return Err(Error::input(format!(
                "the state has {state} columns, but the next state has {next}; name both with --column"
            )));
        }
        Ok(())
    }

    /// Says which column was taken for what, wherever the name does not say so itself.
    fn inferences(&self, cells: &[String]) -> Option<String> {
        let is_idle = |column| matches!(column, Column::Episode | Column::Step) && self.has(Column::Next);
        let told = |&column: &Column| {
            let headers: Vec<_> = self.all(column).iter().map(|&at| &cells[at]).collect();
            let is_obvious =
                headers.iter().all(|header| is_among(header.trim_end_matches('s'), column.name()));
            (!is_obvious && !is_idle(column)).then(|| format!("{} as {}", some_of(&headers), column.name()))
        };
        let inferences: Vec<_> = self.inferred.iter().filter_map(told).collect();
        (!inferences.is_empty()).then(|| format!("taking {}", inferences.join("; ")))
    }
}
