//! Inputs so long that a reader which is quadratic in them would take minutes or hours.

use tare_rl::{Options, Problem};

use crate::support::Desk;

const HEADER: &str = "state,action,next_state,probability,reward";
/// The characters of a long line, and the columns of a wide header. A header is looked for in 256 KiB.
const LONG: usize = 200_000;
const WIDE: usize = 10_000;

/// The pattern so many times, with a number in place of each `#`.
fn numbered(pattern: &str, count: usize, between: &str) -> String {
    let items: Vec<_> = (0..count).map(|number| pattern.replace('#', &number.to_string())).collect();
    items.join(between)
}

#[track_caller]
fn assert_refused(env: &str, options: &Options, words: &str) {
    let message = Problem::parse(env, options).map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_line_of_brackets_quotes_or_separators_is_no_header() {
    let desk = Desk::new();
    for run in ["[", "[1, 2], ", "\"", "'", "a_", "a.", "a "] {
        desk.write("policy.json", format!("[{}", run.repeat(LONG / run.len())));
        desk.fails("eval two-state --policy policy.json", 2, &["the header lacks"]);
    }
}

#[test]
fn a_state_may_span_very_many_columns() {
    let [states, nexts] = ["state_#", "next_s_#"].map(|pattern| numbered(pattern, WIDE, ","));
    let [wholes, floats] = ["1", "1.0"].map(|cell| numbered(cell, WIDE, ","));
    let desk = Desk::new();
    desk.write("m.csv", format!("action,probability,reward,{states},{nexts}\ngo,1,1,{wholes},{floats}\n"));
    assert_eq!(desk.json("solve m.csv --gamma 0.5")["start_value"], 2.0);
}

#[test]
fn very_many_named_columns_may_be_missing() {
    let desk = Desk::new();
    let table = desk.write("m.csv", numbered("x#", WIDE, ","));
    let options = Options::new().column(&format!("state={}", numbered("y#", WIDE, ",")));
    assert_refused(&table, &options, "unknown column `y0`");
}

#[test]
fn a_long_name_gets_no_suggestion() {
    let desk = Desk::new();
    let table = desk.write("m.csv", format!("{HEADER},{}", "x".repeat(LONG)));
    assert_refused(&table, &Options::new().column(&format!("state={}", "y".repeat(10 * LONG))), "…`. Known");
}

#[test]
fn short_rows_may_follow_a_header_with_very_many_empty_cells() {
    let desk = Desk::new();
    let table = desk.write("m.csv", format!("{HEADER}{}\n{}", ",".repeat(LONG), "a,go,a,1,x\n".repeat(LONG)));
    assert_refused(&table, &Options::new(), "the reward `x` is not a number");
}

#[test]
fn each_row_may_spell_a_missing_state_in_its_own_way() {
    const PARTS: usize = 15;
    let [states, nexts, zeros] = ["state_#", "next_state_#", "0"].map(|cell| numbered(cell, PARTS, ","));
    let mut log = format!("action,reward,{states},{nexts}\n");
    for row in 0..1 << PARTS {
        let words: Vec<_> = (0..PARTS).map(|part| if row >> part & 1 == 1 { "NA" } else { "na" }).collect();
        log += &format!("go,1,{zeros},{}\n", words.join(","));
    }
    let desk = Desk::new();
    desk.write("log.csv", log);
    assert_eq!(desk.json("train log.csv")["start_value"], 1.0);
}

#[test]
fn very_many_faults_of_a_symmetry_are_counted() {
    let desk = Desk::new();
    let moves = numbered(r#""a#":"b#""#, LONG, ",\n");
    desk.write("symmetry.json", format!(r#"{{"generators":[{{"states":{{{moves}}}}}]}}"#));
    desk.fails("solve two-state --symmetry symmetry.json", 2, &["200000 faults", "`b1` (first on line 2)"]);
}

#[test]
fn an_option_is_found_twice_among_very_many() {
    let env = format!("corridor:{},a0=1", numbered("a#=1", LONG, ","));
    assert_refused(&env, &Options::new(), "`a0` is given twice");
}
