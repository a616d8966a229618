//! The orbit of one state under generators, found without listing the group.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashSet};
use tare_core::symmetry::Mapping;
use tare_core::text::clipped;
use tare_core::{Error, Limits, Result};

use crate::{Simulator, World};

/// The states of an orbit, each with its actions and the class of each. Classes count from 0, in the
/// order of the first state's actions.
pub(crate) type Orbit<S> = Vec<(<S as World>::State, Vec<(<S as World>::Action, u32)>)>;

pub(crate) fn no_permutation<S: Simulator>(simulator: &S, state: &S::State) -> Error {
    let label = clipped(&simulator.state_label(state));
    Error::input(format!("the symmetry is no permutation: two states are both sent to `{label}`"))
}

pub(crate) fn missing_action<S: Simulator>(simulator: &S, state: &S::State, action: &S::Action) -> Error {
    let message = "the symmetry does not match this action one to one with an action of the states like it";
    Error::input(message).at(simulator.place(state, action))
}

pub(crate) fn of<S: Simulator>(
    simulator: &S,
    generators: &[Mapping<S::State, S::Action>],
    (state, actions): (S::State, Vec<S::Action>),
    limits: &Limits,
) -> Result<Orbit<S>> {
    // Every member's actions stand in the order of the first's. A loop that returns to a member
    // with them in another order shows which are interchangeable.
    let width = actions.len();
    let mut classes = UnionFind::<usize>::new(width);
    let mut members = IndexMap::<_, _, FxBuildHasher>::from_iter([(state, actions)]);
    let mut images = FxHashSet::default();
    let mut visited = 0;
    while visited < members.len() {
        for (number, generator) in generators.iter().enumerate() {
            let (state, actions) = members.get_index(visited).expect("within the length");
            let image = (generator.state)(state)?;
            let moved =
                actions.iter().map(|action| (generator.action)(state, action)).collect::<Result<Vec<_>>>()?;
            let entry = members.entry(image.clone());
            if !images.insert((number, entry.index())) {
                return Err(no_permutation(simulator, &image));
            }
            let known = entry.or_insert_with(|| moved.clone());
            for (from, to) in matching(simulator, &image, &moved, known)?.into_iter().enumerate() {
                classes.union(from, to);
            }
        }
        visited += 1;
        limits.admit(members.len(), members.len() * width, 0).map_err(|error| {
            error.at("one orbit of the generators is too large to list, and wants a canonical form")
        })?;
    }

    let mut numbers = IndexMap::<usize, (), FxBuildHasher>::default();
    let class: Vec<u32> =
        (0..width).map(|action| numbers.insert_full(classes.find(action), ()).0 as u32).collect();
    let (states, mut lists): (Vec<_>, Vec<_>) = members.into_iter().unzip();
    let mut order = vec![(0..width).collect::<Vec<_>>(); states.len()];
    if simulator.manner().is_generative && states.len() > 1 {
        for (member, own) in simulator.actions(&states)?.into_iter().enumerate() {
            order[member] = matching(simulator, &states[member], &own, &lists[member])?;
            lists[member] = own;
        }
    }
    let classed = |(actions, order): (Vec<_>, Vec<usize>)| {
        actions.into_iter().zip(order).map(|(action, position)| (action, class[position])).collect()
    };
    Ok(states.into_iter().zip(lists.into_iter().zip(order).map(classed)).collect())
}

/// Where each of `actions` stands in `known`, which must hold the same ones.
fn matching<S: Simulator>(
    simulator: &S,
    state: &S::State,
    actions: &[S::Action],
    known: &[S::Action],
) -> Result<Vec<usize>> {
    let mut taken = vec![false; known.len()];
    let place = |action| match known.iter().position(|known| known == action) {
        Some(position) if !std::mem::replace(&mut taken[position], true) => Ok(position),
        _ => Err(missing_action(simulator, state, action)),
    };
    let positions = actions.iter().map(place).collect::<Result<_>>()?;
    match taken.iter().position(|taken| !taken) {
        Some(spare) => Err(missing_action(simulator, state, &known[spare])),
        None => Ok(positions),
    }
}
