//! Scores a policy on a known model.

use std::sync::Arc;

use tare_core::solve::{Choices, Plan, TOLERANCE, Valued, start_value};
use tare_core::{Error, ErrorKind, LossFrom, PairId, Result, StateId};
use tare_sampler::Table;

use super::choices::{Chosen, choices, warn_of_gaps, warn_of_nearest};
use super::given::Given;
use crate::observer::Warnings;
use crate::options::Options;
use crate::problem::Problem;
use crate::referee::Referee;
use crate::solution::decisions::Decisions;
use crate::solution::{Details, SCORED, Solution};

/// A state that the policy can reach from the start, and in which it names no action.
fn reached_gap(table: &Table, chosen: &[Option<PairId>]) -> Option<StateId> {
    let mut seen = vec![false; chosen.len()];
    let mut stack: Vec<_> = table.model.start().iter().map(|&(_, state)| state).collect();
    while let Some(state) = stack.pop() {
        if state.index() < seen.len() && !std::mem::replace(&mut seen[state], true) {
            let Some(pair) = chosen[state] else { return Some(state) };
            stack.extend(table.model.mdp().successors(pair).map(|(next, _)| next));
        }
    }
    None
}

/// Whether a policy can be scored on a table, whatever rare states that has.
pub(super) fn is_covered(table: &Table, policy: &Given, steps: usize, is_partial: bool) -> bool {
    let has_no_gap = |chosen: &Vec<Option<PairId>>| is_partial || reached_gap(table, chosen).is_none();
    choices(table, policy, steps).is_ok_and(|chosen| chosen.iter().all(has_no_gap))
}

/// In a game, has a side for which the policy names no action at all play its best, and says so.
fn fill_other_side(referee: &Referee, chosen: &mut Chosen) -> Option<String> {
    let (mdp, best) = (&referee.mdp, referee.best.choices());
    let side = |is_second: bool| {
        referee.table.model.layout().states().filter(move |&state| mdp.is_opposed(state) == is_second)
    };
    let is_absent = |&is_second: &bool| {
        side(is_second).next().is_some() && side(is_second).all(|state| chosen[0][state].is_none())
    };
    let is_second = [true, false].into_iter().filter(|_| mdp.is_game()).find(is_absent)?;
    *chosen = (0..best.steps()).map(|step| chosen[step.min(chosen.len() - 1)].clone()).collect();
    for (step, chosen) in chosen.iter_mut().enumerate() {
        side(is_second).for_each(|state| chosen[state] = Some(best.given(step)[state]));
    }
    Some(format!(
        "the policy names no action for player {}, who therefore plays optimally",
        u8::from(is_second)
    ))
}

/// Scores policies on a known model, which it solves once.
pub(super) struct Scorer<'a> {
    problem: &'a Problem,
    options: &'a Options,
    referee: Referee,
    /// Why the model has no optimum, if it has none. A policy may have a value all the same.
    unbounded: Option<String>,
}

impl<'a> Scorer<'a> {
    pub fn new(problem: &'a Problem, table: Table, options: &'a Options) -> Result<Self> {
        let (objective, context) = (problem.objective(options)?, options.context());
        let (referee, unbounded) = match Referee::new(table.clone(), objective, &context) {
            Err(error)
                if error.kind() == ErrorKind::Unbounded
                    && table.enumerated.is_some()
                    && !table.model.mdp().is_game() =>
            {
                (Referee::unsolved(table, objective, TOLERANCE, &context)?, Some(error.to_string()))
            }
            referee => (referee?, None),
        };
        Ok(Self { problem, options, referee, unbounded })
    }

    pub fn table(&self) -> &Table {
        &self.referee.table
    }

