//! JSON from outside: nested no deeper than the limit.

use serde::Deserialize;
use serde_json::Value;
use tare_core::{Error, Limits, Result};

/// The stack holds this many levels with room to spare.
const DEEPEST: usize = 500;

/// Parses JSON. The message of an error has the line and the column.
pub fn parse<'a, T: Deserialize<'a>>(text: &'a str, limits: &Limits) -> Result<T> {
    let limit = limits.json_depth.min(DEEPEST);
    if depth(text) > limit {
        let message =
            format!("JSON is nested past the limit of {limit}; --max-json-depth raises it, up to {DEEPEST}");
        return Err(Error::input(message));
    }
    let mut parser = serde_json::Deserializer::from_str(text);
    parser.disable_recursion_limit();
    let parsed = T::deserialize(&mut parser).and_then(|value| parser.end().map(|()| value));
    parsed.map_err(|error| Error::input(tare_core::text::clipped(&error.to_string())))
}

fn depth(text: &str) -> usize {
    let (mut depth, mut deepest, mut quoted, mut escaped) = (0usize, 0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if std::mem::take(&mut escaped) => {}
            b'\\' => escaped = quoted,
            b'"' => quoted = !quoted,
            b'[' | b'{' if !quoted => depth += 1,
            b']' | b'}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// A string is its own label; anything else is labelled by its compact JSON.
pub fn label(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Refuses a file that a later version wrote.
pub fn check_format(format: Option<u32>) -> Result<()> {
    match format {
        None | Some(1) => Ok(()),
        Some(other) => {
            Err(Error::input(format!("it has format {other}, from a newer tare; this one reads format 1")))
        }
    }
}

/// The same, from the file's text.
pub fn check_version(text: &str, limits: &Limits) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<u32>,
    }
    check_format(parse::<Versioned>(text, limits)?.format)
}
