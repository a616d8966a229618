//! A decision tree over fields, and how to fit one to the price of each leaf in each case.

use serde::{Deserialize, Serialize};

use crate::solution::fields::Field;

/// A cost is lower than another if it is below this share of it, and not by rounding alone.
const CLEARLY: f64 = 1.0 - 1e-9;
/// A split that saves nothing may open the way to one that does, so purity counts this much too.
const PURITY: f64 = 0.2;

/// Whether a case goes to the left: by its rank in a field, below this one for numbers and equal to it for text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Test {
    pub field: usize,
    pub rank: u32,
    pub is_ordered: bool,
}

tare_core::record!(Test {
    "field" => field: usize,
    "rank" => rank: u32,
    "is_ordered" => is_ordered: bool,
});

impl Test {
    pub fn holds(&self, rank: u32) -> bool {
        if self.is_ordered { rank < self.rank } else { rank == self.rank }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Tree {
    /// One of the possible leaves, by its position.
    Leaf(usize),
    Fork(Test, Box<[Tree; 2]>),
}

impl Tree {
    /// The leaf of whatever answers the tests so.
    pub fn leaf(&self, holds: &impl Fn(&Test) -> bool) -> usize {
        match self {
            Self::Leaf(leaf) => *leaf,
            Self::Fork(test, sides) => sides[usize::from(!holds(test))].leaf(holds),
        }
    }

    pub fn leaves(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Fork(_, sides) => sides[0].leaves() + sides[1].leaves(),
        }
    }
}

/// A state at a step.
pub(super) struct Case {
    /// Its rank in each field.
    pub ranks: Vec<u32>,
    /// What each possible leaf would lose there, once.
    pub prices: Vec<f64>,
    /// How often it comes up.
    pub weight: f64,
}

/// The least of some sums, and its position. The first wins a tie.
fn least(sums: impl Iterator<Item = f64>) -> (f64, usize) {
    sums.zip(0..)
        .fold((f64::INFINITY, 0), |best, other| if other.0 < best.0 * CLEARLY { other } else { best })
}

/// The cost of the best leaf, and a little more for how near the second best comes.
fn impurity(sums: &[f64]) -> f64 {
    let (best, position) = least(sums.iter().copied());
    let second = least(sums.iter().enumerate().filter(|other| other.0 != position).map(|other| *other.1)).0;
    if best > 0.0 { best + PURITY / (best.recip() + second.recip()) } else { 0.0 }
}

fn totals(cases: &[&Case]) -> Vec<f64> {
    let mut sums = vec![0.0; cases.first().map_or(0, |case| case.prices.len())];
    for case in cases {
        sums.iter_mut().zip(&case.prices).for_each(|(sum, price)| *sum += case.weight * price);
    }
    sums
}

fn parted<'a>(cases: &[&'a Case], test: Test) -> [Vec<&'a Case>; 2] {
    let (left, right) = cases.iter().partition(|case| test.holds(case.ranks[test.field]));
    [left, right]
}

/// The test that makes `cost` least. That is given the weighted sums of each case's `terms`, on the left and on the right.
fn best_test(
    fields: &[Field],
    cases: &[&Case],
    terms: impl Fn(&Case) -> Vec<f64>,
    cost: impl Fn(&[f64], &[f64]) -> f64,
) -> Option<(f64, Test)> {
    let terms: Vec<_> = cases.iter().map(|case| terms(case)).collect();
    let add = |sums: &mut [f64], at: usize| {
        sums.iter_mut().zip(&terms[at]).for_each(|(sum, term)| *sum += cases[at].weight * term)
    };
    let width = terms.first()?.len();
    let mut best: Option<(f64, Test)> = None;
    for (position, field) in fields.iter().enumerate() {
        let rank = |at: usize| cases[at].ranks[position];
        let mut order: Vec<_> = (0..cases.len()).collect();
        order.sort_by_key(|&at| rank(at));
        let groups: Vec<_> = order.chunk_by(|&a, &b| rank(a) == rank(b)).collect();
        // Sums from the far end are kept, since a difference would lose small prices beside huge ones.
        let mut after = vec![vec![0.0; width]; groups.len() + 1];
        for (place, group) in groups.iter().enumerate().rev() {
            after[place] = after[place + 1].clone();
            group.iter().for_each(|&at| add(&mut after[place], at));
        }
        let (is_ordered, mut before) = (field.numbers.is_some(), vec![0.0; width]);
        for (place, group) in groups.iter().enumerate().filter(|_| groups.len() > 1) {
            let found = if is_ordered {
                if place > 0 { cost(&before, &after[place]) } else { f64::INFINITY }
            } else {
                let mut own = vec![0.0; width];
                group.iter().for_each(|&at| add(&mut own, at));
                cost(&own, &before.iter().zip(&after[place + 1]).map(|(a, b)| a + b).collect::<Vec<_>>())
            };
            if found < best.map_or(f64::INFINITY, |best| best.0) {
                best = Some((found, Test { field: position, rank: rank(group[0]), is_ordered }));
            }
            group.iter().for_each(|&at| add(&mut before, at));
        }
    }
    best
}