    /// The policy's pairs, with the first action wherever it may leave a gap.
    fn completed(&self, policy: &Given, warnings: &mut Warnings) -> Result<(Chosen, Vec<PairId>)> {
        let table = self.table();
        let mut chosen = choices(table, policy, policy.steps(self.referee.objective)?)?;
        warnings.extend(fill_other_side(&self.referee, &mut chosen));
        let gap = chosen.iter().find_map(|chosen| reached_gap(table, chosen));
        if let Some(state) = gap.filter(|_| !self.options.eval.partial) {
            return Err(policy.lacking(&table.state_index.label(state)));
        }
        warn_of_gaps(chosen[0].iter().filter(|pair| pair.is_none()).count(), warnings);
        if policy.nearest.is_some() {
            let beyond = table.state_index.entries().filter(|entry| policy.is_beyond(&entry.label));
            warn_of_nearest(beyond.count(), warnings);
        }
        let layout = table.model.layout();
        let or_first = |chosen: &Vec<Option<_>>| {
            layout.states().map(|state| chosen[state].unwrap_or(layout.first(state))).collect::<Vec<_>>()
        };
        let pairs = chosen.iter().flat_map(or_first).collect();
        Ok((chosen, pairs))
    }

    /// How far a policy with these values falls short, in the states where it names an action.
    fn loss(&self, plan: &Plan, named: &[Option<PairId>]) -> Result<Option<f64>> {
        let referee = &self.referee;
        let secured = match referee.mdp.is_game() {
            true => referee.evaluate(plan.choices(), &self.options.context())?,
            false => Valued { values: plan.worth().to_vec(), accuracy: plan.accuracy.clone() },
        };
        let judged = self.table().model.layout().states().filter(|&state| named[state].is_some());
        Ok(match self.options.problem.loss_from {
            Some(LossFrom::Start) => referee.loss(&secured, LossFrom::Start),
            _ => referee.worst_loss(&secured, judged),
        })
    }

    pub fn score(&self, policy: &Given, mut warnings: Warnings) -> Result<Solution> {
        let (referee, table, context) = (&self.referee, self.table(), self.options.context());
        let (layout, objective) = (table.model.layout(), referee.objective);
        let (chosen, pairs) = self.completed(policy, &mut warnings)?;
        let best = self.unbounded.is_none().then_some(&referee.best);
        let choices = Choices::by_step(&pairs, layout.state_count());
        let mut plan = referee.solver(&context).follow(choices, best.map(|best| &best.values[..]))?;
        if let Some(why) = &self.unbounded {
            if !start_value(table.model.start(), plan.worth()).is_finite() {
                return Err(Error::new(ErrorKind::Unbounded, why.clone()));
            }
            // A loop that never ends may gain here, so it cannot be counted as the worst there is.
            plan.values.iter_mut().filter(|value| value.is_infinite()).for_each(|value| *value = f64::NAN);
        }
        let plan = Arc::new(plan);
        if let Some(state) = layout.states().find(|&state| !plan.worth()[state].is_finite()) {
            let label = table.state_index.label(state);
            warnings.add(format!("from state `{label}` the policy may never end, so it has no value; score it with a --horizon or a gamma below 1"));
        }
        warnings.extend(
            self.unbounded
                .as_ref()
                .map(|why| format!("there is no optimum to set the policy against: {why}")),
        );

        let mut details = Details { loss_from: self.options.problem.loss_from, ..Details::default() };
        referee
            .measuring(&context, |measuring| measuring.report(plan.choices(), &mut details, &mut warnings))?;
        details.optimal_start_value =
            best.map(|best| objective.signed(start_value(table.model.start(), best.worth())));
        let decisions = Decisions {
            opposed: referee.mdp.annotations().opposed.clone(),
            ..Decisions::new(Arc::clone(&table.state_index), Arc::clone(&plan), objective)
        };
        let mut solution = Solution::new(self.problem.heading(self.options)?, SCORED, decisions, warnings);
        solution.add_details(details);
        if best.is_some() {
            solution.loss.exact = self.loss(&plan, &chosen[0])?;
        }
        solution.set_true_worth(&table.start(), plan.worth());
        solution.note_calls(table);
        Ok(solution)
    }
}
