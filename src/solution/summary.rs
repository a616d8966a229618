//! A solution in words, for the terminal and the report.

use std::fmt;

use tare_core::text::{printable, significant};
use tare_envs::{Map, Tile};
use tare_report::Page;

use super::Solution;
use super::decisions::Decision;
use crate::text_table::{columns, row};

impl Solution {
    /// The first decisions as a table, and a sentence if there are more.
    pub(crate) fn first_decisions(&self, most: usize) -> (Vec<Vec<String>>, Option<String>) {
        let cells = |Decision { state, action, value, .. }| vec![state, action, significant(value, 6)];
        let mut rows: Vec<_> = self.decisions().take(most + 1).map(cells).collect();
        let more = (rows.len() > most)
            .then(|| "and more: --json prints every state, and --out saves them".to_owned());
        rows.truncate(most);
        rows.splice(..0, (!rows.is_empty()).then(|| row(["state", "action", "value"])));
        (rows, more)
    }

    /// The summary as a fragment of HTML, for a notebook.
    #[doc(hidden)]
    pub fn html(&self) -> String {
        let mut page = Page::new("");
        let facts = self.facts().into_iter().map(|(name, fact)| row([name, &fact]));
        page.table(&[row(["run", &self.title()])].into_iter().chain(facts).collect::<Vec<_>>());
        let (rows, more) = self.first_decisions(12);
        page.table(&rows);
        more.inspect(|_| page.text("These are the first states. to_dict() has them all."));
        page.fragment()
    }

    fn arrows(&self, map: &Map) -> String {
        let symbol = |cell, tile| match tile {
            Tile::Wall => '#',
            Tile::Goal => 'G',
            Tile::Hole => 'H',
            Tile::Floor => Map::arrow(&self.action(&Map::label(cell)).unwrap_or_default()),
        };
        let line = |(row, tiles): (usize, &Vec<Tile>)| {
            let symbols =
                tiles.iter().enumerate().flat_map(|(column, &tile)| [' ', symbol((row, column), tile)]);
            format!(" {}\n", symbols.collect::<String>())
        };
        map.rows.iter().enumerate().map(line).collect()
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts: Vec<_> = self.facts().iter().map(|(name, fact)| row([name, fact])).collect();
        write!(f, "{}\n{}", printable(&self.title()), columns(&facts))?;
        let (rows, more) = self.first_decisions(12);
        match self.map.as_ref().filter(|map| map.rows.len() <= 50 && map.rows[0].len() <= 50) {
            _ if rows.is_empty() => Ok(()),
            Some(map) => write!(f, "\n{}", self.arrows(map)),
            None => write!(
                f,
                "\n{}{}",
                columns(&rows),
                more.map(|more| format!("  {more}\n")).unwrap_or_default()
            ),
        }
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
