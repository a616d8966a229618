use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub u32);

        impl $name {
            /// The one at this position. The limits keep every position within 32 bits.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// Its position in a vector.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        index_type!(@into $name, [T]);
        index_type!(@into $name, Vec<T>);
    };
    (@into $name:ident, $container:ty) => {
        impl<T> Index<$name> for $container {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> IndexMut<$name> for $container {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

index_type! {
    /// The position of a state.
    StateId
}

index_type! {
    /// The position of a state-action pair.
    PairId
}

impl StateId {
    /// Where a sampled transition leads when it ends the episode.
    pub const END: Self = Self(u32::MAX);

    /// This state, unless it is [`END`](Self::END).
    #[inline]
    pub fn live(self) -> Option<Self> {
        (self != Self::END).then_some(self)
    }
}
