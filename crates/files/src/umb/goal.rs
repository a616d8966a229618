//! A goal: labels, perhaps joined by `!`, `&` and `|`. A label's own name may hold any of those.

use tare_core::text::{clipped, unknown};
use tare_core::{Error, Result};

use super::arrays::Array;

const DEEPEST: usize = 100;

struct Parser<'a> {
    rest: &'a str,
    labels: &'a [(&'a str, Array<'a>)],
    states: usize,
}

/// For each state, whether it is a goal.
pub(super) fn holds(formula: &str, labels: &[(&str, Array<'_>)], states: usize) -> Result<Vec<bool>> {
    let mut parser = Parser { rest: formula, labels, states };
    let found = parser.either(0)?;
    match parser.rest.trim() {
        "" => Ok(found),
        rest => Err(Error::input(format!("expected `&` or `|` before `{}`", clipped(rest)))),
    }
}

impl Parser<'_> {
    fn take(&mut self, word: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(word);
        after.inspect(|after| self.rest = after).is_some()
    }

    fn either(&mut self, depth: usize) -> Result<Vec<bool>> {
        let mut found = self.both(depth)?;
        while self.take("||") || self.take("|") {
            found.iter_mut().zip(self.both(depth)?).for_each(|(holds, other)| *holds |= other);
        }
        Ok(found)
    }

    fn both(&mut self, depth: usize) -> Result<Vec<bool>> {
        let mut found = self.single(depth)?;
        while self.take("&&") || self.take("&") {
            found.iter_mut().zip(self.single(depth)?).for_each(|(holds, other)| *holds &= other);
        }
        Ok(found)
    }

    fn single(&mut self, depth: usize) -> Result<Vec<bool>> {
        let rest = self.rest.trim_start();
        let after = |name: &str| {
            let quoted = || rest.strip_prefix('"')?.strip_prefix(name)?.strip_prefix('"');
            let is_over =
                |after: &&str| after.trim_start().chars().next().is_none_or(|next| "&|)".contains(next));
            rest.strip_prefix(name).or_else(quoted).filter(is_over)
        };
        let named = self.labels.iter().filter_map(|(name, set)| Some((after(name)?, *set)));
        if let Some((after, set)) = named.min_by_key(|(after, _)| after.len()) {
            self.rest = after;
            return Ok((0..self.states).map(|state| set.bit(state)).collect());
        }
        if depth < DEEPEST && self.take("!") {
            return Ok(self.single(depth + 1)?.into_iter().map(|holds| !holds).collect());
        }
        if depth < DEEPEST && self.take("(") {
            let found = self.either(depth + 1)?;
            return if self.take(")") { Ok(found) } else { Err(Error::input("a `(` is never closed")) };
        }
        let names: Vec<_> = self.labels.iter().map(|label| label.0).collect();
        Err(Error::input(unknown(
            "label",
            rest.split(['&', '|', ')']).next().unwrap_or_default().trim(),
            &names,
        )))
    }
}
