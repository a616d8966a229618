//! The problem that scenario MPC solves each round.

use std::collections::HashSet;

use tare_core::algebra::update;
use tare_core::{Layout, Mdp, PairId, Result, StateId};

use crate::programme::Programme;
use crate::{MOST_PROGRAMMES, rechoose};

/// Choose inputs, shared by the scenarios and inside each one's invariant set, for the least mean cost.
///
/// A *stage* is one step of one scenario. A choice of actions names, for each stage and state, the pair that
/// gives the output after that stage.
#[derive(Clone, Copy, Debug)]
pub struct Scenarios<'a> {
    /// The reward now. No entry is above 0.
    pub reward: &'a [f64],
    /// The estimate of each stage, scenario after scenario.
    pub estimates: &'a [Mdp],
    /// The steps of a scenario.
    pub horizon: usize,
    /// The discount.
    pub gamma: f64,
    /// The weight of the inputs in the cost.
    pub penalty: f64,
}

impl Scenarios<'_> {
    fn layout(&self) -> &Layout {
        self.estimates[0].layout()
    }

    fn states(&self) -> usize {
        self.layout().state_count()
    }

    /// The variables are each step's input, and then for each step a ceiling z on its input.
    fn ceiling(&self, step: usize) -> usize {
        self.horizon * self.states() + step
    }

    /// How the inputs move a pair's reward up to the end of a stage.
    fn movement(&self, stage: usize, state: StateId, pair: PairId) -> impl Iterator<Item = (usize, f64)> {
        self.estimates[stage - stage % self.horizon..=stage].iter().enumerate().flat_map(
            move |(step, estimate)| {
                let onward =
                    estimate.successors(pair).map(|(next, probability)| (next, self.gamma * probability));
                onward
                    .chain([(state, -1.0)])
                    .map(move |(state, weight)| (step * self.states() + state.index(), weight))
            },
        )
    }

    /// The penalty, and the constraints that do not depend on any estimate.
    fn programme(&self) -> Programme {
        let mut programme = Programme::default();
        for step in 0..self.horizon {
            programme.at_most([(self.ceiling(step), 1.0)], 0.0);
            for input in step * self.states()..(step + 1) * self.states() {
                programme.product(input, input, self.penalty);
                programme.at_most([(input, 1.0), (self.ceiling(step), -1.0)], 0.0);
            }
        }
        for state in self.layout().states() {
            let floor = [(self.ceiling(0), self.gamma), (state.index(), -1.0)];
            programme.at_most(floor, -self.layout().max(state, self.reward));
        }
        programme
    }

    /// Requires the input after a stage to be at least γz plus this pair's reward.
    fn require(&self, programme: &mut Programme, stage: usize, state: StateId, pair: PairId) {
        let step = stage % self.horizon + 1;
        if step < self.horizon {
            let own = [(self.ceiling(step), self.gamma), (step * self.states() + state.index(), -1.0)];
            programme.at_most(self.movement(stage, state, pair).chain(own), -self.reward[pair]);
        }
    }

    fn each(&self, choices: &[PairId]) -> impl Iterator<Item = (usize, StateId, PairId)> {
        let states = self.states();
        choices.iter().enumerate().map(move |(at, &pair)| (at / states, StateId::new(at % states), pair))
    }

    fn solve(&self, programme: &Programme, choices: &[PairId]) -> Result<Vec<f64>> {
        let (mut costs, share) =
            (vec![0.0; self.ceiling(self.horizon)], self.horizon as f64 / self.estimates.len() as f64);
        let movements = self.each(choices).flat_map(|(stage, state, pair)| self.movement(stage, state, pair));
        movements.for_each(|(input, weight)| costs[input] -= share * weight);
        programme.solve(&costs, true).or_else(|_| programme.solve(&costs, false))
    }

    /// Plays the inputs through every scenario, moves `choices` to what is best then, and returns the cost.
    fn play(&self, inputs: &[f64], choices: &mut [PairId]) -> (f64, bool) {
        let (mut outputs, mut moved, mut choices) = (0.0, false, choices.chunks_mut(self.states()));
        for scenario in self.estimates.chunks(self.horizon) {
            let mut reward = self.reward.to_vec();
            for ((estimate, input), choices) in
                scenario.iter().zip(inputs.chunks(self.states())).zip(&mut choices)
            {
                update(estimate, self.gamma, &mut reward, input);
                moved |= rechoose(self.layout(), &reward, choices);
                outputs += choices.iter().map(|&pair| reward[pair]).sum::<f64>();
            }
        }
        let squares: f64 = inputs[..self.ceiling(0)].iter().map(|input| input * input).sum();
        (self.penalty * squares - outputs * self.horizon as f64 / self.estimates.len() as f64, moved)
    }

    /// A local optimum, from these choices, which end as its own. Returns the first input and the cost.
    ///
    /// Only a pair that has been chosen gets its constraint: once the choices stand, those imply the rest.
    pub fn descend(&self, choices: &mut [PairId]) -> Result<(Vec<f64>, f64)> {
        let (mut programme, mut required, mut programmes) = (self.programme(), HashSet::new(), 0);
        loop {
            for (stage, state, pair) in
                self.each(choices).filter(|&(stage, _, pair)| required.insert((stage, pair)))
            {
                self.require(&mut programme, stage, state, pair);
            }
            let inputs = self.solve(&programme, choices)?;
            let (cost, moved) = self.play(&inputs, choices);
            programmes += 1;
            if !moved || programmes == MOST_PROGRAMMES {
                return Ok((inputs[..self.states()].to_vec(), cost));
            }
        }
    }

    /// The global optimum's cost, from every choice of actions. Only a tiny problem allows this.
    pub fn enumerate(&self) -> Result<f64> {
        let (layout, mut programme) = (self.layout(), self.programme());
        let slots: Vec<_> =
            (0..self.estimates.len()).flat_map(|stage| layout.states().map(move |s| (stage, s))).collect();
        for &(stage, state) in &slots {
            layout.pairs(state).for_each(|pair| self.require(&mut programme, stage, state, pair));
        }
        let mut least = f64::INFINITY;
        for mut number in 0..slots.iter().map(|&(_, state)| layout.range(state).len()).product() {
            let digit = |&(_, state): &(_, StateId)| {
                let pairs = layout.range(state);
                let pair = PairId::new(pairs.start + number % pairs.len());
                number /= pairs.len();
                pair
            };
            let mut choices: Vec<_> = slots.iter().map(digit).collect();
            least = least.min(self.play(&self.solve(&programme, &choices)?, &mut choices).0);
        }
        Ok(least)
    }
}
