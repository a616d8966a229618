#![cfg(unix)]

use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use serde_json::{Value, to_value};
use tare_rl::{ErrorKind, Interrupt, Options, Rng, Stopped, train};

use crate::inputs::programs::eventually;
use crate::support::{Desk, line, problem, repository, sampled};

#[test]
fn an_interrupted_run_resumes_to_the_same_result() {
    let agents = ["balancer", "streaming", "published", "q-learning", "variance-reduced-q"];
    let goals = [Options::new().samples(20_000), Options::new().epsilon(0.05).samples(50_000)];
    let certify = Options::new().certify(true).reward_range(-3.0, 1.0).samples(20_000);
    for problem in [sampled(line), problem("gridworld:map=lake-4x4,slip=0.5")] {
        for options in agents
            .iter()
            .flat_map(|agent| goals.iter().chain([&certify]).map(|goal| goal.clone().agent(agent)))
        {
            let (desk, options) = (Desk::new(), options.gamma(0.9));
            let expected = to_value(train(&problem, &options).unwrap()).unwrap();
            // Each attempt is asked about an interrupt three times as often before it gets one.
            let finished = (0..).find_map(|attempt: u32| {
                let asked = Arc::new(AtomicU64::new(0));
                let interrupt =
                    Interrupt::when(move || asked.fetch_add(1, Ordering::Relaxed) > 3u64.pow(attempt));
                let options =
                    options.clone().out(desk.path("run")).resume(true).workers(1 + attempt as usize % 3);
                match train(&problem, &options.interrupt(interrupt)) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => None,
                    run => Some(run.unwrap()).filter(|run| run.stopped != Stopped::Interrupted),
                }
            });
            assert_eq!(to_value(finished).unwrap(), expected);
        }
    }
}

#[test]
fn fifty_killed_runs_resume_to_the_same_result() {
    let runs = [
        "tic-tac-toe --samples 1e6",
        "fleet:machines=15,levels=3 --samples 2e5",
        "garnet --agent streaming --samples 3e6",
        "garnet --agent q-learning --epsilon 0.02",
        "garnet --agent published --samples 1e6",
    ];
    let mut rng = Rng::new(0);
    for run in runs {
        let began = Instant::now();
        let expected = Desk::new().json(&format!("train {run} --out run"));
        let lifetime = began.elapsed();
        for attempt in 0..10 {
            let (desk, line) =
                (Desk::new(), format!("train {run} --out run --checkpoint-every 0.002 --resume"));
            let mut child = desk.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(lifetime.mul_f64(rng.uniform()));
            child.kill().unwrap();
            child.wait().unwrap();
            assert_eq!(desk.json(&format!("{line} --workers {}", 1 + attempt % 3)), expected, "{run}");
        }
    }
}

#[test]
fn a_signal_saves_the_run_and_a_folder_has_one_owner() {
    for signal in ["-INT", "-TERM"] {
        let (desk, line) = (
            Desk::new(),
            "train fleet --agent streaming --samples 1e15 --out run --checkpoint-every 0.01 --json",
        );
        let child = desk.command(line).stdout(Stdio::piped()).spawn().unwrap();
        eventually(|| desk.path("run/checkpoint.tare").exists());
        desk.fails(&format!("{line} --resume"), 2, &["another run"]);
        std::thread::sleep(Duration::from_millis(20));
        Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(output.status.code() == Some(130) && result["stopped"] == "interrupted");
        assert_eq!(result, serde_json::from_str::<Value>(&desk.read("run/result.json")).unwrap());
    }
}

