//! Archives of the model checkers.

use std::io::Read;

use tare_rl::{Options, Problem, solve};

use crate::support::{Desk, assert_close, repository};

fn pump(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/tare/fixtures/{name}.umb"))).unwrap()
}

/// The pump with one text of its index replaced, and with these files in place of its own.
fn altered((old, new): (&str, &str), replaced: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut files =
        replaced.iter().map(|(path, bytes)| (path.to_string(), bytes.clone())).collect::<Vec<_>>();
    for entry in tar::Archive::new(&pump("pump")[..]).entries().unwrap() {
        let (mut entry, mut bytes) = (entry.unwrap(), Vec::new());
        let path = entry.path().unwrap().display().to_string();
        entry.read_to_end(&mut bytes).unwrap();
        if path == "index.json" {
            let index = serde_json::from_slice::<serde_json::Value>(&bytes).unwrap().to_string();
            assert!(index.contains(old));
            bytes = index.replace(old, new).into_bytes();
        }
        files.extend(replaced.iter().all(|own| own.0 != path).then_some((path, bytes)));
    }
    let mut archive = tar::Builder::new(Vec::new());
    for (path, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, path, &bytes[..]).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn the_pump_solves_with_its_names() {
    let desk = Desk::new();
    for name in ["pump", "pump-xz"] {
        desk.write("m.umb", pump(name));
        let result = desk.json("solve m.umb --goal done --reward cost --minimize");
        assert_close(result["start_value"].as_f64().unwrap(), 16.675171594, 1e-8);
        assert!(
            result["states"][0]["state"] == "(spare=true, wear=0, made=0)"
                && result["states"][0]["action"] == "run"
        );
        assert_close(
            desk.json("solve m.umb --goal !(deadlock|!done)&done")["start_value"].as_f64().unwrap(),
            1.0,
            1e-9,
        );
    }
    desk.fails("solve m.umb", 2, &["`done`", "`cost`"]);
    desk.fails("solve m.umb --goal don", 2, &["Did you mean `done`"]);
    desk.fails("solve m.umb --goal done --max-states 50", 2, &["--max-states"]);
}

#[test]
fn branches_may_have_rewards() {
    let desk = Desk::new();
    let each = ("annotations/rewards/cost/branches/values.bin", 2f64.to_le_bytes().repeat(168));
    desk.write("m.umb", altered((r#"["states","choices"]"#, r#"["branches"]"#), &[each]));
    assert_close(
        desk.json("solve m.umb --reward cost --gamma 0.5")["start_value"].as_f64().unwrap(),
        4.0,
        1e-9,
    );
}

#[test]
fn what_is_no_mdp_or_is_damaged_is_refused_by_name() {
    let (desk, same) = (Desk::new(), ("Storm", "Storm"));
    let cases = [
        (altered(("discrete", "stochastic"), &[]), "CTMDP"),
        (altered(("#players\":1", "#players\":2"), &[]), "game"),
        (altered(("#observations\":0", "#observations\":3"), &[]), "POMDP"),
        (altered(("\"double\"", "\"double-interval\""), &[]), "interval"),
        (altered(same, &[("branch-to-target.bin", vec![9; 1344])]), "branch-to-target.bin"),
        (altered(same, &[("state-to-choices.bin", vec![0; 8])]), "should have 440"),
        (pump("pump")[..5120].to_vec(), "no whole UMB"),
        (pump("pump-xz")[..700].to_vec(), "no whole UMB"),
    ];
    for (archive, cause) in cases {
        desk.write("m.umb", archive);
        desk.fails("solve m.umb --goal done", 2, &["m.umb", cause]);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_benchmark_set_has_its_published_values() {
    let references = [
        ("consensus-2", "finished & !agree", None, false, 0.1083333333),
        ("consensus-4", "finished & !agree", None, false, 0.156073064),
        ("firewire", "done", Some("time"), true, 135.25),
        ("csma", "all_delivered", Some("time"), true, 93.62411801),
        ("wlan", "((s1 = 12) & (s2 = 12))", Some("time"), false, 3881.809883),
        ("tireworld", "(var9 = 0)", None, false, 0.23328),
        ("eajs", "(battery_load = 0)", Some("utilityLocal"), false, 6.007519408),
    ];
    for (name, goal, reward, minimize, value) in references {
        let options = reward.into_iter().fold(Options::new().goal(goal).minimize(minimize), Options::reward);
        let path = repository(&format!("../shared/public/qvbs/{name}.umb")).display().to_string();
        let solution = solve(&Problem::parse(&path, &options).unwrap(), &options).unwrap();
        assert_close(solution.start_value, value, 1e-6);
        assert!(solution.warnings.is_empty() && solution.loss.exact == Some(0.0), "{name}: {solution}");
    }
}

/// From `x` of 0 or 1, a step goes up by one or falls to 3, as often. `top` is 2, and `over` is 2 or 3. A step pays 1 of
/// `steps` and 2 of `double`. In `two.umb` the initial states are 1 and 2.
fn ladder() -> Desk {
    let desk = Desk::new();
    desk.write("m.umb", pump("ladder"));
    desk.write("two.umb", pump("ladder-two-starts"));
    desk.write("halves.csv", "state,probability\n(x=1),0.5\n(x=2),0.5\n");
    desk
}

#[test]
fn a_start_at_the_goal_has_reached_it() {
    let desk = ladder();
    desk.json("solve m.umb --goal top --out best");
    for (line, value) in [
        ("solve m.umb --goal top --start-weights halves.csv", 0.75),
        ("train m.umb --goal top --start-weights halves.csv --samples 1e5", 0.75),
        ("eval m.umb --goal top --start-weights halves.csv --policy best/policy.csv", 0.75),
        ("eval m.umb --goal top --start (x=2) --policy best/policy.csv --rollouts 5", 1.0),
        ("solve m.umb --goal top --start (x=2)", 1.0),
        ("solve two.umb --goal top", 0.75),
        ("solve m.umb --goal over --reward steps --start-weights halves.csv", 0.5),
    ] {
        assert_close(desk.json(line)["start_value"].as_f64().unwrap(), value, 0.01);
    }
}

#[test]
fn a_reward_until_a_goal_that_may_be_missed_is_warned_of() {
    let desk = ladder();
    for sense in ["", "--minimize"] {
        let warnings = |goal| desk.told(&format!("solve m.umb --goal {goal} --reward steps {sense}")).1;
        assert!(warnings("top").contains("infinite in a model checker"));
        assert_eq!(warnings("over"), "");
    }
}

#[test]
fn an_export_says_what_discount_it_needs() {
    let desk = ladder();
    let warnings = |line| String::from_utf8(desk.run(line).stderr).unwrap();
    assert!(warnings("export m.umb --goal top").contains("--gamma 1 "));
    assert_eq!(warnings("export m.umb --reward steps"), "");
}

#[test]
fn a_result_that_is_scored_on_another_question_names_the_option() {
    let desk = ladder();
    desk.write("first.csv", "state,probability\n(x=1),1\n");
    desk.json("solve m.umb --goal over --reward steps --start (x=1) --out best");
    let warnings =
        |flags: &str| desk.told(&format!("eval m.umb --policy best/result.json --partial {flags}")).1;
    for (flags, option) in [
        ("--goal over --reward steps", "--start"),
        ("--goal over --reward steps --start-weights halves.csv", "--start"),
        ("--goal top --reward steps --start (x=1)", "--goal"),
        ("--goal over --reward double --start (x=1)", "--reward"),
        ("--goal over --start (x=1)", "--reward"),
    ] {
        let said = warnings(flags);
        assert!(said.matches("was made for").count() == 1 && said.contains(option), "{flags}: {said}");
    }
    for start in ["--start (x=1)", "--start-weights first.csv"] {
        assert_eq!(warnings(&format!("--goal over --reward steps {start}")), "");
    }
    desk.json("solve m.umb --goal over --out plain");
    let scored =
        |start| desk.told(&format!("eval m.umb --goal over --policy plain/result.json --start {start}")).1;
    assert!(scored("(x=1)").contains("leave out --start") && scored("(x=0)").is_empty());
}
