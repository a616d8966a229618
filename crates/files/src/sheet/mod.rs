//! A CSV file as rows of named cells.

pub(crate) mod cell;
pub(crate) mod columns;
pub(crate) mod header;
pub(crate) mod number;
pub(crate) mod roles;

use std::cell::Cell;
use std::io::{self, Read};

use rustc_hash::FxHashSet;
use tare_core::text::clipped;
use tare_core::{Error, Extras, Faults, Result};

use self::cell::{trimmed, unescaped};
use self::columns::{Column, is_among};
use self::header::Header;
use self::number::{Mark, Number};
use crate::Reading;
use crate::decode::Text;

pub(crate) struct Sheet<'a> {
    text: &'a Text,
    pub header: Header,
    /// The columns up to the last that has a name.
    named_width: usize,
    /// The decimal mark that the user named.
    named_mark: Option<char>,
    /// Whether a cell has shown the mark to be a point, and whether one has shown it to be a comma.
    marks_seen: Cell<[bool; 2]>,
    /// Whether the whole file has been searched for such cells.
    searched: Cell<bool>,
}

pub(crate) struct Record<'a> {
    sheet: &'a Sheet<'a>,
    cells: &'a csv::StringRecord,
    /// 1 where rows start with R's row numbers, which have no cell in the header.
    shift: usize,
    pub line: u64,
}

impl<'a> Sheet<'a> {
    pub fn open(text: &'a Text, required: &[Column], reading: &mut Reading) -> Result<Self> {
        let mut head = Vec::new();
        text.reader().take(1 << 18).read_to_end(&mut head).map_err(|error| text.fault(error))?;
        let head = String::from_utf8_lossy(&head);
        let has_line = |start: &str| head.lines().any(|line| line.trim_start().starts_with(start));
        if has_line("discount:") && has_line("states:") {
            return Err(text.fault("this is Cassandra's MDP or POMDP format, which tare does not read; write it as a CSV of state,action,next_state,probability,reward"));
        }
        let header = Header::find(&head, required, &reading.columns).filter(|_| !trimmed(&head).is_empty());
        let header = header.ok_or_else(|| text.fault("the file is empty"))?;
        let notes = header.roles.check(&header.cells, required, &reading.columns);
        let notes = notes.map_err(|error| error.at(place(text, header.line)))?;
        reading.warnings.extend(notes.iter().map(|note| format!("{}: {note}", text.name)));
        Ok(Self {
            text,
            named_width: header.cells.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
            header,
            named_mark: reading.decimal,
            marks_seen: Cell::default(),
            searched: Cell::default(),
        })
    }

    pub fn place(&self, line: u64) -> String {
        place(self.text, line)
    }

