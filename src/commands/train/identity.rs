//! What a checkpoint must agree on with the run that goes on from it.

use tare_core::settings::Value;
use tare_core::text::grouped;
use tare_core::{LossFrom, Result};
use tare_sampler::{Pooling, Table};

use super::setup::walks;
use crate::features::Feature;
use crate::options::Options;
use crate::problem::prepared::PreparedProblem;
use crate::problem::{Origin, Problem};
use crate::train::checkpoint::{Identity, KNOWN_MODEL};
use crate::train::run::Run;

/// Every setting of `train` that may not change, with what took effect wherever that is more than was given.
pub(super) fn of(
    problem: &Problem,
    prepared: &PreparedProblem,
    options: &Options,
    run: &Run,
) -> Result<Identity> {
    let shown = |value: Option<Value>| value.map_or("unset".to_owned(), |value| value.to_string());
    let known = prepared.table.as_ref().or(prepared.referee.as_ref().map(|referee| &referee.table));
    let rewards = run.rule.certifier.as_ref().map(|certifier| certifier.rewards);
    let in_effect = [
        ("symmetry", symmetry(&prepared.pooling)),
        ("environment", known.map_or_else(|| problem.name.clone(), fingerprint)),
        ("gamma", run.brief.objective.gamma().to_string()),
        ("minimize", run.brief.objective.minimizes().to_string()),
        ("objective", if run.brief.objective.is_average() { "average" } else { "discounted" }.to_owned()),
        ("walk", walks(problem, options)?.to_string()),
        ("reward-range", shown(rewards.map(|(low, high)| Value::Range(low, high)))),
        ("sampling", run.brief.sampling.word().to_owned()),
        ("law", run.brief.law.name()),
        ("law's setting", run.brief.law.parameters()),
    ];
    let mut identity: Identity =
        in_effect.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    identity.extend(run.brief.objective.horizon().map(|steps| ("horizon".to_owned(), steps.to_string())));
    identity.insert("players".to_owned(), (1 + u8::from(run.brief.features.has(Feature::Game))).to_string());
    identity.insert("measures".to_owned(), problem.source()?.named_measures().unwrap_or_default().join(", "));
    if let Origin::Simulator(_) = problem.origin {
        identity.insert("simulator".to_owned(), problem.name.clone());
    }
    if options.goal.certify {
        // A proof is a conclusion that cannot be made anew from the samples, so its question must stay the same.
        let start = problem.made_for(options).start.filter(|_| run.brief.loss_from == LossFrom::Start);
        identity.insert("place of the proof".to_owned(), format!("{:?} {start:?}", run.brief.loss_from));
    }
    if run.goes_by_routes() {
        identity.insert("routes".to_owned(), "true".to_owned());
    }
    for (_, setting) in options.listed(Some("train")).filter(|(_, setting)| !setting.flag.may_change) {
        identity.entry(setting.name()).or_insert_with(|| shown(setting.value));
    }
    Ok(identity)
}

fn symmetry(pooling: &Pooling) -> String {
    match pooling {
        Pooling::Declared => "auto".to_owned(),
        Pooling::Off => "off".to_owned(),
        Pooling::Renamed(renamings) => {
            let moves = renamings.iter().flat_map(|renaming| renaming.states.iter().chain(&renaming.actions));
            let text: String = moves.map(|(from, to)| format!("{from}>{to};")).collect();
            format!("a file with checksum {:08x}", crc32fast::hash(text.as_bytes()))
        }
    }
}

/// A table is known by its contents, so its file may be moved but not changed.
fn fingerprint(table: &Table) -> String {
    const NUMBERS_AT_ONCE: usize = 1 << 12;
    let mdp = table.model.mdp();
    let mut sum = crc32fast::Hasher::new();
    for numbers in [mdp.probability(), mdp.reward(), mdp.payoff().unwrap_or_default()] {
        for some in numbers.chunks(NUMBERS_AT_ONCE) {
            sum.update(&some.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>());
        }
    }
    let successors = mdp.next().iter().map(|next| next.0);
    let first_pairs = mdp.layout().states().map(|state| mdp.layout().first(state).0);
    let starts = table.model.start().iter().map(|(_, state)| state.0);
    for index in successors.chain(mdp.rows().iter().copied()).chain(first_pairs).chain(starts) {
        sum.update(&index.to_le_bytes());
    }
    format!("{KNOWN_MODEL} {} pairs with checksum {:08x}", grouped(mdp.live_pairs() as u64), sum.finalize())
}
