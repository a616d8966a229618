//! No column that matters is ignored, and no end is missed or made up.

use crate::support::{Desk, assert_close};

/// Trains on a file at γ 0.9, checks the first state's action and value, and returns the warnings.
#[track_caller]
pub fn learns(file: impl AsRef<[u8]>, flags: &str, action: &str, value: f64) -> String {
    let desk = Desk::new();
    desk.write("t.csv", file);
    let (result, warnings) = desk.told(&format!("train t.csv --gamma 0.9 {flags}"));
    assert_eq!(result["states"][0]["action"], action, "{warnings}");
    assert_close(result["states"][0]["value"].as_f64().unwrap(), value, 0.01);
    warnings
}

#[track_caller]
pub fn refused(file: impl AsRef<[u8]>, flags: &str, words: &[&str]) {
    let desk = Desk::new();
    desk.write("t.csv", file);
    desk.fails(&format!("train t.csv {flags}"), 2, words);
}

#[test]
fn a_done_row_that_is_truncated_is_no_end() {
    let header = "state,action,reward,next_state";
    learns(format!("{header},done,truncated\nx,work,1,x,1,1\nx,sell,5,y,1,0\n"), "", "work", 10.0);
    learns(
        format!("{header},terminated,truncated,done\nx,work,1,x,0,1,1\nx,sell,5,y,1,0,1\n"),
        "",
        "work",
        10.0,
    );
    learns(format!("{header},terminated,done\nx,work,1,x,0,1\nx,sell,5,y,1,1\n"), "", "work", 10.0);
    learns(format!("{header},terminated,truncated\nx,work,1,x,1,1\nx,sell,5,y,1,0\n"), "", "sell", 5.0);
    refused(format!("{header},terminated,truncated,done\nx,work,1,x,0,0,1\n"), "", &["line 2", "neither"]);
    let warnings =
        learns(format!("{header},done,timeout\nx,work,1,x,0,0\nx,work,1,,1,1\n"), "", "work", 10.0);
    assert!(warnings.contains("left out"));
}

#[test]
fn a_weight_is_read_or_stops_the_run() {
    let file = |name: &str, [win, lose, sure]: [&str; 3]| {
        format!(
            "state,action,next_state,{name},reward\nx,risk,,{win},10\nx,risk,,{lose},0\nx,safe,,{sure},3\n"
        )
    };
    let (chances, counts) = (["0.1", "0.9", "1"], ["10", "90", "7"]);
    assert!(learns(file("P", chances), "", "safe", 3.0).contains("taking `P` as probability"));
    learns(file("count", counts), "", "safe", 3.0);
    learns(file("Freq", counts), "", "safe", 3.0);
    refused(file("weight", chances), "", &["line 2", "--column probability="]);
    learns(file("weight", chances), "--column probability=weight", "safe", 3.0);
    refused(file("EstimatedProb", chances), "", &["--column 'probability=EstimatedProb'"]);
    refused(file("n", counts), "", &["--column count="]);
    learns(file("n", counts), "--column count=n", "safe", 3.0);
    learns(file("n", counts), "--column count=", "risk", 5.0);
    assert!(learns(file("action_prob", chances), "", "risk", 5.0).contains("ignoring"));
}

#[test]
fn an_end_is_read_or_stops_the_run() {
    let file =
        |name: &str| format!("state,action,reward,next_state,{name}\nx,cash,5,x,True\nx,work,1,x,False\n");
    for name in ["is_terminal", "terminals", "gameOver", "dones"] {
        learns(file(name), "", "work", 10.0);
    }
    refused(file("reached_terminal"), "", &["terminated=reached_terminal"]);
    learns(file("reached_terminal"), "--column terminated=reached_terminal", "work", 10.0);
}

#[test]
fn a_column_of_floats_matches_one_of_integers() {
    let header = "state,action,reward,next_state\n";
    learns(format!("{header}0,0,0,1.0\n1,0,5,\n0,1,1,\n"), "", "0", 4.5);
    learns(format!("{header}0.0,0,0,1\n1.0,0,5,NaN\n0.0,1,1,NaN\n"), "", "0", 4.5);
    assert!(learns(format!("{header}0,0,0,1.0\n1,0,5,0\n0,1,1,\n"), "", "1", 1.0).contains("kept apart"));
}

#[test]
fn a_missing_next_state_is_an_end_unless_it_is_a_state() {
    let header = "state,action,reward,next_state\n";
    for missing in ["", "NA", "nan", "NULL"] {
        learns(format!("{header}x,go,0,y\ny,sell,5,{missing}\nx,wait,-1,x\n"), "", "go", 4.5);
    }
    learns(format!("{header}EU,fly,0,NA\nNA,stay,1,NA\n"), "", "fly", 9.0);
    refused(format!("{header}x,go,0,x\nx,go,0"), "", &["line 3", "next_state is missing"]);
}

#[test]
fn an_encoding_may_be_spelt_as_in_python() {
    for name in ["latin-1", "latin_1", "cp1252", "ISO8859_15"] {
        learns(
            b"state,action,reward,next_state\nx,r\xe9parer,1,x\n",
            &format!("--encoding {name}"),
            "réparer",
            10.0,
        );
    }
    learns("state,action,reward,next_state\nx,é,1,x\n", "--encoding utf_8_sig", "é", 10.0);
}
