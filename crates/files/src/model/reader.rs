//! Reads a model's file. A checksum only shows damage by accident, so every number is checked as well.

use std::sync::Arc;

use indexmap::IndexSet;
use tare_core::{
    Annotations, Error, Extras, Labels, Layout, Limits, MOST_MEASURES, Marks, MdpBuilder, Model, Outcome,
    PairId, Result, StateId, check_distribution,
};

use super::header::Header;
use crate::envelope::{CHECKPOINT, MODEL};

/// Fails unless something is so of the file.
fn require(is_so: bool, what: &str) -> Result<()> {
    if is_so { Ok(()) } else { Err(Error::input(format!("the model is damaged: its {what} do not fit"))) }
}

fn integers(section: &[u8]) -> impl ExactSizeIterator<Item = u32> + Clone {
    section.as_chunks().0.iter().copied().map(u32::from_le_bytes)
}

/// Whether each of some counts is at least 1, and they add up to `total`.
fn share_out(counts: &[u8], total: usize) -> bool {
    integers(counts).all(|count| count > 0) && integers(counts).map(u64::from).sum::<u64>() == total as u64
}

/// The model that the bytes of a file hold.
pub fn decode(bytes: &[u8], limits: Limits) -> Result<Model> {
    if CHECKPOINT.begins(bytes) {
        return Err(Error::input(
            "this is a checkpoint, and no model; the model of that run is its `model.tare`, and --resume goes on from here",
        ));
    }
    let (_, sections) = MODEL.read(bytes)?;
    let &[header, widths, actions, lengths, next, numbers] = &sections[..] else {
        return Err(MODEL.damaged());
    };
    let [states, pairs, transitions] = [widths, actions, next].map(|section| integers(section).len());
    limits.admit(states, pairs, transitions)?;
    let header: Header = serde_json::from_slice(header)
        .map_err(|error| Error::input(format!("the model is damaged: its header cannot be read: {error}")))?;
    require(states > 0 && share_out(widths, pairs), "states")?;
    require(integers(lengths).len() == pairs && share_out(lengths, transitions), "pairs")?;
    require(integers(actions).all(|action| (action as usize) < header.actions.len()), "actions")?;
    require(integers(next).all(|next| is_state(StateId(next), states)), "next states")?;
    let mut layout = Layout::default();
    for width in integers(widths) {
        layout.push(width as usize);
    }
    check_header(&header, &layout, limits)?;
    let (rows, marks) = rows(&header, lengths, next, numbers)?;

    let count = header.states.len();
    let states: IndexSet<_> = header.states.into_iter().collect();
    require(states.len() == count, "labels")?;
    let labels = Labels::Named { states, actions: header.actions, of_pair: integers(actions).collect() };
    let annotations =
        Annotations { closing: header.closing, opposed: header.second_player, durations: Vec::new() };
    let model =
        Model::from_parts(Arc::new(rows.finish(layout).annotated(annotations)), labels, &header.start);
    Ok(model.with_marks(marks).with_measures(header.measures).with_about(header.about))
}

fn is_state(state: StateId, states: usize) -> bool {
    state == StateId::END || state.index() < states
}

fn check_header(header: &Header, layout: &Layout, limits: Limits) -> Result<()> {
    let (states, about) = (layout.state_count(), &header.about);
    require(header.states.len() >= states, "labels")?;
    require(header.measures.len() <= MOST_MEASURES, "measures")?;
    require([0, states].contains(&header.closing.len()), "closing values")?;
    require([0, states].contains(&header.second_player.len()), "players")?;
    let is_whole = check_distribution(header.start.iter().map(|start| start.0), 0.0).is_ok();
    require(is_whole && header.start.iter().all(|start| is_state(start.1, states)), "starts")?;
    let late_finds = about.resets.iter().flat_map(|(_, found)| found);
    require(late_finds.into_iter().all(|state| state.index() < states), "starts")?;
    let are_pairs = about.unknown.last().is_none_or(|last| last.index() < layout.pair_count());
    require(are_pairs && about.unknown.is_sorted(), "unknown pairs")?;
    require(about.cut.as_ref().is_none_or(|cut| cut.bounds.len() <= states), "bounds")?;

    let Some(folding) = &about.folding else { return Ok(()) };
    limits.admit(folding.members.len(), 0, 0)?;
    let has_the_pairs_of = |state: StateId, actions: &[(String, PairId)]| {
        let mut pairs: Vec<_> = actions.iter().map(|action| action.1).collect();
        pairs.sort_unstable();
        pairs.dedup();
        state.index() < states && layout.pairs(state).eq(pairs)
    };
    require(folding.members.values().all(|(state, actions)| has_the_pairs_of(*state, actions)), "orbits")?;
    let is_a_member = |(state, label)| folding.members.get(label).is_some_and(|member| member.0 == state);
    require(layout.states().zip(&header.states).all(is_a_member), "orbits")
}

/// The rows of all pairs, and their durations and measures.
fn rows(header: &Header, lengths: &[u8], next: &[u8], numbers: &[u8]) -> Result<(MdpBuilder, Marks)> {
    let first_measure = 2 + usize::from(header.has_durations);
    let (numbers, columns) = (numbers.as_chunks().0, first_measure + header.measures.len());
    require(numbers.len() == columns * integers(next).len(), "numbers")?;
    let mut transitions = integers(next).zip(numbers.chunks_exact(columns)).map(|(next, numbers)| {
        let number = |position: usize| numbers.get(position).copied().map_or(0.0, f64::from_le_bytes);
        let duration = if header.has_durations { number(2) } else { 1.0 };
        let extras =
            Extras { duration, measures: std::array::from_fn(|measure| number(first_measure + measure)) };
        (Outcome { next: StateId(next), probability: number(0), reward: number(1) }, extras)
    });
    let (mut builder, mut marks, mut marked, mut row) =
        (MdpBuilder::default(), Marks::default(), Vec::new(), Vec::new());
    for (pair, length) in integers(lengths).enumerate() {
        marked.clear();
        marked.extend(transitions.by_ref().take(length as usize));
        row.clear();
        row.extend(marked.iter().map(|&(outcome, _)| outcome));
        let are_chances = row.iter().all(|outcome| outcome.probability > 0.0)
            && check_distribution(row.iter().map(|outcome| outcome.probability), 0.0).is_ok();
        require(are_chances, "probabilities")?;
        require(row.iter().all(|outcome| outcome.reward.is_finite()), "rewards")?;
        require(marks.note(PairId::new(pair), marked.iter().copied()).is_ok(), "durations or measures")?;
        builder.push_weighted(&mut row);
    }
    Ok((builder, marks))
}
