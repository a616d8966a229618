//! The one list of options. The command line, Python's keywords and suite files all go through it.

use std::time::Duration;

use tare_core::text::{parse_count, unknown};
use tare_core::{Error, Result};

use crate::Options;
use crate::options::SymmetryChoice;

type Parsed<T> = Result<T, String>;

pub(crate) struct Flag {
    /// Its name, and then the placeholder of its value unless it is a switch.
    usage: &'static str,
    /// The commands that have it.
    commands: &'static str,
    pub help: &'static str,
    set: fn(&mut Options, &str) -> Parsed<()>,
}

impl Flag {
    pub fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    pub fn placeholder(&self) -> Option<&'static str> {
        self.usage.split(' ').nth(1)
    }

    pub fn belongs_to(&self, command: &str) -> bool {
        self.commands.split(' ').any(|own| own == command)
    }
}

macro_rules! flags {
    ($($usage:literal in $commands:expr, $help:literal, $($field:ident).+ = $parse:expr;)*) => {
        &[$(Flag {
            usage: $usage,
            commands: $commands,
            help: $help,
            set: |options, text| ($parse)(text).map(|value| options.$($field).+ = value.into()),
        }),*]
    };
}

const ANY: &str = "train solve eval check export bench";
const ONE_ENV: &str = "train solve eval check export";

/// The options, under the headings of `--help`.
#[rustfmt::skip]
pub(crate) const FLAGS: [(&str, &[Flag]); 5] = [
    ("Options", flags! {
        "gamma G" in "train solve eval", "Discount, 0 to 1 [default: the built-in's own, or 0.99]", gamma = number;
        "epsilon E" in "train", "Stop once the loss is at most E [default: 1% of the value scale]", epsilon = number;
        "samples N" in "train eval check", "Never draw more than N transitions; alone, spend them", samples = parse_count;
        "confidence C" in "train", "How sure the loss figure must be [default: 0.95]", confidence = number;
        "certify" in "train", "Stop on the proven bound instead of the estimate", certify = switch;
        "reward-range LO,HI" in "train check", "The range of rewards, where none is declared", reward_range = range;
        "symmetry auto|off|FILE" in "train solve eval check", "What pools the samples [default: auto]", symmetry = symmetry;
        "start LABEL" in "train solve eval export", "The start state of a known model or a log", start = word;
        "seed S" in "train solve eval check bench", "The seed [default: 0]", seed = parse_count;
        "seeds N" in "bench", "Runs of each agent [default: the suite's own]", seeds = parse_count;
        "workers W" in ANY, "Threads; they never change the result [default: all cores]", workers = size;
        "rollouts N" in "eval", "Score by N episodes, even if the model is known", rollouts = parse_count;
        "partial" in "eval", "Take the first action wherever the policy names none", partial = switch;
        "tolerance T" in "solve", "Accuracy, as a share of the rewards' scale [default: 1e-11]", tolerance = number;
    }),
    ("Saving", flags! {
        "out DIR" in "train solve eval bench", "Write the results and a report here", out = path;
        "resume" in "train", "Go on from the checkpoint in --out", resume = switch;
        "overwrite" in "train solve eval bench", "Replace the results that are in --out", overwrite = switch;
        "checkpoint-every SECONDS" in "train", "Time between checkpoints [default: 30]", checkpoint_every = seconds;
    }),
    ("Agents and laws", flags! {
        "agent NAME" in "train", "balancer [default], streaming, published, q-learning, variance-reduced-q", agent = word;
        "law NAME" in "train solve", "ideal, safe, output, damped, span or mpc", law.name = word;
        "batch N" in "train", "published: samples a pair in each estimate", batch = parse_count;
        "damping ETA" in "train solve", "damped: the step, above 0 and at most 1 [default: 0.5]", law.damping = number;
        "scenarios N" in "train solve", "mpc: sampled futures [default: 2]", law.scenarios = size;
        "horizon T" in "train solve", "mpc: steps of each future [default: 20]", law.horizon = size;
        "penalty W" in "train solve", "mpc: the weight of the inputs [default: 2]", law.penalty = number;
        "max-rounds N" in "solve", "Give up on a law after N rounds [default: 10,000,000]", max_rounds = parse_count;
        "even" in "train", "balancer: sample every pair equally", even = switch;
        "step-power W" in "train", "q-learning: step t^-W [default: step 1/(1 + (1 - gamma)t)]", step_power = number;
        "average" in "train", "q-learning: act on a running mean of the values", average = switch;
        "explore P" in "train", "q-learning, walking: the chance of a random action [default: 0.1]", explore = number;
        "initial-value Q" in "train", "q-learning, walking: every pair's first value [default: 0]", initial_value = number;
        "walk" in "train", "Only reset and step, even if the environment could do more", walk = switch;
        "episode-steps N" in "train eval", "Start a new episode after N steps", episode_steps = parse_count;
        "single-draws" in "train", "Draw from a table one transition at a time", single_draws = switch;
    }),
    ("Files and programs", flags! {
        "encoding NAME" in ANY, "The encoding of files that are not UTF-8 [default: guessed]", reading.encoding = word;
        "decimal point|comma" in ANY, "The decimal mark, where a file leaves it open", reading.decimal = decimal;
        "timeout SECONDS" in ANY, "The longest wait for a program's reply [default: 60]", timeout = seconds;
        "python PROGRAM" in ANY, "The Python that runs gym: [default: python3]", python = word;
    }),
    ("Limits", flags! {
        "max-states N" in ANY, "States [default: 5,000,000]", reading.limits.states = size;
        "max-pairs N" in ANY, "State-action pairs [default: 50,000,000]", reading.limits.pairs = size;
        "max-transitions N" in ANY, "Distinct transitions [default: 200,000,000]", reading.limits.transitions = size;
        "max-new-states N" in ONE_ENV, "New states in a row [default: 200,000]", reading.limits.new_states = size;
        "max-line-bytes N" in ANY, "Bytes in a line or a reply [default: 16,777,216]", reading.limits.line_bytes = size;
        "max-json-depth N" in ANY, "Nesting of JSON [default: 64]", reading.limits.json_depth = size;
    }),
];

