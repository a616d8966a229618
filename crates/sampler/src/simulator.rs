use std::hash::Hash;
use std::time::Duration;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use tare_core::random::Draws;
use tare_core::samples::Moments;
use tare_core::symmetry::Declared;
use tare_core::text::clipped;
use tare_core::{Error, Interrupt, Model, Result, Rng, Step};

/// A request for draws of one pair.
#[derive(Debug)]
pub struct Question<'a, S: Simulator + ?Sized> {
    /// Where to start.
    pub state: &'a S::State,
    /// What to do.
    pub action: &'a S::Action,
    /// Which draws.
    pub draws: Draws,
}

/// Counted draws of one pair.
#[derive(Clone, Debug, PartialEq)]
pub struct Drawn<S: Eq + Hash> {
    /// The rewards on the way to each next state, in the order of first sight.
    pub outcomes: IndexMap<Option<S>, Moments, FxBuildHasher>,
    /// The lowest and the highest reward.
    pub range: (f64, f64),
    /// For each outcome, its draws in the first half less those in the second. Empty if the halves are not known.
    pub leads: Vec<i32>,
    /// The rewards of the first half less those of the second.
    pub reward_lead: f64,
    /// Whether any stratified draw took none of its numbers, and whether any took some.
    pub took_numbers: [bool; 2],
}

impl<S: Eq + Hash> Default for Drawn<S> {
    fn default() -> Self {
        Self {
            outcomes: IndexMap::default(),
            range: (f64::INFINITY, f64::NEG_INFINITY),
            leads: Vec::new(),
            reward_lead: 0.0,
            took_numbers: [false; 2],
        }
    }
}

impl<S: Eq + Hash> Drawn<S> {
    /// Adds `count` draws that turned out the same.
    #[inline]
    pub fn add(&mut self, next: Option<S>, reward: f64, count: f64) {
        self.outcomes.entry(next).or_default().add(reward, count);
        self.range = (self.range.0.min(reward), self.range.1.max(reward));
    }

    /// Adds draws that turned out the same, and belong to the half `half`, which is 1 or −1.
    #[inline]
    pub fn add_to_half(&mut self, next: Option<S>, reward: f64, count: u32, half: i32) {
        let entry = self.outcomes.entry(next);
        if entry.index() == self.leads.len() {
            self.leads.push(0);
        }
        self.leads[entry.index()] += half * count as i32;
        self.reward_lead += f64::from(half) * f64::from(count) * reward;
        entry.or_default().add(reward, count.into());
        self.range = (self.range.0.min(reward), self.range.1.max(reward));
    }

    /// Adds other draws of the same pair, and forgets the halves.
    pub fn merge(&mut self, other: Self) {
        self.leads.clear();
        for (next, rewards) in other.outcomes {
            let own = self.outcomes.entry(next).or_default();
            *own = own.merged(&rewards);
        }
        self.range = (self.range.0.min(other.range.0), self.range.1.max(other.range.1));
    }

    /// The moments of all the rewards.
    pub fn rewards(&self) -> Moments {
        self.outcomes.values().fold(Moments::default(), Moments::merged)
    }

    /// Refuses a reward that is not finite, or is outside `range`.
    pub fn check(&self, range: Option<(f64, f64)>) -> Result<()> {
        let means = self.outcomes.values().map(|moments| moments.mean).filter(|mean| mean.is_nan());
        let extremes = [self.range.0, self.range.1].into_iter().filter(|_| self.range.0 <= self.range.1);
        extremes.chain(means).try_for_each(|reward| check_reward(reward, range))
    }
}

pub(crate) fn check_reward(reward: f64, range: Option<(f64, f64)>) -> Result<()> {
    match range {
        _ if !reward.is_finite() => Err(Error::input(format!("the reward {reward} is not finite"))),
        Some((low, high)) if reward < low || reward > high => {
            Err(Error::input(format!("the reward {reward} is outside the declared range, {low} to {high}")))
        }
        _ => Ok(()),
    }
}

/// States with their actions, as a checkpoint keeps them.
pub type Found<S> = Vec<(<S as Simulator>::State, Vec<<S as Simulator>::Action>)>;

/// Every transition of a pair, with its probability.
pub(crate) type Outcomes<S> = Vec<(f64, Step<S>)>;

