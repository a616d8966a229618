//! Says where a result was made for another start, goal or reward than is being scored.

use tare_core::text::clipped;
use tare_files::made_for::{MadeFor, NamedStart};

/// Probabilities that differ by less than this are the same but for rounding.
const ROUNDING: f64 = 1e-9;

/// What differs, each with the option that would mend it. `own_start` is the model's, where that is known.
pub(super) fn mismatches(made: &MadeFor, scored: &MadeFor, own_start: Option<&NamedStart>) -> Vec<String> {
    let mut found = Vec::new();
    let is_same_start = match [made, scored].map(|posed| posed.start.as_ref().or(own_start)) {
        [Some(made), Some(scored)] => are_same(made, scored),
        [made, scored] => made == scored,
    };
    if !is_same_start {
        let advice = match &made.start {
            Some(start) if start.len() == 1 => "give that state as --start",
            Some(_) => "give the same --start-weights",
            None => "leave out --start and --start-weights",
        };
        let [made, scored] = [made, scored].map(|posed| start_in_words(posed.start.as_ref()));
        found.push(format!(
            "it was made for {made}, but is scored from {scored}; to score it as it was made, {advice}"
        ));
    }
    // A result with neither is of no `.umb` model, or of a release that kept no note of them.
    if made.goal.is_some() || made.reward.is_some() {
        found.extend(other_choice("goal", made.goal.as_deref(), scored.goal.as_deref()));
        found.extend(other_choice("reward", made.reward.as_deref(), scored.reward.as_deref()));
    }
    let missing = made.options.iter().filter(|option| !scored.options.contains(option));
    found.extend(missing.map(|option| scored_without(option)));
    found
}

fn scored_without(option: &str) -> String {
    if option == "--subject-to" {
        return "it was made under constraints, but any loss here is against the optimum without them; \
                compare its value with the result's `randomised` instead"
            .to_owned();
    }
    format!(
        "it was made with {option}, but is scored without; to score it as it was made, give the same {option}"
    )
}

fn are_same(one: &NamedStart, other: &NamedStart) -> bool {
    one.keys().eq(other.keys()) && one.values().zip(other.values()).all(|(a, b)| (a - b).abs() < ROUNDING)
}

fn start_in_words(start: Option<&NamedStart>) -> String {
    match start.map(|start| start.keys().collect::<Vec<_>>()).as_deref() {
        None => "the environment's own start".to_owned(),
        Some([only]) => format!("the start `{}`", clipped(only)),
        Some(states) => format!("weights on {} start states", states.len()),
    }
}

fn other_choice(option: &str, made: Option<&str>, scored: Option<&str>) -> Option<String> {
    let unspaced = |choice: Option<&str>| choice.map(|text| text.replace(' ', ""));
    let in_words = |choice: Option<&str>| match choice {
        Some(text) => format!("the {option} `{}`", clipped(text)),
        None => format!("no {option}"),
    };
    let advice = if made.is_some() { "give that as" } else { "leave out" };
    (unspaced(made) != unspaced(scored)).then(|| {
        let (made, scored) = (in_words(made), in_words(scored));
        format!("it was made for {made}, but is scored with {scored}; to score it as it was made, {advice} --{option}")
    })
}
