//! Colours for actions and for values.

use crate::Scale;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const DISTINCT: [&str; 8] =
    ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#999999"];
/// Brewer's yellow to blue, and red to blue.
const RISING: [[f64; 3]; 4] =
    [[255.0, 255.0, 204.0], [161.0, 218.0, 180.0], [65.0, 182.0, 196.0], [34.0, 94.0, 168.0]];
const DIVERGING: [[f64; 3]; 3] = [[214.0, 96.0, 77.0], [240.0, 240.0, 240.0], [67.0, 147.0, 195.0]];

fn between(stops: &[[f64; 3]], share: f64) -> String {
    let place = share.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
    let lower = (place as usize).min(stops.len() - 2);
    let mixed = |channel: usize| {
        stops[lower][channel] + (place - lower as f64) * (stops[lower + 1][channel] - stops[lower][channel])
    };
    format!("#{:02x}{:02x}{:02x}", mixed(0) as u8, mixed(1) as u8, mixed(2) as u8)
}

/// The colour of a share of a range, from light to dark.
pub(crate) fn shade(share: f64) -> String {
    between(&RISING, share)
}

/// The colour of each action. Numbers rise, or turn about 0; names stand apart.
pub(crate) fn of_actions(actions: &Scale) -> Vec<String> {
    let numbers: Vec<f64> = actions.labels.iter().filter_map(|label| label.parse().ok()).collect();
    let count = actions.labels.len();
    let colour = |position: usize| match numbers[..] {
        [first, .., last] if actions.is_numeric && first < 0.0 && last > 0.0 => {
            between(&DIVERGING, 0.5 + numbers[position] / last.max(-first) / 2.0)
        }
        _ if count > DISTINCT.len() || (actions.is_numeric && count > 4) => {
            shade(position as f64 / (count - 1) as f64)
        }
        _ => DISTINCT[position].to_owned(),
    };
    (0..count).map(colour).collect()
}
