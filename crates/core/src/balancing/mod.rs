//! The method: inputs that reshape a reward, the laws that choose them, and what the paper proves of those.

pub mod algebra;
pub mod balance;
pub mod bounds;
pub mod law;
pub mod normalise;
