//! Gathers the samples that the tests look at, with no symmetry assumed.

use crate::Answer;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tare_core::random::Draws;
use tare_core::samples::Account;
use tare_core::symmetry::Declared;
use tare_core::{Result, Rng, Step, mix};

use super::CheckSetup;
use super::behaviour::Behaviour;
use crate::simulator::answer::{check_rewards, infinite_reward};
use crate::simulator::workers::Workers;
use crate::{Drawn, Question, Simulator, Work};

pub(super) struct Seen<S: Simulator> {
    pub pairs: Vec<(S::Action, Drawn<S::State>)>,
    /// The durations and measures of each of those.
    pub accounts: Vec<Account<Option<S::State>>>,
    /// A walk found other actions here on a later visit.
    pub unstable: bool,
}

pub(super) struct Survey<S: Simulator> {
    pub states: IndexMap<S::State, Seen<S>, FxBuildHasher>,
    /// Where the same seed gave different samples.
    pub unrepeatable: Option<String>,
    pub samples: u64,
}

impl<S: Simulator> Default for Survey<S> {
    fn default() -> Self {
        Self { states: IndexMap::default(), unrepeatable: None, samples: 0 }
    }
}

/// A start state, and then for each step what it led to and the bits of its reward.
type Trail<S> = Vec<(Option<S>, u64)>;

impl<S: Simulator> Survey<S> {
    pub fn gather(
        simulator: &S,
        symmetry: Option<&Declared<S::State, S::Action>>,
        setup: &CheckSetup<'_>,
    ) -> Result<Self> {
        let mut survey = Self::default();
        if simulator.manner().is_generative {
            survey.ask(simulator, symmetry, setup)?;
        } else {
            let repeated = (setup.samples / 10).min(2000);
            let first = survey.walk(simulator, setup.samples - repeated, repeated, setup)?;
            let mut again = Self::default();
            let second = again.walk(simulator, repeated, repeated, setup)?;
            survey.samples += again.samples;
            let differs = first.iter().zip(&second).position(|(first, second)| first != second);
            survey.unrepeatable = differs.map(|step| format!("step {step} of a walk"));
        }
        Ok(survey)
    }

    /// Every pair that was drawn.
    pub fn pairs(&self) -> impl Iterator<Item = (&S::State, &S::Action, &Drawn<S::State>)> {
        let pairs =
            self.states.iter().flat_map(|(state, seen)| seen.pairs.iter().map(move |(a, d)| (state, a, d)));
        pairs.filter(|(_, _, drawn)| !drawn.bins().is_empty())
    }

    /// The draws of one pair, if there are any.
    pub fn drawn(&self, state: &S::State, action: &S::Action) -> Option<&Drawn<S::State>> {
        let pair = self.states.get(state)?.pairs.iter().find(|pair| pair.0 == *action)?;
        Some(&pair.1).filter(|drawn| !drawn.bins().is_empty())
    }

    /// How one pair has turned out, if it was drawn.
    pub fn behaviour(&self, state: &S::State, action: &S::Action) -> Option<Behaviour<S::State>> {
        let seen = self.states.get(state)?;
        let position = seen.pairs.iter().position(|pair| pair.0 == *action && !pair.1.bins().is_empty())?;
        Some(Behaviour::of_draws(seen.pairs[position].1.clone(), &seen.accounts[position]))
    }

    /// About how many numbers a test of every pair compares.
    pub fn comparisons(&self) -> usize {
        self.pairs().map(|(_, _, drawn)| 2 * drawn.bins().len() + 2).sum()
    }

    fn meet(&mut self, simulator: &S, state: &S::State) -> Result<usize> {
        if let Some(index) = self.states.get_index_of(state) {
            return Ok(index);
        }
        let pairs: Vec<_> =
            simulator.actions_of(state)?.into_iter().map(|action| (action, Drawn::default())).collect();
        let accounts = vec![Account::default(); pairs.len()];
        Ok(self.states.insert_full(state.clone(), Seen { pairs, accounts, unstable: false }).0)
    }

    /// Meets a state and the ones that the symmetry says are like it, so that they are drawn together.
    fn meet_alike(
        &mut self,
        simulator: &S,
        symmetry: Option<&Declared<S::State, S::Action>>,
        state: &S::State,
    ) -> Result<()> {
        self.meet(simulator, state)?;
        for map in symmetry.map_or(&[][..], Declared::maps) {
            // A map that fails is the symmetry test's to report.
            let _ = (map.state)(state).and_then(|image| self.meet(simulator, &image));
        }
        Ok(())
    }

