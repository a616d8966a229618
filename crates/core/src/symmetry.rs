//! Ways to declare which states and actions are interchangeable. None of them lists the group.

use indexmap::IndexMap;

use crate::Result;

/// Where a state goes.
pub type StateMap<S> = Box<dyn Fn(&S) -> Result<S> + Send + Sync>;
/// Where an action goes, given the state that it is taken in.
pub type ActionMap<S, A> = Box<dyn Fn(&S, &A) -> Result<A> + Send + Sync>;
/// How many states a state's orbit holds, if that fits 64 bits.
pub type OrbitSize<S> = Box<dyn Fn(&S) -> Option<u64> + Send + Sync>;

/// A map of states, and the map of actions that goes with it.
pub struct Mapping<S, A> {
    /// Where a state goes.
    pub state: StateMap<S>,
    /// Where an action of the state *before* the move goes.
    pub action: ActionMap<S, A>,
}

/// A symmetry as the sampler holds it. Its maps can fail, since they may run in another language.
pub enum Declared<S, A> {
    /// Permutations that generate the group. No generators is no symmetry.
    Generators(Vec<Mapping<S, A>>),
    /// A map of each state and pair to the one that stands for its orbit.
    Canonical(Mapping<S, A>, Option<OrbitSize<S>>),
}

impl<S, A> Declared<S, A> {
    /// No symmetry.
    pub const NONE: Self = Self::Generators(Vec::new());

    /// The generators, or the canonical form.
    pub fn maps(&self) -> &[Mapping<S, A>] {
        match self {
            Self::Generators(generators) => generators,
            Self::Canonical(form, _) => std::slice::from_ref(form),
        }
    }

    /// Whether nothing is declared.
    pub fn is_none(&self) -> bool {
        self.maps().is_empty()
    }
}

/// Which states and actions of an environment are interchangeable, so that their samples can be pooled.
pub struct Symmetry<S, A>(Declared<S, A>);

impl<S, A> Symmetry<S, A> {
    /// No symmetry.
    pub fn none() -> Self {
        Self(Declared::NONE)
    }

    /// The group of one permutation, such as a mirror: `state` moves a state, and `action` moves an
    /// action taken in that state. Each orbit is listed, so huge orbits want [`canonical`](Self::canonical).
    pub fn generator(
        state: impl Fn(&S) -> S + Send + Sync + 'static,
        action: impl Fn(&S, &A) -> A + Send + Sync + 'static,
    ) -> Self {
        Self(Declared::Generators(vec![infallible(state, action)]))
    }

    /// The group that several [`generator`](Self::generator)s make together. A canonical form
    /// describes a whole group already, so if one is among them it stands alone.
    pub fn generated_by(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut generators = Vec::new();
        for part in parts {
            match part.0 {
                Declared::Generators(more) => generators.extend(more),
                canonical @ Declared::Canonical(..) => return Self(canonical),
            }
        }
        Self(Declared::Generators(generators))
    }

    /// A canonical form: `state` gives the state that stands for an orbit (a sorted list, say), and
    /// `action` gives the action that does there what the given one does in the given state.
    /// Actions of one state that are interchangeable should map to the same one.
    pub fn canonical(
        state: impl Fn(&S) -> S + Send + Sync + 'static,
        action: impl Fn(&S, &A) -> A + Send + Sync + 'static,
    ) -> Self {
        Self(Declared::Canonical(infallible(state, action), None))
    }

    /// Tells a canonical form how many states each orbit holds, so that results can count them unlisted.
    #[must_use]
    pub fn with_orbit_size(mut self, size: impl Fn(&S) -> Option<u64> + Send + Sync + 'static) -> Self {
        if let Declared::Canonical(_, slot) = &mut self.0 {
            *slot = Some(Box::new(size));
        }
        self
    }
}

impl<S, A> From<Symmetry<S, A>> for Declared<S, A> {
    fn from(symmetry: Symmetry<S, A>) -> Self {
        symmetry.0
    }
}

fn infallible<S, A>(
    state: impl Fn(&S) -> S + Send + Sync + 'static,
    action: impl Fn(&S, &A) -> A + Send + Sync + 'static,
) -> Mapping<S, A> {
    Mapping { state: Box::new(move |s| Ok(state(s))), action: Box::new(move |s, a| Ok(action(s, a))) }
}

/// A generator by labels, as a symmetry file gives it. Whatever is not named stays put.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Renaming {
    /// Where states go.
    pub states: IndexMap<String, String>,
    /// Where actions go, in every state.
    pub actions: IndexMap<String, String>,
}
