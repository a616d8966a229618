//! How a given policy stands to constraints.

use std::collections::BTreeMap;

use tare_core::text::significant;

use crate::measures::constraints::Bound;
use crate::measures::found::Constraint;

/// A bound that is passed by less than this share of itself is met, but for rounding.
const SAME: f64 = 1e-9;

/// Each constraint with the policy's figure. `optimum` has them with their prices, if it is known.
pub(super) fn standings(
    bounds: &[Bound],
    measures: &BTreeMap<String, f64>,
    optimum: &[Constraint],
) -> Vec<Constraint> {
    let standing = |(position, own): (usize, &Bound)| {
        let value = measures.get(&own.measure).copied().unwrap_or(f64::NAN);
        Constraint {
            measure: own.measure.clone(),
            sense: own.sense().to_owned(),
            bound: own.bound,
            value,
            price: optimum.get(position).map_or(f64::NAN, |priced| priced.price),
            met: Some(own.sign() * (value - own.bound) <= SAME * own.bound.abs()),
        }
    };
    bounds.iter().enumerate().map(standing).collect()
}

/// A warning for each constraint that a policy breaks, or may break by the intervals of its measures.
pub(super) fn breaches(
    name: &str,
    standings: &[Constraint],
    intervals: &BTreeMap<String, [f64; 2]>,
) -> Vec<String> {
    let breach = |own: &Constraint| {
        let is_open =
            intervals.get(&own.measure).is_some_and(|&[low, high]| low < own.bound && own.bound < high);
        let verb = if is_open { "may break" } else { "breaks" };
        let Constraint { measure, sense, bound, value, .. } = own;
        (is_open || own.met == Some(false)).then(|| {
            format!("{name} {verb} `{measure}{sense}{bound}`: its `{measure}` is {}", significant(*value, 6))
        })
    };
    standings.iter().filter_map(breach).collect()
}
