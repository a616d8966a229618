//! From a table, which leans on its simulator for its names, to a model that stands alone.

use std::sync::Arc;

use indexmap::IndexSet;
use tare_core::{
    About, Annotations, Folding, Labels, Layout, Marks, MdpBuilder, Model, Outcome, PairId, Result, StateId,
    intern,
};

use super::Table;
use crate::Entry;

impl Table {
    /// Its model, with all that only the state index knew: which actions are forbidden, and which states are alike.
    pub fn detached(&self) -> Result<Model> {
        let (index, start) = (&self.state_index, self.start());
        let resets = start.resets.map(|resets| (resets, start.late_finds));
        let mut about = About { resets, ..self.model.about().clone() };
        let (size, pairs) = (index.size(), self.model.layout().pair_count() as u64);
        if size.pairs == Some(pairs) && size.forbidden == 0 {
            return Ok(self.model.clone().with_about(about));
        }

        let (model, renumbered) = self.without_forbidden()?;
        about.unknown = about.unknown.iter().filter_map(|&pair| renumbered[pair]).collect();
        let member = |entry: Entry| {
            let actions =
                entry.actions.into_iter().filter_map(|(label, pair)| Some((label, renumbered[pair]?)));
            (entry.label, (entry.state, actions.collect()))
        };
        about.folding = (size.pairs != Some(pairs - size.forbidden)).then(|| Folding {
            members: index.entries().map(member).collect(),
            is_listed: index.listing().is_some(),
            size: [size.states, size.pairs],
        });
        Ok(model.with_about(about))
    }

    /// The model without the pairs that only stand in for forbidden ones, and the new number of each other pair.
    fn without_forbidden(&self) -> Result<(Model, Vec<Option<PairId>>)> {
        let (model, mut renumbered) = (&self.model, Vec::new());
        let (mut layout, mut rows, mut marks) = (Layout::default(), MdpBuilder::default(), Marks::default());
        let (mut states, mut actions, mut of_pair) = (IndexSet::new(), IndexSet::new(), Vec::new());
        for entry in model.layout().states().map(|state| self.state_index.representative(state)) {
            let first = of_pair.len();
            for pair in model.layout().pairs(entry.state) {
                let is_forbidden = entry.stand_ins.iter().any(|stand_in| stand_in.0 == pair);
                let number = (!is_forbidden).then(|| PairId::new(of_pair.len()));
                renumbered.push(number);
                let Some(number) = number else { continue };
                of_pair.push(intern(&mut actions, &model.action_label(pair)));
                rows.push(&model.mdp().outcomes(pair).collect::<Vec<_>>());
                let marked = model.steps(pair).map(|(probability, step)| {
                    let next = step.next.unwrap_or(StateId::END);
                    (Outcome { next, probability, reward: step.reward }, step.extras)
                });
                marks.note(number, marked)?;
            }
            layout.push(of_pair.len() - first);
            states.insert(entry.label);
        }
        let mdp = rows.finish(layout).annotated(Annotations::clone(model.mdp().annotations()));
        let kept =
            Model::from_parts(Arc::new(mdp), Labels::Named { states, actions, of_pair }, model.start());
        Ok((kept.with_marks(marks).with_measures(model.marks().measures.clone()), renumbered))
    }
}
