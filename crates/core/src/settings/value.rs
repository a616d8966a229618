//! The values that settings take, from the command line's text or from another language's types.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::text::parse_count;

/// A value on its way to a setting.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// On or off.
    Switch(bool),
    /// A whole number.
    Count(u64),
    /// Any number.
    Number(f64),
    /// Two numbers.
    Range(f64, f64),
    /// Words, or any of the others as the command line spells it.
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(on) => write!(f, "{on}"),
            Self::Count(count) => write!(f, "{count}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Range(low, high) => write!(f, "{low},{high}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// The sort of value that a setting takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// On or off.
    Switch,
    /// A whole number.
    Count,
    /// Any number.
    Number,
    /// Two numbers.
    Range,
    /// Words.
    Text,
    /// A file or a folder.
    Path,
}

/// Says what a setting expected, and what came.
pub fn expected(what: &str, value: &Value) -> String {
    format!("expected {what}, but got `{value}`")
}

/// A type that a setting can have.
pub trait Typed: Sized {
    /// What a user gives: the type itself, or `T` for `Option<T>`.
    type Given;
    /// The sort of value that it takes.
    const KIND: Kind;

    /// Reads a value, or says what is wrong with it.
    fn read(value: &Value) -> Result<Self::Given, String>;
    /// The setting, once it has been given.
    fn from_given(given: Self::Given) -> Self;
    /// What was given, unless the setting is unset.
    fn given(&self) -> Option<&Self::Given>;
    /// The setting as a value, unless it is unset.
    fn value(&self) -> Option<Value>;
}

/// Makes a type fit for settings, from its [`Kind`], how to read it from a [`Value`], and how to show it.
#[macro_export]
macro_rules! typed {
    ($type:ty, $kind:ident, $read:expr, $show:expr) => {
        impl $crate::settings::Typed for $type {
            type Given = Self;
            const KIND: $crate::settings::Kind = $crate::settings::Kind::$kind;

            fn read(value: &$crate::settings::Value) -> ::std::result::Result<Self, String> {
                let read: fn(&$crate::settings::Value) -> ::std::result::Result<Self, String> = $read;
                read(value)
            }

            fn from_given(given: Self) -> Self {
                given
            }

            fn given(&self) -> Option<&Self> {
                Some(self)
            }

            fn value(&self) -> Option<$crate::settings::Value> {
                let show: fn(&Self) -> $crate::settings::Value = $show;
                Some(show(self))
            }
        }
    };
}

impl<T: Typed<Given = T>> Typed for Option<T> {
    type Given = T;
    const KIND: Kind = T::KIND;

    fn read(value: &Value) -> Result<T, String> {
        T::read(value)
    }

    fn from_given(given: T) -> Self {
        Some(given)
    }

    fn given(&self) -> Option<&T> {
        self.as_ref()
    }

    fn value(&self) -> Option<Value> {
        self.as_ref()?.value()
    }
}

/// A time above 0. It is at most a century, so that it can be added to any instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seconds(pub Duration);

impl From<Duration> for Seconds {
    fn from(time: Duration) -> Self {
        const CENTURY: Duration = Duration::from_secs(3_200_000_000);
        Self(time.min(CENTURY))
    }
}

fn switch(value: &Value) -> Result<bool, String> {
    match value {
        Value::Switch(on) => Ok(*on),
        other => match other.to_string().as_str() {
            "true" | "on" => Ok(true),
            "false" | "off" => Ok(false),
            _ => Err(expected("true or false", other)),
        },
    }
}

fn count(value: &Value) -> Result<u64, String> {
    match value {
        Value::Count(count) => Ok(*count),
        other => parse_count(&other.to_string()),
    }
}

fn number(value: &Value) -> Result<f64, String> {
    let number = match value {
        Value::Number(number) => Some(*number),
        other => other.to_string().trim().parse().ok(),
    };
    number.filter(|number| number.is_finite()).ok_or_else(|| expected("a finite number", value))
}

fn range(value: &Value) -> Result<(f64, f64), String> {
    let ends = match value {
        Value::Range(low, high) => Some([*low, *high].map(Value::Number)),
        Value::Text(text) => {
            text.split_once(',').map(|ends| [ends.0, ends.1].map(|end| Value::Text(end.into())))
        }
        _ => None,
    };
    let [low, high] = ends.ok_or_else(|| expected("two numbers, as in -1,1", value))?;
    Ok((number(&low)?, number(&high)?))
}

fn seconds(value: &Value) -> Result<Seconds, String> {
    let seconds = number(value).ok().filter(|&seconds| seconds > 0.0);
    let seconds = seconds.ok_or_else(|| expected("seconds, above 0", value))?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX).into())
}

fn path(value: &Value) -> Result<PathBuf, String> {
    let text = value.to_string();
    if text.is_empty() { Err(expected("a folder or a file", value)) } else { Ok(text.into()) }
}

fn size(value: &Value) -> Result<usize, String> {
    Ok(count(value)?.try_into().unwrap_or(usize::MAX))
}

typed!(bool, Switch, switch, |on| Value::Switch(*on));
typed!(u64, Count, count, |count| Value::Count(*count));
typed!(usize, Count, size, |size| Value::Count(*size as u64));
typed!(f64, Number, number, |number| Value::Number(*number));
typed!((f64, f64), Range, range, |range| Value::Range(range.0, range.1));
typed!(Seconds, Number, seconds, |seconds| Value::Number(seconds.0.as_secs_f64()));
typed!(String, Text, |value| Ok(value.to_string()), |text| Value::Text(text.clone()));
typed!(PathBuf, Path, path, |path| Value::Text(path.display().to_string()));