/// Any environment, wherever it runs. The methods mirror [`tare_core::Env`], but can fail and take batches.
pub trait Simulator: Send + Sync + 'static {
    /// A state.
    type State: Clone + Eq + Hash + Send + Sync + 'static;
    /// An action.
    type Action: Clone + PartialEq + Send + Sync + 'static;

    /// Whether it can be asked about any state. If not, it steps from where it is, whatever state is named.
    fn generative(&self) -> bool {
        true
    }

    /// Whether it takes its random numbers from us one by one, and not as a seed.
    fn takes_numbers(&self) -> bool {
        true
    }

    /// Whether its user has written `sample` and `step` apart, so that they might disagree.
    fn steps_two_ways(&self) -> bool {
        false
    }

    /// Whether we feed generators that it would have without us, so that `leave_untouched` means something.
    fn has_fed_generators(&self) -> bool {
        false
    }

    /// From now on leaves it its usual generators, from this seed; or without one, feeds them again.
    fn leave_untouched(&self, _seed: Option<u64>) -> Result<()> {
        Ok(())
    }

    /// Starts an episode.
    fn start(&self, rng: &mut Rng) -> Result<Self::State>;

    /// The actions of each state.
    fn actions(&self, states: &[Self::State]) -> Result<Vec<Vec<Self::Action>>>;

    /// One transition.
    fn step(&self, state: &Self::State, action: &Self::Action, rng: &mut Rng) -> Result<Step<Self::State>>;

    /// Answers the questions in order. The answers given before a failure are kept.
    fn sample(
        &self,
        _worker: usize,
        questions: &[Question<'_, Self>],
        interrupt: &Interrupt,
        answers: &mut Vec<Drawn<Self::State>>,
    ) -> Result<()> {
        for question in questions {
            let mut drawn = Drawn::default();
            for (mut rng, half) in question.draws.iter() {
                interrupt.check()?;
                let step = self.step(question.state, question.action, &mut rng)?;
                drawn.add_to_half(step.next, step.reward, 1, half);
                drawn.took_numbers[usize::from(rng.has_given_strata())] = question.draws.is_stratified;
            }
            answers.push(drawn);
        }
        Ok(())
    }

    /// How many threads should call [`sample`](Self::sample), when the user has offered these.
    fn workers(&self, offered: usize) -> usize {
        offered
    }

    /// About what a call of [`sample`](Self::sample) costs before it draws anything.
    fn overhead(&self) -> Duration {
        Duration::from_micros(30)
    }

    /// Whether [`outcomes`](Self::outcomes) is worth asking.
    fn knows_outcomes(&self) -> Result<bool> {
        Ok(self.model().is_some())
    }

    /// Every transition of a pair, if they are known.
    fn outcomes(
        &self,
        _state: &Self::State,
        _action: &Self::Action,
    ) -> Result<Option<Outcomes<Self::State>>> {
        Ok(None)
    }

    /// The model that it plays, if it is no more than one.
    fn model(&self) -> Option<&Model> {
        None
    }

    /// Every start state with its probability, if they are known.
    fn starts(&self) -> Option<Vec<(f64, Self::State)>> {
        None
    }

    /// Every state, if they can be listed.
    fn states(&self) -> Option<Box<dyn Iterator<Item = Self::State> + '_>> {
        None
    }

    /// The lowest and the highest reward, if declared.
    fn reward_range(&self) -> Option<(f64, f64)> {
        None
    }

    /// The symmetry that it declares.
    fn symmetry(&self) -> Result<Declared<Self::State, Self::Action>> {
        Ok(Declared::NONE)
    }

    /// A state's name.
    fn state_label(&self, state: &Self::State) -> String;

    /// An action's name.
    fn action_label(&self, action: &Self::Action) -> String;

    /// The state with this label. `like` is a state of the same type, where one is at hand.
    fn parse_state(&self, label: &str, like: Option<&Self::State>) -> Option<Self::State>;

    /// The action with this label, where that can be told without a state. `like` is one of the same type.
    fn parse_action(&self, _label: &str, _like: &Self::Action) -> Option<Self::Action> {
        None
    }

    /// States and their actions as bytes.
    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>>;

    /// What [`store`](Self::store) was given.
    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>>;

    /// Where its random numbers have been seen to come from, if there is anything to say.
    fn randomness(&self) -> Option<String> {
        None
    }

    /// Today's spelling of a state's label that an earlier release wrote, if that is another.
    fn respelled(&self, _label: &str) -> Option<String> {
        None
    }

    /// Ends what runs on its behalf and forgets any seed. The next call starts afresh.
    fn release(&self) {}

    /// Names a pair in a message.
    fn place(&self, state: &Self::State, action: &Self::Action) -> String {
        format!(
            "state `{}`, action `{}`",
            clipped(&self.state_label(state)),
            clipped(&self.action_label(action))
        )
    }

    /// The actions of one state.
    fn actions_of(&self, state: &Self::State) -> Result<Vec<Self::Action>> {
        Ok(self.actions(std::slice::from_ref(state))?.pop().unwrap_or_default())
    }
}
