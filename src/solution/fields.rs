//! The fields of states, read from their labels: `3`, `(2, 'rain')`, `Stock(shelf=2, due=0)`, `r0c1` or a board.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

/// Labels of one length are a board if there are at least this many, over so few symbols and squares.
const FEWEST_BOARDS: usize = 20;
const MOST_SYMBOLS: usize = 4;
const MOST_SQUARES: usize = 64;

/// The name of a field that holds the name of a type.
const TYPE: &str = "type";

/// A part of a label: its name, which may be empty, and its text.
type Part<'a> = (&'a str, &'a str);

/// How all the labels of one environment fall into parts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Shape {
    Bracketed,
    /// The same, and then the name before each bracket, since those differ: `Up(2)` and `Down(2)`.
    Typed,
    /// Letters and digits by turns.
    Numbered,
    Board,
    Whole,
}

impl Shape {
    pub fn parts(self, label: &str) -> Vec<Part<'_>> {
        match self {
            Self::Bracketed => bracketed(label).0,
            Self::Typed => {
                let (parts, types) = bracketed(label);
                parts.into_iter().chain(types.into_iter().map(|name| (TYPE, name))).collect()
            }
            Self::Numbered => numbered(label),
            Self::Board => label.split_inclusive(|_| true).map(|square| ("", square)).collect(),
            Self::Whole => vec![("", label)],
        }
    }

    /// Whether no two labels have the same parts, as `(1, (2, 3))` and `((1, 2), 3)` do.
    fn tells_apart(self, labels: &[&str]) -> bool {
        let (hasher, mut seen) = (BuildHasherDefault::<DefaultHasher>::default(), HashSet::new());
        labels.iter().all(|label| seen.insert(hasher.hash_one(self.parts(label))))
    }

    fn of(labels: &[&str]) -> Self {
        let fits = |shape: &Self| {
            let names = |label| shape.parts(label).into_iter().map(|part| part.0);
            let first: Vec<_> = labels.first().copied().into_iter().flat_map(names).collect();
            !first.is_empty()
                && labels.iter().all(|label| names(label).eq(first.iter().copied()))
                && shape.tells_apart(labels)
        };
        let first_types = labels.first().map(|first| bracketed(first).1).unwrap_or_default();
        let types_differ = labels.iter().any(|label| bracketed(label).1 != first_types);
        let is_board = || {
            let symbols: IndexSet<_> = labels.iter().flat_map(|label| label.chars()).collect();
            let is_number =
                labels.iter().all(|label| number(label).is_some_and(|number| number.to_string() == *label));
            labels.len() >= FEWEST_BOARDS
                && symbols.len() <= MOST_SYMBOLS
                && labels[0].len() <= MOST_SQUARES
                && !is_number
        };
        let found = types_differ
            .then_some(Self::Typed)
            .into_iter()
            .chain([Self::Bracketed, Self::Numbered])
            .find(fits);
        found.or(Some(Self::Board).filter(|shape| is_board() && fits(shape))).unwrap_or(Self::Whole)
    }
}

/// The innermost parts of a label with brackets, and the names of types that stand before its brackets.
fn bracketed(label: &str) -> (Vec<Part<'_>>, Vec<&str>) {
    let mut types = Vec::new();
    let (mut parts, mut name, mut from, mut closing) = (Vec::new(), "", 0, None);
    for (at, character) in label.char_indices().filter(|_| label.ends_with([')', ']', '}'])) {
        let text = || label[from..at].trim().trim_matches(['"', '\'']);
        match (closing, character) {
            (Some(awaited), _) => closing = closing.filter(|_| character != awaited),
            (_, '"' | '\'') => closing = Some(character),
            (_, '<') => closing = Some('>'),
            (_, '=' | ':') => (name, from) = (text(), at + 1),
            (_, '(' | '[' | '{') => {
                types.extend(Some(text()).filter(|name| !name.is_empty()));
                (name, from) = ("", at + 1);
            }
            (_, ',' | ')' | ']' | '}') => {
                // Python spells a member of an enum as `<Sky.RAIN: 1>`.
                let text =
                    text().strip_prefix('<').and_then(|member| member.split(':').next()).unwrap_or(text());
                parts.extend((!label[from..at].trim().is_empty()).then_some((name, text)));
                (name, from) = ("", at + 1);
            }
            _ => {}
        }
    }
    (parts, types)
}

fn numbered(mut label: &str) -> Vec<Part<'_>> {
    let mut parts = Vec::new();
    while !label.is_empty() {
        let (name, rest) =
            label.split_at(label.find(|c: char| !c.is_alphabetic() && !matches!(c, '_' | ' ')).unwrap_or(0));
        let (digits, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        if name.is_empty() || digits.is_empty() {
            return Vec::new();
        }
        parts.push((name.trim_matches(['_', ' ']), digits));
        label = rest;
    }
    parts
}

pub(crate) fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A text as it is sorted: numbers by their size, and any other with its runs of digits by theirs, so `x2` before `x10`.
/// It is made once for each text, since a long one may be compared with all the others.
enum Natural<'a> {
    Number(f64),
    Runs(Vec<(usize, &'a [u8])>),
}

impl<'a> Natural<'a> {
    fn of(text: &'a str) -> Self {
        let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let runs = runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run));
        number(text).map_or_else(|| Self::Runs(runs.collect()), Self::Number)
    }

    fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(own), Self::Number(other)) => own.total_cmp(other),
            (Self::Runs(own), Self::Runs(other)) => own.cmp(other),
            (Self::Number(_), Self::Runs(_)) => Ordering::Less,
            (Self::Runs(_), Self::Number(_)) => Ordering::Greater,
        }
    }
}