#[test]
fn a_finished_run_goes_on_with_its_samples() {
    for walk in ["", "--walk"] {
        let desk = Desk::new();
        let (_, warnings) = desk.told(&format!("train river-swim {walk} --samples 5000 --out run --resume"));
        assert!(warnings.contains("from the beginning"));
        assert_eq!(
            desk.json(&format!("train river-swim {walk} --samples 9000 --out run --resume"))["samples"],
            9000
        );
        let precise =
            desk.json(&format!("train river-swim {walk} --epsilon 1 --min-samples 0 --out run --resume"));
        assert!(precise["samples"] == 9000 && precise["stopped"] == "epsilon");
    }
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_and_kept() {
    let desk = Desk::new();
    desk.json("train corridor --out run");
    let good = std::fs::read(desk.path("run/checkpoint.tare")).unwrap();
    desk.fails("train corridor --out run", 2, &["already exists", "--resume", "--overwrite"]);
    desk.fails("solve corridor --out run", 2, &["already exists"]);
    desk.fails("train corridor:slip=0.1 --out run --resume", 2, &["checkpoint.tare", "environment"]);
    desk.fails("train corridor --seed 1 --gamma 0.5 --out run --resume", 2, &["seed is 0, not 1", "gamma"]);

    let tare = env!("CARGO_BIN_EXE_tare");
    let full_disk = format!("ulimit -f 1; exec {tare} train corridor --samples 1e5 --out run --resume");
    let output = Command::new("sh").args(["-c", &full_disk]).current_dir(desk.path("")).output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write")
    );
    assert_eq!(std::fs::read(desk.path("run/checkpoint.tare")).unwrap(), good);

    for (at, words) in [(16, "newer"), (good.len() / 2, "damaged")] {
        let mut changed = good.clone();
        changed[at] ^= 0x40;
        desk.write("run/checkpoint.tare", changed);
        desk.fails("train corridor --out run --resume", 2, &["checkpoint.tare", words]);
    }
}

/// Each folder holds what `tare train ARGUMENTS --samples 2000` stored. Never regenerate them.
#[test]
fn format_one_still_opens() {
    for folder in std::fs::read_dir(repository("tests/tare/fixtures/format-1"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let desk = Desk::new();
        for name in ["arguments", "checkpoint.tare", "result.json", "policy.csv"] {
            std::fs::copy(folder.join(name), desk.path(name)).unwrap();
        }
        std::fs::copy(repository("examples/simulator.py"), desk.path("simulator.py")).unwrap();
        let (arguments, stored) =
            (desk.read("arguments"), serde_json::from_str::<Value>(&desk.read("result.json")).unwrap());
        let env = arguments.split_whitespace().next().unwrap();
        let [from_csv, from_json] = ["policy.csv", "result.json"]
            .map(|file| desk.json(&format!("eval {env} --policy {file} --samples 5000")));
        assert_eq!(from_csv["start_value"], from_json["start_value"]);
        let reopened = desk.json(&format!("train {arguments} --samples 2000 --out . --resume"));
        assert_eq!(
            (&reopened["samples"], &reopened["states"][0]["action"]),
            (&stored["samples"], &stored["states"][0]["action"])
        );
        assert!(
            desk.json(&format!("train {arguments} --samples 4000 --out . --resume"))["samples"].as_u64()
                > Some(2000)
        );
    }
}

#[test]
fn a_resumed_run_draws_only_what_is_left() {
    for options in [Options::new(), Options::new().agent("streaming"), Options::new().walk(true)] {
        let (desk, steps) = (Desk::new(), Arc::new(AtomicU64::new(0)));
        let counter = Arc::clone(&steps);
        let problem = sampled(move |state, action, rng| {
            counter.fetch_add(1, Ordering::Relaxed);
            line(state, action, rng)
        });
        let options = options.out(desk.path("run")).resume(true);
        let [_, last] =
            [2000, 5000].map(|samples| train(&problem, &options.clone().samples(samples)).unwrap());
        assert_eq!(steps.load(Ordering::Relaxed), last.samples);
    }
}

#[test]
fn a_run_that_fails_at_once_overwrites_nothing() {
    let desk = Desk::new();
    desk.json("train corridor --out run");
    let broken = sampled(|_, _, _| panic!("broken"));
    train(&broken, &Options::new().out(desk.path("run")).overwrite(true)).unwrap_err();
    assert!(desk.read("run/result.json").contains("corridor"));
}
