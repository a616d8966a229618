use serde_json::Value;

use crate::support::{Desk, HEADER, assert_close};

const PLAIN: &str = "state,action,next_state,probability,reward,terminated\n\
    café,go,café,0.25,1234.5,false\ncafé,go,007,0.75,-0.5,false\n007,stop,x,1,1.125,true\n";

fn states(desk: &Desk, bytes: impl AsRef<[u8]>) -> Value {
    desk.write("m.csv", bytes);
    desk.json("solve m.csv")["states"].take()
}

#[test]
fn a_model_is_read_however_it_was_saved() {
    let desk = Desk::new();
    let european = PLAIN.replace(',', ";").replace('.', ",");
    let prefixed = |header: &str| -> String {
        PLAIN
            .lines()
            .enumerate()
            .map(|(n, line)| format!("{}{line}\n", if n == 0 { header.to_owned() } else { format!("{n},") }))
            .collect()
    };
    let texts = [
        format!("\u{feff}{PLAIN}"),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " , ").replace("café", "\"café\""),
        PLAIN.replace('\n', ",,\n,,,\n\n"),
        PLAIN.replace("state,action,next_state", "STATE,Action,Next State").replace("terminated", "Done"),
        PLAIN
            .replace("0.25", "1/4")
            .replace("0.75", "75%")
            .replace("1234.5", "\"1,234.50\"")
            .replace("-0.5", "(0.5)"),
        PLAIN.replace("false", "No").replace("true", "WAHR"),
        format!("My \"model, state of 2026\n\n{PLAIN}"),
        format!("sep=;\n{}", european.replace("1234,5", "1.234,5")),
        european,
        prefixed(","),
        prefixed("Unnamed: 0,"),
        prefixed(""),
    ];
    let wide = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{PLAIN}").encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let encoded = [wide(u16::to_le_bytes), wide(u16::to_be_bytes), PLAIN.chars().map(|c| c as u8).collect()];
    let expected = states(&desk, PLAIN);
    assert_eq!([&expected[0]["state"], &expected[1]["state"]], ["café", "007"]);
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(states(&desk, &bytes), expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn rounded_probabilities_are_rescaled() {
    let thirds =
        states(&Desk::new(), HEADER.to_owned() + &"a,x,a,0.333,3,1\n".repeat(3) + "a,x,a,-5e-17,9,0\n");
    assert_close(thirds[0]["value"].as_f64().unwrap(), 3.0, 1e-12);
}

#[test]
fn a_wrong_model_is_named_with_file_line_and_cause() {
    let desk = Desk::new();
    let rows = |rows: &str| HEADER.to_owned() + rows;
    let cases: [(String, &[&str]); 11] = [
        (String::new(), &["m.csv", "empty"]),
        (rows(""), &["no transitions"]),
        ("state,action,probability,reward\n".into(), &["line 1", "next_state"]),
        (PLAIN.replace("probability", "probabilty"), &["Did you mean `probability`"]),
        (rows("\r\n\r\na,x,a,0.9,0,0\r\n"), &["m.csv, line 4", "sum to 0.9"]),
        (
            rows("a,x,a,-0.1,0,0\na,y,a,,0,0\na,z,a,1,inf,0\n"),
            &["line 2", "negative", "line 3", "missing", "line 4", "not finite"],
        ),
        (rows("a,x,a,1,0,maybe\n"), &["line 2", "true or false"]),
        (rows("a,x,a,1,0,5,0\n"), &["line 2", "7 cells"]),
        (rows("a,\"x,a,1,0,0\n"), &["line 2", "quote"]),
        (rows("a,x,a,1,\"1,234\",0\n"), &["line 2", "ambiguous", "--decimal"]),
        (rows(&"a".repeat(2000)), &["line 2", "--max-line-bytes"]),
    ];
    for (text, words) in cases {
        desk.write("m.csv", text);
        desk.fails("solve m.csv --max-line-bytes 1000", 2, words);
    }
}

#[test]
fn suspect_labels_get_a_warning() {
    let desk = Desk::new();
    desk.write("m.csv", HEADER.to_owned() + "1,go,1.0,1,0,0\n1,Go,brokn,1,0,0\n");
    let (_, warnings) = desk.told("solve m.csv");
    assert!(
        ["`1` and `1.0`", "`go` and `Go`", "brokn"].iter().all(|word| warnings.contains(word)),
        "{warnings}"
    );
}

#[test]
fn wrong_symmetries_policies_and_maps_are_refused() {
    let desk = Desk::new();
    let cases: [(&str, String, &[&str]); 8] = [
        (
            "solve corridor --symmetry f",
            r#"{"generators": [{"states": {"x1": "x3"}}]}"#.into(),
            &["f: ", "no permutation", "x3"],
        ),
        (
            "solve corridor --symmetry f",
            r#"{"generators": [{"states": {"x1": "y", "y": "x1"}}]}"#.into(),
            &["`y`"],
        ),
        ("solve corridor --symmetry f", "[".repeat(100_000), &["--max-json-depth"]),
        (
            "eval corridor --policy f",
            "state,action\nx1,rigth\nx9,left\n".into(),
            &["line 2", "`right`", "line 3", "x9"],
        ),
        ("eval corridor --policy f", "state,action\nx1,right\n".into(), &["x2", "--partial"]),
        ("eval corridor --policy f", r#"{"format": 2, "states": 1}"#.into(), &["newer"]),
        ("solve gridworld:map=f", "S.\n.\n.X\n".into(), &["line 2", "line 3", "`X`"]),
        ("solve gridworld:map=f", "..G\n".into(), &["no start"]),
    ];
    for (line, text, words) in cases {
        desk.write("f", text);
        desk.fails(line, 2, words);
    }
}

#[test]
fn labels_stay_text() {
    let desk = Desk::new();
    let labels = [
        "=1+1",
        "@cmd",
        "-5",
        "1e3",
        "NA",
        "<script>alert(1)</script>",
        "\u{1b}[2Jx",
        "a,\"\"b\"\"\nc",
        "' padded '",
    ];
    desk.write(
        "m.csv",
        HEADER.to_owned() + &labels.map(|label| format!("\"{label}\",\"{label}\",x,1,1,1\n")).concat(),
    );
    let output = desk.run("train m.csv --out run");
    assert!(output.status.success() && !output.stdout.contains(&0x1b));
    assert!(!desk.read("run/report.html").contains("<script>alert"));
    assert!(desk.read("run/policy.csv").contains("\n'=1+1,'=1+1,1.0\n'@cmd,'@cmd,1.0\n-5,-5,1.0\n"));
    let (scored, warnings) = desk.told("eval m.csv --policy run/policy.csv");
    assert_eq!((scored["states"].as_array().unwrap().len(), &*warnings), (labels.len(), ""));
}
