//! A model that is kept: its file, and the commands that take one.

use proptest::prelude::*;
use tare_files::model::{decode, write};
use tare_rl::{
    Criterion, Env, Limits, Model, Options, Problem, Rng, Solution, Step, load_model, save_model, solve,
    train,
};

use crate::support::assert_close;

struct Machine;

impl Env for Machine {
    type State = u8;
    type Action = &'static str;

    fn start(&self, _: &mut Rng) -> u8 {
        0
    }

    fn actions(&self, _: &u8) -> Vec<&'static str> {
        vec!["run", "repair"]
    }

    fn step(&self, &wear: &u8, &action: &&'static str, rng: &mut Rng) -> Step<u8> {
        match action {
            "repair" => Step::to(0, if rng.chance(0.5) { -1.0 } else { -3.0 }),
            _ => Step::to(5.min(wear + u8::from(rng.chance(0.3))), 1.0 - f64::from(wear) / 5.0),
        }
    }
}

fn machine() -> Model {
    Problem::from_env(Machine).explore(&Options::new()).unwrap()
}

#[test]
fn a_saved_model_answers_as_its_simulator_does() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("machine");
    save_model(&machine(), &path).unwrap();
    assert!(load_model(&path, Limits::default()).unwrap().is_exact());
    let plain = Options::new;
    for options in
        [plain().gamma(0.5), plain().horizon(7), plain().objective(Criterion::Average).minimize(true)]
    {
        let solved = solve(&Problem::parse(path.to_str().unwrap(), &options).unwrap(), &options).unwrap();
        assert_close(
            solved.start_value,
            train(&Problem::from_env(Machine), &options).unwrap().start_value,
            1e-9,
        );
        assert_eq!(solved.samples, 0);
    }
}

#[test]
fn a_saved_solution_brings_its_model() {
    let folder = tempfile::tempdir().unwrap();
    let fresh = train(&Problem::from_env(Machine), &Options::new().horizon(9).out(folder.path())).unwrap();
    let loaded = Solution::load(folder.path()).unwrap();
    assert_eq!(loaded.rules(None).unwrap().to_string(), fresh.rules(None).unwrap().to_string());
    loaded.without_model().save(folder.path(), true).unwrap();
    assert!(Solution::load(folder.path()).unwrap().model().unwrap().is_none());
}

#[test]
fn the_first_format_opens() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tare/fixtures/model-1/model.tare");
    let options = Options::new().gamma(0.95);
    assert_close(
        solve(&Problem::parse(path, &options).unwrap(), &options).unwrap().start_value,
        12.24336,
        1e-5,
    );
}

proptest! {
    #[test]
    fn a_changed_file_with_a_right_checksum_is_refused_or_solved(changes in prop::collection::vec((0.0..1.0, any::<u8>()), 1..4)) {
        static WHOLE: std::sync::LazyLock<Model> = std::sync::LazyLock::new(machine);
        let mut bytes = Vec::new();
        write(&WHOLE, &mut bytes).unwrap();
        let body = bytes.len() - 4;
        changes.into_iter().for_each(|(place, byte): (f64, u8)| bytes[(place * body as f64) as usize] = byte);
        let checksum = crc32fast::hash(&bytes[..body]);
        bytes[body..].copy_from_slice(&checksum.to_le_bytes());
        match decode(&bytes, Limits::default()).and_then(|model| solve(&Problem::from_model(model), &Options::new())) {
            Ok(solution) => prop_assert_eq!(solution.decisions().count(), 6),
            Err(error) => prop_assert_ne!(error.kind(), tare_rl::ErrorKind::Interrupted),
        }
    }
}

#[test]
fn a_measure_whose_square_overflows_is_still_summed() {
    let desk = crate::support::Desk::new();
    let rows = "state,action,next_state,probability,reward,w\na,x,a,0.25,1,1e200\na,x,a,0.75,2,0\n";
    desk.write("m.csv", rows);
    let solved = desk.json("solve m.csv --gamma 0.5 --measure w");
    crate::support::assert_close(solved["measures"]["w"].as_f64().unwrap() / 1e200, 0.5, 1e-9);
}
