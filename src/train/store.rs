//! Writes a run's checkpoint, and goes on from one.

use std::time::{Duration, Instant};

use indexmap::IndexMap;
use tare_core::text::{clipped, grouped};
use tare_core::{Error, Result, codec};
use tare_files::{Folder, checkpoint};
use tare_sampler::{Pooling, Table};

use super::Arena;
use super::run::{Run, State};
use crate::options::Warnings;
use crate::{Problem, Solution};

const FILE: &str = Solution::FILES[0];

/// Everything that shapes a run's samples, by name. The budget and ε are not among them.
type Identity = IndexMap<String, String>;

pub(super) struct Store {
    folder: Folder,
    identity: Identity,
    every: Duration,
    due: Instant,
}

/// A table is known by its contents, so its file may be moved but not changed.
fn fingerprint(table: &Table) -> String {
    let (mdp, mut sum) = (table.model.mdp(), crc32fast::Hasher::new());
    for numbers in [mdp.probability(), mdp.reward(), mdp.payoff().unwrap_or_default()] {
        numbers
            .chunks(1 << 12)
            .for_each(|some| sum.update(&some.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>()));
    }
    let indices = mdp.next().iter().map(|next| next.0).chain(mdp.rows().iter().copied());
    let indices = indices.chain(mdp.layout().states().map(|state| mdp.layout().first(state).0));
    indices
        .chain(table.model.start().iter().map(|start| start.1.0))
        .for_each(|index| sum.update(&index.to_le_bytes()));
    format!("a model of {} pairs with checksum {:08x}", grouped(mdp.live_pairs() as u64), sum.finalize())
}

fn identity(problem: &Problem, arena: &Arena, run: &Run) -> Identity {
    let (options, settings) = (&run.options, &run.fixed.settings);
    fn shown<T: std::fmt::Debug>(value: Option<T>) -> String {
        value.map_or("unset".to_owned(), |value| format!("{value:?}"))
    }
    let symmetry = match &arena.pooling {
        Pooling::Declared => "auto".to_owned(),
        Pooling::Off => "off".to_owned(),
        Pooling::Renamed(renamings) => {
            let moves = renamings.iter().flat_map(|renaming| renaming.states.iter().chain(&renaming.actions));
            let text: String = moves.map(|(from, to)| format!("{from}>{to};")).collect();
            format!("a file with checksum {:08x}", crc32fast::hash(text.as_bytes()))
        }
    };
    let known = arena.referee.as_ref().map(|referee| fingerprint(&referee.table));
    let entries = [
        ("symmetry", symmetry),
        ("environment", known.unwrap_or_else(|| problem.name.clone())),
        ("agent", run.agent.to_owned()),
        ("gamma", run.fixed.gamma.to_string()),
        ("seed", options.seed.to_string()),
        ("walk", run.walks().to_string()),
        ("certify", options.certify.to_string()),
        ("confidence", options.confidence_level().to_string()),
        ("reward-range", shown(run.reward_range)),
        ("law", settings.law.name()),
        ("horizon", shown(options.law.horizon)),
        ("penalty", shown(options.law.penalty)),
        ("batch", shown(settings.batch)),
        ("even", settings.even.to_string()),
        ("step-power", shown(settings.step_power)),
        ("average", settings.average.to_string()),
        ("explore", settings.explore.to_string()),
        ("initial-value", settings.initial_value.to_string()),
        ("episode-steps", shown(options.episode_steps)),
        ("single-draws", options.single_draws.to_string()),
    ];
    entries.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// Reads as much of a checkpoint as can be read without its environment. The fuzzer calls this.
pub fn decode_checkpoint(bytes: &[u8]) -> Result<()> {
    let [identity, state, _, learner] = checkpoint::read(bytes)?;
    let (identity, _) = (codec::decode::<Identity>(identity)?, codec::decode::<State>(state)?);
    let named =
        tare_agents::AGENTS.iter().filter(|kind| identity.get("agent").is_some_and(|name| name == kind.name));
    named.into_iter().try_for_each(|kind| {
        match kind.walker.filter(|_| identity.get("walk").is_some_and(|w| w == "true")) {
            Some(walker) => walker().load(learner),
            None => (kind.agent)().load(learner),
        }
    })
}

impl Store {
    /// Takes the folder over. With `--resume`, it puts the run where the checkpoint left off.
    pub fn open(
        folder: Folder,
        problem: &Problem,
        arena: &Arena,
        run: &mut Run,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let every = run.options.checkpoint_every.unwrap_or(Duration::from_secs(30));
        let store =
            Self { folder, identity: identity(problem, arena, run), every, due: Instant::now() + every };
        let path = store.folder.path(FILE);
        if run.options.overwrite {
            store.folder.remove(&Solution::FILES)?;
        } else if run.options.resume && path.exists() {
            let bytes =
                std::fs::read(&path).map_err(|error| Error::input(format!("cannot be read: {error}")));
            bytes.and_then(|bytes| store.resume(&bytes, run)).map_err(|error| error.at(path.display()))?;
        } else if run.options.resume {
            warnings.add(format!(
                "there is no checkpoint at {} yet, so the run starts from the beginning",
                path.display()
            ));
        }
        Ok(store)
    }

    fn resume(&self, bytes: &[u8], run: &mut Run) -> Result<()> {
        let [identity, state, state_index, learner] = checkpoint::read(bytes)?;
        let stored: Identity = codec::decode(identity)?;
        let differs = |(name, then): (&String, &String)| {
            let now = self.identity.get(name).filter(|&now| now != then)?;
            Some(format!("its {name} is {}, not {}", clipped(then), clipped(now)))
        };
        let differences: Vec<_> = stored.iter().filter_map(differs).collect();
        if !differences.is_empty() {
            return Err(Error::input(format!(
                "the checkpoint is from another run: {}",
                differences.join("; ")
            )));
        }
        run.state = codec::decode(state)?;
        run.sampler.load(state_index)?;
        run.mind.learner_mut().load(learner)?;
        if run.sampler.state_index().layout().pair_count() != run.state.pairs {
            return Err(Error::input(
                "the checkpoint is from another environment: its states had other actions",
            ));
        }
        if run.options.samples.is_some_and(|samples| samples < run.drawn()) {
            return Err(Error::input(format!(
                "the run has drawn {} samples already, more than --samples",
                grouped(run.drawn())
            )));
        }
        Ok(())
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    pub fn due(&self) -> Instant {
        self.due
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }
}

impl Run {
    pub(super) fn checkpoint_if_due(&mut self) -> Result<()> {
        if self.store.as_ref().is_some_and(Store::is_due) { self.checkpoint() } else { Ok(()) }
    }

    pub(super) fn checkpoint(&mut self) -> Result<()> {
        let Some(store) = &mut self.store else { return Ok(()) };
        let began = Instant::now();
        self.state.pairs = self.sampler.state_index().layout().pair_count();
        let sections = [
            codec::encode(&store.identity)?,
            codec::encode(&self.state)?,
            self.sampler.save()?,
            self.mind.learner().save()?,
        ];
        store.folder.write(FILE, |out| checkpoint::write(out, &sections.each_ref().map(Vec::as_slice)))?;
        // However short the interval, at least half of the time goes to the run itself.
        store.due = Instant::now() + store.every.max(began.elapsed());
        Ok(())
    }
}