impl Tree {
    fn price(&self, case: &Case) -> f64 {
        case.prices[self.leaf(&|test| test.holds(case.ranks[test.field]))]
    }

    /// Makes each test the best for the two trees below it, and each leaf the best for its cases.
    pub fn refine(&mut self, fields: &[Field], cases: &[&Case]) {
        match self {
            _ if cases.is_empty() => {}
            Self::Leaf(leaf) => *leaf = least(totals(cases).into_iter()).1,
            Self::Fork(test, sides) => {
                let terms = |case: &Case| sides.iter().map(|side| side.price(case)).collect();
                let side = |case: &Case| &sides[usize::from(!test.holds(case.ranks[test.field]))];
                let present: f64 = cases.iter().map(|case| case.weight * side(case).price(case)).sum();
                let better = best_test(fields, cases, terms, |left, right| left[0] + right[1]);
                *test = better.filter(|best| best.0 < CLEARLY * present).map_or(*test, |best| best.1);
                sides
                    .iter_mut()
                    .zip(parted(cases, *test))
                    .for_each(|(side, cases)| side.refine(fields, &cases));
            }
        }
    }

    /// Whether it is no dearer than another tree in any of these cases.
    fn serves(&self, cases: &[&Case], other: &Self) -> bool {
        cases.iter().all(|case| self.price(case) <= other.price(case))
    }

    /// The same tree, less the tests that make no difference to any of the cases.
    pub fn pruned(&self, cases: &[&Case]) -> Self {
        let Self::Fork(test, sides) = self else { return self.clone() };
        let parts = parted(cases, *test);
        match [0, 1].map(|side| sides[side].pruned(&parts[side])) {
            [other, only] if only.serves(&parts[0], &other) => only.pruned(cases),
            [only, other] if only.serves(&parts[1], &other) => only.pruned(cases),
            sides => Self::Fork(*test, Box::new(sides)),
        }
    }

    /// Splits the leaf where that saves most. Returns whether there was any to split.
    pub fn grow(&mut self, fields: &[Field], cases: &[&Case]) -> bool {
        let Some((_, leaf, fork)) = self.best_split(fields, cases) else { return false };
        *leaf = fork;
        true
    }

    fn best_split(&mut self, fields: &[Field], cases: &[&Case]) -> Option<(f64, &mut Self, Self)> {
        if let Self::Fork(test, sides) = self {
            let splits = sides
                .iter_mut()
                .zip(parted(cases, *test))
                .filter_map(|(side, cases)| side.best_split(fields, &cases));
            return splits.max_by(|a, b| a.0.total_cmp(&b.0));
        }
        let now = Some(impurity(&totals(cases))).filter(|&cost| cost > 0.0)?;
        let (then, test) = best_test(
            fields,
            cases,
            |case| case.prices.clone(),
            |left, right| impurity(left) + impurity(right),
        )?;
        let sides = parted(cases, test).map(|cases| Self::Leaf(least(totals(&cases).into_iter()).1));
        Some((now - then, self, Self::Fork(test, Box::new(sides))))
    }
}