/// One field of some states.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    /// The values that it takes, in natural order, and the same as numbers if all are.
    pub values: Vec<String>,
    pub numbers: Option<Vec<f64>>,
    /// Which of those each state has.
    pub ranks: Vec<u32>,
}

impl Field {
    pub fn new<'a>(name: &str, texts: impl Iterator<Item = &'a str>) -> Self {
        let mut seen = IndexSet::new();
        let found: Vec<_> = texts.map(|text| seen.insert_full(text).0).collect();
        let mut order: Vec<_> = (0..seen.len()).collect();
        let keys: Vec<_> = seen.iter().map(|text| Natural::of(text)).collect();
        order.sort_by(|&a, &b| keys[a].order(&keys[b]));
        let mut ranks = vec![0; seen.len()];
        order.iter().zip(0..).for_each(|(&value, rank)| ranks[value] = rank);
        let values: Vec<_> = order.iter().map(|&value| seen[value].to_owned()).collect();
        let numbers = values.iter().map(|value| number(value)).collect();
        Self {
            name: name.to_owned(),
            values,
            numbers,
            ranks: found.iter().map(|&value| ranks[value]).collect(),
        }
    }

    /// The steps of a horizon, as a field of no state.
    pub fn steps(count: usize) -> Self {
        let steps: Vec<_> = (0..count).map(|step| step.to_string()).collect();
        Self::new("step", steps.iter().map(String::as_str))
    }
}

tare_core::record!(Field {
    "name" => name: String,
    "values" => values: Vec<String>,
    "numbers" => numbers: Option<Vec<f64>>,
} transient { ranks });

/// The fields of some states.
pub(crate) struct Fields {
    pub shape: Shape,
    pub all: Vec<Field>,
}

impl Fields {
    /// `names` are what the environment calls its fields, if it says.
    pub fn of(labels: &[&str], names: &[String]) -> Self {
        let shape = Shape::of(labels);
        let first = shape.parts(labels.first().copied().unwrap_or_default());
        let mut columns = vec![Vec::with_capacity(labels.len()); first.len()];
        for label in labels {
            columns.iter_mut().zip(shape.parts(label)).for_each(|(column, part)| column.push(part.1));
        }
        let types = if shape == Shape::Typed { bracketed(labels[0]).1.len() } else { 0 };
        let values = first.len() - types;
        let field = |(position, texts): (usize, Vec<&str>)| {
            let name = match first[position].0 {
                _ if position >= values && types > 1 => format!("{TYPE}[{}]", position - values),
                "" if names.len() == values => names[position].clone(),
                "" if values == 1 => "state".to_owned(),
                "" => format!("{}[{position}]", if let [whole] = names { whole } else { "state" }),
                own => own.to_owned(),
            };
            Field::new(&name, texts.into_iter())
        };
        Self { shape, all: columns.into_iter().enumerate().map(field).collect() }
    }

    /// The positions of the states, in natural order.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.all[0].ranks.len()).collect();
        let ranks = |state: usize| self.all.iter().map(move |field| field.ranks[state]);
        order.sort_by(|&a, &b| ranks(a).cmp(ranks(b)));
        order
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn described(labels: &[&str]) -> Vec<String> {
        Fields::of(labels, &[])
            .all
            .iter()
            .map(|field| format!("{}: {}", field.name, field.values.join(" ")))
            .collect()
    }

    #[test]
    fn labels_fall_into_named_fields() {
        assert_eq!(described(&["10", "-2", "3.5"]), ["state: -2 3.5 10"]);
        assert_eq!(
            described(&["Lot(cars=10, sky='a, b')", "Lot(cars=9, sky='c')"]),
            ["cars: 9 10", "sky: a, b c"]
        );
        assert_eq!(
            described(&["((1, 2), <Sky.RAIN: 1>)"]),
            ["state[0]: 1", "state[1]: 2", "state[2]: Sky.RAIN"]
        );
        assert_eq!(described(&["Lot { cars: 1 }"]), ["cars: 1"]);
        assert_eq!(described(&["r0c10", "r1c2"]), ["r: 0 1", "c: 2 10"]);
    }

    #[test]
    fn the_name_of_a_type_is_a_field_where_it_differs() {
        assert_eq!(described(&["Up(age=0)", "Down(age=1)"]), ["age: 0 1", "type: Down Up"]);
        assert_eq!(
            described(&["(Up(0), Up(0))", "(Up(0), Down(0))"]),
            ["state[0]: 0", "state[1]: 0", "type[0]: Up", "type[1]: Down Up"]
        );
    }

    #[test]
    fn labels_with_the_same_parts_stay_whole() {
        assert_eq!(described(&["((1,2),3)", "(1,(2,3))"]), ["state: (1,(2,3)) ((1,2),3)"]);
        assert_eq!(described(&["('1',)", "(1,)"]), ["state: (1,) ('1',)"]);
    }

    #[test]
    fn labels_of_several_shapes_stay_whole() {
        assert_eq!(described(&["x10", "done", "x9", "(1,)"]), ["state: (1,) done x9 x10"]);
    }
}
