use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use tare_core::{Context, Limits, Result, Rng, Step, codec};
use tare_sampler::{
    Answer, Declaring, Found, Inspecting, Manner, Naming, Question, Simulator, Storing, World,
};

use crate::network::{Network, Row};

/// The numbers in one batch's probabilities, and the batches that are kept.
const BATCH_ENTRIES: usize = 1 << 18;
const KEPT_BATCHES: usize = 16;

/// A module as a simulator. It gives distributions, and the draws come from our own random streams.
pub struct Module {
    network: Network,
    start: Vec<(f64, u32)>,
    /// A pair is always asked in the same batch, since a network's last digits depend on its batch.
    batches: Mutex<HashMap<usize, Arc<[Row]>>>,
}

impl Module {
    /// Loads the module, on a GPU if there is one. A module is code, and runs with the user's rights.
    pub fn load(path: &Path, limits: &Limits) -> Result<Self> {
        let load = || {
            let network = Network::load(path)?;
            limits.admit(network.states, network.states.saturating_mul(network.actions), 0)?;
            let module = Self { start: network.start()?, network, batches: Mutex::default() };
            module.with_row(0, 0, |_| ())?;
            Ok(module)
        };
        load().map_err(|error: tare_core::Error| error.at(path.display()))
    }

    fn pairs(&self) -> usize {
        self.network.states * self.network.actions
    }

    fn with_row<T>(&self, state: u32, action: u32, read: impl FnOnce(&Row) -> T) -> Result<T> {
        let size = (BATCH_ENTRIES / self.network.states).max(16);
        let pair = state as usize * self.network.actions + action as usize;
        let first = pair - pair % size;
        let mut batches = self.batches.lock().unwrap_or_else(PoisonError::into_inner);
        if !batches.contains_key(&first) {
            if batches.len() == KEPT_BATCHES {
                batches.clear();
            }
            batches.insert(first, self.network.rows(first..self.pairs().min(first + size))?.into());
        }
        let batch = Arc::clone(&batches[&first]);
        drop(batches);
        Ok(read(&batch[pair - first]))
    }
}

/// What draws an outcome of a row, by inversion.
fn inverse(row: &Row) -> impl Fn(&mut Rng) -> Step<u32> {
    let running = |sum: &mut f64, outcome: &(f64, _)| {
        *sum += outcome.0;
        Some(*sum)
    };
    let bounds: Vec<_> = row[..row.len() - 1].iter().scan(0.0, running).collect();
    move |rng| {
        let point = rng.uniform();
        row[bounds.partition_point(|&bound| bound <= point)].1
    }
}

impl World for Module {
    type State = u32;
    type Action = u32;
}

impl Simulator for Module {
    fn manner(&self) -> Manner {
        Manner { shows_branches: false, ..Manner::default() }
    }

    fn start(&self, rng: &mut Rng) -> Result<u32> {
        Ok(rng.pick(self.start.iter().copied()).unwrap_or(0))
    }

    fn actions(&self, states: &[u32]) -> Result<Vec<Vec<u32>>> {
        Ok(vec![(0..self.network.actions as u32).collect(); states.len()])
    }

    fn step(&self, &state: &u32, &action: &u32, rng: &mut Rng) -> Result<Step<u32>> {
        self.with_row(state, action, |row| inverse(row)(rng))
    }

    fn sample(
        &self,
        _: usize,
        questions: &[Question<'_, Self>],
        context: &Context,
        answers: &mut Vec<Answer<u32>>,
    ) -> Result<()> {
        for &Question { state, action, draws, gamma } in questions {
            context.interrupt.check()?;
            answers.push(self.with_row(*state, *action, |row| {
                let draw = inverse(row);
                Answer::of_calls(draws, gamma, |rng| Ok(draw(rng)))
            })??);
        }
        Ok(())
    }
}

impl Naming for Module {
    fn state_label(&self, state: &u32) -> String {
        state.to_string()
    }

    fn action_label(&self, action: &u32) -> String {
        action.to_string()
    }

    fn parse_state(&self, label: &str, _like: Option<&u32>) -> Option<u32> {
        label.parse().ok().filter(|&state| (state as usize) < self.network.states)
    }
}

impl Declaring for Module {
    /// A network's rows are dense, so only a small one is written out as a known model.
    fn knows_outcomes(&self) -> Result<bool> {
        Ok(self.pairs().saturating_mul(self.network.states) <= BATCH_ENTRIES * KEPT_BATCHES)
    }

    fn outcomes(&self, &state: &u32, &action: &u32) -> Result<Option<Row>> {
        self.with_row(state, action, |row| Some(row.clone()))
    }

    fn starts(&self) -> Option<Vec<(f64, u32)>> {
        Some(self.start.clone())
    }

    fn states(&self) -> Option<Box<dyn Iterator<Item = u32> + '_>> {
        Some(Box::new(0..self.network.states as u32))
    }
}

impl Storing for Module {
    fn store(&self, states: &Found<Self>) -> Result<Vec<u8>> {
        codec::encode(states)
    }

    fn restore(&self, bytes: &[u8]) -> Result<Found<Self>> {
        codec::decode(bytes)
    }
}

impl Inspecting for Module {}
