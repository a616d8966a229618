//! Finds a table's header, and with it the delimiter, among the first lines of a file.

use crate::sheet::cell::trimmed;
use crate::sheet::columns::{Column, NamedColumns};
use crate::sheet::roles::Roles;

/// A header is looked for in this many lines.
const MOST_LINES: usize = 400;

#[derive(Debug)]
pub(crate) struct Header {
    pub delimiter: u8,
    /// Its line, from 1, and the bytes before that.
    pub line: u64,
    pub offset: usize,
    pub cells: Vec<String>,
    pub roles: Roles,
}

impl Header {
    /// The first line that names every `required` column, or else the one that names the most.
    pub fn find(head: &str, required: &[Column], named: &NamedColumns) -> Option<Self> {
        let is_whole = |header: &Self| required.iter().all(|&column| header.roles.is_served(column));
        match Self::split_by(b",;\t|", head, required, named) {
            Some(header) if is_whole(&header) => Some(header),
            // Blanks are in titles and labels too, so they are the last resort.
            lacking => Self::split_by(b" ", head, required, named).filter(is_whole).or(lacking),
        }
    }

    fn split_by(delimiters: &[u8], head: &str, required: &[Column], named: &NamedColumns) -> Option<Self> {
        let mut best: Option<Self> = None;
        let (mut offset, mut line) = (0, 1);
        let mut delimiters = delimiters.to_vec();
        for text in head.split_inclusive(['\n', '\r']).take(MOST_LINES) {
            let hint = text.trim_matches(['"', '\n', '\r']).to_ascii_lowercase();
            let hinted = hint.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
            delimiters.extend(hinted.filter(|hinted| hinted.is_ascii() && !delimiters.contains(hinted)));
            for &delimiter in delimiters.iter().rev() {
                let cells = cells(text, delimiter);
                let roles = Roles::of(&cells, named);
                // Short names turn up as labels too, so a later line must do clearly better.
                let margin =
                    |best: &Self| if best.line < line { 1 + usize::from(best.cells.len() > 2) } else { 0 };
                if best.as_ref().is_none_or(|best| roles.count() >= best.roles.count() + margin(best)) {
                    best = Some(Self { delimiter, line, offset, cells, roles });
                }
            }
            if best.as_ref().is_some_and(|best| required.iter().all(|&column| best.roles.is_served(column))) {
                break;
            }
            offset += text.len();
            line += u64::from(!(text.ends_with('\r') && head[offset..].starts_with('\n')));
        }
        best
    }

    /// The first column of a role.
    #[inline]
    pub fn position(&self, column: Column) -> Option<usize> {
        self.roles.all(column).first().copied()
    }
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let spaced =
        if delimiter == b' ' { line.split_whitespace().collect::<Vec<_>>().join(" ") } else { String::new() };
    let line = if delimiter == b' ' { &spaced } else { line };
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|cell| trimmed(cell).to_owned()).collect()
}