    /// Visits every row that is not blank. The inner error of `visit` is a fault of that row, and the
    /// first several are told together; the outer one ends the reading.
    pub fn read(&self, mut visit: impl FnMut(&Record<'_>) -> Result<Result<(), String>>) -> Result<()> {
        let mut text = self.text.reader();
        io::copy(&mut text.by_ref().take(self.header.offset as u64), &mut io::sink())
            .map_err(|e| self.text.fault(e))?;
        let text = text.tidied(self.header.delimiter).chain(&b"\n"[..]);
        let mut builder = csv::ReaderBuilder::new();
        let mut reader = builder.delimiter(self.header.delimiter).flexible(true).from_reader(text);
        let (mut cells, mut faults) = (csv::StringRecord::new(), Faults::default());
        let (mut line, mut rows, mut shift) = (self.header.line, 0u64, 0);
        while reader
            .read_record(&mut cells)
            .map_err(|error| Error::input(error.to_string()).at(self.place(line + 1)))?
        {
            let breaks = cells.as_slice().bytes().filter(|&byte| byte == b'\n').count() as u64;
            line = (self.header.line + reader.position().line()).saturating_sub(2 + breaks);
            let mut filled = cells.iter().map(trimmed).filter(|cell| !cell.is_empty());
            let is_remark =
                filled.next().is_none_or(|first| first.starts_with('#') && filled.next().is_none());
            if is_remark || cells.iter().map(trimmed).eq(&self.header.cells) {
                continue;
            }
            rows += 1;
            let is_blank_split = self.header.delimiter == b' ';
            if is_blank_split && cells.iter().next_back() == Some("") {
                cells.truncate(cells.len() - 1);
            }
            // R numbers rows from 1, and pandas, in a printed table, from 0.
            let is_row_number = |number| number == rows || (is_blank_split && number + 1 == rows);
            let numbered = || {
                cells.len() == self.header.cells.len() + 1
                    && trimmed(&cells[0]).parse::<u32>().is_ok_and(|number| is_row_number(u64::from(number)))
            };
            if rows == 1 && numbered() && !trimmed(&cells[cells.len() - 1]).is_empty() {
                shift = 1;
            }
            let record = Record { sheet: self, cells: &cells, shift, line };
            let fault = if (shift == 1 && !numbered()) || record.overflows() {
                let (found, named) = (cells.len(), self.header.cells.len());
                Err(format!(
                    "{found} cells, but the header has {named}; does a cell hold the delimiter unquoted?"
                ))
            } else if is_blank_split && cells.len() < self.header.cells.len() + shift {
                Err(format!(
                    "only {} cells; where blanks split the columns, write NA for a missing one",
                    cells.len()
                ))
            } else {
                visit(&record).map_err(|error| error.at(self.place(line)))?
            };
            fault.unwrap_or_else(|fault| {
                faults.add(format_args!("{}: {fault}{}", self.place(line), record.resemblance(rows)))
            });
        }
        faults.finish()
    }

    /// Those of some columns in which no cell passes a test. It reads no further than it must, and leaves faults to the
    /// reading proper.
    pub fn columns_without(
        &self,
        positions: impl Iterator<Item = usize>,
        test: impl Fn(&str) -> bool,
    ) -> FxHashSet<usize> {
        let mut left: FxHashSet<_> = positions.collect();
        let _ = self.read(|record| {
            for (position, cell) in record.cells.iter().skip(record.shift).enumerate() {
                if left.contains(&position) && test(trimmed(cell)) {
                    left.remove(&position);
                }
            }
            if left.is_empty() { Err(Error::interrupted()) } else { Ok(Ok(())) }
        });
        left
    }

    fn note(&self, mark: char) {
        let [point, comma] = self.marks_seen.get();
        self.marks_seen.set([point || mark == '.', comma || mark == ',']);
    }

    /// The decimal mark, for a cell that could be read both ways: whatever the other cells use.
    fn settle(&self, sign: char) -> Option<char> {
        if !self.searched.replace(true) {
            // A fault found here is found again, and told, by the reading proper.
            let _ = self.read(|record| {
                for column in [
                    Column::Probability,
                    Column::Reward,
                    Column::Cost,
                    Column::Duration,
                    Column::Measure,
                    Column::Value,
                ] {
                    for cell in
                        self.header.roles.all(column).iter().filter_map(|&position| record.at(position))
                    {
                        if let Mark::Is(mark) = mark(column, cell) {
                            self.note(mark);
                        }
                    }
                }
                Ok(Ok(()))
            });
        }
        match self.marks_seen.get() {
            [true, false] => Some('.'),
            [false, true] => Some(','),
            [false, false] if sign == '.' && self.header.delimiter != b';' => Some('.'),
            _ => None,
        }
    }
}

fn mark(column: Column, cell: &str) -> Mark {
    match number::mark(cell) {
        // No probability is in the thousands.
        Mark::Maybe(sign) if column == Column::Probability => Mark::Is(sign),
        mark => mark,
    }
}

fn place(text: &Text, line: u64) -> String {
    format!("{}, line {line}", text.name)
}

impl Record<'_> {
    /// The cell of a column; empty if the file or the row has none.
    #[inline]
    pub fn cell(&self, column: Column) -> &str {
        self.sheet.header.position(column).and_then(|position| self.at(position)).unwrap_or_default()
    }

    /// The cell at a position of the header, unless the row is too short.
    #[inline]
    pub fn at(&self, position: usize) -> Option<&str> {
        self.cells.get(position + self.shift).map(trimmed)
    }

