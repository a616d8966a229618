//! One running copy of a program.

use std::collections::VecDeque;
use std::process::Stdio;
use std::time::Duration;

use tare_core::text::{clipped, grouped, printable};
use tare_core::{Error, ErrorKind, Result};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{self, Child, ChildStderr, ChildStdin, ChildStdout};
use tokio::runtime::{self, Runtime};
use tokio::time::{Instant, sleep_until, timeout};

use crate::Command;

/// How long a program gets to exit, or to finish its last words.
const GRACE: Duration = Duration::from_millis(500);

/// A running program. Dropping it ends the program and all that it started.
pub struct Program {
    pipes: Pipes,
    runtime: Runtime,
}

struct Pipes {
    command: Command,
    child: Child,
    watchdog: Option<Child>,
    input: Option<ChildStdin>,
    output: BufReader<ChildStdout>,
    errors: ChildStderr,
    /// The end of its standard error.
    tail: VecDeque<u8>,
    broken: bool,
}

/// Leads the program's process group, and kills the group once its own input closes. The system closes
/// that however tare ends, SIGKILL included. A group of its own also keeps Ctrl-C from the program.
#[cfg(unix)]
fn watch(program: &mut process::Command) -> Option<Child> {
    let mut shell = process::Command::new("/bin/sh");
    shell
        .args(["-c", "read line; kill -KILL 0"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let watchdog = shell.process_group(0).spawn().ok()?;
    program.process_group(watchdog.id()? as i32);
    Some(watchdog)
}

#[cfg(not(unix))]
fn watch(_program: &mut process::Command) -> Option<Child> {
    None
}

impl Program {
    /// Starts the program.
    pub fn start(command: &Command) -> Result<Self> {
        let refused = |error| Error::input(format!("cannot start `{}`: {error}", command.words[0]));
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(refused)?;
        let _inside = runtime.enter();
        let mut program = process::Command::new(&command.words[0]);
        program.args(&command.words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let watchdog = watch(&mut program);
        let mut child = program.kill_on_drop(true).spawn().map_err(refused)?;
        let (input, output, errors) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (output, errors) = output.zip(errors).expect("both are piped");
        let (command, output, tail) = (command.clone(), BufReader::new(output), VecDeque::new());
        Ok(Self {
            pipes: Pipes { command, child, watchdog, input, output, errors, tail, broken: false },
            runtime,
        })
    }

    /// Whether an exchange has failed, so that replies may no longer match requests.
    pub fn is_broken(&self) -> bool {
        self.pipes.broken
    }

    /// Sends all the requests without waiting, and hands each reply to `take` with its request's position.
    /// An error from `take` is the program's fault, and is told with the request and the reply.
    pub fn exchange(
        &mut self,
        requests: &[String],
        take: &mut dyn FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        self.runtime.block_on(async {
            let (mut answered, mut reply) = (0, Vec::new());
            let Err(fault) = self.pipes.converse(requests, &mut answered, &mut reply, take).await else {
                return Ok(());
            };
            self.pipes.broken = true;
            match fault.kind() {
                ErrorKind::Interrupted => Err(fault),
                _ => Err(self.pipes.explain(&fault, &requests[answered], &reply).await),
            }
        })
    }
}

impl Pipes {
    async fn converse(
        &mut self,
        requests: &[String],
        answered: &mut usize,
        reply: &mut Vec<u8>,
        take: &mut dyn FnMut(usize, &str) -> Result<()>,
    ) -> Result<()> {
        const POLL: Duration = Duration::from_millis(50);
        let Self { command, child, input, output, errors, tail, .. } = self;
        let input = input.as_mut().expect("open until the program is dropped");
        let text = requests.join("\n") + "\n";
        let mut unsent = text.as_bytes();
        let mut noise = [0; 4096];
        let mut noisy = true;
        let mut waiting_since = Instant::now();
        let mut next_poll = waiting_since + POLL;
        let mut exited = false;
        while *answered < requests.len() {
            let mut limited = (&mut *output)
                .take(command.limits.line_bytes.saturating_add(1).saturating_sub(reply.len()) as u64);
            tokio::select! {
                biased;
                // A program that has stopped reading is reported by what it does not answer.
                sent = input.write(unsent), if !unsent.is_empty() => unsent = &unsent[sent.unwrap_or(unsent.len())..],
                () = sleep_until(next_poll) => {
                    command.interrupt.check()?;
                    next_poll = Instant::now() + POLL;
                    // One of its own children may keep the pipe open after it has gone.
                    if std::mem::replace(&mut exited, matches!(child.try_wait(), Ok(Some(_)))) && waiting_since.elapsed() > GRACE {
                        return Err(Error::failed("ended without a reply"));
                    }
                    if waiting_since.elapsed() > command.timeout {
                        return Err(Error::failed(format!(
                            "timed out: no reply within {} s. Does it flush its output? --timeout allows longer",
                            command.timeout.as_secs_f64()
                        )));
                    }
                }
                _ = limited.read_until(b'\n', reply) => {
                    if reply.len() > command.limits.line_bytes {
                        let limit = grouped(command.limits.line_bytes as u64);
                        return Err(Error::failed(format!("sent a reply past the limit of {limit} bytes; --max-line-bytes raises it")));
                    }
                    if reply.is_empty() {
                        return Err(Error::failed("ended without a reply"));
                    }
                    let line = str::from_utf8(reply).map_err(|_| Error::failed("sent a reply that is not UTF-8"))?;
                    let line = line.trim_start_matches('\u{feff}').trim();
                    if !line.is_empty() {
                        take(*answered, line)?;
                        (*answered, waiting_since) = (*answered + 1, Instant::now());
                    }
                    reply.clear();
                }
                read = errors.read(&mut noise), if noisy => noisy = keep(tail, &noise[..read.unwrap_or(0)]),
            }
        }
        Ok(())
    }

    async fn explain(&mut self, fault: &Error, request: &str, reply: &[u8]) -> Error {
        let mut noise = [0; 4096];
        let last_words = async {
            while let Ok(read) = self.errors.read(&mut noise).await
                && keep(&mut self.tail, &noise[..read])
            {}
            self.child.wait().await
        };
        let _ = timeout(GRACE, last_words).await;
        let status = self.child.try_wait().ok().flatten();
        let mut message = format!("the program `{}` {fault}", self.command.name);
        message.extend(status.map(|status| format!(" ({status})")));
        let shown = |text: &str| printable(&clipped(text.trim_end()));
        message += &format!("\n  request: {}", shown(request));
        if !reply.is_empty() {
            message += &format!("\n  reply: {}", shown(&String::from_utf8_lossy(reply)));
        }
        let tail = String::from_utf8_lossy(self.tail.make_contiguous());
        let lines: Vec<_> = tail.lines().collect();
        message.extend((!lines.is_empty()).then_some("\n  its standard error ends:"));
        message.extend(
            lines[lines.len().saturating_sub(12)..].iter().map(|line| format!("\n    {}", printable(line))),
        );
        Error::failed(message)
    }
}

/// Adds to the tail of standard error, and returns whether there was anything.
fn keep(tail: &mut VecDeque<u8>, bytes: &[u8]) -> bool {
    tail.extend(bytes);
    tail.drain(..tail.len().saturating_sub(2048));
    !bytes.is_empty()
}

impl Drop for Program {
    fn drop(&mut self) {
        let Pipes { child, watchdog, input, output, errors, broken, .. } = &mut self.pipes;
        *input = None;
        self.runtime.block_on(async {
            // It may have more to write than a pipe holds before it can exit.
            let (mut unread, mut unheard) = (tokio::io::sink(), tokio::io::sink());
            let drained = async {
                tokio::join!(
                    tokio::io::copy(output, &mut unread),
                    tokio::io::copy(errors, &mut unheard),
                    std::future::pending::<()>()
                )
            };
            let patience = if *broken { GRACE / 5 } else { 4 * GRACE };
            tokio::select! { _ = timeout(patience, child.wait()) => {}, _ = drained => {} }
            if let Some(watchdog) = watchdog {
                // A process that was forked from ours holds the pipe open too, so closing it is not enough.
                if let Some(mut line) = watchdog.stdin.take() {
                    let _ = line.write_all(b"\n").await;
                }
                let _ = timeout(GRACE, watchdog.wait()).await;
            }
            let _ = timeout(GRACE, child.kill()).await;
        });
    }
}
