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
