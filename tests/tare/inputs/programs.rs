//! `exec:`, with a real program.
#![cfg(unix)]

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Desk, repository};

fn desk() -> Desk {
    let desk = Desk::new();
    std::fs::copy(repository("tests/tare/fixtures/program.py"), desk.path("program.py")).unwrap();
    desk
}

pub fn eventually(holds: impl Fn() -> bool) {
    assert!((0..2000).any(|_| holds() || (std::thread::sleep(Duration::from_millis(10)), false).1));
}

fn assert_no_child_is_left(desk: &Desk) {
    let is_gone = |pid| {
        let state = Command::new("ps").args(["-o", "stat=", "-p", pid]).output().unwrap().stdout;
        matches!(state.trim_ascii(), [] | [b'Z', ..])
    };
    let pids = desk.read("pids");
    eventually(|| pids.split_whitespace().all(is_gone));
}

#[test]
fn a_program_agrees_on_the_samples_whatever_the_workers() {
    for mode in ["generative", "episodic"] {
        let [one, three] = [1, 3].map(|workers| {
            let desk = desk();
            let result = desk
                .json(&format!("train exec:python3~program.py~{mode} --samples 20000 --workers {workers}"));
            assert_eq!(
                result["samples"],
                desk.read("drawn").lines().map(|n| n.parse::<u64>().unwrap()).sum::<u64>()
            );
            assert_no_child_is_left(&desk);
            result
        });
        assert_eq!(one, three);
        assert_eq!([&one["states"][0]["state"], &one["states"][0]["action"]], [r#"{"at":0}"#, "1"]);
        assert_eq!(
            desk().json(&format!("check exec:python3~program.py~{mode} --samples 3000"))["passed"],
            true
        );
    }
}

#[test]
fn a_failing_program_is_explained_and_nothing_is_lost() {
    let faults = [
        ("die", "exit status: 3"),
        ("hang", "timed out"),
        ("chatter", "reply: debug: hello"),
        ("refuse", "out of licences"),
    ];
    for (mode, words) in faults {
        let (desk, line) = (desk(), format!("train exec:python3~program.py~{mode} --samples 5000"));
        desk.fails(&format!("{line} --timeout 3 --out run"), 1, &[words, r#"request: {"op":"#, "last words"]);
        assert_no_child_is_left(&desk);
        assert_eq!(desk.read("run/policy.csv").lines().count(), 5);
        desk.write("mended", "");
        assert_eq!(desk.json(&format!("{line} --out run --resume")), desk.json(&line));
    }
    desk().fails("train exec:no-such-program", 2, &["cannot start"]);
}

#[test]
fn no_child_outlives_a_killed_run() {
    let desk = desk();
    let mut run = desk.command("train exec:python3~program.py~hang").stderr(Stdio::null()).spawn().unwrap();
    eventually(|| std::fs::read(desk.path("pids")).is_ok_and(|pids| pids.ends_with(b"\n")));
    run.kill().unwrap();
    run.wait().unwrap();
    assert_no_child_is_left(&desk);
}

#[test]
fn a_step_that_says_it_terminated_ends_the_episode() {
    assert_eq!(desk().json("train exec:python3~program.py~terminated --samples 100")["episodes"], 100);
}

#[test]
fn a_symmetry_whose_names_match_nothing_is_pointed_out() {
    let desk = desk();
    desk.write("log.csv", "state,action,next_state,reward\nl,-1,r,1\nr,1,l,1\n");
    let warnings = |env: &str, [a, b]: [&str; 2], [x, y]: [&str; 2]| {
        let generator = serde_json::json!({"states": {a: b, b: a}, "actions": {x: y, y: x}});
        desk.write("mirror.json", format!(r#"{{"generators": [{generator}]}}"#));
        let warnings = desk.told(&format!("train {env} --symmetry mirror.json --samples 100")).1;
        ["none of the states", "none of the actions"].map(|words| warnings.contains(words))
    };
    for (env, states) in
        [("exec:python3~program.py~generative", [r#"{"at":1}"#, r#"{"at":2}"#]), ("log.csv", ["l", "r"])]
    {
        assert_eq!(warnings(env, states, ["-1", "1"]), [false, false]);
        assert_eq!(warnings(env, ["1", "2"], ["-1", "1"]), [true, false]);
        assert_eq!(warnings(env, states, ["left", "right"]), [false, true]);
    }
}
