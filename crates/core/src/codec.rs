//! The binary form of stored state: MessagePack with named fields, so that later versions can add some.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// A value as bytes.
pub fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    rmp_serde::to_vec_named(value)
        .map_err(|error| Error::failed(format!("the run cannot be stored: {error}")))
}

/// The value that [`encode`] was given.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    rmp_serde::from_slice(bytes)
        .map_err(|error| Error::input(format!("its contents do not fit this run: {error}")))
}

/// Gives a working type its stored form: a record type of its own, whose field names never change.
///
/// Each line maps a stored name to the field that holds it today, so a field can be renamed freely, and a new
/// one does not compile until it is listed. `#[serde(default)]` marks a field that older files lack. The
/// fields after `transient` are not stored, and start from their defaults.
#[macro_export]
macro_rules! record {
    ($type:ident { $($(#[$older:meta])* $name:literal => $field:ident: $stored:ty,)* } $(transient { $($rest:ident),* })?) => {
        impl ::serde::Serialize for $type {
            fn serialize<S: ::serde::Serializer>(&self, serializer: S) -> ::std::result::Result<S::Ok, S::Error> {
                #[derive(::serde::Serialize)]
                struct Record<'a> {
                    $(#[serde(rename = $name)] $field: &'a $stored,)*
                }
                Record { $($field: &self.$field,)* }.serialize(serializer)
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $type {
            fn deserialize<D: ::serde::Deserializer<'de>>(deserializer: D) -> ::std::result::Result<Self, D::Error> {
                #[derive(::serde::Deserialize)]
                struct Record {
                    $($(#[$older])* #[serde(rename = $name)] $field: $stored,)*
                }
                let record = Record::deserialize(deserializer)?;
                Ok(Self { $($field: record.$field,)* $($($rest: Default::default(),)*)? })
            }
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Before {
        cohorts: u32,
    }
    record!(Before { "cohorts" => cohorts: u32, });

    struct After {
        groups: u32,
        added: u32,
        cache: Vec<u32>,
    }
    record!(After { "cohorts" => groups: u32, #[serde(default)] "added" => added: u32, } transient { cache });

    #[test]
    fn a_record_outlives_the_names_of_its_fields() {
        let after: After = decode(&encode(&Before { cohorts: 7 }).unwrap()).unwrap();
        assert_eq!((after.groups, after.added, after.cache), (7, 0, vec![]));
    }
}
