//! The command line.

mod commands;
mod grammar;
mod terminal;

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::ArgMatches;
use signal_hook::consts::{SIGINT, SIGTERM};
use tare_core::settings::Value;
use tare_core::{Error, ErrorKind, Interrupt, Result};
use tare_process::Remote;

use self::terminal::Terminal;
use crate::options::Options;

/// Connects to the Dask scheduler at an address.
pub type Connect = Box<dyn Fn(&str) -> Result<Arc<dyn Remote>> + Send + Sync>;

/// What the Python package adds when it is the one that runs the command.
#[derive(Default)]
pub struct Host {
    /// Its own interpreter, for `gym:`.
    pub python: Option<String>,
    /// How to reach a scheduler.
    pub connect: Option<Connect>,
}

/// Runs the command, and returns its exit status.
pub fn main(arguments: Vec<OsString>, host: &Host) -> u8 {
    let matches = match grammar::command().try_get_matches_from(arguments) {
        Ok(matches) => matches,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let (name, matches) = matches.subcommand().expect("the grammar requires a command");
    let terminal = Arc::new(Terminal::default());
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout());
    let done = options(name, matches, host).and_then(|options| {
        let done = commands::run(name, matches, &options.observer(Arc::clone(&terminal) as _))?;
        terminal.clear();
        match (done.print)(&mut out).and_then(|()| out.flush()) {
            // Whoever closed the pipe has read all that they wanted.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::failed(format!("cannot print: {error}")))
            }
            _ => Ok(done.status),
        }
    });
    done.unwrap_or_else(|error| {
        terminal.fail(&error);
        match error.kind() {
            ErrorKind::Input | ErrorKind::Unbounded => 2,
            ErrorKind::Interrupted => 130,
            _ => 1,
        }
    })
}

fn options(command: &str, matches: &ArgMatches, host: &Host) -> Result<Options> {
    let mut options = Options::new().interrupt(on_signals());
    options.input.python.clone_from(&host.python);
    for (_, setting) in Options::new().listed(Some(command)) {
        if let Some(given) = matches.get_many::<String>(setting.keyword) {
            let lines: Vec<_> = given.map(String::as_str).collect();
            options.set(Some(command), setting.keyword, &Value::Text(lines.join("\n")))?;
        }
    }
    if let Ok(Some(address)) = matches.try_get_one::<String>("scheduler") {
        let connect = host.connect.as_ref().ok_or_else(|| {
            Error::input(
                "--scheduler needs the `tare` command of the Python package: pip install 'tare-rl[dask]'",
            )
        })?;
        options.remote = Some(connect(address)?);
    }
    Ok(options)
}

/// Ctrl-C or SIGTERM asks the run to stop and save. A second Ctrl-C ends it at once.
fn on_signals() -> Interrupt {
    let asked = Arc::new(AtomicBool::new(false));
    // Where a handler cannot be had, the signal keeps its usual effect, and the last checkpoint stands.
    let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, Arc::clone(&asked));
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register(signal, Arc::clone(&asked));
    }
    // A file past the size limit should be a failed write, which can be explained.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    Interrupt::on_flag(asked)
}
