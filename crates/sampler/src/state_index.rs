use std::any::{Any, TypeId};

use tare_core::{Layout, Model, PairId, Result, StateId};

/// The most states that a result lists one by one when it could list their orbits instead.
pub(crate) const MOST_LISTED: usize = 1_000_000;

/// One original state, and where it and its actions stand in the quotient.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Its name.
    pub label: String,
    /// Its orbit.
    pub state: StateId,
    /// The name and the orbit of each action.
    pub actions: Vec<(String, PairId)>,
    /// Each forbidden pair, which has no action here, with the one that stands in for it.
    pub stand_ins: Vec<(PairId, PairId)>,
}

impl Entry {
    /// A state with no forbidden actions.
    pub fn new(label: String, state: StateId, actions: Vec<(String, PairId)>) -> Self {
        Self { label, state, actions, stand_ins: Vec::new() }
    }

    /// The first action in this orbit of pairs.
    pub fn action(&self, pair: PairId) -> Option<&str> {
        let pair = self.stand_ins.iter().find(|known| known.0 == pair).map_or(pair, |known| known.1);
        self.actions.iter().find(|action| action.1 == pair).map(|action| action.0.as_str())
    }

    /// The orbit of the action with this label.
    pub fn pair(&self, action: &str) -> Option<PairId> {
        self.actions.iter().find(|known| known.0 == action).map(|known| known.1)
    }
}

/// The label of a state, and each of its actions after its label.
pub type Spelt = (String, Vec<(String, Box<dyn Any>)>);

/// [`StateIndex::spell`], for a simulator.
pub(crate) fn spell<S: crate::Simulator>(
    simulator: &S,
    form: Option<&tare_core::symmetry::Mapping<S::State, S::Action>>,
    state: &dyn Any,
) -> Result<Option<Spelt>> {
    let Some(state) = state.downcast_ref::<S::State>() else { return Ok(None) };
    let canonical = form.map_or_else(|| Ok(state.clone()), |form| (form.state)(state))?;
    let labelled = |action: S::Action| {
        let carried = form.map_or_else(|| Ok(action.clone()), |form| (form.action)(state, &action))?;
        Ok((simulator.action_label(&carried), Box::new(action) as _))
    };
    let actions = simulator.actions_of(state)?.into_iter().map(labelled).collect::<Result<_>>()?;
    Ok(Some((simulator.state_label(&canonical), actions)))
}

/// The size of an environment before symmetry. A count that cannot be had is `None`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// States, less the end.
    pub states: Option<u64>,
    /// Pairs.
    pub pairs: Option<u64>,
    /// The orbits of pairs that are forbidden. The layout has them, but the environment does not.
    pub forbidden: u64,
}

/// The way back from the numbers that agents use to the user's own states and actions.
pub trait StateIndex: Send + Sync {
    /// The orbits of states and of pairs.
    fn layout(&self) -> &Layout;

    /// The state that stands for an orbit.
    fn representative(&self, state: StateId) -> Entry;

    /// Every original state, if they can be listed.
    fn listing(&self) -> Option<Box<dyn Iterator<Item = Entry> + '_>>;

    /// The original state with this label.
    fn find(&self, label: &str) -> Result<Option<Entry>>;

    /// The action that `policy` takes in a state, both in the environment's own types.
    fn choose(&self, state: &dyn Any, policy: &[PairId]) -> Result<Option<Box<dyn Any>>>;

    /// Any state in the environment's own type, listed or not: its label, and its actions after theirs. Under a canonical
    /// form the labels are those of the canonical state.
    fn spell(&self, _state: &dyn Any) -> Result<Option<Spelt>> {
        Ok(None)
    }

    /// The environment's own types of state and of action, if it has any.
    fn types(&self) -> Option<(TypeId, TypeId)> {
        None
    }

    /// The names of the measures, in the order in which steps give them.
    fn measures(&self) -> Vec<String> {
        Vec::new()
    }

    /// What the environment says that a state is worth when a horizon ends.
    fn terminal_value(&self, _state: StateId) -> Result<f64> {
        Ok(0.0)
    }

    /// For a game, whether the second player chooses in each state from `first` on.
    fn opposed(&self, _first: usize) -> Result<Vec<bool>> {
        Ok(Vec::new())
    }

    /// The size before symmetry.
    fn size(&self) -> Size;

    /// Every original state if they can be listed, and one an orbit otherwise.
    fn entries(&self) -> Box<dyn Iterator<Item = Entry> + '_> {
        self.listing()
            .unwrap_or_else(|| Box::new(self.layout().states().map(|state| self.representative(state))))
    }

    /// The label of an orbit. The end of an episode is `(end)`.
    fn label(&self, state: StateId) -> String {
        if state.index() < self.layout().state_count() {
            self.representative(state).label
        } else {
            "(end)".into()
        }
    }

    /// The labels of a pair's state and action.
    fn labels(&self, pair: PairId) -> (String, String) {
        let entry = self.representative(self.layout().owner(pair));
        let action = entry.action(pair).unwrap_or_default().to_owned();
        (entry.label, action)
    }
}

impl StateIndex for Model {
    fn layout(&self) -> &Layout {
        Model::layout(self)
    }

    fn representative(&self, state: StateId) -> Entry {
        let label = self.state_label(state);
        let actions = match &self.about().folding {
            Some(folding) => folding.members[&label].1.clone(),
            None => self.action_labels(state).zip(Model::layout(self).pairs(state)).collect(),
        };
        Entry::new(label, state, actions)
    }

    fn listing(&self) -> Option<Box<dyn Iterator<Item = Entry> + '_>> {
        match &self.about().folding {
            Some(folding) => folding.is_listed.then(|| Box::new(folding.members.iter().map(member)) as _),
            None => Some(Box::new(Model::layout(self).states().map(|state| self.representative(state)))),
        }
    }

    fn find(&self, label: &str) -> Result<Option<Entry>> {
        Ok(match &self.about().folding {
            Some(folding) => folding.members.get_key_value(label).map(member),
            None => self.find_state(label).map(|state| self.representative(state)),
        })
    }

    fn choose(&self, _state: &dyn Any, _policy: &[PairId]) -> Result<Option<Box<dyn Any>>> {
        Ok(None)
    }

    fn measures(&self) -> Vec<String> {
        self.marks().measures.clone()
    }

    fn terminal_value(&self, state: StateId) -> Result<f64> {
        Ok(self.mdp().closing(state))
    }

    fn opposed(&self, first: usize) -> Result<Vec<bool>> {
        Ok(self.mdp().annotations().opposed.get(first..).unwrap_or_default().to_vec())
    }

    fn size(&self) -> Size {
        let layout = Model::layout(self);
        let own = [layout.state_count(), layout.pair_count()].map(|count| Some(count as u64));
        let [states, pairs] = self.about().folding.as_ref().map_or(own, |folding| folding.size);
        Size { states, pairs, forbidden: 0 }
    }
}

/// The orbit of a state of a folded model, and the pair of each of its actions.
type Member = (StateId, Vec<(String, PairId)>);

/// The entry of a member of a folded model.
fn member((label, (state, actions)): (&String, &Member)) -> Entry {
    Entry::new(label.clone(), *state, actions.clone())
}
