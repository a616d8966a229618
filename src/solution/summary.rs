//! A solution in words, for the terminal and the report.

use std::fmt;

use tare_core::text::{grouped, printable, significant};
use tare_envs::{Map, Tile};
use tare_report::Page;

use super::decisions::Decision;
use super::{Solution, Stopped};
use crate::text_table::{columns, row};

impl Solution {
    pub(crate) fn title(&self) -> String {
        let law = self.details.law.as_ref().map(|law| format!(" with the law {law}")).unwrap_or_default();
        format!("{}: {}{law}, gamma {}", self.env, self.agent, self.gamma)
    }

    /// What happened, as a name and a sentence each.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let (details, size) = (&self.details, self.size);
        let short = |number: f64| significant(number, 3);
        let percent = significant(100.0 * details.confidence.unwrap_or(0.95), 6);
        let count = |count: Option<u64>| count.map_or("uncounted".to_owned(), grouped);
        let mut sizes = format!("{} states, {} pairs", count(size.states), count(size.pairs));
        if size.pairs != Some(size.pair_orbits) {
            sizes += &format!(
                "; symmetry leaves {} and {}",
                grouped(size.state_orbits),
                grouped(size.pair_orbits)
            );
            sizes.extend(
                size.pairs
                    .map(|pairs| format!(", {} times fewer", short(pairs as f64 / size.pair_orbits as f64))),
            );
        }
        let why = match (self.stopped, details.epsilon) {
            _ if details.standard_error.is_some() => String::new(),
            (Stopped::Epsilon, Some(epsilon)) => format!("; stopped at epsilon {}", short(epsilon)),
            (Stopped::Interrupted, _) => "; interrupted".to_owned(),
            (Stopped::Normal, _) if details.thin.is_some() => ", the whole log".to_owned(),
            (Stopped::Normal, _) if details.law.is_some() => {
                "; stopped since the reward is normal".to_owned()
            }
            (Stopped::Normal, _) => "; the agent asked for no more".to_owned(),
            _ => "; the budget is spent".to_owned(),
        };
        let episodes = details
            .episodes
            .map(|episodes| format!(" in {} episodes", grouped(episodes)))
            .unwrap_or_default();
        let scope = if details.episodes.is_some() { "from the start" } else { "in the worst state" };
        let mut value = significant(self.start_value, 7);
        value.extend(
            details
                .standard_error
                .filter(|error| error.is_finite())
                .map(|error| format!(" ± {} (standard error)", significant(error, 2))),
        );
        value.extend(
            details.optimal_start_value.map(|best| format!("; the optimum is {}", significant(best, 7))),
        );
        let unknown = self.samples > 0
            && details.standard_error.is_none()
            && self.loss.estimate.or(self.loss.bound).is_none();

        let facts = [
            ("size", Some(sizes)),
            ("samples", (self.samples > 0).then(|| format!("{}{episodes}{why}", grouped(self.samples)))),
            ("rounds", details.rounds.map(grouped)),
            ("start value", Some(value)),
            ("accuracy", details.accuracy.map(|accuracy| format!("values are within {}", significant(accuracy, 2)))),
            ("loss estimate", self.loss.estimate.map(|loss| {
                format!("at most {} {scope}, {percent}% sure; it cannot see outcomes that never occurred", short(loss))
            })),
            ("loss estimate", unknown.then(|| "none: the samples are too few, or the agent keeps no counts".to_owned())),
            ("loss bound", self.loss.bound.map(|loss| {
                format!("at most {} {scope}, proven at {percent}%; it trusts the reward range and any symmetry", short(loss))
            })),
            ("exact loss", self.loss.exact.map(|loss| format!("{} {scope}, by the known model", short(loss)))),
        ];
        facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect()
    }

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
