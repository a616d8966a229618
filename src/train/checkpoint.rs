//! What a checkpoint holds, and how one of an older format becomes one of today's.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use tare_agents::AGENTS;
use tare_core::samples::Tally;
use tare_core::text::clipped;
use tare_core::{Error, Result, codec};
use tare_evidence::Evidence;
use tare_files::envelope::CHECKPOINT;
use tare_sampler::Forbidden;
use tare_sampler::branches::Spent;

use super::stop::certifier::Trials;
use crate::settings::Sampling;
use crate::solution::Snapshot;

/// The name under which format 1 stores the one agent that held its own counts.
const HOLDS_COUNTS_IN_FORMAT_1: &str = "balancer";

/// How an identity begins to name an environment whose model is known.
pub(crate) const KNOWN_MODEL: &str = "a model of";

/// Everything that shapes a run's samples, by name. The budget and ε are not among them.
pub(crate) type Identity = IndexMap<String, String>;

/// The part of a checkpoint that is neither the collector's nor the evidence's.
#[derive(Serialize, Deserialize)]
pub(crate) struct Driver {
    /// The pairs that had been found.
    pub pairs: usize,
    #[serde(rename = "certifier")]
    pub trials: Trials,
    pub history: Vec<Snapshot>,
    #[serde(default)]
    pub failed_routes: Option<Spent>,
    #[serde(default)]
    pub other_calls: u64,
    #[serde(default)]
    pub has_stopped_listing: bool,
    #[serde(default)]
    pub forbidden: Forbidden,
}

/// A run, stored. Each part encodes its own bytes.
pub(crate) struct Checkpoint {
    pub identity: Identity,
    pub driver: Driver,
    pub collector: Vec<u8>,
    pub states: Vec<u8>,
    pub learner: Vec<u8>,
    pub evidence: Vec<u8>,
}

impl Checkpoint {
    pub fn sections(&self) -> Result<[Cow<'_, [u8]>; 6]> {
        Ok([
            codec::encode(&self.identity)?.into(),
            codec::encode(&self.driver)?.into(),
            self.collector.as_slice().into(),
            self.states.as_slice().into(),
            self.learner.as_slice().into(),
            self.evidence.as_slice().into(),
        ])
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let (format, sections) = CHECKPOINT.read(bytes)?;
        match (format, &sections[..]) {
            (1, &[identity, state, states, learner]) => Self::from_format_1(identity, state, states, learner),
            (2, &[identity, driver, collector, states, learner, evidence]) => Ok(Self {
                identity: codec::decode(identity)?,
                driver: codec::decode(driver)?,
                collector: collector.to_vec(),
                states: states.to_vec(),
                learner: learner.to_vec(),
                evidence: evidence.to_vec(),
            }),
            _ => Err(CHECKPOINT.damaged()),
        }
    }

    /// Format 1 has one `state` for the driver and the collector, each of which finds its own fields there.
    /// The counts are inside the agent if that is `balancer`, and beside it in a `monitor` if not.
    fn from_format_1(identity: &[u8], state: &[u8], states: &[u8], learner: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Monitored {
            monitor: Option<Evidence>,
        }
        #[derive(Deserialize)]
        struct Walker {
            pairs: Vec<Tally>,
        }
        let identity = identity_of_format_1(codec::decode(identity)?);
        let monitor = || Ok::<_, Error>(codec::decode::<Monitored>(state)?.monitor.unwrap_or_default());
        let evidence =
            match (says(&identity, "agent", HOLDS_COUNTS_IN_FORMAT_1), says(&identity, "walk", "true")) {
                (true, false) => codec::decode::<Evidence>(learner)?.halved()?,
                (true, true) => Evidence::of_steps(codec::decode::<Walker>(learner)?.pairs),
                (false, false) => monitor()?.halved()?,
                (false, true) => monitor()?.halved()?.into_walked(),
            };
        Ok(Self {
            identity,
            driver: codec::decode(state)?,
            collector: state.to_vec(),
            states: states.to_vec(),
            learner: learner.to_vec(),
            evidence: codec::encode(&evidence)?,
        })
    }

    /// The sampling that it was made with. Format 1 names none.
    pub fn sampling(&self) -> Sampling {
        let named =
            self.identity.get("sampling").and_then(|word| serde_json::from_value(word.as_str().into()).ok());
        named.unwrap_or(Sampling::Stratified)
    }

    /// Whether its run went by routes.
    pub fn went_by_routes(&self) -> bool {
        self.identity.contains_key("routes")
    }

    /// Earlier releases stored no routes, but only the calls that they had taken.
    pub fn calls_of_lost_routes(&self) -> Option<u64> {
        self.went_by_routes().then(|| codec::decode(&self.collector).ok()).flatten()
    }

    /// Refuses to go on as another run. A setting that the checkpoint does not know of is not compared.
    pub fn check_identity(&self, present: &Identity) -> Result<()> {
        if says(present, "players", "2") && !self.identity.contains_key("players") {
            return Err(Error::input("the checkpoint is from another run: it had one player, not two"));
        }
        let difference = |(name, then): (&String, &String)| {
            // A simulator's declared model is read only for the referee, which some options do without.
            let is_comparable = |now: &String| {
                !present.contains_key("simulator")
                    || now.starts_with(KNOWN_MODEL) == then.starts_with(KNOWN_MODEL)
            };
            let now = present.get(name).filter(|&now| now != then && is_comparable(now))?;
            Some(format!("its {name} is {}, not {}", clipped(then), clipped(now)))
        };
        let differences: Vec<_> = self.identity.iter().filter_map(difference).collect();
        if differences.is_empty() {
            return Ok(());
        }
        Err(Error::input(format!("the checkpoint is from another run: {}", differences.join("; "))))
    }
}

fn says(identity: &Identity, name: &str, value: &str) -> bool {
    identity.get(name).is_some_and(|stored| stored == value)
}

/// Format 1 spells some numbers as `2.0` and a range as `(0.0, 1.0)`, and leaves the default penalty unset.
fn identity_of_format_1(mut identity: Identity) -> Identity {
    let respelled =
        |number: &str| number.parse::<f64>().map_or(number.to_owned(), |number| number.to_string());
    for (name, value) in &mut identity {
        *value = match (name.as_str(), value.as_str()) {
            ("penalty", "unset") => "2".to_owned(),
            ("penalty" | "step-power" | "reward-range", numbers) => {
                numbers.trim_matches(['(', ')']).split(", ").map(respelled).collect::<Vec<_>>().join(",")
            }
            _ => continue,
        };
    }
    identity.insert("minimize".to_owned(), "false".to_owned());
    identity.insert("objective".to_owned(), "discounted".to_owned());
    identity
}

/// Reads as much of a checkpoint as can be read without its environment. The fuzzer calls this.
pub fn decode_checkpoint(bytes: &[u8]) -> Result<()> {
    let Checkpoint { identity, learner, evidence, .. } = Checkpoint::decode(bytes)?;
    codec::decode::<Evidence>(&evidence)?;
    let Some(kind) = AGENTS.iter().find(|kind| says(&identity, "agent", kind.name)) else { return Ok(()) };
    match kind.walker.filter(|_| says(&identity, "walk", "true")) {
        Some(walker) => walker().load(&learner),
        None => kind.agent.map_or(Ok(()), |agent| agent().load(&learner)),
    }
}