    /// Whether there is something past the last named column, other than a note in a column left for it.
    fn overflows(&self) -> bool {
        let header = &self.sheet.header.cells;
        let beyond = self.cells.iter().skip(self.shift).map(trimmed).enumerate().skip(self.sheet.named_width);
        beyond
            .filter(|(_, cell)| !cell.is_empty())
            .any(|(at, cell)| at >= header.len() || cell.parse::<f64>().is_ok())
    }

    /// Whether it is a row of totals, by the word that it starts with.
    pub fn is_total(&self) -> bool {
        const WORDS: &str =
            "total totals subtotal grandtotal sum mean average all summe gesamt somme totale suma σ";
        self.cells.iter().find(|cell| !trimmed(cell).is_empty()).is_some_and(|first| is_among(first, WORDS))
    }

    /// What a faulty row seems to be, to follow its fault. `number` counts the rows from 1.
    fn resemblance(&self, number: u64) -> &'static str {
        let has_digit = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        let is_unlabelled = self.cell(Column::State).is_empty() && self.cell(Column::Action).is_empty();
        let is_unit = |cell: &str| !has_digit(cell) || trimmed(cell).starts_with(['[', '(']);
        if number == 1 && self.cells.iter().all(is_unit) {
            ". It looks like a row of units; remove it"
        } else if self.is_total() || (is_unlabelled && number > 1 && self.cells.iter().any(has_digit)) {
            ". It looks like a row of totals; remove it"
        } else {
            ""
        }
    }

    fn filled(&self, column: Column) -> Result<&str, String> {
        Some(self.cell(column))
            .filter(|cell| !cell.is_empty())
            .ok_or_else(|| format!("the {} is missing", column.name()))
    }

    pub fn label(&self, column: Column) -> Result<&str, String> {
        self.filled(column).map(unescaped)
    }

    pub fn number(&self, column: Column) -> Result<Number, String> {
        self.number_in(self.filled(column)?, column)
    }

    /// The duration and the measures. An empty measure is 0.
    pub fn extras(&self) -> Result<Extras, String> {
        let roles = &self.sheet.header.roles;
        let duration = if roles.has(Column::Duration) { self.number(Column::Duration)?.value } else { 1.0 };
        let measure = |&position: &usize| match self.at(position).unwrap_or_default() {
            "" => Ok(0.0),
            cell => self
                .number_in(cell, Column::Measure)
                .map(|number| number.value)
                .or_else(|fault| number::truth(cell).map(f64::from).ok_or(fault)),
        };
        let measures = roles.all(Column::Measure).iter().map(measure).collect::<Result<Vec<_>, _>>()?;
        let extras = Extras::new(duration, &measures).and_then(|extras| extras.check().map(|()| extras));
        extras.map_err(|fault| format!("state `{}`: {fault}", clipped(self.cell(Column::State))))
    }

    fn number_in(&self, cell: &str, column: Column) -> Result<Number, String> {
        let fault = |what: &str| format!("the {} `{}` {what}", column.name(), clipped(cell));
        let mark = match mark(column, cell) {
            Mark::Absent => '.',
            Mark::Is(mark) => mark,
            Mark::Maybe(sign) => {
                self.sheet.named_mark.or_else(|| self.sheet.settle(sign)).ok_or_else(|| {
                    fault(&format!(
                        "is ambiguous: `{sign}` may mark decimals or thousands; say which with --decimal"
                    ))
                })?
            }
        };
        let number = number::parse(cell, mark).ok_or_else(|| fault("is not a number"))?;
        if number.value.is_finite() { Ok(number) } else { Err(fault("is not finite")) }
    }

    /// The sign of an infinity, if the cell holds one.
    pub fn infinity(&self, column: Column) -> Option<f64> {
        let cell = self.cell(column).trim_start_matches('\'');
        let size = cell.trim_start_matches(['-', '−', '–']);
        let word = size.trim_start_matches('+');
        let is_infinite = ["inf", "infinity", "∞"].iter().any(|infinite| infinite.eq_ignore_ascii_case(word));
        is_infinite.then_some(if size.len() < cell.len() { -1.0 } else { 1.0 })
    }

    pub fn flag(&self, column: Column) -> Result<bool, String> {
        let cell = self.cell(column);
        number::truth(cell)
            .ok_or_else(|| format!("{} must be true or false, but is `{}`", column.name(), clipped(cell)))
    }
}
