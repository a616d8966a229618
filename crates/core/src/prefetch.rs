//! Passes over a large model look up states all over memory. Asking for them early makes that 2 to 3 times as fast.

use crate::StateId;

/// How many transitions before its use an entry is asked for.
pub const AHEAD: usize = 40;

/// Has the processor fetch the entries of these states, unless the vector is small enough to be at hand.
#[inline]
pub fn states<T>(by_state: &[T], states: impl IntoIterator<Item = StateId>) {
    if size_of_val(by_state) > 1 << 20 {
        states.into_iter().for_each(|state| prefetch_index::prefetch_index(by_state, state.index()));
    }
}

/// Has the processor fetch the start of a list that lies apart from its neighbours.
#[inline]
pub fn list<T>(items: &[T]) {
    prefetch_index::prefetch_index(items, 0);
}