    /// Spreads outwards from the start with a few draws a pair, then spends the rest on the pairs found.
    fn ask(
        &mut self,
        simulator: &S,
        symmetry: Option<&Declared<S::State, S::Action>>,
        setup: &CheckSetup<'_>,
    ) -> Result<()> {
        const SCOUTS: u64 = 8;
        const DRAWS_A_PAIR: u64 = 200;
        let starts = || (0..20).map(|number| simulator.start(&mut Rng::new(mix(setup.seed, number))));
        let first = starts().collect::<Result<Vec<_>>>()?;
        self.unrepeatable = (starts().collect::<Result<Vec<_>>>()? != first).then(|| "the start".to_owned());
        first.iter().try_for_each(|state| self.meet_alike(simulator, symmetry, state))?;

        let most_pairs = (setup.samples / DRAWS_A_PAIR).max(1) as usize;
        let (mut pairs, mut scouted, mut visited) = (Vec::new(), 0, 0);
        let mut listed = simulator.states().into_iter().flatten();
        while pairs.len() < most_pairs {
            for (index, seen) in self.states.values().enumerate().skip(visited) {
                pairs.extend((0..seen.pairs.len()).map(|action| (index, action)));
            }
            pairs.truncate(most_pairs);
            visited = self.states.len();
            let count = SCOUTS.min(setup.samples / 2);
            let found = self.draw(simulator, &pairs[scouted..], count, 1, setup)?;
            let again = self.draw(simulator, &pairs[scouted..], count, 1, setup)?;
            let same = |a: &Drawn<_>, b: &Drawn<_>| a == b || check_rewards(a, None).is_err();
            if let Some(at) =
                found.iter().zip(&again).position(|(found, again)| !same(&found.drawn, &again.drawn))
            {
                let (state, action) = self.pair(pairs[scouted + at]);
                self.unrepeatable = Some(simulator.place(state, action));
            }
            for state in found
                .iter()
                .filter(|answer| infinite_reward(&answer.drawn).is_none())
                .flat_map(|answer| answer.drawn.bins())
                .filter_map(|bin| bin.next.as_ref())
            {
                self.meet_alike(simulator, symmetry, state)?;
            }
            self.keep(&pairs[scouted..], found);
            scouted = pairs.len();
            if visited == self.states.len() {
                let Some(state) = listed.find(|state| !self.states.contains_key(state)) else { break };
                self.meet_alike(simulator, symmetry, &state)?;
            }
        }
        let count = (setup.samples.saturating_sub(self.samples) / pairs.len().max(1) as u64).min(20_000);
        let found = self.draw(simulator, &pairs, count, 2, setup)?;
        self.keep(&pairs, found);
        Ok(())
    }

    fn pair(&self, (state, action): (usize, usize)) -> (&S::State, &S::Action) {
        let (state, seen) = self.states.get_index(state).expect("pairs are made from known states");
        (state, &seen.pairs[action].0)
    }

    fn draw(
        &mut self,
        simulator: &S,
        pairs: &[(usize, usize)],
        count: u64,
        stream: u64,
        setup: &CheckSetup<'_>,
    ) -> Result<Vec<Answer<S::State>>> {
        // The draws are those of training. A known model has nothing to gain from that, and is quicker without.
        let is_stratified = simulator.manner().takes_numbers && simulator.model().is_none();
        let question = |&pair: &(usize, usize)| {
            let (state, action) = self.pair(pair);
            let seed = mix(mix(setup.seed, !stream), ((pair.0 as u64) << 32) | pair.1 as u64);
            Question {
                state,
                action,
                draws: Draws { key: seed, first: 0, count: count as u32, is_stratified },
                gamma: 1.0,
            }
        };
        let questions: Vec<_> = pairs.iter().filter(|_| count > 0).map(question).collect();
        let (answers, error) = Workers::default().ask(simulator, &questions, &Work::new(setup.context), Ok);
        self.samples += count * answers.len() as u64;
        error.map_or(Ok(answers), Err)
    }

    fn keep(&mut self, pairs: &[(usize, usize)], answers: Vec<Answer<S::State>>) {
        for (&(state, action), answer) in pairs.iter().zip(answers) {
            self.states[state].pairs[action].1.merge(&answer.drawn);
            self.states[state].accounts[action].merge(answer.account);
        }
    }

    /// Walks at random from a fresh start, and returns the trail of the first `traced` steps.
    pub fn walk(
        &mut self,
        simulator: &S,
        steps: u64,
        traced: u64,
        setup: &CheckSetup<'_>,
    ) -> Result<Trail<S::State>> {
        const EPISODE: u64 = 1000;
        simulator.release();
        let (mut world, mut choices) = (Rng::new(mix(setup.seed, 0)), Rng::new(mix(setup.seed, 1)));
        let (mut trail, mut taken) = (Vec::new(), 0);
        for _ in 0..steps {
            if taken == steps {
                break;
            }
            let mut state = simulator.start(&mut world)?;
            trail.extend((taken < traced).then(|| (Some(state.clone()), 0)));
            for _ in 0..EPISODE.min(steps - taken) {
                setup.context.interrupt.check()?;
                let index = self.meet(simulator, &state)?;
                let seen = &mut self.states[index];
                if taken < 5 * traced {
                    seen.unstable |=
                        !seen.pairs.iter().map(|pair| &pair.0).eq(&simulator.actions_of(&state)?);
                }
                if seen.pairs.is_empty() {
                    break;
                }
                let choice = choices.below(seen.pairs.len());
                let (action, drawn) = &mut seen.pairs[choice];
                let step = simulator.step(&state, action, &mut world);
                let Step { next, reward, truncated, extras, .. } =
                    step.map_err(|error| error.at(simulator.place(&state, action)))?;
                drawn.add(next.clone(), reward, 1.0);
                seen.accounts[choice].add(next.clone(), &extras, 1.0, 1.0, None)?;
                trail.extend((taken < traced).then(|| (next.clone(), reward.to_bits())));
                taken += 1;
                let Some(next) = next.filter(|_| !truncated) else { break };
                state = next;
            }
        }
        self.samples += taken;
        Ok(trail)
    }
}
