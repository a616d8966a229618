//! Stored policies: a `policy.csv`, or the states of a `result.json`.

use std::io::Read;
use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use tare_core::text::clipped;
use tare_core::{Error, Faults, Result};

use crate::columns::{Column, NamedColumns};
use crate::decode::Text;
use crate::sheet::Sheet;
use crate::{Reading, json};

/// A policy by labels.
#[derive(Clone, Debug, Default)]
pub struct PolicyFile {
    /// The file's name.
    pub name: String,
    /// For each state, its action and where in the file that stands.
    pub actions: IndexMap<String, (String, String)>,
    /// The discount that it was made for, if the file says.
    pub gamma: Option<f64>,
    /// Whether the file says that it was learned by walking.
    pub walked: bool,
    /// Whether the file says that it lists one state an orbit.
    pub by_orbits: bool,
}

#[derive(Deserialize)]
struct Versioned {
    format: Option<u32>,
}

#[derive(Deserialize)]
struct Stored {
    gamma: Option<f64>,
    episodes: Option<u64>,
    listing: Option<String>,
    states: Vec<Choice>,
}

#[derive(Deserialize)]
struct Choice {
    state: Value,
    action: Value,
}

impl PolicyFile {
    /// Reads either form, whatever the file is called.
    pub fn read(path: &Path, reading: &mut Reading) -> Result<Self> {
        let mut text = Text::open(path, reading)?;
        let mut policy = Self { name: text.name.clone(), ..Self::default() };
        let mut head = Vec::new();
        text.reader().take(256).read_to_end(&mut head).map_err(|error| text.fault(error))?;
        if head.trim_ascii_start().starts_with(b"{") {
            // A large result may well stand on one line.
            text.line_bytes = usize::MAX;
            policy.add_json(&text.read_all()?, reading).map_err(|error| error.at(&text.name))?;
        } else {
            // The columns that the user has named are the model's.
            reading.columns = NamedColumns::default();
            let sheet = Sheet::open(&text, &[Column::State, Column::Action], reading)?;
            sheet.read(|record| {
                reading.limits.admit(policy.actions.len(), 0, 0)?;
                let choice =
                    record.label(Column::State).and_then(|state| Ok((state, record.label(Column::Action)?)));
                Ok(choice
                    .and_then(|(state, action)| policy.add(state, action, format!("line {}", record.line))))
            })?;
        }
        if policy.actions.is_empty() {
            Err(Error::input("the policy has no states").at(&text.name))
        } else {
            Ok(policy)
        }
    }

    fn add_json(&mut self, text: &str, reading: &Reading) -> Result<()> {
        json::check_format(json::parse::<Versioned>(text, &reading.limits)?.format)?;
        let stored: Stored = json::parse(text, &reading.limits)?;
        (self.gamma, self.walked) = (stored.gamma, stored.episodes.is_some());
        self.by_orbits = stored.listing.as_deref() == Some("orbits");
        let mut faults = Faults::default();
        for (number, choice) in (1..).zip(stored.states) {
            let added = self.add(
                &json::label(&choice.state),
                &json::label(&choice.action),
                format!("entry {number}"),
            );
            added.unwrap_or_else(|fault| faults.add(format_args!("entry {number}: {fault}")));
        }
        faults.finish()
    }

    fn add(&mut self, state: &str, action: &str, place: String) -> Result<(), String> {
        match self.actions.entry(state.to_owned()).or_insert((action.to_owned(), place)) {
            (first, _) if first == action => Ok(()),
            (_, place) => Err(format!("state `{}` already has another action, at {place}", clipped(state))),
        }
    }
}
