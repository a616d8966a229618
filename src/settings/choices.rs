//! The settings that are more than a number or a word.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tare_core::settings::{Value, expected};
use tare_files::NamedColumns;

/// Which symmetry the user asked for.
#[derive(Clone, Debug)]
pub enum SymmetryChoice {
    Declared,
    Off,
    File(PathBuf),
    Json(String),
}

impl From<bool> for SymmetryChoice {
    fn from(on: bool) -> Self {
        if on { Self::Declared } else { Self::Off }
    }
}

impl SymmetryChoice {
    fn parse(value: &Value) -> Result<Self, String> {
        if let Value::Switch(on) = value {
            return Ok(Self::from(*on));
        }
        match value.to_string().as_str() {
            "auto" => Ok(Self::Declared),
            "off" => Ok(Self::Off),
            json if json.starts_with('{') => Ok(Self::Json(json.to_owned())),
            path if Path::new(path).exists() => Ok(Self::File(path.into())),
            _ => Err(expected("auto, off or a file that exists", value)),
        }
    }

    fn show(&self) -> Value {
        Value::Text(match self {
            Self::Declared => "auto".to_owned(),
            Self::Off => "off".to_owned(),
            Self::File(path) => path.display().to_string(),
            Self::Json(json) => json.clone(),
        })
    }
}

tare_core::typed!(SymmetryChoice, Text, SymmetryChoice::parse, SymmetryChoice::show);

/// How the simulator's random numbers are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sampling {
    /// Each number is uniform, and a pair's draws together cover their range evenly.
    Stratified,
    /// The draws are independent.
    Plain,
}

impl Sampling {
    fn parse(value: &Value) -> Result<Self, String> {
        match value.to_string().as_str() {
            "stratified" => Ok(Self::Stratified),
            "plain" => Ok(Self::Plain),
            _ => Err(expected("stratified or plain", value)),
        }
    }
}

tare_core::typed!(Sampling, Text, Sampling::parse, |sampling| Value::Text(
    format!("{sampling:?}").to_lowercase()
));

/// A point or a comma.
#[derive(Clone, Copy, Debug)]
pub struct DecimalMark(pub char);

impl From<char> for DecimalMark {
    fn from(mark: char) -> Self {
        Self(mark)
    }
}

impl DecimalMark {
    fn parse(value: &Value) -> Result<Self, String> {
        match value.to_string().as_str() {
            "point" | "." => Ok(Self('.')),
            "comma" | "," => Ok(Self(',')),
            _ => Err(expected("point or comma", value)),
        }
    }
}

tare_core::typed!(DecimalMark, Text, DecimalMark::parse, |mark| Value::Text(mark.0.into()));

/// Lines of `ROLE=HEADER[,HEADER…]`, and what they say.
#[derive(Clone, Debug)]
pub struct ColumnNames {
    text: String,
    pub parsed: Result<NamedColumns, String>,
}

impl From<&str> for ColumnNames {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), parsed: NamedColumns::parse(text) }
    }
}

impl ColumnNames {
    fn parse(value: &Value) -> Result<Self, String> {
        let names = Self::from(value.to_string().as_str());
        names.parsed.clone().map(|_| names)
    }
}

tare_core::typed!(ColumnNames, Text, ColumnNames::parse, |names| Value::Text(names.text.clone()));
