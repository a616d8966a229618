//! Gaussian elimination of a chain's states, cheapest first, that gives up rather than fill in.
//!
//! Each pivot is a sum of positive numbers (Grassmann, Taksar and Heyman), so no digit is lost near γ = 1.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Chain;
use crate::StateId;

/// Solves the chain into `x`, unless that takes more than `allowance` operations or too much memory.
pub(super) fn solve(chain: &Chain<'_>, x: &mut [f64], allowance: usize) -> bool {
    const ABSENT: usize = usize::MAX;
    let states = x.len();
    let (mut constant, mut leak) = (chain.constant.clone(), chain.leak.clone());
    let mut rows: Vec<Vec<(StateId, f64)>> = (0..states).map(|state| merged(chain.row(state))).collect();
    let mut sources = vec![Vec::new(); states];
    for (state, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(next, _)| sources[next].push(StateId::new(state)));
    }
    let mut room = 8 * rows.iter().map(Vec::len).sum::<usize>() + (1 << 22);
    let mut incoming: Vec<usize> = sources.iter().map(Vec::len).collect();
    let entry = |state: usize| Reverse((rows[state].len() * incoming[state], StateId::new(state)));
    let mut queue: BinaryHeap<_> = (0..states).map(entry).collect();
    let (mut gone, mut slot, mut order, mut work) =
        (vec![false; states], vec![ABSENT; states], Vec::new(), 0);

    while let Some(Reverse((queued_cost, state))) = queue.pop() {
        let cost = rows[state].len() * incoming[state];
        if cost > queued_cost {
            queue.push(Reverse((cost, state)));
            continue;
        }
        let mut row = std::mem::take(&mut rows[state]);
        let pivot = leak[state] + row.iter().map(|&(_, weight)| weight).sum::<f64>();
        constant[state] /= pivot;
        leak[state] /= pivot;
        for (next, weight) in &mut row {
            *weight /= pivot;
            incoming[*next] -= 1;
        }
        for source in std::mem::take(&mut sources[state]).into_iter().filter(|&source| !gone[source]) {
            let target = &mut rows[source];
            let Some(position) = target.iter().position(|&(next, _)| next == state) else { continue };
            let (_, through) = target.swap_remove(position);
            constant[source] += through * constant[state];
            leak[source] += through * leak[state];
            target.iter().enumerate().for_each(|(position, &(next, _))| slot[next] = position);
            for &(next, weight) in row.iter().filter(|&&(next, _)| next != source) {
                if slot[next] == ABSENT {
                    target.push((next, through * weight));
                    sources[next].push(source);
                    incoming[next] += 1;
                    room = room.saturating_sub(1);
                } else {
                    target[slot[next]].1 += through * weight;
                }
            }
            target.iter().for_each(|&(next, _)| slot[next] = ABSENT);
            work += target.len() + row.len();
        }
        if work > allowance || room == 0 {
            return false;
        }
        (rows[state], gone[state]) = (row, true);
        order.push(state);
    }
    for &state in order.iter().rev() {
        x[state] = rows[state].iter().fold(constant[state], |sum, &(next, weight)| sum + weight * x[next]);
    }
    true
}

fn merged(row: &[(StateId, f64)]) -> Vec<(StateId, f64)> {
    let mut row = row.to_vec();
    row.sort_by_key(|&(next, _)| next);
    row.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum())).collect()
}
