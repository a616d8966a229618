use std::collections::HashMap;
use std::ops::RangeInclusive;

use serde::Serialize;
use tare_core::text::{grouped, parse_count, unknown};
use tare_core::{Error, Limits, Result};

/// One option of a built-in environment.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Parameter {
    /// Its name.
    pub name: &'static str,
    /// Its value unless another is given.
    pub default: &'static str,
    /// What it means.
    pub help: &'static str,
}

impl Parameter {
    pub(crate) const fn new(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self { name, default, help }
    }
}

/// The options that a user gave a built-in, over its defaults.
pub struct Parameters<'a> {
    values: HashMap<&'a str, &'a str>,
    pub(crate) limits: Limits,
    pub(crate) read: &'a dyn Fn(&str) -> Result<String>,
}

impl<'a> Parameters<'a> {
    /// `read` gives the text of a file that an option names.
    pub fn new(
        known: &[Parameter],
        given: &[(&'a str, &'a str)],
        limits: Limits,
        read: &'a dyn Fn(&str) -> Result<String>,
    ) -> Result<Self> {
        let mut values: HashMap<_, _> = known.iter().map(|option| (option.name, option.default)).collect();
        for &(name, value) in given {
            if values.insert(name, value).is_none() {
                let names: Vec<_> = known.iter().map(|option| option.name).collect();
                return Err(Error::input(unknown("option", name, &names)));
            }
        }
        Ok(Self { values, limits, read })
    }

    pub(crate) fn text(&self, name: &str) -> &str {
        self.values[name]
    }

    fn wrong(&self, name: &str, wanted: &str) -> Error {
        Error::input(format!("the option `{name}` must be {wanted}, but is `{}`", self.text(name)))
    }

    pub(crate) fn count(&self, name: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let count = parse_count(self.text(name)).ok().and_then(|count| usize::try_from(count).ok());
        count.filter(|count| range.contains(count)).ok_or_else(|| match *range.end() {
            usize::MAX => self.wrong(name, &format!("a whole number of at least {}", range.start())),
            most => self
                .wrong(name, &format!("a whole number from {} to {}", range.start(), grouped(most as u64))),
        })
    }

    /// A decimal, or a fraction such as `2/3`.
    pub(crate) fn number(&self, name: &str) -> Result<f64> {
        let (above, below) = self.text(name).split_once('/').unwrap_or((self.text(name), "1"));
        let number =
            above.parse::<f64>().ok().zip(below.parse::<f64>().ok()).map(|(above, below)| above / below);
        number.filter(|number| number.is_finite()).ok_or_else(|| self.wrong(name, "a finite number"))
    }

    pub(crate) fn probability(&self, name: &str) -> Result<f64> {
        let probability = self.number(name).ok().filter(|number| (0.0..=1.0).contains(number));
        probability.ok_or_else(|| self.wrong(name, "a probability from 0 to 1"))
    }
}