/// Sets an option by name, among those of `command` or of any.
pub fn set(options: &mut Options, command: Option<&str>, name: &str, value: &str) -> Result<()> {
    let flags =
        FLAGS.iter().flat_map(|group| group.1).filter(|flag| command.is_none_or(|own| flag.belongs_to(own)));
    let Some(flag) = flags.clone().find(|flag| flag.name() == name.replace('_', "-")) else {
        return Err(Error::input(unknown("option", name, &flags.map(Flag::name).collect::<Vec<_>>())));
    };
    (flag.set)(options, value).map_err(|why| Error::input(why).at(format_args!("--{}", flag.name())))
}

fn expected(what: &str, text: &str) -> String {
    format!("expected {what}, but got `{text}`")
}

fn word(text: &str) -> Parsed<String> {
    Ok(text.to_owned())
}

fn path(text: &str) -> Parsed<std::path::PathBuf> {
    if text.is_empty() { Err(expected("a folder", text)) } else { Ok(text.into()) }
}

fn number(text: &str) -> Parsed<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| expected("a finite number", text))
}

fn size(text: &str) -> Parsed<usize> {
    parse_count(text).map(|count| count.try_into().unwrap_or(usize::MAX))
}

fn switch(text: &str) -> Parsed<bool> {
    text.parse().map_err(|_| expected("true or false", text))
}

fn seconds(text: &str) -> Parsed<Duration> {
    const CENTURY: f64 = 3.2e9;
    let seconds = number(text).ok().filter(|&seconds| seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(CENTURY)))
        .ok_or_else(|| expected("seconds, above 0", text))
}

fn range(text: &str) -> Parsed<(f64, f64)> {
    let (low, high) = text.split_once(',').ok_or_else(|| expected("two numbers, as in -1,1", text))?;
    Ok((number(low)?, number(high)?))
}

fn decimal(text: &str) -> Parsed<char> {
    match text {
        "point" | "." => Ok('.'),
        "comma" | "," => Ok(','),
        _ => Err(expected("point or comma", text)),
    }
}

fn symmetry(text: &str) -> Parsed<SymmetryChoice> {
    match text {
        "auto" => Ok(SymmetryChoice::Declared),
        "off" => Ok(SymmetryChoice::Off),
        _ if text.starts_with('{') => Ok(SymmetryChoice::Json(text.to_owned())),
        _ if std::path::Path::new(text).exists() => Ok(SymmetryChoice::File(text.into())),
        _ => Err(expected("auto, off or a file that exists", text)),
    }
}
