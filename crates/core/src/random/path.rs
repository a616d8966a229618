//! What the draws of one call gave, which is its *path*.

use serde::{Deserialize, Serialize};

use super::level::Level;
use super::quantile::Distribution;

/// What one draw gave.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Taken {
    /// This one of its branches.
    Item(usize),
    /// A number whose quantile lies between these two.
    Number(Level, Level),
}

/// shift + scale × one of a call's continuous draws.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Affine {
    /// The place of that draw in the call's path.
    pub draw: usize,
    /// Its distribution.
    pub distribution: Distribution,
    /// What is added.
    pub shift: f64,
    /// What it is multiplied by, which is not 0.
    pub scale: f64,
}

impl Affine {
    /// Its value where its draw has this quantile.
    pub fn at(&self, level: Level) -> f64 {
        self.shift + self.scale * self.distribution.at(level)
    }

    /// Its mean, given what a path says of its draw.
    pub fn mean(&self, path: &[Taken]) -> f64 {
        match path.get(self.draw) {
            Some(&Taken::Number(low, high)) => {
                self.shift + self.scale * self.distribution.mean_between(low, high)
            }
            _ => f64::NAN,
        }
    }

    /// The same with its sign turned.
    #[must_use]
    pub fn negated(self) -> Self {
        Self { shift: 0.0 - self.shift, scale: -self.scale, ..self }
    }
}
