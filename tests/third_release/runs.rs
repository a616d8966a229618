//! The runs that are stored in `fixtures/63589f5`, and their right answers.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use tare_rl::{Criterion, Env, LossFrom, Options, Problem};

use crate::counted::Counted;
use crate::envs::{Dice, Line, Machine, Sticks};

/// The value at the start, and a state with its best action.
pub type Answer = (f64, &'static str, &'static str);

/// For each folder of `command`, the arguments of `tare train`. All of these sample.
pub const COMMANDS: [(&str, &str, Answer); 7] = [
    (
        "constraint",
        "machine.csv --column duration=days --objective average --minimize --subject-to down<=0.1",
        (8.0 / 11.0, "worn", "service"),
    ),
    ("closing", "rooms.csv --horizon 2 --terminal-values closing.csv", (13.0, "a", "go")),
    ("game", "game.csv --column player=mover --gamma 1", (1.0, "first", "safe")),
    (
        "program-measures",
        "exec:python3~program.py~machine --objective average --minimize",
        (9.0 / 17.0, "worn", "run"),
    ),
    (
        "program-walked",
        "exec:python3~program.py~walked-machine --objective average --minimize",
        (9.0 / 17.0, "worn", "run"),
    ),
    ("program-game", "exec:python3~program.py~game --gamma 1", (1.0, "first", "safe")),
    (
        "program-frontier",
        "exec:python3~program.py~line --gamma 0.5 --loss-from start --min-samples 500",
        (2.0, "0", "on"),
    ),
];

/// A folder of `library`.
pub struct Run {
    pub name: &'static str,
    pub problem: Problem,
    pub calls: Arc<AtomicU64>,
    pub options: Options,
    pub answer: Answer,
}

impl Run {
    fn new(name: &'static str, env: impl Env, options: Options, answer: Answer) -> Self {
        let calls = Arc::new(AtomicU64::new(0));
        let problem = Problem::from_env(Counted { env, calls: Arc::clone(&calls) }).named(name);
        Self { name, problem, calls, options, answer }
    }
}

pub fn library_runs() -> [Run; 7] {
    let discounted = || Options::new().gamma(0.9);
    let searching = || Options::new().minimize(true).loss_from(LossFrom::Start).min_samples(1000);
    let constrained = Options::new().objective(Criterion::Average).minimize(true).subject_to("down<=0.1");
    let roughly = discounted().epsilon(0.5).min_samples(5000);
    [
        Run::new("exact", Dice { is_noisy: false }, discounted(), (25.0, "3", "true")),
        Run::new("mixed", Dice { is_noisy: true }, roughly, (25.0, "3", "true")),
        Run::new("closing", Dice { is_noisy: false }, Options::new().horizon(2), (15.0, "0", "false")),
        Run::new("frontier", Line, searching().gamma(1.0), (6.25, "0", "1")),
        Run::new("endless-horizon", Line, searching().horizon(6), (5.67232, "0", "1")),
        Run::new("constraint", Machine(0), constrained, (8.0 / 11.0, "1", "true")),
        Run::new("game", Sticks, Options::new().gamma(1.0), (-1.0, "(5, 1)", "2")),
    ]
}
