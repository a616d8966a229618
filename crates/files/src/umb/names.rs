//! The names of states, from their variables, and of actions.

use indexmap::IndexSet;
use tare_core::text::clipped;
use tare_core::{Error, Result};

use super::archive::Files;
use super::arrays::{Array, strings};
use super::index::{Class, Classes, Variable};

pub(super) const STATES: &str = "valuations/states";
pub(super) const ACTIONS: &str = "actions/choices";
/// A state has at most this many variables.
const MOST_VARIABLES: usize = 10_000;

impl Variable {
    fn bits(&self) -> usize {
        self.r#type.as_ref().map_or(self.padding as usize, |kind| kind.bits() + usize::from(self.is_optional))
    }

    /// Its value, which starts at the bit `first`.
    fn text(&self, bits: Array<'_>, first: usize, strings: &[String]) -> Option<String> {
        let kind = self.r#type.as_ref()?;
        if self.is_optional && !bits.bit(first) {
            return Some("none".to_owned());
        }
        let first = first + usize::from(self.is_optional);
        let unsigned = |first: usize, count: usize| {
            (0..count.min(128)).fold(0u128, |sum, at| sum | u128::from(bits.bit(first + at)) << at)
        };
        let signed = |count: usize| {
            let unused = 128 - count.clamp(1, 128);
            (unsigned(first, count) << unused) as i128 >> unused
        };
        let (size, whole) = (kind.bits(), unsigned(first, kind.bits()));
        Some(match kind.r#type.as_str() {
            "bool" => (whole != 0).to_string(),
            "int" => signed(size).saturating_add(self.offset.into()).to_string(),
            "double" => f64::from_bits(whole as u64).to_string(),
            "rational" => (signed(size / 2) as f64 / unsigned(first + size / 2, size / 2) as f64).to_string(),
            "string" => format!("{:?}", strings.get(whole as usize).map_or("", String::as_str)),
            _ => (whole as i128).saturating_add(self.offset.into()).to_string(),
        })
    }
}

impl Class {
    pub fn bytes(&self) -> usize {
        self.variables.iter().map(Variable::bits).sum::<usize>().div_ceil(8)
    }
}

/// The label of each state, such as `(wear=2, spare=true)`. With no variables, it is the state's number.
pub(super) fn of_states(
    files: &Files,
    described: Option<&Classes>,
    states: usize,
) -> Result<IndexSet<String>> {
    let packed = Array::of(files, &format!("{STATES}/valuations.bin"));
    let (Some(described), Some(bytes)) = (described, packed.0) else {
        return Ok((0..states).map(|state| state.to_string()).collect());
    };
    let (strings, class_of) = (
        strings(files, STATES, described.strings)?,
        Array::of(files, &format!("{STATES}/valuation-to-class.bin")),
    );
    let (mut labels, mut offset) = (Vec::new(), 0);
    for state in 0..states {
        let class = described.classes.get(class_of.whole(state, 4) as usize);
        let class = class
            .filter(|class| class.variables.len() <= MOST_VARIABLES && offset + class.bytes() <= bytes.len());
        let class =
            class.ok_or_else(|| Error::input(format!("`{STATES}` has no valuation for state {state}")))?;
        let (mut parts, mut bit) = (Vec::new(), 8 * offset);
        for variable in class.variables.iter().filter(|variable| variable.bits() > 0) {
            parts.extend(
                variable
                    .text(packed, bit, &strings)
                    .map(|text| format!("{}={text}", clipped(&variable.name))),
            );
            bit += variable.bits();
        }
        labels.push(parts.join(", "));
        offset += class.bytes();
    }
    let distinct: IndexSet<_> = labels.iter().map(|label| format!("({label})")).collect();
    if distinct.len() == states {
        return Ok(distinct);
    }
    Ok(labels.iter().enumerate().map(|(state, label)| format!("({label}, number={state})")).collect())
}

/// The labels of one state's choices. One with no name has its position, and one whose name is taken has both.
pub(super) fn of_choices<'a>(names: impl Iterator<Item = Option<&'a String>>) -> IndexSet<String> {
    let mut labels = IndexSet::new();
    for (position, name) in names.enumerate() {
        let mut label =
            name.filter(|name| !name.is_empty()).map_or_else(|| position.to_string(), String::clone);
        while labels.contains(&label) {
            label += &format!("#{position}");
        }
        labels.insert(label);
    }
    labels
}
