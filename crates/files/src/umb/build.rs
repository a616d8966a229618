//! From an archive's arrays to a model in which the goal ends the episode.

use std::sync::Arc;

use indexmap::IndexSet;
use tare_core::text::pair_place;
use tare_core::{
    Error, Labels, Layout, MdpBuilder, Model, Outcome, Result, StateId, check_distribution, intern,
};

use super::arrays::Array;
use super::names;

/// The probabilities of a choice may miss 1 by this much.
const ROUNDING: f64 = 1e-4;

/// Numbers of some width in bytes.
pub(super) type Numbers<'a> = (Array<'a>, usize);

pub(super) struct System<'a> {
    pub choices: Array<'a>,
    pub branches: Array<'a>,
    pub targets: Array<'a>,
    pub probabilities: Numbers<'a>,
    /// The rewards of states, of choices and of branches. Without them, reaching a goal pays 1.
    pub rewards: Option<[Numbers<'a>; 3]>,
    pub is_goal: Vec<bool>,
    pub initial: Vec<usize>,
    pub state_labels: IndexSet<String>,
    /// The names of the actions, and which of them each choice has.
    pub action_names: Vec<String>,
    pub actions: Array<'a>,
}

impl System<'_> {
    fn is_end(&self, state: usize) -> bool {
        self.is_goal[state] || self.choices.range(state).is_empty()
    }

    /// The states that have a decision. Unless `keeps_all`, only those that can be reached before a goal.
    fn live(&self, keeps_all: bool) -> Vec<usize> {
        let mut is_reached = vec![keeps_all; self.is_goal.len()];
        let mut open = self.initial.clone();
        while let Some(state) = open.pop() {
            if !std::mem::replace(&mut is_reached[state], true) && !self.is_goal[state] {
                let branches = self.choices.range(state).flat_map(|choice| self.branches.range(choice));
                open.extend(
                    branches
                        .map(|branch| self.targets.whole(branch, 8) as usize)
                        .filter(|&next| !is_reached[next]),
                );
            }
        }
        (0..self.is_goal.len()).filter(|&state| is_reached[state] && !self.is_end(state)).collect()
    }

    /// Whether a state with a decision leads to one that has no choice and is no goal.
    pub fn has_dead_end(&self, keeps_all: bool) -> bool {
        let choices = self.live(keeps_all).into_iter().flat_map(|state| self.choices.range(state));
        let branches = choices.flat_map(|choice| self.branches.range(choice));
        let mut targets = branches.map(|branch| self.targets.whole(branch, 8) as usize);
        targets.any(|target| self.is_end(target) && !self.is_goal[target])
    }

    fn outcome(&self, [state, choice, branch]: [usize; 3], numbers: &[StateId]) -> Outcome {
        let (target, (probabilities, width)) = (self.targets.whole(branch, 8) as usize, self.probabilities);
        let reward = match self.rewards {
            Some(rewards) => rewards
                .iter()
                .zip([state, choice, branch])
                .map(|(&(numbers, width), at)| numbers.number(at, width))
                .sum(),
            None => f64::from(u8::from(self.is_goal[target])),
        };
        Outcome { next: numbers[target], probability: probabilities.number(branch, width), reward }
    }

    pub fn model(&self, keeps_all: bool) -> Result<Model> {
        let live = self.live(keeps_all);
        if live.is_empty() {
            return Err(Error::input(
                "it starts in a goal, or in a state with no choice, so there is nothing to decide",
            ));
        }
        let mut numbers = vec![StateId::END; self.is_goal.len()];
        live.iter().enumerate().for_each(|(number, &state)| numbers[state] = StateId::new(number));
        let (mut layout, mut builder, mut row) = (Layout::default(), MdpBuilder::default(), Vec::new());
        let (mut actions, mut of_pair) = (IndexSet::new(), Vec::new());
        for &state in &live {
            let choices = self.choices.range(state);
            layout.push(choices.len());
            let labels = names::of_choices(
                choices.clone().map(|choice| self.action_names.get(self.actions.whole(choice, 4) as usize)),
            );
            for (choice, label) in choices.zip(&labels) {
                row.clear();
                row.extend(
                    self.branches.range(choice).map(|branch| self.outcome([state, choice, branch], &numbers)),
                );
                let place = || pair_place(&self.state_labels[state], label);
                check_distribution(row.iter().map(|outcome| outcome.probability), ROUNDING)
                    .map_err(|error| error.at(place()))?;
                row.retain(|outcome| outcome.probability > 0.0);
                if row.iter().any(|outcome| !outcome.reward.is_finite()) {
                    return Err(Error::input("a reward is not finite").at(place()));
                }
                builder.push_weighted(&mut row);
                of_pair.push(intern(&mut actions, label));
            }
        }
        let ends = (0..numbers.len()).filter(|&state| self.is_end(state));
        let states = live.iter().copied().chain(ends).map(|state| self.state_labels[state].clone()).collect();
        let paying = (0..numbers.len()).filter(|&state| self.is_goal[state] && self.rewards.is_none());
        let initial = || self.initial.iter().map(|&state| self.state_labels[state].as_str());
        let model = Model::from_parts(
            Arc::new(builder.finish(layout)),
            Labels::Named { states, actions, of_pair },
            &[],
        )
        .with_goals(paying.map(|state| self.state_labels[state].clone()).collect())
        .admitting_starts(initial());
        let share = 1.0 / self.initial.len() as f64;
        let start: Vec<_> =
            initial().map(|label| (share, model.find_state(label).unwrap_or(StateId::END))).collect();
        Ok(model.with_start(&start))
    }
}
