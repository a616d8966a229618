//! A rule as bytes, for Python's pickles. It is stored beside the result that it was made of.

use std::sync::Arc;

use tare_core::{Result, codec};

use super::leaf::Leaf;
use super::rule::Rule;
use super::tree::Tree;
use crate::solution::Solution;
use crate::solution::fields::{Field, Shape};

struct Stored {
    loss: f64,
    tolerance: f64,
    tree: Tree,
    leaves: Vec<Leaf>,
    shape: Shape,
    fields: Vec<Field>,
}

tare_core::record!(Stored {
    "loss" => loss: f64,
    "tolerance" => tolerance: f64,
    "tree" => tree: Tree,
    "leaves" => leaves: Vec<Leaf>,
    "shape" => shape: Shape,
    "fields" => fields: Vec<Field>,
});

impl Rule {
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Self { loss, tolerance, tree, leaves, shape, fields, .. } = self.clone();
        codec::encode(&Stored { loss, tolerance, tree, leaves, shape, fields })
    }

    #[doc(hidden)]
    pub fn from_bytes(bytes: &[u8], origin: &Solution) -> Result<Self> {
        let Stored { loss, tolerance, tree, leaves, shape, fields } = codec::decode(bytes)?;
        let (is_by_orbits, state_index) = (origin.is_by_orbits(), Arc::clone(&origin.states.state_index));
        Ok(Self { loss, tolerance, tree, leaves, shape, fields, is_by_orbits, state_index })
    }
}
